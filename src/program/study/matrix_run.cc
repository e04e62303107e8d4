#include "spoc/program/study/matrix_run.h"

#include <fmt/format.h>

#include "spoc/base/text.h"
#include "spoc/output/files/matrix_market.h"
#include "spoc/program/study/result_files.h"
#include "spoc/tasks/common/console.h"
#include "spoc/tasks/matrices/matrix_task.h"

namespace spoc {
namespace {

/// The dense applications have the whole solution on every rank.
Vector distributed(const Communicator& comm, const Vector& x) {
  if (x.comm().size() == comm.size()) return x;
  const auto layout = even_layout(comm, x.n_owned());
  return make_vector(Vector(layout, 1),
                     [&](std::size_t k, std::size_t) { return x[layout->first_owned() + k]; });
}

/// The figures with the plain norms and the support of x.
Figures with_norms(Figures figures, const Vector& x) {
  const auto [squares, magnitudes, used] = sums_over_entries(
      x, [&](std::size_t k, std::size_t) { return x[k] * x[k]; },
      [&](std::size_t k, std::size_t) { return std::abs(x[k]); },
      [&](std::size_t k, std::size_t) { return x[k] != 0 ? 1.0 : 0.0; });
  figures.control_l2 = std::sqrt(squares);
  figures.control_l1 = magnitudes;
  figures.support = used / static_cast<double>(x.layout().n_global());
  return figures;
}

/// Each method has a restart point of its own.
Assignments with_method(Assignments assignments, const Settings& settings) {
  assignments.emplace_back("Solver/Method", settings.method->name);
  return assignments;
}

/// The points of a sweep, of which a single solve has one. Each starts afresh.
class MatrixRun {
 public:
  MatrixRun(const RunContext& context, OutputDirectory& directory, bool resumes)
      : context_(context),
        directory_(directory),
        plan_(context.settings),
        keeper_(context),
        checkpoint_(resumes ? keeper_.open(directory) : std::nullopt) {
    outcome_.remarks = context.remarks;
    if (context.settings.study.type == StudyType::sweep) outcome_.study_type = "sweep";
    if (checkpoint_) outcome_.records = checkpoint_->header().records;
  }

  StudyResult run() {
    std::vector<RunRecord>& records = outcome_.records;
    for (bool is_last = false; !is_last; timers() = {}) {
      const double start = context_.clock.seconds();
      const Assignments assignments = *plan_.step(records.size());
      records.push_back(try_step(assignments));
      records.back().assignments = assignments;
      measure_costs(context_, context_.clock.seconds() - start, records.back());
      const bool is_finished = !plan_.step(records.size());
      const bool was_stopped = records.back().status == Status::stopped;
      is_last = is_finished || was_stopped || context_.watchdog.has_stop_request();
      const bool all_converged =
          std::all_of(records.begin(), records.end(),
                      [](const RunRecord& r) { return r.status == Status::converged; });
      outcome_.status = outcome_.study_type.empty() || was_stopped ? records.back().status
                        : !is_finished                             ? Status::stopped
                        : all_converged                            ? Status::converged
                                                                   : Status::not_converged;
      write_result_files(context_, directory_, outcome_, {}, is_last);
      if (!is_finished && !was_stopped) save(is_last, {}, nullptr, {});
    }
    return outcome_;
  }

 private:
  /// In a sweep, a step without a result is a row of the table.
  RunRecord try_step(const Assignments& assignments) {
    if (assignments.empty()) return solve(context_.settings, assignments);
    print_step(context_.log, outcome_.records.size(), assignments);
    try {
      return solve(*context_.settings.with(context_.comm, assignments), assignments);
    } catch (const InputError& error) {
      context_.log.line(std::string("This step failed: ") + error.what());
      return RunRecord::failed(error.what(), context_.comm);
    }
  }

  void save(bool is_stopping, const Assignments& assignments,
            const std::vector<HistoryRow>* history, const RestartPoint& point) {
    keeper_.save(is_stopping, [&](CheckpointHeader header) {
      header.records = outcome_.records;
      header.assignments = assignments;
      header.is_mid_solve = history != nullptr;
      if (history != nullptr) header.history = *history;
      header.penalty = point.penalty;
      write_checkpoint(directory_, header, point.vectors);
    });
  }

  void resume(const Assignments& assignments, RestartObserver& observer,
              std::vector<HistoryRow>& history) {
    const CheckpointHeader& header = checkpoint_->header();
    if (header.is_mid_solve && header.assignments != assignments) {
      context_.log.line(
          "Note: the checkpoint is from another method, so the run starts from the beginning.");
      return;
    }
    context_.log.line(fmt::format("Resuming from {}.", printable(checkpoint_->name())));
    if (!header.is_mid_solve) return;
    history = header.history;
    observer.restore = [this](RestartPoint& point) {
      checkpoint_->read_into(point.vectors);
      point.penalty = checkpoint_->header().penalty;
    };
  }

  RunRecord solve(const Settings& settings, const Assignments& assignments) {
    std::vector<HistoryRow> history;
    RestartObserver observer;
    if (checkpoint_ && checkpoint_->header().records.size() == outcome_.records.size())
      resume(with_method(assignments, settings), observer, history);
    bool is_stopping = false;
    observer.wants_stop = [&] { return is_stopping || Watchdog::has_interrupted(); };
    observer.on_iteration = [&](const IterationRecord& iteration, const RestartPoint& point) {
      if (iteration.counts.outer == 1) print_iteration_header(context_.log);
      history.push_back({iteration, context_.clock.seconds()});
      print_iteration(context_.log, history.back());
      is_stopping = context_.watchdog.has_stop_request();
      if (is_stopping || keeper_.is_due())
        save(is_stopping, with_method(assignments, settings), &history, point);
    };
    const auto note = [&](const std::string& text) {
      print_remarks(context_.log, outcome_.remarks.add({{text}, {}}));
    };
    const MatrixResult answer =
        solve_matrices({context_.comm, settings, context_.log, note, observer});

    const Vector x = distributed(context_.comm, answer.result.x);
    RunRecord record = RunRecord::of(answer.result, settings.method->name, context_.comm);
    record.history = std::move(history);
    record.nodes = x.layout().n_global();
    record.figures = with_norms(record.figures, x);
    if (answer.polished) record.polished = with_norms(answer.polished->figures, answer.polished->x);
    print_result(context_.log, record, settings.vocabulary());

    const ScopedTimer timer("output");
    const std::size_t index = outcome_.records.size();
    const bool is_last = !plan_.step(index + 1) || record.status == Status::stopped;
    write_matrix_market(directory_, is_last ? "solution.mtx" : fmt::format("run-{:03}.mtx", index),
                        x);
    if (answer.polished)
      write_matrix_market(directory_,
                          is_last ? "polished.mtx" : fmt::format("run-{:03}-polished.mtx", index),
                          distributed(context_.comm, answer.polished->x));
    return record;
  }

  const RunContext& context_;
  OutputDirectory& directory_;
  StudyPlan plan_;
  CheckpointKeeper keeper_;
  std::optional<CheckpointReader> checkpoint_;
  StudyResult outcome_;
};

}  // namespace

void check_matrix_problem(const RunContext& context) {
  const StudyPlan plan(context.settings);
  for (std::size_t index = 1; const auto assignments = plan.step(index); ++index)
    context.settings.with(context.comm, *assignments);
  const auto note = [&](const std::string& text) { context.log.line("Note: " + text + '.'); };
  solve_matrices({context.comm, context.settings, context.log, note, {}, true});
  context.log.line("The input is valid.");
}

StudyResult run_matrix_problem(const RunContext& context, OutputDirectory& directory,
                               bool resumes) {
  return MatrixRun(context, directory, resumes).run();
}

}  // namespace spoc
