// Bounds of the state that are active on a region
#include "support.h"

namespace spoc::test {
namespace {

TEST(StateBound, MeetsTheReferenceValueWithShortSolves) {
  const RunRecord record = solved({}, "prm/state-bound.prm");
  EXPECT_NEAR(record.figures.objective, 0.018639134, 5e-9);
  EXPECT_LE(record.counts.krylov, 4 * record.counts.newton);
  EXPECT_LE(record.counts.krylov, 250);
}

TEST(StateBound, PatchesServeOtherBoundsMeshesAndMethods) {
  for (const Keys& keys :
       {Keys{"Mesh/Refinements=6", "State/Upper bound=inf", "State/Lower bound=-0.1"},
        Keys{"Mesh/Refinements=4", "Mesh/Geometry=ball", "Objective/L2 weight=1e-4"},
        Keys{"Mesh/Refinements=5", "Equation/Wind=3; 1", "State/Upper bound=0.2"}}) {
    const RunRecord newton = solved(keys, "prm/state-bound.prm");
    const RunRecord barrier =
        solved(keys + Keys{"Solver/Method=interior-point"}, "prm/state-bound.prm");
    EXPECT_NEAR(newton.figures.objective / barrier.figures.objective, 1, 1e-5) << keys[1];
    EXPECT_LE(newton.counts.krylov, 8 * newton.counts.newton) << keys[1];
    EXPECT_LE(barrier.counts.krylov, 600) << keys[1];
  }
}

}  // namespace
}  // namespace spoc::test
