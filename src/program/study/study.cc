#include "spoc/program/study/study.h"

#include <fmt/format.h>

#include "spoc/base/memory.h"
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

Study::Study(const RunContext& context)
    : context_(context),
      comm_(context.comm),
      base_(context.settings),
      log_(context.log),
      clock_(context.clock),
      checkpoints_(context),
      plan_(base_),
      settings_(&base_, [](const Settings*) {}),
      discretization_(std::make_unique<Discretization>(comm_, base_)) {
  outcome_.remarks = told_ = context.remarks;
  if (base_.study.type != StudyType::single)
    outcome_.study_type = folded(base_.parameters["Study/Type"].text);
  SizeEstimate size = discretization_->size();
  if (base_.study.type == StudyType::refinement && base_.study.tolerance == 0)
    size = Discretization(comm_, *base_.with(comm_, *plan_.step(base_.study.cycles - 1))).size();
  prefer_huge_pages(std::min(1.5 * size.bytes_per_rank, size.available_bytes_per_rank));
}

void Study::check() {
  for (std::size_t index = 1; base_.study.tolerance == 0 && plan_.step(index); ++index)
    base_.with(comm_, *plan_.step(index));
  build_model(*plan_.step(0));
  print_remarks(log_, told_.add(check_task(*settings_, *discretization_)));
  log_.line(told_.warnings.empty()
                ? "The input is valid."
                : "The input is valid. See the warnings above before you run it.");
}

void Study::resume(const OutputDirectory& directory) {
  const std::optional<CheckpointReader> opened = checkpoints_.open(directory);
  if (!opened) return;
  const CheckpointReader& checkpoint = *opened;
  const ScopedTimer timer("mesh");
  snapshot_ = Snapshot::load(comm_, checkpoint, base_);
  outcome_.records = checkpoint.header().records;
  resumed_history_ = checkpoint.header().history;
  search_memory_.stored = checkpoint.header().search;
  // A finished study does its last step again, from the solution, to write the results.
  if (!plan_.next(outcome_.records)) {
    while (outcome_.records.size() > 1 && !plan_.next(outcome_.records))
      outcome_.records.pop_back();
    if (!plan_.next(outcome_.records)) outcome_.records.clear();
    snapshot_.earlier.resize(std::min(snapshot_.earlier.size(), outcome_.records.size()));
    for (CellKey& leaf : snapshot_.leaves) leaf.wanted_depth = leaf.depth;
    snapshot_.is_mid_solve = true;
  }
  log_.line(fmt::format("Resuming from {}, after {} finished steps.", printable(checkpoint.name()),
                        outcome_.records.size()));
}

void Study::build_model(const Assignments& assignments) {
  const std::shared_ptr<const Settings> before = settings_;
  if (!assignments.empty()) settings_ = base_.with(comm_, assignments);
  try {
    if (discretization_ == nullptr || settings_->differs(*before, {"Mesh/"})) {
      discretization_.reset();
      discretization_ = std::make_unique<Discretization>(comm_, *settings_);
    }
    if (base_.study.type == StudyType::adaptive && !outcome_.records.empty())
      discretization_->adapt(*settings_, snapshot_.leaves);
    else
      discretization_->build(*settings_, settings_->has_other_matrices(*before));
  } catch (const CollectiveError&) {
    discretization_.reset();
    throw;
  }
  for (const Remarks* remarks : {&settings_->remarks, &discretization_->remarks()}) {
    print_remarks(log_, told_.add(*remarks));
    outcome_.remarks.add({remarks->notes, {}});
  }
  print_sizes(log_, *settings_, *discretization_);
}

std::optional<WarmStart> Study::take_warm_start() {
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

bool Study::must_stop() {
  is_stopping_ = context_.watchdog.has_stop_request();
  return is_stopping_;
}

void Study::save(OutputDirectory& directory, const Assignments& assignments, const MeshLevel& mesh,
                 const std::vector<CellKey>& leaves, const Iterate& point,
                 const std::vector<HistoryRow>* history) {
  checkpoints_.save(is_stopping_, [&](CheckpointHeader header) {
    header.records = outcome_.records;
    header.assignments = assignments;
    header.is_mid_solve = history != nullptr;
    if (history != nullptr) {
      header.history = *history;
      header.search = search_memory_.present ? search_memory_.present() : search_memory_.stored;
    }
    Snapshot::save(directory, header, mesh, leaves, point, snapshot_.earlier);
  });
}

TaskResult Study::solve(OutputDirectory& directory, const Assignments& assignments) {
  if (!share_forest(snapshot_.assignments, assignments)) snapshot_ = {};
  std::optional<WarmStart> start = take_warm_start();
  std::vector<HistoryRow> history = std::exchange(resumed_history_, {});
  Observer observer;
  // Once the solver has heard of a stop that has its checkpoint, it only carries its point up to
  // the finest mesh.
  bool has_saved_stop = false;
  bool is_winding_up = false;
  const auto save_point = [&](const Iterate& x) {
    for (const MeshHierarchy::Level& level : discretization_->meshes()->levels)
      if (level.mesh.nodes == x.state.shared_layout())
        save(directory, assignments, level.mesh, level.mesh.keys, x, &history);
    has_saved_stop = is_stopping_;
  };
  observer.wants_stop = [&] {
    is_winding_up = has_saved_stop;
    return is_stopping_ || Watchdog::has_interrupted();
  };
  observer.on_iteration = [&](const IterationRecord& iteration, const Iterate& x) {
    history.push_back({iteration, clock_.seconds() - step_start_});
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

void Study::hand_over(const Assignments& assignments, Iterate solution) {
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

void Study::write_step(OutputDirectory& directory, const TaskResult& answer) {
  const ScopedTimer timer("output");
  const MeshLevel& mesh = discretization_->meshes()->finest();
  const Iterate& x = answer.result.solution;
  const bool is_last = !plan_.step(outcome_.records.size()) || !plan_.next(outcome_.records) ||
                       answer.record.status == Status::stopped;
  if (base_.output.writes_fields) {
    std::vector<NamedField> fields{
        {"state", &x.state}, {"control", &x.control}, {"adjoint", &x.adjoint}};
    if (!discretization_->target().empty())
      fields.push_back({"desired_state", &discretization_->target()});
    for (const auto& [name, values] : answer.fields) fields.push_back({name, &values});
    write_fields(directory,
                 is_last ? "solution" : fmt::format("run-{:03}", outcome_.records.size() - 1), mesh,
                 settings_->problem.time, fields, answer.record.status == Status::converged);
  }
  if (base_.output.exports_matrices && is_last) ProgramFiles::write(directory, answer.exported());
  last_exhibit_ = exhibit_of(answer);
  if (best_step() == outcome_.records.size() - 1) best_exhibit_ = last_exhibit_;
}

Study::Exhibit Study::exhibit_of(const TaskResult& answer) const {
  const Vector no_drive;
  const SolvedProblem solved{
      settings_->problem,         *discretization_->meshes(), discretization_->problems().back(),
      discretization_->account(), answer.result.solution,     no_drive};
  Remarks remarks = settings_->remarks;
  remarks.add(discretization_->remarks());
  remarks.add(answer.remarks);
  return {Gallery::of(solved, answer.record.findings, answer.courses), answer.files,
          remarks.warnings};
}

std::optional<std::size_t> Study::best_step() const {
  const std::vector<RunRecord>& records = outcome_.records;
  std::optional<std::size_t> best;
  for (std::size_t k = 0; base_.study.type == StudyType::sweep && k < records.size(); ++k)
    if (records[k].status == Status::converged &&
        (!best || records[k].figures.objective < records[*best].figures.objective))
      best = k;
  return best;
}

const Study::Exhibit& Study::choose_exhibit() {
  const Status last = outcome_.records.back().status;
  outcome_.shown_step =
      last == Status::converged || last == Status::stopped ? std::nullopt : best_step();
  if (outcome_.shown_step && !best_exhibit_ && !is_stopping_) {
    // The checkpoint of a resumed sweep has that step's figures alone.
    log_.line(fmt::format("\nSolving step {} again, to show it.", *outcome_.shown_step));
    build_model(outcome_.shown().assignments);
    const TaskResult again = solve_task(*settings_, *discretization_, log_);
    if (again.record.status == Status::converged) best_exhibit_ = exhibit_of(again);
  }
  if (!best_exhibit_) outcome_.shown_step.reset();
  if (!outcome_.shown_step) return last_exhibit_;
  log_.line(
      fmt::format("This step has no solution, so the report and the tables of actuators and "
                  "readings show step {}, the best feasible one.",
                  *outcome_.shown_step));
  return *best_exhibit_;
}

void Study::run_step(OutputDirectory& directory, const Assignments& assignments) {
  build_model(assignments);
  TaskResult run = solve(directory, assignments);
  const DiscreteProblem& problem = discretization_->problems().back();
  const MeshLevel& mesh = discretization_->meshes()->finest();
  print_result(log_, run.record);
  print_remarks(log_, run.remarks);
  outcome_.remarks.add({run.remarks.notes, {}});
  run.record.assignments = assignments;
  outcome_.records.push_back(run.record);
  if (base_.study.has_cycles()) {
    if (run.record.status != Status::stopped)
      compare_with_finest(problem, run.result.solution, snapshot_.earlier, outcome_.records);
    compute_orders(base_.study.type, mesh.dimension(), outcome_.records);
  }
  write_step(directory, run);
  if (base_.study.type != StudyType::single) hand_over(assignments, std::move(run.result.solution));
}

Status Study::overall_status() const {
  const std::vector<RunRecord>& records = outcome_.records;
  if (base_.study.type == StudyType::single || records.back().status == Status::stopped)
    return records.back().status;
  if (records.back().has_result() || base_.study.type == StudyType::sweep)
    if (plan_.next(records)) return Status::stopped;
  const bool all_converged = std::all_of(records.begin(), records.end(), [&](const RunRecord& r) {
    // Too few actuators may well be infeasible.
    return r.status == Status::converged ||
           (base_.study.type == StudyType::misfit && r.status == Status::infeasible &&
            &r != &records.back());
  });
  return all_converged && plan_.shortfall(records).empty() ? Status::converged
                                                           : Status::not_converged;
}

void Study::write_results(OutputDirectory& directory) {
  measure_costs(comm_, clock_.seconds() - step_start_, outcome_.records.back());
  outcome_.status = overall_status();
  outcome_.shortfall = plan_.shortfall(outcome_.records);
  const Exhibit& shown = choose_exhibit();
  for (const auto& [name, text] : shown.files) directory.write(name, text);
  outcome_.remarks.warnings = shown.warnings;
  write_result_files(context_, directory, outcome_, shown.gallery,
                     outcome_.status != Status::stopped || is_stopping_);
}

StudyResult Study::run(OutputDirectory& directory) {
  const StudyType type = base_.study.type;
  while (const std::optional<Assignments> assignments = plan_.next(outcome_.records)) {
    const std::size_t index = outcome_.records.size();
    if (type != StudyType::single) print_step(log_, index, *assignments);
    try {
      run_step(directory, *assignments);
    } catch (const Interrupted&) {
      throw;
    } catch (const CollectiveError& error) {
      // A step without a result is a row of the study. A fault in writing files ends the run.
      if (outcome_.records.size() > index || is_stopping_ ||
          (type != StudyType::sweep && index == 0))
        throw;
      search_memory_ = {};
      log_.line(std::string("This step failed: ") + error.what());
      outcome_.records.push_back(RunRecord::failed(error.what(), comm_));
      outcome_.records.back().assignments = *assignments;
      last_exhibit_ = {{}, {}, base_.remarks.warnings};
    }
    const RunRecord& record = outcome_.records.back();
    const bool is_cut_off =
        record.status == Status::stopped || (!record.has_result() && type != StudyType::sweep);
    must_stop();
    write_results(directory);
    if (is_cut_off) break;
    if (snapshot_.meshes != nullptr && !snapshot_.is_mid_solve)
      save(directory, snapshot_.assignments, snapshot_.meshes->finest(), snapshot_.leaves,
           snapshot_.point, nullptr);
    if (is_stopping_) break;
    timers() = {};
    step_start_ = clock_.seconds();
  }
  return outcome_;
}

}  // namespace spoc
