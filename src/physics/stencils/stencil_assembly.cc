#include "spoc/physics/stencils/stencil_assembly.h"

#include <numeric>

#include "spoc/physics/stencils/matrix_assembler.h"

namespace spoc {
namespace {

CornerWeights row_sums_of(const CellMatrix& matrix) {
  CornerWeights sums{};
  for (int i = 0; i < max_corners; ++i)
    sums[i] = std::accumulate(matrix[i].begin(), matrix[i].end(), 0.0);
  return sums;
}

/// One pass over the cells and boundary faces of a level. A bad coefficient is an InputError on
/// this rank alone.
class StencilAssembly {
 public:
  StencilAssembly(const AssemblySetting& setting, const MeshLevel& mesh, bool use_supg,
                  const Operators& operators)
      : sums(mesh),
        setting_(setting),
        mesh_(mesh),
        use_supg_(use_supg),
        penalty_(operators.boundary_penalty),
        assembler_(mesh, operators.pattern) {
    const ProblemSettings& problem = setting.problem;
    const bool on_boundary = problem.has_boundary_control();
    sums.pattern = assembler_.pattern();
    sums.mass = assembler_.zeros(true);
    sums.stiffness = assembler_.zeros(!problem.equation.has(Term::wind));
    if (use_supg) sums.forcing = assembler_.zeros(false);
    if (use_supg && problem.control_has_own_cells() && !on_boundary)
      sums.actuation = assembler_.zeros(false);
    if (penalty_ > 0) sums.actuation = assembler_.zeros(true);
    if (setting.has_capacity) {
      sums.capacity = assembler_.zeros(!use_supg);
      sums.lumped_capacity = Vector(mesh.nodes, 1);
    }
    if (!operators.step_matrices.empty()) return;
    if (!setting.observes_all_cells()) sums.observed_mass = assembler_.zeros(true);
    if (on_boundary || problem.control_has_own_cells()) sums.control_mass = assembler_.zeros(true);
  }

  void add_cells(Quadrature& quadrature, Coefficients& coefficients) {
    const bool observes_cells = !setting_.problem.observes_boundary();
    const bool controls_cells = !setting_.problem.has_boundary_control();
    const bool controls_all = controls_cells && !setting_.problem.control_has_own_cells();
    CellMatrices matrices;
    for (LocalIndex cell = 0; cell < mesh_.cells->n_local(); ++cell) {
      const bool same_shape = quadrature.move_to(mesh_.corners(cell)) && cell > 0;
      const bool same_samples = coefficients.sample(cell, quadrature);
      if (!same_shape && controls_cells)
        sums.lumping_factor = std::max(sums.lumping_factor, quadrature.lumping_factor());
      if (!same_shape || !same_samples) {
        matrices.compute(mesh_.reference, quadrature, coefficients.samples(), use_supg_);
        sums.is_upwinded = sums.is_upwinded || matrices.is_upwinded;
        for (std::size_t q = 0; q < quadrature.points().size(); ++q)
          if (coefficients.samples().points[q][Sample::reaction] != 0)
            sums.has_zero_order_term = true;
      }
      assembler_.move_to(cell);
      assembler_.add(matrices.mass, sums.mass);
      assembler_.add(matrices.stiffness, sums.stiffness);
      add_if_wanted(matrices.forcing, sums.forcing);
      add_if_wanted(matrices.capacity, sums.capacity);
      if (sums.has_zero_order_term)
        sums.add_to_nodes(cell, matrices.reaction_row_sums, sums.row_sums);
      if (setting_.has_capacity)
        sums.add_to_nodes(cell, matrices.lumped_capacity, sums.lumped_capacity);
      if (observes_cells) add_if_wanted(matrices.observed_mass, sums.observed_mass);
      if (!controls_all && !setting_.controls_cell(mesh_, cell)) continue;
      add_control_mass(cell, matrices.mass);
      add_if_wanted(matrices.forcing, sums.actuation);
    }
  }

  void add_faces(Quadrature& quadrature, double time) {
    for (const BoundaryFace& face : mesh_.boundary) {
      const BoundaryCondition& condition = setting_.conditions[face.tag];
      const bool has_terms = condition.terms.has(Term::reaction);
      const bool is_controlled = !sums.control_mass.empty() && setting_.controls_face(mesh_, face);
      const bool is_observed = !sums.observed_mass.empty() && setting_.observes_face(mesh_, face);
      const bool is_tied = condition.is_controlled && penalty_ > 0;
      if (!has_terms && !is_controlled && !is_observed && !is_tied) continue;

      const auto points = quadrature.face_points(mesh_.corners(face.cell), face.side);
      assembler_.move_to(face.cell);
      if (has_terms) add_face_terms(condition.terms, face.cell, points, time);
      const CellMatrix face_mass = weighted_mass(points, [](const Point&) { return 1.0; });
      if (is_observed) assembler_.add(face_mass, sums.observed_mass);
      if (is_tied) add_penalty(face.cell, face_mass);
      if (!is_controlled) continue;
      add_control_mass(face.cell, face_mass);
      sums.lumping_factor = std::max(sums.lumping_factor, quadrature.lumping_factor(points));
    }
  }

  LevelSums sums;

 private:
  void add_if_wanted(const CellMatrix& matrix, MatrixValues& values) const {
    if (!values.empty()) assembler_.add(matrix, values);
  }

  void add_control_mass(LocalIndex cell, const CellMatrix& mass) {
    add_if_wanted(mass, sums.control_mass);
    if (mesh_.hanging[cell].mask != 0) sums.note_hanging_weights(cell, row_sums_of(mass));
  }

  void add_face_terms(const Terms& terms, LocalIndex cell,
                      const std::vector<QuadraturePoint>& points, double time) {
    const CellMatrix matrix = weighted_mass(points, [&](const Point& place) {
      const double value = terms.form_at({place, time}).reaction;
      if (value != 0) sums.has_zero_order_term = true;
      return value;
    });
    assembler_.add(matrix, sums.stiffness);
    sums.add_to_nodes(cell, row_sums_of(matrix), sums.row_sums);
  }

  // Lumped, so that each node is tied to its own control.
  void add_penalty(LocalIndex cell, const CellMatrix& face_mass) {
    CornerWeights diagonal = row_sums_of(face_mass);
    CellMatrix matrix{};
    for (int c = 0; c < max_corners; ++c) matrix[c][c] = diagonal[c] *= penalty_;
    assembler_.add(matrix, sums.stiffness);
    assembler_.add(matrix, sums.actuation);
    sums.add_to_nodes(cell, diagonal, sums.row_sums);
    sums.has_zero_order_term = true;
  }

  const AssemblySetting& setting_;
  const MeshLevel& mesh_;
  bool use_supg_;
  double penalty_;
  MatrixAssembler assembler_;
};

}  // namespace

LevelSums assemble_stencils(const AssemblySetting& setting, const MeshLevel& mesh, bool use_supg,
                            Coefficients& coefficients, Quadrature& quadrature,
                            const Operators& operators) {
  StencilAssembly assembly(setting, mesh, use_supg, operators);
  mesh.nodes->comm().agree_on<InputError>([&] {
    assembly.add_cells(quadrature, coefficients);
    assembly.add_faces(quadrature, coefficients.time());
  });
  return std::move(assembly.sums);
}

}  // namespace spoc
