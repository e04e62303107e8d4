// The three ways to many responses, against the residual of the equation over all steps.
#include "spoc/algebra/blocks/impulse_solver.h"

#include "support.h"

namespace spoc::test {
namespace {

using Way = ImpulseSolver::Way;

/// The largest relative residual of the solutions for 35 loads: a full block, and a part of one.
double largest_residual(const Built& built, Way way, bool is_transposed,
                        int* iterations = nullptr) {
  constexpr std::size_t n_loads = 35;
  const Operators& op = built.operators();
  const auto in_time = [&](int step) { return is_transposed ? op.steps - 1 - step : step; };
  ImpulseSolver::Loads loads{{},
                             [&](std::size_t k, int step, double* rows) {
                               if (step > static_cast<int>(k % op.steps + k % 2)) return;
                               // Some are at a few nodes, and some everywhere.
                               for (LocalIndex i = 0; i < op.layout()->n_owned(); ++i)
                                 if (k > 31 || (op.layout()->global_index(i) + k) % 97 == 0)
                                   rows[i] += 1 + built.mesh().points[i][0];
                             },
                             is_transposed};
  for (std::size_t k = 0; k < n_loads; ++k) loads.steps.push_back(static_cast<int>(k) % op.steps);

  EquationSolver single(*built.problem().level, Multigrid::geometric);
  ImpulseSolver solver(*built.problem().level, built.mesh().dimension(), Multigrid::geometric,
                       single);
  std::vector<Vector> solutions(n_loads, op.zeros());
  EXPECT_TRUE(
      solver.solve_by(way, loads, 1e-11, [&](std::size_t k, int step, const double* values) {
        std::copy_n(values, op.layout()->n_owned(), solutions[k].step(in_time(step)));
      }));
  if (iterations != nullptr) *iterations = solver.iterations();
  double largest = 0;
  for (std::size_t k = 0; k < n_loads; ++k) {
    Vector rhs = op.zeros();
    for (int step = loads.steps[k]; step < op.steps; ++step)
      loads.add(k, step, rhs.step(in_time(step)));
    op.clear_dirichlet(rhs);
    largest = std::max(largest, relative_distance(is_transposed ? op.adjoint_product(solutions[k])
                                                                : op.state_product(solutions[k]),
                                                  rhs));
  }
  return largest;
}

TEST(Impulses, EachWaySolvesTheEquation) {
  if (!BlockFactors::are_available()) GTEST_SKIP() << "built without MUMPS";
  const Keys in_time{"Mesh/Refinements=6", "Time/Steps=3", "Equation/Dirichlet=left: 0"};
  const Built steady({"Mesh/Refinements=5", "Mesh/Elements=p2", "Equation/Diffusion=1 + 9*x"});
  const Built windy(in_time + Keys{"Equation/Wind=30; 10*x", "Equation/Diffusion=0.1"});
  const Built changing(in_time + Keys{"Equation/Robin=top: 1 + 50*t", "Equation/Capacity=1 + t*y"});
  for (const Way way : {Way::singly, Way::cycles, Way::factors}) {
    SCOPED_TRACE(static_cast<int>(way));
    EXPECT_LT(largest_residual(steady, way, false), 1e-7);
    EXPECT_LT(largest_residual(windy, way, false), 1e-7);
    EXPECT_LT(largest_residual(windy, way, true), 1e-7);
    EXPECT_LT(largest_residual(changing, way, false), 1e-7);
  }
}

TEST(Impulses, EachWayTakesPeriodsAndStages) {
  if (!BlockFactors::are_available()) GTEST_SKIP() << "built without MUMPS";
  const Keys common{"Mesh/Refinements=3",    "Time/Steps=3",       "Equation/Dirichlet=none",
                    "Equation/Robin=top: t", "Equation/Wind=1; x", "Equation/Capacity=20 + t*y"};
  const Keys periodic{"Time/Initial state=periodic"};
  const Keys stages{"Time/Scheme=second-order"};
  for (const Keys& keys : {periodic, stages, periodic + stages}) {
    const Built built(common + keys);
    for (const Way way : {Way::singly, Way::cycles, Way::factors})
      for (const bool is_transposed : {false, true})
        EXPECT_LT(largest_residual(built, way, is_transposed), 1e-7)
            << keys.back() << ", way " << static_cast<int>(way) << ", " << is_transposed;
  }
}

TEST(Impulses, BlockCycleSuitsAPartWithJumps) {
  if (!BlockFactors::are_available()) GTEST_SKIP() << "built without MUMPS";
  int cycles = 0;
  EXPECT_LT(largest_residual(Built({"Mesh/Refinements=1"}, "prm/parts/mould-simulation.prm"),
                             Way::cycles, false, &cycles),
            1e-6);
  // For each of the three sets of lanes
  EXPECT_LE(cycles, 3 * 30);
}

}  // namespace
}  // namespace spoc::test
