#include <cmath>

#include "spoc/algebra/multigrid/coupled_multigrid.h"
#include "spoc/algebra/operators/mass_solver.h"
#include "spoc/optimization/control/newton/newton_system.h"
#include "spoc/physics/assembly/nodal_data.h"
#include "support.h"

namespace spoc::test {
namespace {

/// The reference for the fast kernels: a CSR loop. out += factor * matrix * (step `from` of x).
void add_plain_product(const SparseMatrix& matrix, double factor, const Vector& x, int from,
                       double* out) {
  const CsrPattern pattern = matrix.pattern().to_csr();
  const std::vector<double> values = matrix.csr_values();
  x.update_ghosts();
  for (LocalIndex i = 0; i < pattern.n_rows(); ++i)
    for (std::size_t k = pattern.row_start[i]; k < pattern.row_start[i + 1]; ++k)
      out[i] += factor * values[k] * x.step(from)[pattern.columns[k]];
}

Keys irregular_mesh() {
  return {"Mesh/Geometry=file", "Mesh/File=" SPOC_SOURCE_DIR "/prm/parts/plate.msh",
          "Mesh/Elements=p1", "Mesh/Scale=10"};
}

class Kernels : public testing::TestWithParam<Keys> {
 protected:
  /// The key Study/Type=adaptive asks for a mesh with hanging nodes.
  static std::unique_ptr<Built> build() {
    auto result = std::make_unique<Built>(GetParam());
    if (result->settings.study.type == StudyType::adaptive) result->adapt_at_random(2, 1);
    return result;
  }

  const std::unique_ptr<Built> owner = build();
  const Built& built = *owner;
  const Operators& op = built.operators();
  const Vector a = random_vector(op, 1);
  const Vector b = random_vector(op, 2);
};

TEST_P(Kernels, ProductsEqualThePlainLoop) {
  Vector mass = op.zeros();
  Vector state = op.zeros();
  for (int j = 0; j < op.steps; ++j) {
    add_plain_product(*op.controls->mass, 1, a, j, mass.step(j));
    add_plain_product(*op.at(j).stiffness.plain, 1, a, j, state.step(j));
    add_plain_product(*op.at(j).capacity.plain, op.inverse_step_length, a, j, state.step(j));
    if (j > 0)
      add_plain_product(*op.at(j).capacity.plain, -op.inverse_step_length, a, j - 1, state.step(j));
  }
  op.clear_dirichlet(state);
  EXPECT_LT(relative_distance(*op.controls->mass * a, mass), 1e-14);
  EXPECT_LT(relative_distance(op.state_product(a), state), 1e-14);
}

TEST_P(Kernels, AdjointIdentitiesHold) {
  EXPECT_NEAR(dot(op.state_product(a), b) / dot(a, op.adjoint_product(b)), 1, 1e-10);
  EXPECT_NEAR(dot(op.actuation_product(a), b) / op.controls->inner(a, op.control_adjoint(b)), 1,
              1e-10);
  const Level& level = *built.problem().level;
  const Vector coarse = random_vector(level.coarser->operators, 3);
  EXPECT_NEAR(dot(level.from_coarser->prolonged(coarse), b) /
                  dot(coarse, level.from_coarser->restricted(b)),
              1, 1e-10);
}

TEST_P(Kernels, FusedResidualEqualsSeparateProducts) {
  const Coupling coupling{random_vector(op, 4), random_vector(op, 5), random_vector(op, 6)};
  const Vector f = random_vector(op, 7);
  const BlockVector found = CoupledSystem{op, coupling, f, f}.residual({a, b});
  BlockVector expected{op.state_product(a), op.adjoint_product(b)};
  for_each_entry(a, [&](std::size_t k, std::size_t) {
    expected[0][k] = f[k] - expected[0][k] - coupling.shift[k] * a[k] + coupling.control[k] * b[k];
    expected[1][k] =
        f[k] - expected[1][k] - coupling.shift[k] * b[k] - coupling.observation[k] * a[k];
  });
  EXPECT_LT(relative_distance(found[0], expected[0]), 1e-14);
  EXPECT_LT(relative_distance(found[1], expected[1]), 1e-14);
}

TEST_P(Kernels, LineGaussSeidelGivesItsTrueResidual) {
  const Vector ones(op.layout(), op.steps, 1);
  const Vector weights =
      make_vector(ones, [&](std::size_t, std::size_t i) { return op.weights[i]; });
  const std::unique_ptr<Smoother> smoother = make_line_gauss_seidel_smoother(op);
  for (const Coupling& coupling :
       {Coupling{weights, op.weights, weights}, Coupling{weights, op.weights, Vector()}}) {
    smoother->update(coupling);
    const CoupledSystem system{op, coupling, a, b};
    BlockVector x;
    for (int round = 0; round < 2; ++round) {
      const BlockVector found = smoother->smooth_for_residual(system, x);
      const BlockVector expected = system.residual(x);
      for (const int field : {0, 1})
        EXPECT_LT(relative_distance(found[field], expected[field]), 1e-9);
    }
  }
}

TEST_P(Kernels, LumpedMassIsBoundedByTheStatedFactor) {
  const Vector inverse =
      make_vector(a, [&](std::size_t, std::size_t i) { return 1 / op.controls->weights[i]; });
  const MassSolver solver(*op.controls->mass, op.controls->weights, op.controls->lumping_factor, 1,
                          0, inverse, 1e-8);
  // Chebyshev steps diverge if the spectrum leaves [1 / factor, 1].
  EXPECT_LT(relative_distance(solver.solve(*op.controls->mass * a), a), 1e-7);
}

TEST_P(Kernels, FactorSolversHaveExactTransposes) {
  for (const Multigrid multigrid : {Multigrid::geometric, Multigrid::algebraic}) {
    const auto factors = make_factor_solver(*built.problem().level, multigrid);
    factors->update(op.weights);
    EXPECT_NEAR(dot(factors->solve(a), b) / dot(a, factors->solve_transposed(b)), 1, 1e-4);
  }
}

TEST_P(Kernels, AllNewtonSolversFindAKnownSolution) {
  constexpr double weight = 1e-2;
  const NewtonMatrix matrix{weight,
                            make_vector(a,
                                        [&](std::size_t k, std::size_t i) {
                                          return built.mesh().points[i][0] > 0.3 && a[k] != 0
                                                     ? 1 / (weight * op.controls->weights[i])
                                                     : 0;
                                        }),
                            0, Vector(), 0};
  const BlockVector known{a, b, make_vector(a, [&](std::size_t k, std::size_t) {
                            return matrix.lumped_inverse[k] > 0 ? a[k] - b[k] : 0;
                          })};
  for (const Multigrid multigrid : {Multigrid::geometric, Multigrid::algebraic})
    for (const bool is_minres : {false, true}) {
      const Level& level = *built.problem().level;
      const auto solver =
          is_minres ? make_minres_solver(level, multigrid) : make_gmres_solver(level, multigrid);
      solver->set_matrix(matrix);
      // A solve that runs out of iterations is restarted from its result, as a Newton method does.
      BlockVector found;
      BlockVector error = known;
      double wanted = 1e-11;
      for (int restarts = 0; wanted < 1 && restarts <= 3; ++restarts) {
        KrylovResult step = solver->solve(matrix.times(op, error), wanted);
        for (int block = 0; block < 3; ++block) error[block].add(-1, step.solution[block]);
        accumulate(std::move(step.solution), found);
        wanted /= step.reduction;
      }
      for (int block = 0; block < 3; ++block)
        EXPECT_LT(relative_distance(found[block], known[block]), 1e-4) << is_minres << block;
    }
}

INSTANTIATE_TEST_SUITE_P(
    Meshes, Kernels,
    testing::Values(Keys{"Mesh/Refinements=5"}, irregular_mesh() + Keys{"Time/Steps=5"},
                    irregular_mesh() + Keys{"Time/Steps=24", "Equation/Wind=10; 5"},
                    irregular_mesh() + Keys{"Time/Steps=4", "Equation/Capacity=1 + t"},
                    Keys{"Mesh/Refinements=5", "Equation/Wind=1; 2", "Equation/Diffusion=0.01"},
                    Keys{"Mesh/Refinements=4", "Time/Steps=3", "Equation/Dirichlet=left: 0"},
                    Keys{"Mesh/Refinements=4", "Time/Steps=3", "Equation/Wind=t; -x",
                         "Equation/Diffusion=0.01"},
                    Keys{"Mesh/Refinements=3", "Mesh/Geometry=ball", "Equation/Diffusion=2+x"},
                    Keys{"Mesh/Refinements=2", "Mesh/Geometry=l-shape", "Mesh/Dimension=3"},
                    Keys{"Mesh/Refinements=5", "Mesh/Upper corner=10; 1"},
                    Keys{"Mesh/Refinements=2", "Mesh/Geometry=ball", "Equation/Diffusion=2+x",
                         "Study/Type=adaptive"},
                    Keys{"Mesh/Refinements=2", "Mesh/Dimension=3", "Study/Type=adaptive"},
                    Keys{"Mesh/Geometry=file", "Mesh/File=" SPOC_SOURCE_DIR "/meshes/plate.msh",
                         "Equation/Wind=10; 0", "Time/Steps=2"}));

TEST(Transfer, InterpolatesMultilinearFunctionsExactly) {
  for (const char* dimension : {"Mesh/Dimension=2", "Mesh/Dimension=3"}) {
    const Built built({dimension, "Mesh/Geometry=l-shape", "Mesh/Refinements=3",
                       "Objective/Desired state=(1+x)*(2-y)*(3+z)"});
    const auto& problems = built.discretization->problems();
    const Vector lifted =
        built.problem().level->from_coarser->prolonged(problems[problems.size() - 2].desired_state);
    EXPECT_LT(relative_distance(lifted, built.problem().desired_state), 1e-15);
  }
}

TEST(SparseMatrix, StoresEqualRowsOnce) {
  const Built built({"Mesh/Refinements=7", "Mesh/Lower corner=0.1; 0.3"});
  const SparseMatrix& matrix = *built.operators().at(0).stiffness.plain;
  EXPECT_LT(5 * matrix.n_stored_values(), matrix.csr_values().size());
}

// diag(0, 1, 2, ...) cannot reach the first entry of the right-hand side.
TEST(Krylov, SingularMatrixReportsItsTrueResidual) {
  const auto layout = even_layout(Communicator(), 6);
  const LinearMap singular = [&](const BlockVector& x) {
    return blocks(make_vector(x[0], [&](std::size_t k, std::size_t) {
      return static_cast<double>(layout->first_owned() + k) * x[0][k];
    }));
  };
  const Vector ones(layout, 1, 1);
  for (const auto solve : {gmres, minres}) {
    const KrylovResult result = solve(singular, {}, {ones}, {});
    if (std::isnan(result.reduction)) continue;
    EXPECT_GE(result.reduction, 0.999 / std::sqrt(6));
    EXPECT_NEAR(result.reduction / relative_distance(singular(result.solution)[0], ones), 1, 1e-6);
  }
}

TEST(Krylov, ZeroRightHandSideNeedsNoIteration) {
  const Built built({"Mesh/Refinements=2"});
  const LinearMap identity = [](const BlockVector& x) { return x; };
  for (const auto solve : {gmres, minres}) {
    const KrylovResult result = solve(identity, identity, {built.operators().zeros()}, {});
    EXPECT_EQ(result.iterations, 0);
    EXPECT_EQ(norm(result.solution), 0);
  }
}

}  // namespace
}  // namespace spoc::test
