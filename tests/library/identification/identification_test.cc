#include <cmath>

#include "spoc/optimization/potential/potential_equation.h"
#include "spoc/optimization/potential/potential_gradient_test.h"
#include "support.h"

namespace spoc::test {
namespace {

const Keys few_elements{"Mesh/Subdivisions=1", "Mesh/Refinements=7"};

/// Ranks that share cores are slow on thousands of tiny solves, so each of these runs alone.
TaskResult alone(const Keys& keys, const std::string& file) {
  return Built(keys, "prm/potential/" + file, Communicator(MPI_COMM_SELF)).solve();
}

TEST(Identification, MeetsTheKnownValues) {
  const TaskResult bounded = alone(few_elements, "state-bound.prm");
  EXPECT_NEAR(bounded.record.figures.control_l2, 2.17839, 1e-3);
  EXPECT_NEAR(max_magnitude(bounded.result.solution.state), 0.680257, 1e-4);
  EXPECT_EQ(bounded.record.status, Status::not_converged);
  EXPECT_EQ(bounded.record.stopped_by, StopCause::iteration_count);
  for (const char* bound :
       {"Identification/Noise bound=0.00240551", "Identification/Noise bound=auto"}) {
    const TaskResult fitted = alone(few_elements + Keys{bound}, "linf-fitting.prm");
    EXPECT_NEAR(fitted.record.figures.control_l2, 2.15760, 1e-3);
    EXPECT_NEAR(max_magnitude(fitted.result.solution.state), 0.693598, 1e-4);
  }
}

TEST(Identification, AccelerationWinsForEverySmallSmoothing) {
  for (const char* gamma : {"1e-3", "1e-6", "1e-12"}) {
    const Keys keys =
        few_elements + Keys{std::string("Identification/Moreau-Yosida parameter=") + gamma};
    const auto objective = [&](const Keys& more) {
      return alone(keys + more, "l1-fitting.prm").record.figures.objective;
    };
    const double best = objective({"Solver/Max iterations=2000"});
    const double accelerated = objective({"Solver/Max iterations=500"});
    EXPECT_LT(accelerated, 1.01 * best) << gamma;
    EXPECT_LT(accelerated,
              objective({"Solver/Max iterations=500", "Solver/primal-dual/Acceleration=none"}))
        << gamma;
  }
}

TEST(Identification, IterationDoesNotDependOnTheMesh) {
  std::vector<double> objectives;
  for (const char* cells :
       {"Mesh/Subdivisions=25", "Mesh/Subdivisions=250", "Mesh/Subdivisions=2500"})
    objectives.push_back(
        alone({cells, "Mesh/Refinements=2", "Solver/Max iterations=100"}, "state-bound.prm")
            .record.figures.objective);
  EXPECT_NEAR(objectives[0] / objectives[2], 1, 1e-2);
  EXPECT_NEAR(objectives[1] / objectives[2], 1, 1e-3);
}

// A constant potential gives y = 1 / u, and so J / |domain| = (1 / u - 1)^2 / (2 (alpha + gamma)) +
// u^2 / 2. That is stationary at u = 1/2 for alpha + gamma = 8.
TEST(Identification, EachAccelerationFindsAKnownMinimum) {
  for (const char* dimension : {"Mesh/Dimension=1", "Mesh/Dimension=2", "Mesh/Dimension=3"})
    for (const char* acceleration : {"none", "primal", "dual"}) {
      const Keys keys{dimension,
                      "Mesh/Refinements=1",
                      "Problem=potential",
                      "Equation/Source=1",
                      "Objective/Desired state=1",
                      "Objective/L2 weight=7",
                      "Identification/Moreau-Yosida parameter=1",
                      "Control/Lower bound=0.2",
                      "Solver/Tolerance=1e-4",
                      std::string("Solver/primal-dual/Acceleration=") + acceleration};
      const RunRecord record = solved(keys, "", Communicator(MPI_COMM_SELF));
      EXPECT_NEAR(record.figures.control_l2, 0.5, 1e-3) << dimension << acceleration;
      EXPECT_NEAR(record.figures.objective, 3.0 / 16, 1e-6);
      EXPECT_EQ(record.stopped_by, StopCause::residual);
      EXPECT_FALSE(record.figures.duality_gap.has_value());
    }
}

TEST(Identification, DerivativeAndAdjointPassTaylorAndTransposeTests) {
  for (const Keys& mesh :
       {Keys{"Mesh/Dimension=1", "Mesh/Refinements=7"},
        Keys{"Mesh/Geometry=ball", "Mesh/Refinements=2"},
        Keys{"Mesh/Dimension=3", "Mesh/Refinements=2", "Equation/Dirichlet=left: 1"},
        Keys{"Mesh/Refinements=4", "Solver/Multigrid=algebraic"}}) {
    Built built(mesh + Keys{"Identification/Initial potential=2+sin(x)"}, "prm/potential.prm");
    built.adapt_at_random(1, 1);
    const Identification& data = *built.discretization->identification();
    const Multigrid multigrid = built.settings.solver.multigrid;
    PotentialEquation equation(built.problem(), data.masses, multigrid, 1e-12);
    const Vector h = irregular_vector(data.start);
    const Vector p = random_vector(built.operators(), 1);
    const auto state = [&](double t) {
      Vector u = data.start;
      u.add(t, h);
      Vector y = built.problem().zero_iterate().state;
      equation.solve_state(u, y);
      return y;
    };
    const Vector y = state(0);
    const Vector change = equation.derivative(data.start, y, h);
    Vector z = built.operators().zeros();
    const Vector pulled = equation.adjoint(data.start, y, p, z);
    const double left = sum_over_entries(p, [&](std::size_t k, std::size_t) {
      return built.operators().weights[k] * change[k] * p[k];
    });
    const double right = sum_over_entries(
        h, [&](std::size_t k, std::size_t) { return data.masses.volumes[k] * h[k] * pulled[k]; });
    EXPECT_NEAR(left / right, 1, 1e-7);

    const auto remainder = [&](double t) {
      Vector rest = difference(state(t), y);
      rest.add(-t, change);
      return std::sqrt(dot(rest, rest));
    };
    EXPECT_NEAR(remainder(0.02) / remainder(0.01), 4, 0.05);
    EXPECT_TRUE(taylor_test(built.problem(), data, multigrid).passes());
  }
}

TEST(Identification, MultigridIsKeptWhileItServes) {
  const Built built({"Mesh/Refinements=5", "Identification/Initial potential=2+sin(x)"},
                    "prm/potential.prm");
  PotentialEquation equation(built.problem(), built.discretization->identification()->masses,
                             Multigrid::geometric, 1e-6);
  Vector u = built.discretization->identification()->start;
  Vector y = built.operators().zeros();
  for (int count = 0; count < 10; ++count) {
    u.scale(1.01);
    equation.solve_state(u, y);
  }
  EXPECT_EQ(equation.multigrid_updates(), 1);
  u.scale(1e4);
  equation.solve_state(u, y);
  u.fill(1e4);
  equation.solve_state(u, y);
  EXPECT_EQ(equation.multigrid_updates(), 2);
}

TEST(Identification, LossOfEllipticityIsNamedAndABoundPreventsIt) {
  const Keys keys{"Problem=potential",        "Mesh/Refinements=2",
                  "Equation/Source=1",        "Objective/Desired state=50",
                  "Solver/Max iterations=20", "Solver/Method=primal-dual"};
  const RunRecord lost = Built(keys).solve().record;
  EXPECT_EQ(lost.status, Status::not_converged);
  EXPECT_EQ(lost.stopped_by, StopCause::loss_of_ellipticity);
  const TaskResult held = Built(keys + Keys{"Control/Lower bound=0.1"}).solve();
  EXPECT_NE(held.record.stopped_by, StopCause::loss_of_ellipticity);
  EXPECT_NEAR(value_range(*held.field("potential"))[0], 0.1, 1e-12);
  EXPECT_NE(input_error(keys + Keys{"Identification/Initial potential=-1"}).find("not elliptic"),
            std::string::npos);
  // A potential may be negative in places.
  EXPECT_EQ(input_error(keys + Keys{"Identification/Initial potential=4*x-1"}), "");
}

}  // namespace
}  // namespace spoc::test
