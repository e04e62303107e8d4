#include "spoc/tasks/common/relative_weights.h"

#include "spoc/base/error.h"
#include "spoc/base/timer.h"
#include "spoc/base/watchdog.h"
#include "spoc/optimization/control/drivers/curvature.h"
#include "spoc/optimization/control/drivers/l1_threshold.h"
#include "spoc/physics/assembly/discrete_problems.h"
#include "spoc/tasks/common/joint_terms.h"

namespace spoc {
namespace {

template <class Change>
Field changed(const Field& field, Change change) {
  return {[value = field.value, change](const Point& place, double time) {
            return change(value(place, time));
          },
          field.varies_in_space, field.varies_in_time, field.origin};
}

WeightScales plain_scales(const Settings& settings, const DiscreteProblem& problem) {
  const std::optional<double> threshold = l1_threshold(problem, settings.solver.multigrid).value;
  Watchdog::check("the scales of the weights", 1);
  const std::optional<double> curvature = largest_curvature(problem, settings.solver.multigrid);
  if (!threshold || !curvature)
    throw RunError(settings.parameters["Objective/Weights"].origin() +
                   ": the equations could not be solved to find the scales of the weights; they "
                   "may be nearly singular");
  return {*threshold, *curvature};
}

WeightScales joint_scales(const OperatingCase& one, const MeshHierarchy& meshes) {
  const OperatingCases cases = with_models({one}, meshes);
  const JointProblem problem = make_joint_problem(cases);
  const double step_length = problem.controls->step_length;
  return {problem.steepest_slope() / step_length, problem.largest_curvature() / step_length};
}

}  // namespace

WeightScales find_weight_scales(const Settings& settings, const MeshHierarchy& meshes,
                                const AssembledLevels& assembled,
                                const std::shared_ptr<const Structure>& structure) {
  const ScopedTimer timer("relative weights");
  ProblemSettings plain = settings.problem;
  plain.state_bounds = Bounds::none();
  plain.excess_weight = Field::constant(0);
  plain.l1_discretization = L1Discretization::lumped;
  plain.control_bounds = {
      changed(plain.control_bounds.lower, [](double v) { return std::min(v, 0.0); }),
      changed(plain.control_bounds.upper, [](double v) { return std::max(v, 0.0); })};
  const auto account = std::make_shared<DataAccount>();
  const auto problem = std::make_shared<DiscreteProblem>(
      make_problem(plain, meshes, assembled, meshes.levels.size() - 1, account.get()));
  check_well_posed(plain, assembled, *problem);
  const WeightScales scales =
      plain.observes_shape() || plain.ignored != Ignored::none || plain.time.is_periodic()
          ? joint_scales({"", 1, {account, &settings}, problem, account, structure}, meshes)
          : plain_scales(settings, *problem);
  if (!(scales.l2 > 0))
    settings.parameters["Objective/Weights"].reject(
        "the control has no effect on what is observed, so the weights have no scale");
  return scales;
}

ProblemSettings with_absolute_weights(ProblemSettings problem, const WeightScales& scales) {
  if (!problem.has_relative_weights) return problem;
  problem.l2_weight *= scales.l2;
  // A negative weight keeps its value, for the message about it.
  const Field given = problem.l1_weight;
  problem.l1_weight =
      changed(given, [scale = scales.l1](double v) { return v < 0 ? v : scale * v; });
  if (given.enclosure)
    problem.l1_weight.enclosure = [given, scale = scales.l1](const Piece& piece) {
      return Enclosure::constant(scale) * given.over(piece);
    };
  return problem;
}

}  // namespace spoc
