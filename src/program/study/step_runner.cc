#include "spoc/program/study/step_runner.h"

#include <fmt/format.h>

#include <utility>

#include "spoc/base/not_owned.h"
#include "spoc/base/text.h"
#include "spoc/mesh/marking.h"
#include "spoc/output/files/field_output.h"
#include "spoc/physics/accuracy/error_indicators.h"
#include "spoc/physics/accuracy/goal_indicators.h"
#include "spoc/program/study/convergence_orders.h"
#include "spoc/program/study/result_files.h"
#include "spoc/tasks/common/console.h"
#include "spoc/tasks/solve_task.h"

namespace spoc {
namespace {

constexpr const char* last_stem = "solution";

/// Whether two steps have one coarse mesh.
bool share_forest(const Assignments& a, const Assignments& b) {
  const auto shapes_the_mesh = [](const std::string& path) {
    return path.rfind("Mesh/", 0) == 0 && path != "Mesh/Refinements";
  };
  for (std::size_t k = 0; k < std::min(a.size(), b.size()); ++k)
    if (a[k] != b[k] && shapes_the_mesh(a[k].first)) return false;
  return true;
}

}  // namespace

StepRunner::StepRunner(const RunContext& context, Remarks* told)
    : context_(context),
      comm_(context.comm),
      base_(context.settings),
      log_(context.log),
      told_(told),
      checkpoints_(context),
      plan_(base_),
      settings_(not_owned(base_)),
      discretization_(std::make_unique<Discretization>(comm_, base_)),
      size_(discretization_->size()) {
  if (base_.study.type == StudyType::refinement && base_.study.tolerance == 0)
    size_ = Discretization(comm_, *base_.with(comm_, *plan_.step(base_.study.cycles - 1))).size();
}

void StepRunner::check() {
  build_model(*plan_.step(0), true);
  print_remarks(log_, told_->add(check_task(*settings_, *discretization_)));
}

std::vector<RunRecord> StepRunner::resume(const OutputDirectory& directory) {
  const std::optional<CheckpointReader> opened = checkpoints_.open(directory);
  if (!opened) return {};
  const CheckpointReader& checkpoint = *opened;
  const ScopedTimer timer("mesh");
  snapshot_ = Snapshot::load(comm_, checkpoint, base_);
  std::vector<RunRecord> records = checkpoint.header().records;
  // A finished study does its last step again, from the solution, to write the results.
  if (!plan_.next(records)) {
    while (records.size() > 1 && !plan_.next(records)) records.pop_back();
    if (!plan_.next(records)) records.clear();
    snapshot_.earlier.resize(std::min(snapshot_.earlier.size(), records.size()));
    for (CellKey& leaf : snapshot_.leaves) leaf.wanted_depth = leaf.depth;
    snapshot_.is_mid_solve = true;
  }
  if (told_ != nullptr) {
    resumed_history_ = checkpoint.header().history;
    search_memory_.stored = checkpoint.header().search;
  } else if (snapshot_.is_mid_solve) {
    snapshot_ = {};
  }
  log_.line(fmt::format("Resuming from {}, after {} finished steps.", printable(checkpoint.name()),
                        records.size()));
  return records;
}

Remarks StepRunner::build_model(const Assignments& assignments, bool is_first) {
  const std::shared_ptr<const Settings> before = settings_;
  if (!assignments.empty()) settings_ = base_.with(comm_, assignments);
  try {
    if (discretization_ == nullptr || settings_->differs(*before, {"Mesh/"}) ||
        settings_->problem.mesh.has_other_contacts(before->problem.mesh)) {
      discretization_.reset();
      discretization_ = std::make_unique<Discretization>(comm_, *settings_);
    }
    if (base_.study.type == StudyType::adaptive && !is_first)
      discretization_->adapt(*settings_, snapshot_.leaves);
    else
      discretization_->build(*settings_, settings_->has_other_matrices(*before));
  } catch (const CollectiveError&) {
    discretization_.reset();
    throw;
  }
  Remarks remarks;
  for (const Remarks* some : {&settings_->remarks, &discretization_->remarks()}) {
    if (told_ != nullptr) print_remarks(log_, told_->add(*some));
    remarks.add(*some);
  }
  print_sizes(log_, *settings_, *discretization_);
  return remarks;
}

std::optional<WarmStart> StepRunner::take_warm_start() {
  if (snapshot_.meshes == nullptr) return std::nullopt;
  const auto& levels = discretization_->meshes()->levels;
  const bool keeps_solutions =
      base_.study.has_cycles() && !snapshot_.is_mid_solve &&
      !(base_.problem.exact.control && base_.problem.exact.state && base_.problem.exact.adjoint);
  if (keeps_solutions) snapshot_.earlier.push_back(snapshot_.point);
  // A solve that was stopped on a coarser mesh goes on there.
  const std::size_t level =
      (snapshot_.is_mid_solve ? std::min(snapshot_.meshes->levels.size(), levels.size())
                              : levels.size()) -
      1;
  const bool is_used = base_.study.warm_starts || snapshot_.is_mid_solve;
  const bool is_from_other_problem = !base_.study.has_cycles() && !snapshot_.is_mid_solve;
  snapshot_.move_to(levels[level].mesh, settings_->problem.time.n_vectors());
  if (!is_used) return std::nullopt;
  return WarmStart{level, std::move(snapshot_.point), is_from_other_problem};
}

bool StepRunner::must_stop() {
  is_stopping_ = context_.watchdog.has_stop_request();
  return is_stopping_;
}

void StepRunner::save(OutputDirectory& directory, const std::vector<RunRecord>& records,
                      bool is_stopping) {
  if (!has_solution()) return;
  checkpoints_.save(is_stopping, [&](CheckpointHeader header) {
    header.records = records;
    header.assignments = snapshot_.assignments;
    Snapshot::save(directory, header, snapshot_.meshes->finest(), snapshot_.leaves, snapshot_.point,
                   snapshot_.earlier);
  });
}

TaskResult StepRunner::solve(OutputDirectory& directory, const Assignments& assignments,
                             const std::vector<RunRecord>& records) {
  if (!share_forest(snapshot_.assignments, assignments)) snapshot_ = {};
  std::optional<WarmStart> start = take_warm_start();
  std::vector<HistoryRow> history = std::exchange(resumed_history_, {});
  Observer observer;
  // Once the solver has heard of a stop that has its checkpoint, it only carries its point up to
  // the finest mesh.
  bool has_saved_stop = false;
  bool is_winding_up = false;
  const auto save_point = [&](const Iterate& x) {
    for (const MeshHierarchy::Level& level : discretization_->meshes()->levels) {
      if (told_ == nullptr || level.mesh.nodes != x.state.shared_layout()) continue;
      checkpoints_.save(is_stopping_, [&](CheckpointHeader header) {
        header.records = records;
        header.assignments = assignments;
        header.is_mid_solve = true;
        header.history = history;
        header.search = search_memory_.present ? search_memory_.present() : search_memory_.stored;
        Snapshot::save(directory, header, level.mesh, level.mesh.keys, x, snapshot_.earlier);
      });
    }
    has_saved_stop = is_stopping_;
  };
  observer.wants_stop = [&] {
    is_winding_up = has_saved_stop;
    return is_stopping_ || Watchdog::has_interrupted();
  };
  observer.on_iteration = [&](const IterationRecord& iteration, const Iterate& x) {
    history.push_back({iteration, context_.clock.seconds() - step_start_.value_or(0)});
    if (!is_winding_up && (must_stop() || checkpoints_.is_due())) save_point(x);
  };
  const bool was_warm = start.has_value();
  TaskResult run =
      solve_task(*settings_, *discretization_, log_, observer, std::move(start), &search_memory_);
  const bool tried_coarse_meshes = !history.empty() && !history.front().iteration.is_finest;
  if (was_warm && !tried_coarse_meshes && run.record.status == Status::not_converged &&
      base_.study.type == StudyType::sweep) {
    log_.line("The last solution was a poor start; trying again without it.");
    run = solve_task(*settings_, *discretization_, log_, observer);
  }
  // A search has come further since the request. In a single run, one that its own time limit has
  // ended can go on too.
  const bool is_stopped = run.record.status == Status::stopped && must_stop();
  if (search_memory_.present ? is_stopped || base_.study.type == StudyType::single
                             : is_stopped && !has_saved_stop)
    save_point(run.result.solution);
  search_memory_ = {};
  run.record.history = std::move(history);
  return run;
}

void StepRunner::hand_over(const Assignments& assignments, Iterate solution) {
  const MeshLevel& mesh = discretization_->meshes()->finest();
  snapshot_.leaves = mesh.keys;
  if (base_.study.type == StudyType::adaptive) {
    const ScopedTimer timer("indicators");
    snapshot_.leaves =
        mark_cells(mesh,
                   (base_.study.tolerance > 0 ? goal_indicators : error_indicators)(
                       settings_->problem, *discretization_->meshes(),
                       discretization_->problems().back(), discretization_->target(), solution),
                   base_.study.refined_share, base_.study.coarsened_share);
  }
  snapshot_.assignments = assignments;
  snapshot_.meshes = discretization_->meshes();
  snapshot_.point = std::move(solution);
  snapshot_.is_mid_solve = false;
}

void StepRunner::write_step(OutputDirectory& directory, const TaskResult& answer,
                            const std::string& stem) {
  const ScopedTimer timer("output");
  const Iterate& x = answer.result.solution;
  if (base_.output.writes_fields) {
    std::vector<NamedField> fields{
        {"state", &x.state}, {"control", &x.control}, {"adjoint", &x.adjoint}};
    const Vector no_drive;
    const SolvedProblem solved = solved_problem(*settings_, *discretization_, answer, no_drive);
    if (!solved.target().empty() && !solved.settings.structure.observed.is_of_shape())
      fields.push_back({"desired_state", &solved.target()});
    for (const auto& [name, values] : answer.fields) fields.push_back({name, &values});
    write_fields(directory, stem, solved.mesh(), solved.settings.time, fields,
                 answer.record.status == Status::converged);
  }
  if (base_.output.exports_matrices && stem == last_stem)
    ProgramFiles::write(directory, answer.exported());
}

Exhibit StepRunner::exhibit_of(const TaskResult& answer) const {
  const Vector no_drive;
  const SolvedProblem solved = solved_problem(*settings_, *discretization_, answer, no_drive);
  Remarks remarks = settings_->remarks;
  remarks.add(discretization_->remarks());
  remarks.add(answer.remarks);
  std::vector<NamedField> fields;
  fields.reserve(answer.fields.size());
  for (const auto& [name, values] : answer.fields) fields.push_back({name, &values});
  Gallery gallery =
      Gallery::of(solved, answer.record.findings, answer.courses, fields, settings_->vocabulary());
  gallery.charts.insert(gallery.charts.begin(), answer.charts.begin(), answer.charts.end());
  return {std::move(gallery), answer.files, remarks.warnings};
}

std::optional<Exhibit> StepRunner::solve_again(const Assignments& assignments) {
  build_model(assignments, false);
  const TaskResult again = solve_task(*settings_, *discretization_, log_);
  return again.record.status == Status::converged ? std::optional(exhibit_of(again)) : std::nullopt;
}

void StepRunner::solve_and_write(OutputDirectory& directory, std::size_t index,
                                 const Assignments& assignments, std::vector<RunRecord>& records,
                                 StepOutcome& outcome) {
  outcome.model_remarks = build_model(assignments, index == 0);
  TaskResult run = solve(directory, assignments, records);
  print_result(log_, run.record, settings_->vocabulary());
  print_remarks(log_, run.remarks);
  outcome.notes = run.remarks.notes;
  run.record.assignments = assignments;
  records.push_back(run.record);
  if (const Vector no_drive; base_.study.has_cycles() && run.record.status != Status::stopped)
    compare_with_finest(solved_problem(*settings_, *discretization_, run, no_drive),
                        snapshot_.earlier, records);
  if (base_.study.has_cycles()) compute_orders(base_.study.type, records);
  const bool is_last =
      !plan_.step(index + 1) || !plan_.next(records) || run.record.status == Status::stopped;
  write_step(directory, run, is_last ? last_stem : fmt::format("run-{:03}", index));
  {
    const ScopedTimer timer("output");
    outcome.exhibit = exhibit_of(run);
  }
  if (base_.study.type != StudyType::single) hand_over(assignments, std::move(run.result.solution));
}

StepOutcome StepRunner::run(OutputDirectory& directory, std::size_t index,
                            const Assignments& assignments, std::vector<RunRecord>& records) {
  if (step_start_) timers() = {};
  step_start_ = step_start_ ? context_.clock.seconds() : 0;
  const StudyType type = base_.study.type;
  if (type != StudyType::single) print_step(log_, index, assignments);
  const std::size_t n_before = records.size();
  StepOutcome outcome;
  try {
    solve_and_write(directory, index, assignments, records, outcome);
  } catch (const Interrupted&) {
    throw;
  } catch (const CollectiveError& error) {
    // A step without a result is a row of the study. A fault in writing files ends the run.
    if (records.size() > n_before || is_stopping_ || (type != StudyType::sweep && index == 0))
      throw;
    search_memory_ = {};
    log_.line(std::string("This step failed: ") + error.what());
    records.push_back(RunRecord::failed(error.what(), comm_));
    records.back().assignments = assignments;
    outcome.exhibit = {{}, {}, base_.remarks.warnings};
  }
  must_stop();
  measure_costs(context_, context_.clock.seconds() - step_start_.value_or(0), records.back());
  return outcome;
}

}  // namespace spoc
