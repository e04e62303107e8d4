// The search for actuators against all subsets, on random dense problems.
#include <bitset>

#include "draws.h"
#include "spoc/optimization/selection/tree/candidate_search.h"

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
  problem.hessian = transposed_product(responses, responses);
  problem.l2.setConstant(problem.steps, dice.chance(0.3) ? dice.decades(-2, 1) : 1e-9);
  problem.hessian.diagonal().array() += problem.l2[0];
  problem.linear = -transposed_product(responses, target);
  problem.constant = target.squaredNorm() / 2;
  problem.l1 = DenseVector::Constant(n, dice.chance(0.5) ? 0 : dice.decades(-2, 0));
  problem.lower =
      DenseVector::Constant(n, std::stod(dice.pick({"0", "0", "-inf", "-0.2", "0.25"})));
  problem.upper = DenseVector::Constant(n, dice.chance(0.3) ? HUGE_VAL : dice.uniform(0.3, 1));
  // Some candidates have bounds of their own, which may allow only negative powers.
  for (Eigen::Index k = 0; k < n && dice.chance(0.5); k += problem.steps) {
    const double lower = dice.uniform(-1, 0.5);
    problem.lower.segment(k, problem.steps).setConstant(lower);
    problem.upper.segment(k, problem.steps).setConstant(lower + dice.uniform(0, 1));
  }
  for (int row = dice.chance(0.4) ? 4 : 0; row > 0; --row) {
    const double sign = dice.chance(0.5) ? 1 : -1;
    problem.rows.push_back({sign * random(n, 1), sign * dice.uniform(0.1, 0.9)});
  }
  return problem;
}

/// In rising order: those of the allowed sets in whose best powers none is 0.
std::vector<double> objectives_of_all_subsets(PowerProblem& problem, const ChoiceRules& rules) {
  std::vector<double> objectives;
  for (unsigned subset = 0; subset < 1U << n_candidates; ++subset) {
    std::vector<int> on;
    for (int k = 0; k < n_candidates; ++k)
      if ((subset >> k & 1) != 0 && rules.allows(k, on)) on.push_back(k);
    if (on.size() != std::bitset<n_candidates>(subset).count() ||
        static_cast<int>(on.size()) > rules.count)
      continue;
    const Powers powers = problem.solve(problem.restriction(on));
    if (powers.is_found() && by_effect(problem, on, powers.values).size() == on.size())
      objectives.push_back(powers.objective);
  }
  std::sort(objectives.begin(), objectives.end());
  return objectives;
}

ChoiceRules draw_rules(Dice& dice) {
  ChoiceRules rules{static_cast<int>(dice.uniform(1, 7)), {}};
  if (dice.chance(0.3)) rules.conflict = [](int a, int b) { return std::abs(a - b) == 1; };
  return rules;
}

// The search gets no start from the heuristics. It is stopped now and then, and another goes on
// from its bytes.
void check_placement_draw(unsigned seed, Tally& tally) {
  constexpr int n_alternatives = 3;
  Dice dice(seed);
  PowerProblem problem = draw_problem(dice);
  const ChoiceRules rules = draw_rules(dice);
  const std::vector<double> all = objectives_of_all_subsets(problem, rules);
  const double best = all.empty() ? HUGE_VAL : all[0];
  const double tolerance =
      1e-6 * (problem.constant +
              (all.empty() ? 0 : all[std::min<std::size_t>(all.size() - 1, n_alternatives)]));

  std::optional<CandidateSearch> search;
  std::string stored;
  int n_starts = 0;
  do {
    ++n_starts;
    int n_reports = 0;
    const auto report = [&](double, double bound, std::int64_t) {
      ++n_reports;
      tally.expect(bound <= best + tolerance, "a bound on the way is above the optimum");
    };
    search.emplace(Communicator(), problem, rules, n_alternatives, 1e-7,
                   SearchWatch{report, [&] { return seed % 2 == 0 && n_reports > n_starts; }, {}});
    ByteReader reader(stored);
    ASSERT_TRUE(stored.empty() || search->read(reader));
    search->run();
    ByteWriter writer;
    search->write(writer);
    stored = writer.bytes;
    ASSERT_LT(search->tree().n_nodes(), 100000);
  } while (!search->tree().has_ranking());

  const std::vector<Choice> found = search->ranking().result();
  if (all.empty()) {
    ++tally.infeasible;
    tally.expect(std::isinf(search->bound()) && found.empty(), "infeasibility is not proved");
    return;
  }
  tally.expect(search->bound() >= best - tolerance, "the bound does not meet the optimum");
  ASSERT_FALSE(found.empty());
  tally.expect(std::abs(found[0].powers.objective - best) <= tolerance, "not the best choice");
  // Where sets tie, one that only adds to another is not listed.
  for (std::size_t k = 1; k <= n_alternatives && k < all.size() && all[k] - all[k - 1] > tolerance;
       ++k)
    tally.expect(k < found.size() && std::abs(found[k].powers.objective - all[k]) <= tolerance,
                 "not the next best choice");
}

TEST(Placement, SearchAgreesWithAllSubsets) { Tally::of(300, check_placement_draw); }

/// Smooth responses, as those of neighbouring places are, and symmetric, so that choices tie.
PowerProblem row_of_heaters(int n) {
  DenseMatrix responses(2 * n, n);
  for (int j = 0; j < n; ++j)
    for (int i = 0; i < 2 * n; ++i)
      responses(i, j) = 1 / (1 + std::pow(10.0 * (i - 2 * j - 0.5) / n, 2));
  PowerProblem problem;
  problem.hessian = transposed_product(responses, responses);
  problem.ridge.add_to(problem.hessian, false);
  problem.linear = -responses.colwise().sum();
  problem.constant = n;
  problem.l1 = problem.lower = DenseVector::Zero(n);
  problem.upper = DenseVector::Constant(n, 0.9);
  problem.ridge.find_limits(problem, problem.constant, n);
  problem.precision = 1e-7;
  return problem;
}

TEST(Placement, RanksShareOneTree) {
  PowerProblem problem = row_of_heaters(60);
  CandidateSearch alone(Communicator(MPI_COMM_SELF), problem, {7, {}}, 4, 2e-7);
  CandidateSearch together(Communicator(), problem, {7, {}}, 4, 2e-7);
  alone.run();
  together.run();
  EXPECT_TRUE(together.tree().has_ranking());
  EXPECT_EQ(together.tree().n_nodes(), alone.tree().n_nodes());
  // Of 4e8 subsets
  EXPECT_LT(together.tree().n_nodes(), 100000);
  const std::vector<Choice> found = together.ranking().result();
  ASSERT_EQ(found.size(), 5U);
  for (std::size_t k = 0; k < found.size(); ++k)
    EXPECT_EQ(found[k].on, alone.ranking().result()[k].on);
  // Of a choice and its mirror image, the one with the earlier candidates is first.
  std::vector<int> mirrored;
  for (auto k = found[0].on.rbegin(); k != found[0].on.rend(); ++k) mirrored.push_back(59 - *k);
  EXPECT_LT(found[0].on, mirrored);
  EXPECT_EQ(found[1].on, mirrored);
}

}  // namespace
}  // namespace spoc::test
