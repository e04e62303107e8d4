// The tuned stencils against the general assembler.
#include "spoc/algebra/forward/equation_solver.h"
#include "support.h"

namespace spoc::test {
namespace {

struct MeshCase {
  const char* name;
  Keys keys;
  bool has_hanging_nodes = false;
};

std::ostream& operator<<(std::ostream& out, const MeshCase& mesh) { return out << mesh.name; }

Keys from_file(const char* name, int dimension, const char* elements) {
  return {"Mesh/Geometry=file", std::string("Mesh/File=" SPOC_SOURCE_DIR "/prm/parts/") + name,
          "Mesh/Dimension=" + std::to_string(dimension), std::string("Mesh/Elements=") + elements,
          "Mesh/Refinements=0"};
}

std::vector<MeshCase> mesh_cases() {
  const Keys p1{"Mesh/Elements=p1"};
  const Keys cube{"Mesh/Dimension=3", "Mesh/Refinements=2"};
  const Keys ball{"Mesh/Geometry=ball", "Mesh/Refinements=1"};
  const Keys periodic{"Mesh/Periodic=bottom: top"};
  const Keys turned{"Mesh/Coordinates=axisymmetric"};
  return {{"interval", {"Mesh/Dimension=1"}},
          {"square", {}},
          {"triangles", p1},
          {"cube", cube},
          {"tetrahedra", cube + p1},
          {"l_shape", {"Mesh/Geometry=l-shape"}},
          {"disc", ball},
          {"ball", cube + ball},
          {"ball_of_tetrahedra", cube + ball + p1},
          {"periodic", periodic},
          {"periodic_tetrahedra", cube + periodic + p1},
          {"axisymmetric", turned},
          {"axisymmetric_triangles", turned + p1},
          {"hanging_in_2d", {"Mesh/Refinements=2"}, true},
          {"hanging_in_3d", {"Mesh/Dimension=3", "Mesh/Refinements=1"}, true},
          {"file_of_triangles", from_file("plate.msh", 2, "p1")},
          {"split_triangles", from_file("plate.msh", 2, "q1")},
          {"file_of_tetrahedra",
           from_file("mould.msh", 3, "p1") + Keys{"Material copper/Diffusion=9"}}};
}

Keys all_terms(int dimension) {
  const std::array<const char*, 3> winds{"400*(1 + x)", "400*(1 + x); -300",
                                         "400*(1 + x); -300; 100"};
  const std::array<const char*, 3> tensors{"1 + x^2", "2 + x^2; 0.5; 0.5; 1",
                                           "2 + x^2; 0.5; 0; 0.5; 1; 0.1; 0; 0.1; 3"};
  return {std::string("Equation/Wind=") + winds.at(dimension - 1),
          std::string("Equation/Diffusion=") + tensors.at(dimension - 1),
          "Equation/Reaction=2 + x*t",
          "Equation/Capacity=3 + x",
          "Equation/Robin=all: 4 + x^2",
          "Time/Steps=2",
          "Objective/Region=x > 0.04",
          "Control/Region=x < 0.6",
          "Control/Region edge=free"};
}

void expect_equal(const MatrixPair& general, const MatrixPair& tuned, const Vector& x) {
  EXPECT_LT(relative_distance(*general.plain * x, *tuned.plain * x), 1e-11);
  EXPECT_LT(relative_distance(*general.transposed * x, *tuned.transposed * x), 1e-11);
}

void expect_equal(const Operators& general, const Operators& tuned) {
  const Vector x = irregular_vector(tuned.zeros());
  expect_equal({general.mass, general.observed_mass}, {tuned.mass, tuned.observed_mass}, x);
  EXPECT_LT(relative_distance(*general.controls->mass * x, *tuned.controls->mass * x), 1e-11);
  EXPECT_LT(relative_distance(general.weights, tuned.weights), 1e-11);
  EXPECT_LT(relative_distance(general.observed_weights, tuned.observed_weights), 1e-11);
  EXPECT_LT(relative_distance(general.actuation_product(x), tuned.actuation_product(x)), 1e-11);
  EXPECT_LT(relative_distance(general.control_adjoint(x), tuned.control_adjoint(x)), 1e-11);
  EXPECT_LT(relative_distance(general.constant_response(), tuned.constant_response()), 1e-11);
  // The general factor is sharp, and the tuned one a bound.
  EXPECT_LE(general.controls->lumping_factor, (1 + 1e-9) * tuned.controls->lumping_factor);
  ASSERT_EQ(general.step_matrices.size(), tuned.step_matrices.size());
  for (int step = 0; step < tuned.steps; ++step) {
    for (const auto matrix : {&StepMatrices::stiffness, &StepMatrices::implicit,
                              &StepMatrices::capacity, &StepMatrices::forcing})
      expect_equal(general.at(step).*matrix, tuned.at(step).*matrix, x);
    EXPECT_LT(relative_distance(general.lumped_capacity(step), tuned.lumped_capacity(step)), 1e-11);
  }
}

class Assemblers : public testing::TestWithParam<MeshCase> {
 protected:
  static Built built_with(const Keys& keys) {
    Built built(Keys{"Mesh/Refinements=3"} + GetParam().keys + keys);
    if (GetParam().has_hanging_nodes) built.adapt_at_random(2, 1);
    return built;
  }

  static AssembledLevels generally(const Built& built) {
    return assemble_levels(built.settings.problem, *built.discretization->meshes(),
                           Assembler::general);
  }
};

TEST_P(Assemblers, AgreeOnAllTerms) {
  const Keys& keys = GetParam().keys;
  const int dimension =
      2 + static_cast<int>(std::count(keys.begin(), keys.end(), "Mesh/Dimension=3") -
                           std::count(keys.begin(), keys.end(), "Mesh/Dimension=1"));
  const Built built = built_with(all_terms(dimension));
  expect_equal(generally(built).levels.back()->operators, built.operators());
}

TEST_P(Assemblers, AgreeOnBoundariesAndInTheSolutionByMl) {
  const Built built = built_with({"Equation/Robin=all: 3", "Equation/Source=1 + x",
                                  "Control/Boundary=all", "Objective/Boundary=all"});
  const AssembledLevels general = generally(built);
  expect_equal(general.levels.back()->operators, built.operators());

  EquationSolver::System by_ml{built.problem().load, built.operators().zeros()};
  EquationSolver::System by_stencils = by_ml;
  EquationSolver(*general.levels.back(), Multigrid::algebraic).solve(by_ml, 1e-10);
  EquationSolver(*built.problem().level, Multigrid::geometric).solve(by_stencils, 1e-10);
  EXPECT_LT(relative_distance(by_ml.x, by_stencils.x), 1e-8);
}

INSTANTIATE_TEST_SUITE_P(Meshes, Assemblers, testing::ValuesIn(mesh_cases()),
                         [](const auto& entry) { return entry.param.name; });

}  // namespace
}  // namespace spoc::test
