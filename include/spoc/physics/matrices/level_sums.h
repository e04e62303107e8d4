#pragma once

#include <map>

#include "spoc/algebra/operators/operators.h"
#include "spoc/physics/equation/problem_settings.h"

namespace spoc {

/// What both assemblers read, on any level and at any time.
struct AssemblySetting {
  AssemblySetting(const ProblemSettings& settings, const MeshLabels& labels);

  const ProblemSettings& problem;
  /// By tag
  std::vector<Terms> media;
  std::vector<BoundaryCondition> conditions;
  /// By pair in contact
  std::vector<Field> conductances;
  Region observed;
  Region controlled;
  /// Whether the problem is in time, with a capacity other than the mass matrix.
  bool has_capacity = false;
  /// The largest on a boundary whose values are controlled
  double diffusion = 0;

  bool observes_all_cells() const {
    return observed.is_everywhere() && !problem.observes_boundary();
  }
  bool controls_cell(const MeshLevel& mesh, LocalIndex cell) const {
    return !problem.has_boundary_control() && is_in_control_space(mesh, cell);
  }
  bool controls_face(const MeshLevel& mesh, const BoundaryFace& face) const {
    return conditions[face.tag].is_controlled && is_in_control_space(mesh, face.cell);
  }
  bool observes_face(const MeshLevel& mesh, const BoundaryFace& face) const {
    return conditions[face.tag].is_observed && problem.observes_boundary() &&
           observed.contains(mesh, face.cell);
  }

 private:
  bool is_in_control_space(const MeshLevel& mesh, LocalIndex cell) const {
    return !problem.control_has_own_cells() || controlled.contains(mesh, cell);
  }
};

/// A matrix in the making, in the order of its pattern; the transpose is kept only if it differs.
struct MatrixValues {
  std::vector<double> plain;
  std::vector<double> transposed;

  bool empty() const { return plain.empty(); }
  /// this += factor * other
  void add(double factor, const MatrixValues& other);
};

/// What an assembler has summed over the cells and faces of one level, at one time.
struct LevelSums {
  explicit LevelSums(const MeshLevel& level) : mesh(level), row_sums(level.nodes, 1) {}

  const MeshLevel& mesh;
  std::shared_ptr<const RunPattern> pattern;
  MatrixValues mass;
  MatrixValues stiffness;
  // Those that equal the mass matrix stay empty, and so do those that only the first step needs.
  /// The mass matrix with the SUPG test functions, without and with the capacity
  MatrixValues forcing;
  MatrixValues capacity;
  MatrixValues observed_mass;
  MatrixValues control_mass;
  /// B, where it is not the control's mass matrix
  MatrixValues actuation;

  /// The diagonals that stand for mass, observed mass and capacity. The first two may be left
  /// empty, for the row sums.
  Vector weights;
  Vector observed_weights;
  Vector lumped_capacity;
  /// Of the stiffness matrix, to which only reactions add
  Vector row_sums;

  /// A gamma with W <= gamma M for the control's mass matrix of each cell or face
  double lumping_factor = 1;
  /// The part of the control's lumped mass that nodes get from hanging corners
  std::map<LocalIndex, double> hanging_weights;
  bool is_upwinded = false;
  bool has_zero_order_term = false;

  void add_to_nodes(LocalIndex cell, const CornerWeights& at_corners, Vector& sums) const;
  /// Gives a matrix this diagonal, and no other entries.
  void set_diagonal(const Vector& diagonal, MatrixValues& values) const;
  /// For the row sums of a cell's or face's part of the control's mass matrix.
  void note_hanging_weights(LocalIndex cell, CornerWeights control_weights);
};

/// Collective. Adds a step to the operators, and with the first one their spaces. Returns the
/// step's B.
MatrixPair add_step(LevelSums& sums, const AssemblySetting& setting, Operators& operators);

}  // namespace spoc
