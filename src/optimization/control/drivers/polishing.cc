#include "spoc/optimization/control/drivers/polishing.h"

namespace spoc {

SolverResult polish(const DiscreteProblem& problem, const Iterate& solution,
                    const SolverSettings& settings, const Observer& observer) {
  const Vector used = problem.control_term->used_places(solution);
  Box bounds = problem.bounds();
  for_each_entry(used, [&](std::size_t k, std::size_t) {
    if (used[k] == 0) bounds.lower[k] = bounds.upper[k] = bounds.project(k, 0);
  });
  std::vector<DiscreteProblem> smooth{problem};
  smooth[0].control_term = make_pointwise_l1(problem.operators().controls, std::move(bounds),
                                             Vector::zeros_like(problem.l1_weight()));
  return solve(smooth, fastest_method(smooth[0].features()), settings, observer,
               WarmStart{0, solution});
}

}  // namespace spoc
