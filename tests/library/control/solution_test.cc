#include <fmt/format.h>

#include <cmath>

#include "cases.h"

namespace spoc::test {
namespace {

const Keys small{"Mesh/Refinements=4"};
const Keys newton_methods{"Solver/Method=ssnal", "Solver/Method=ssn-pmm"};

TEST(Solution, IsFeasibleAndSolvesTheStateEquation) {
  for (const Method& method : methods()) {
    const Built built(keys_of("variable_coefficients") + small +
                      Keys{std::string("Solver/Method=") + method.name});
    const DiscreteProblem& problem = built.problem();
    const Iterate x = built.solve().result.solution;
    const double outside = sum_over_entries(x.control, [&](std::size_t k, std::size_t) {
      return std::abs(x.control[k] - problem.bounds().project(k, x.control[k]));
    });
    EXPECT_EQ(outside, 0) << method.name;
    const Vector residual = problem.state_residual(x);
    EXPECT_LT(std::sqrt(dot(residual, residual) / dot(problem.load, problem.load)), 1e-7)
        << method.name;
  }
}

TEST(Solution, ZeroDataGiveZero) {
  for (const Method& method : methods())
    for (const char* steps : {"Time/Steps=0", "Time/Steps=2"}) {
      const Figures found =
          solved(small + Keys{steps, std::string("Solver/Method=") + method.name}).figures;
      EXPECT_EQ(found.objective, 0) << method.name;
      EXPECT_EQ(found.support, 0) << method.name;
    }
}

TEST(Solution, LargeL1WeightGivesExactlyNoControl) {
  for (const Method& method : methods()) {
    const Keys keys{"Objective/L1 weight=1", "Objective/L1 discretization=lumped",
                    std::string("Solver/Method=") + method.name};
    EXPECT_EQ(solved(keys_of("poisson") + small + keys).figures.control_l1, 0) << method.name;
  }
}

TEST(Solution, BoundsThatExcludeZeroHoldAtDirichletNodesToo) {
  for (const std::string& method : newton_methods) {
    const Figures found =
        solved(small + Keys{method, "Control/Lower bound=2", "Objective/L1 weight=0.1"}).figures;
    EXPECT_EQ(found.support, 1);
    EXPECT_NEAR(found.control_l1, 2, 1e-12);
  }
}

TEST(Solution, MeshesWithFewerCellsThanRanksWork) {
  for (const char* multigrid : {"Solver/Multigrid=geometric", "Solver/Multigrid=algebraic"})
    for (const std::string& method : newton_methods) {
      // Without a free node the state is 1 and the target 0.
      EXPECT_NEAR(solved({multigrid, method, "Mesh/Refinements=0", "Equation/Dirichlet=all: 1"})
                      .figures.objective,
                  0.5, 1e-14);
      // One free node: y = u / 24, M = 1/9, so J = ((u/24 - 1)^2 + u^2 / 576) / 18, least at u
      // = 12.
      const Keys one_node{"Mesh/Refinements=1", "Objective/L2 weight=1/576",
                          "Objective/Desired state=16*x*(1-x)*y*(1-y)"};
      EXPECT_NEAR(solved(one_node + Keys{multigrid, method}).figures.objective, 1.0 / 36, 1e-9);
    }
}

TEST(Solution, GapIsUnknownWithoutBoundsOrL2Weight) {
  const Keys keys =
      keys_of("zero_alpha") + small +
      Keys{"Control/Lower bound=-inf", "Control/Upper bound=inf", "Solver/Max iterations=1"};
  const RunRecord record = Built(keys).solve().record;
  EXPECT_EQ(record.status, Status::not_converged);
  EXPECT_FALSE(record.figures.duality_gap.has_value());
}

TEST(Solution, ReachableTargetWithoutCostsConverges) {
  for (const std::string& method : newton_methods)
    EXPECT_LT(solved(small + Keys{method, "Objective/L2 weight=0",
                                  "Objective/Desired state=sin(pi*x)*sin(pi*y)"})
                  .figures.objective,
              1e-14);
}

// With x = L x', y = 300 + S y' and u = S u' / L^2, the objective is S^2 L^2 times the plain one.
TEST(Solution, ToleranceMeansTheSameInAnyUnits) {
  for (const std::string& method : newton_methods) {
    const RunRecord plain = solved(keys_of("small_alpha") + Keys{method, "Mesh/Refinements=5"});
    for (const double length : {1e-3, 1e3}) {
      const RunRecord scaled =
          solved({method, fmt::format("Constants=L={}, S=20", length), "Mesh/Upper corner=L",
                  "Equation/Dirichlet=all: 300",
                  "Objective/Desired state=300 + S*sin(2*pi*x/L)*sin(2*pi*y/L)*exp(2*x/L)/6",
                  "Objective/L2 weight=1e-5*L^4", "Objective/L1 weight=1e-3*S*L^2",
                  "Control/Lower bound=-30*S/L^2", "Control/Upper bound=30*S/L^2"});
      EXPECT_NEAR(scaled.figures.objective / (400 * length * length * plain.figures.objective), 1,
                  1e-8);
      EXPECT_NEAR(scaled.figures.control_l1 / (20 * plain.figures.control_l1), 1, 1e-5);
      EXPECT_LE(scaled.counts.newton, plain.counts.newton + 2);
    }
  }
}

}  // namespace
}  // namespace spoc::test
