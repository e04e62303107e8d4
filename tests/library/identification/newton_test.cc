// The Newton method for a potential
#include <cmath>

#include "support.h"

namespace spoc::test {
namespace {

const Keys by_newton{"Solver/Method=auto", "Solver/Max iterations=50"};

TEST(PotentialNewton, NeedsFewStepsOnAnyMesh) {
  for (const char* file : {"l1-fitting.prm", "linf-fitting.prm", "state-bound.prm"})
    for (const char* mesh : {"Mesh/Refinements=0", "Mesh/Refinements=4"}) {
      const RunRecord record = solved(by_newton + Keys{mesh}, std::string("prm/potential/") + file,
                                      Communicator(MPI_COMM_SELF));
      EXPECT_LE(record.counts.newton, 20) << file << mesh;
    }
}

// y = 1 / u for a constant potential. Each fit has its minimum at u = 1/2, or at the bound.
TEST(PotentialNewton, FindsKnownMinima) {
  struct Known {
    Keys keys;
    double potential;
    double objective;
  };
  const std::vector<Known> all{
      {{"Objective/L2 weight=8"}, 0.5, 3.0 / 16},
      {{"Objective/Tracking=l1", "Objective/L2 weight=8"}, 0.5, 0.25},
      {{"Objective/Tracking=l1", "Objective/L2 weight=0.1"}, 1, 0.5},
      {{"Objective/Tracking=linf", "Identification/Noise bound=1"}, 0.5, 0.125},
      {{"Objective/L2 weight=1e3", "State/Upper bound=2"}, 0.5, 0.1255},
      {{"Objective/L2 weight=8", "Control/Lower bound=0.8"}, 0.8, 1.0 / 256 + 0.32}};
  for (const char* dimension : {"Mesh/Dimension=1", "Mesh/Dimension=2", "Mesh/Dimension=3"})
    for (const Known& known : all) {
      const Keys keys{
          dimension,           "Mesh/Refinements=2",        "Problem=potential",
          "Equation/Source=1", "Objective/Desired state=1", "Identification/Initial potential=3+x"};
      const RunRecord record = solved(keys + known.keys);
      EXPECT_NEAR(record.figures.control_l2, known.potential, 1e-5)
          << dimension << known.keys.back();
      EXPECT_NEAR(record.figures.objective, known.objective, 1e-5) << dimension << known.keys[0];
    }
}

TEST(PotentialNewton, AgreesWithTheExtragradientMethod) {
  for (const Keys& fit :
       {Keys{}, Keys{"Objective/Tracking=linf", "Identification/Noise=quantization"},
        Keys{"Equation/Dirichlet=left: 1", "Control/Upper bound=1.5", "Objective/Region=y"}}) {
    const Keys keys =
        fit + Keys{"Mesh/Refinements=3", "Identification/Moreau-Yosida parameter=0.03"};
    const RunRecord newton = solved(keys, "prm/potential.prm");
    const RunRecord slow = solved(keys + Keys{"Solver/Method=primal-dual"}, "prm/potential.prm",
                                  Communicator(MPI_COMM_SELF));
    EXPECT_NEAR(newton.figures.objective / slow.figures.objective, 1, 1e-7);
    EXPECT_NEAR(newton.figures.control_l2 / slow.figures.control_l2, 1, 1e-4);
  }
}

// A small gamma makes the cycle fail, so the factors are assembled.
TEST(PotentialNewton, FactorsServeOnHangingNodesAndInAnyUnits) {
  Built adapted({"Mesh/Refinements=3", "Identification/Moreau-Yosida parameter=1e-12"},
                "prm/potential.prm");
  adapted.adapt_at_random(1, 1);
  const RunRecord record = adapted.solve().record;
  EXPECT_EQ(record.status, Status::converged);
  EXPECT_LE(record.counts.newton, 25);

  const RunRecord in_si =
      solved({"Problem=potential", "Mesh/Refinements=4", "Mesh/Upper corner=0.1",
              "Equation/Diffusion=50", "Equation/Source=3e7", "Objective/Desired state=300",
              "Objective/L2 weight=1e-12", "Identification/Initial potential=2e4"});
  EXPECT_NEAR(in_si.figures.control_l2, 1e5 * 0.1, 1e-3 * 1e4);
}

}  // namespace
}  // namespace spoc::test
