#include "spoc/tasks/density/accuracy_results.h"

#include <numeric>

#include "spoc/base/memory.h"
#include "spoc/base/timer.h"
#include "spoc/base/watchdog.h"
#include "spoc/physics/accuracy/bounds.h"
#include "spoc/physics/accuracy/estimate.h"
#include "spoc/physics/accuracy/missed_data.h"
#include "spoc/tasks/common/relative_weights.h"

namespace spoc {
namespace {

using Estimate = AccuracySettings::Estimate;

/// The changes between meshes may have shown a part of what is missed, so the larger figure counts.
/// The control is taken to follow the data in proportion.
DiscretizationError::Part with_missed_data(const DiscretizationError::Part& part,
                                           const Discretization& discretization,
                                           const ProblemSettings& problem,
                                           const SolverResult& result) {
  const Communicator& comm = result.solution.state.comm();
  const MissedData missed =
      missed_data(problem, *discretization.meshes(), discretization.target(), result.solution);
  const double objective =
      std::abs(comm.sum(std::accumulate(missed.terms.begin(), missed.terms.end(), 0.0)));
  const double share = std::min(ratio(objective, result.figures.objective), 1.0);
  return {std::max(part.objective, objective),
          std::max({part.control, share * result.figures.control_l2,
                    std::sqrt(comm.sum(missed.control_squared))})};
}

void add_estimate(const MeshRequest& request, const ProblemSettings& problem, TaskResult& answer) {
  const ScopedTimer timer("error estimate");
  const Discretization& discretization = request.discretization;
  const Settings& settings = request.settings;
  Findings& findings = answer.record.findings;
  if (!discretization.unseen_data().empty()) {
    findings.no_estimate_reason = discretization.unseen_data();
    return;
  }
  if (problem.mesh.is_quadratic) {
    findings.no_estimate_reason = "the elements are quadratic; run a refinement study";
    return;
  }
  const bool has_coarser = discretization.problems().size() > 1;
  const bool refines = settings.accuracy.estimate == Estimate::refinement ||
                       (!has_coarser && settings.study.tolerance > 0);
  if (!refines && !has_coarser) {
    findings.no_estimate_reason =
        "there is no coarser mesh; set Accuracy/Estimate = refinement, or Mesh/Refinements = 1";
    return;
  }
  if (refines)
    require_memory(discretization.problems().back().operators().comm(),
                   ((1 << problem.mesh.dimension) + 1) * discretization.size().bytes_per_rank,
                   "the solves on the finer mesh");
  const auto space =
      refines ? estimate_by_refinement(problem, *discretization.meshes(), answer.result,
                                       settings.solver)
              : estimate_from_coarser(discretization.problems(), answer.result, settings.solver,
                                      settings.study.type == StudyType::adaptive);
  const auto time = space && !problem.time.is_steady()
                        ? estimate_in_time(problem, *discretization.meshes(), settings.solver)
                        : std::nullopt;
  if (space && (time || problem.time.is_steady()))
    findings.discretization_error = {
        with_missed_data(*space, discretization, problem, answer.result), time};
  else
    findings.no_estimate_reason =
        "a solve that it compares with did not converge; run a refinement study";
}

/// The answer stands, whatever becomes of the work that judges it.
template <class Work>
void try_for(std::string& reason, Work work) {
  try {
    work();
  } catch (const Interrupted&) {
    reason = "the run was stopped";
  } catch (const CollectiveError& error) {
    reason = error.what();
  }
}

}  // namespace

void add_accuracy(const MeshRequest& request, TaskResult& answer) {
  const Settings& settings = request.settings;
  const Discretization& discretization = request.discretization;
  Findings& findings = answer.record.findings;
  const ProblemSettings problem = with_absolute_weights(
      settings.problem, discretization.weight_scales().value_or(WeightScales()));
  if (settings.accuracy.estimate != Estimate::none && answer.record.status == Status::converged)
    try_for(findings.no_estimate_reason, [&] { add_estimate(request, problem, answer); });
  if (!settings.accuracy.wants_bounds || answer.record.status == Status::stopped) return;
  try_for(findings.no_bounds_reason, [&] {
    const ScopedTimer timer("bounds");
    findings.optimum =
        bound_optimum(problem, *discretization.meshes(), discretization.problems().back(),
                      answer.result.solution, settings.solver.multigrid);
  });
  if (!findings.optimum)
    answer.remarks.note("Accuracy/Bounds gives no guarantee: " + findings.no_bounds_reason);
}

}  // namespace spoc
