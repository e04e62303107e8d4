// A control and an observation that do not live on the nodes of the state.

#include "reduced_model.h"
#include "spoc/algebra/linear/entry_matrices.h"
#include "spoc/optimization/control/newton/newton_system.h"
#include "spoc/optimization/quadratic/program_export.h"
#include "support.h"

namespace spoc::test {
namespace {

constexpr int n_heaters = 5;
constexpr int n_sensors = 7;

/// Row k averages the nodes around place k.
Entries bumps(const MeshLevel& mesh, const Vector& weights, int count, double height) {
  Entries entries;
  for (LocalIndex i = 0; i < weights.n_owned(); ++i)
    for (int k = 0; k < count; ++k) {
      const double distance =
          std::hypot(mesh.points[i][0] - (k + 0.5) / count, mesh.points[i][1] - height - 0.03 * k);
      if (distance < 0.15)
        entries.push_back({k, mesh.nodes->global_index(i), 100 * weights[i] * (0.15 - distance)});
    }
  return entries;
}

/// The built equation with a few heaters and sensors in place of its nodal control and observation.
DiscreteProblem with_heaters_and_sensors(const Built& built) {
  const auto level = std::make_shared<Level>(*built.problem().level);
  Operators& op = level->operators;
  Entries identity;
  for (int k = 0; k < n_heaters && op.comm().is_root(); ++k) identity.push_back({k, k, 1});
  const MatrixPointer mass = matrices_from(*even_layout(op.comm(), n_heaters), {identity})[0].plain;
  op.controls = std::make_shared<ControlSpace>(
      ControlSpace{mass, mass->row_sums(), 1, op.steps, op.step_length});
  op.actuation =
      make_general_actuation(GeneralMatrix(op.controls->layout(), op.layout(),
                                           bumps(built.mesh(), op.weights, n_heaters, 0.3))
                                 .transposed());
  const auto sensors = even_layout(op.comm(), n_sensors);
  op.observation = make_general_observation(
      GeneralMatrix(sensors, op.layout(), bumps(built.mesh(), op.weights, n_sensors, 0.5)),
      Vector(sensors, 1, 2));

  DiscreteProblem problem = built.problem();
  problem.level = level;
  problem.desired_state = op.observation->readings(problem.desired_state);
  const auto constant = [&](double value, int steps) {
    return Vector(op.controls->layout(), steps, value);
  };
  problem.control_term = make_pointwise_l1(
      op.controls, {constant(-0.6, op.steps), constant(0.5, op.steps)}, constant(1e-4, 1));
  return problem;
}

TEST(Spaces, AllMethodsTakeHeatersAndSensors) {
  for (const char* steps : {"Time/Steps=0", "Time/Steps=2"}) {
    const Keys keys{"Mesh/Refinements=4",       steps,
                    "Objective/L2 weight=1e-4", "Equation/Source=0.1",
                    "Equation/Wind=1; 0",       "Objective/Desired state=0.01*sin(9*x)"};
    const Built whole(keys, "", Communicator(MPI_COMM_SELF));
    DiscreteProblem alone = with_heaters_and_sensors(whole);
    // The dense model takes the state whose readings are desired.
    alone.desired_state = whole.problem().desired_state;
    const auto best = static_cast<double>(ReducedModel(alone).program().solve().value);
    const std::vector<DiscreteProblem> problems{with_heaters_and_sensors(Built(keys))};
    for (const Method& method : methods()) {
      const SolverResult result = solve(problems, method, {});
      EXPECT_EQ(result.status, Status::converged) << method.name;
      EXPECT_NEAR(result.figures.objective / best, 1, 1e-7) << method.name;
      EXPECT_GT(result.figures.support, 0);
    }
    const ProgramResult exported =
        solve_program(Communicator(), export_program(problems[0], {}, 0), "active-set", {}, {});
    EXPECT_NEAR(exported.figures.objective / best, 1, 1e-6);
  }
}

// The same matrices behind the general interfaces are the plain form of the fused kernel.
TEST(Spaces, FusedNewtonProductEqualsTheGeneralOne) {
  const Built built({"Mesh/Refinements=4", "Time/Steps=2", "Equation/Wind=50; 0"});
  const Operators& fused = built.operators();
  Entries actuation;
  fused.actuation->for_each_entry_of(0, [&](LocalIndex i, GlobalIndex j, double value) {
    actuation.push_back({fused.layout()->global_index(i), j, value});
  });
  Operators general = fused;
  general.actuation =
      make_general_actuation(GeneralMatrix(fused.layout(), fused.layout(), actuation));

  const NewtonMatrix matrix{0.1, Vector(fused.layout(), fused.steps, 3)};
  const BlockVector x{random_vector(fused, 1), random_vector(fused, 2), random_vector(fused, 3)};
  const BlockVector expected = matrix.times(general, x);
  const BlockVector found = matrix.times(fused, x);
  for (int block = 0; block < 3; ++block)
    EXPECT_LT(relative_distance(found[block], expected[block]), 1e-14);
}

}  // namespace
}  // namespace spoc::test
