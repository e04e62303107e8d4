// The search for actuators against all subsets, on random dense problems.
#include <bitset>

#include "draws.h"
#include "spoc/optimization/selection/choice.h"

namespace spoc::test {
namespace {

constexpr int n_candidates = 9;

PowerProblem draw_problem(Dice& dice) {
  PowerProblem problem;
  problem.steps = dice.chance(0.7) ? 1 : 2;
  const Eigen::Index n = static_cast<Eigen::Index>(n_candidates) * problem.steps;
  const auto random = [&](Eigen::Index rows, Eigen::Index columns) {
    DenseMatrix matrix(rows, columns);
    for (double& entry : matrix.reshaped()) entry = dice.uniform(-0.3, 1);
    return matrix;
  };
  const DenseMatrix responses = random(dice.chance(0.3) ? 5 : 30, n);
  const DenseMatrix target = dice.uniform(1, 4) * random(responses.rows(), 1);
  problem.hessian = transposed_product(responses, responses) + 1e-9 * DenseMatrix::Identity(n, n);
  problem.linear = -transposed_product(responses, target);
  problem.constant = target.squaredNorm() / 2;
  problem.l1 = DenseVector::Constant(n, dice.chance(0.5) ? 0 : dice.decades(-2, 0));
  problem.lower =
      DenseVector::Constant(n, std::stod(dice.pick({"0", "0", "-inf", "-0.2", "0.25"})));
  problem.upper = DenseVector::Constant(n, dice.chance(0.3) ? HUGE_VAL : dice.uniform(0.3, 1));
  for (int row = dice.chance(0.4) ? 4 : 0; row > 0; --row) {
    const double sign = dice.chance(0.5) ? 1 : -1;
    problem.rows.push_back({sign * random(n, 1), sign * dice.uniform(0.1, 0.9)});
  }
  return problem;
}

double best_of_all_subsets(PowerProblem& problem, const ChoiceRules& rules) {
  double best = HUGE_VAL;
  for (unsigned subset = 0; subset < 1U << n_candidates; ++subset) {
    std::vector<int> on;
    for (int k = 0; k < n_candidates; ++k)
      if ((subset >> k & 1) != 0 && rules.allows(k, on)) on.push_back(k);
    if (on.size() == std::bitset<n_candidates>(subset).count() &&
        static_cast<int>(on.size()) <= rules.count)
      best = std::min(best, problem.solve(problem.restriction(on)).objective);
  }
  return best;
}

void check_placement_draw(unsigned seed, Tally& tally) {
  Dice dice(seed);
  PowerProblem problem = draw_problem(dice);
  ChoiceRules rules{static_cast<int>(dice.uniform(1, 7)), {}};
  if (dice.chance(0.3)) rules.conflict = [](int a, int b) { return std::abs(a - b) == 1; };
  const double best = best_of_all_subsets(problem, rules);

  // Without the heuristics' help, the tree must find the best choice by itself.
  ChoiceSearch search(problem, rules, 1e-7);
  const double bound = branch_and_bound(search, [&](double present) {
    tally.expect(present <= best + 1e-6 * problem.constant,
                 "a bound on the way is above the optimum");
  });
  if (std::isinf(best)) {
    ++tally.infeasible;
    tally.expect(std::isinf(bound) && !search.best.powers.is_found(),
                 "infeasibility is not proved");
    return;
  }
  tally.expect(std::abs(search.best.powers.objective - best) <= 1e-6 * problem.constant,
               "not the best choice");
  tally.expect(bound >= best - 1e-6 * problem.constant, "the bound does not meet the optimum");
}

TEST(Placement, SearchAgreesWithAllSubsets) { Tally::of(200, check_placement_draw); }

}  // namespace
}  // namespace spoc::test
