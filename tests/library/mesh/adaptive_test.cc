#include <cmath>
#include <random>

#include "cases.h"
#include "spoc/mesh/cell_directory.h"
#include "spoc/physics/assembly/nodal_data.h"

namespace spoc::test {
namespace {

const Keys multilinear{"Objective/Desired state=(1+x)*(2-y)*(3+z)"};

TEST(HangingNodes, InterpolationBetweenAnyTwoMeshesIsExactForMultilinearFunctions) {
  for (const char* dimension : {"Mesh/Dimension=2", "Mesh/Dimension=3"}) {
    const Keys keys = multilinear + Keys{dimension, "Mesh/Geometry=l-shape", "Mesh/Refinements=1"};
    Built first(keys);
    Built second(keys);
    first.adapt_at_random(2, 1);
    second.adapt_at_random(2, 2);
    const Vector moved =
        interpolation_between(first.mesh(), second.mesh()).prolonged(first.problem().desired_state);
    EXPECT_LT(relative_distance(moved, second.problem().desired_state), 1e-15);
    EXPECT_NEAR(dot(first.operators().weights, Vector(first.mesh().nodes, 1, 1)),
                1 - std::pow(0.5, first.mesh().dimension()), 1e-13);
  }
}

TEST(HangingNodes, LinearStatesAreExact) {
  for (const char* geometry : {"Mesh/Geometry=box", "Mesh/Geometry=l-shape"})
    for (const char* dimension : {"Mesh/Dimension=2", "Mesh/Dimension=3"}) {
      Built built({geometry, dimension, "Mesh/Refinements=1", "Equation/Dirichlet=all: x + 2*y - z",
                   "Equation/Neumann=left: -1", "Objective/L1 weight=100",
                   "Exact solution/State=x + 2*y - z"});
      built.adapt_at_random(2, 3);
      EXPECT_LT(built.solve().record.errors.at("state"), 1e-8) << geometry << dimension;
    }
}

TEST(HangingNodes, AllMethodsAndBothMultigridsAgree) {
  for (const Keys& problem :
       {keys_of("variable_coefficients"), keys_of("convection") + Keys{"Time/Steps=2"}}) {
    std::vector<double> objectives;
    for (const Method& method : methods())
      for (const char* multigrid : {"Solver/Multigrid=geometric", "Solver/Multigrid=algebraic"}) {
        Built built(problem + Keys{"Mesh/Refinements=2", multigrid,
                                   std::string("Solver/Method=") + method.name,
                                   "Objective/L1 discretization=lumped"});
        built.adapt_at_random(2, 4);
        const RunRecord record = built.solve().record;
        EXPECT_EQ(record.status, Status::converged) << method.name << multigrid;
        objectives.push_back(record.figures.objective);
        EXPECT_NEAR(objectives.back() / objectives[0], 1, 1e-7) << method.name << multigrid;
      }
  }
}

TEST(L1Threshold, SeparatesZeroFromNonZeroControls) {
  for (const Keys& kind : {Keys{}, Keys{"Control/Lower bound=0"},
                           Keys{"Time/Steps=3", "Objective/Sparsity=directional"}}) {
    const Keys problem =
        keys_of("small_alpha") + kind + Keys{"Mesh/Refinements=4", "Objective/L2 weight=1e-3"};
    const double threshold = solved(problem).l1_threshold.value_or(0);
    const auto support = [&](double factor) {
      return solved(problem +
                    Keys{"Objective/L1 weight=" + std::to_string(1e6 * factor * threshold) + "e-6"})
          .figures.support;
    };
    EXPECT_EQ(support(1.001), 0);
    EXPECT_GT(support(0.999), 0);
  }
}

}  // namespace
}  // namespace spoc::test
