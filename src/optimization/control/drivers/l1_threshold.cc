#include "spoc/optimization/control/drivers/l1_threshold.h"

#include "spoc/optimization/control/drivers/semilinear.h"
#include "spoc/optimization/control/problem/state_offset.h"

namespace spoc {
namespace {

constexpr double wanted_accuracy = 1e-6;
constexpr double least_accuracy = 1e-4;

/// Returns false if state and adjoint cannot be trusted. A nonlinear problem becomes its tangent.
bool solve_equations(DiscreteProblem& problem, Multigrid multigrid, Iterate& x) {
  if (problem.is_linear())
    return PdeSolver(problem, multigrid).solve(x, {0, 0, wanted_accuracy}).relative <=
           least_accuracy;
  x.state = Vector();
  std::optional<SemilinearPoint> point =
      SemilinearEquation(problem, multigrid, 1).solve(x, 100 * wanted_accuracy);
  if (!point) return false;
  x = point->assessment.take_point();
  problem = std::move(point->tangent->problem);
  return point->assessment.solve_residual() <= least_accuracy;
}

}  // namespace

L1Threshold l1_threshold(const DiscreteProblem& problem, Multigrid multigrid) {
  if ((problem.features() & (state_bounds | dual_l1)) != 0) return {};
  DiscreteProblem shifted = with_shifted_state(problem, state_offset_of(problem));
  Iterate x = shifted.zero_iterate();
  if (max_magnitude(cold_start_of(shifted).control) > 0) return {};
  if (!solve_equations(shifted, multigrid, x)) return {std::nullopt, true};
  Vector pull = shifted.operators().control_adjoint(x.adjoint);
  for_each_entry(pull, [&](std::size_t k, std::size_t) {
    pull[k] = problem.bounds().admissible_part(k, pull[k]);
  });
  return {problem.control_term->vanishing_weight(pull)};
}

}  // namespace spoc
