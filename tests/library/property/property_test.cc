#include <fmt/format.h>

#include <cmath>
#include <random>

#include "support.h"

namespace spoc::test {
namespace {

// Lengths have the unit L, the state S and rates K, and so the control has the unit S K.
Keys random_problem(unsigned seed) {
  std::mt19937 generator(seed);
  const auto uniform = [&] { return static_cast<double>(generator()) / 4294967296.0; };
  const auto decades = [&](double low, double high) {
    return fmt::format("{:.3g}", std::pow(10, low + (high - low) * uniform()));
  };
  const auto pick = [&](const Keys& options) { return options[generator() % options.size()]; };
  const int dimension = std::stoi(pick({"1", "2", "2", "2", "3"}));
  const bool in_time = uniform() < 0.3;
  const std::string geometry = dimension == 1 ? "box" : pick({"box", "box", "ball", "l-shape"});
  const int refinements =
      (geometry == "box" ? 5 : 3) + 2 * (2 - dimension) - (in_time && dimension < 3 ? 1 : 0);
  const Keys winds{"K*L", "K*y; -K*x", "K*y; -K*x; K*L/2"};
  const std::string reaction = pick({"0", "K*(1+(y/L)^2)"});
  Keys constants;
  for (const char* unit : {"L=", "S=", "K="})
    constants.push_back(unit + pick({"1", decades(-3, 3)}));
  constants.push_back("offset=" + pick({"0", "0", "30*S"}));
  constants.push_back("bound=S*K*" + decades(0, 2));
  const std::string l2_weight = uniform() < 0.2 ? "0" : decades(-9, 1);
  const std::string far = l2_weight == "0" ? "bound" : pick({"bound", "bound", "inf"});
  const Keys waves{decades(0, 0.9), decades(0, 0.9)};
  return {"Constants=" + join(constants),
          fmt::format("Mesh/Dimension={}", dimension),
          "Mesh/Geometry=" + geometry,
          "Mesh/Upper corner=L",
          "Mesh/Radius=L",
          fmt::format("Mesh/Refinements={}", refinements),
          fmt::format("Time/Steps={}", in_time ? 4 : 0),
          "Time/End time=1/K",
          "Time/Initial state=offset",
          "Equation/Diffusion=K*L^2*(2+sin(3*x/L))*" + decades(-2, 0),
          "Equation/Wind=" + pick({"0", "0", winds[dimension - 1]}),
          "Equation/Reaction=" + reaction,
          "Equation/Source=offset*" + reaction + pick({"", "+S*K*cos(4*y/L)"}),
          "Equation/Dirichlet=" + pick({"all: offset", "0: offset+0.1*S*y/L"}),
          fmt::format("Objective/Desired state=offset+S*sin({}*x/L+K*t)*cos({}*y/L+z/L)", waves[0],
                      waves[1]),
          "Objective/L2 weight=1/K^2*" + l2_weight,
          "Objective/L1 weight=S/K*" + decades(-10, 0),
          "Control/Lower bound=" + pick({"-" + far, "0", "S*K*(0.1*x/L-0.2)", "0.1*S*K"}),
          "Control/Upper bound=" + far};
}

// The ranks are split at a drawn place, and both groups solve the problem.
TEST(Property, AutoConvergesMethodsAgreeAndTheGapBoundsTheError) {
  const Communicator world;
  // Ranks that share cores are slow on small problems.
  const unsigned draws = number_from_environment("SPOC_RANDOM_DRAWS", world.size() == 1 ? 16 : 4);
  const unsigned first = number_from_environment("SPOC_FIRST_SEED", 1);
  for (unsigned seed = first; seed < first + draws; ++seed) {
    SCOPED_TRACE(fmt::format("seed {}", seed));
    const Keys keys = random_problem(seed);
    MPI_Comm group = MPI_COMM_NULL;
    MPI_Comm_split(world.handle(), world.rank() <= static_cast<int>(seed) % world.size() ? 0 : 1, 0,
                   &group);
    const auto figures = [&](const Keys& more) {
      return solved(keys + more, "", Communicator(group)).figures;
    };

    const double best = figures({}).objective;
    EXPECT_NEAR(best / world.max(best), 1, 1e-5);
    EXPECT_NEAR(figures({"Solver/Method=ssn-pmm"}).objective / best, 1, 1e-5);
    const Figures rough = figures({"Solver/Tolerance=0.03"});
    EXPECT_GE(rough.duality_gap.value_or(-1), rough.objective - best * (1 + 1e-8));
    MPI_Comm_free(&group);
  }
}

}  // namespace
}  // namespace spoc::test
