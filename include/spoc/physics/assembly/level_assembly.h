#pragma once

#include <map>

#include "spoc/algebra/operators/operators.h"
#include "spoc/physics/assembly/cell_matrices.h"
#include "spoc/physics/assembly/matrix_assembler.h"

namespace spoc {

/// One pass over the cells and boundary faces of a level, at one time.
class LevelAssembly {
 public:
  /// What is the same in all passes.
  struct Setting {
    const ProblemSettings& problem;
    std::vector<BoundaryCondition> conditions;
    Region observed;
    Region controlled;
    /// The largest on a boundary whose values are controlled
    double diffusion = 0;
  };

  LevelAssembly(const Setting& setting, const MeshLevel& mesh, bool is_finest, bool has_capacity,
                Operators& operators);

  /// A bad coefficient is an InputError on this rank alone.
  void add_cells(Quadrature& quadrature, Coefficients& coefficients);
  void add_faces(Quadrature& quadrature, double time);
  /// Collective. Adds a step to the operators, and on the first pass their spaces. Returns the
  /// step's B.
  MatrixPair finish();

  /// Whether there are reaction or Robin terms.
  bool has_zero_order_term() const { return has_zero_order_term_; }

 private:
  using Values = MatrixAssembler::Values;

  void add_if_wanted(const CellMatrix& matrix, Values& values) const;
  void add_to_nodes(LocalIndex cell, const CornerWeights& at_corners, Vector& sums) const;
  void add_face_terms(const Terms& terms, LocalIndex cell,
                      const std::vector<QuadraturePoint>& points, double time);
  void add_penalty(LocalIndex cell, const CellMatrix& face_mass);
  /// Sums the part of the control's lumped mass that nodes get from hanging corners.
  void note_hanging_weights(LocalIndex cell, const CellMatrix& mass);
  void set_control_space();
  void set_observation();

  const Setting& setting_;
  const ProblemSettings& problem_;
  const MeshLevel& mesh_;
  Operators& operators_;
  bool is_first_pass_;
  bool use_supg_;
  bool has_capacity_;
  MatrixAssembler assembler_;
  /// Those that equal the mass matrix stay empty.
  Values mass_, stiffness_, forcing_, capacity_, observed_mass_, control_mass_, control_forcing_,
      penalty_;
  /// Of the reaction and Robin terms
  Vector row_sums_{mesh_.nodes, 1};
  Vector lumped_capacity_;
  std::map<LocalIndex, double> hanging_weights_;
  bool is_upwinded_ = false;
  bool has_zero_order_term_ = false;
  double cell_factor_ = 1;
  double face_factor_ = 1;
};

}  // namespace spoc
