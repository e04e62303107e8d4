#pragma once

#include <memory>
#include <vector>

#include "spoc/algebra/operators/actuation.h"
#include "spoc/algebra/operators/observation.h"

namespace spoc {

/// Step j of the state equation:  implicit y_j - capacity y_(j-1) / tau = B u_j + load_j.
struct StepMatrices {
  MatrixPair stiffness;
  /// stiffness + capacity / tau
  MatrixPair implicit;
  MatrixPair capacity;

  /// The row sums of the stiffness matrix, without the rounding of the terms that cancel in them.
  /// Empty if they vanish.
  Vector stiffness_row_sums;
  /// The diagonal that stands for the capacity; empty for the state's weights.
  Vector lumped_capacity = {};
  /// Takes the nodal values of a source to the right-hand side; only meshes have it.
  MatrixPair forcing = {};
  /// Where the capacity differs between the earlier steps that the equation reads: by how many
  /// steps they lie back. Otherwise empty.
  std::vector<MatrixPair> capacity_by_lag = {};

  const MatrixPair& capacity_of(int lag) const {
    return capacity_by_lag.empty() ? capacity : capacity_by_lag[lag];
  }
};

/// The state's space and equation on one mesh, and the two maps that tie it to the control and to
/// what is observed. A is the space-time state operator; it is applied step by step and never
/// stored. The matrices keep their Dirichlet rows and columns: corrections are zero at those nodes,
/// and products are cleared there.
struct Operators {
  std::shared_ptr<const RunPattern> pattern;
  /// A steady problem has one step, with tau = 1 and 1/tau taken as 0.
  int steps = 1;
  double step_length = 1;
  double inverse_step_length = 0;
  /// Then the steps are the stages of time_scheme.h, and A has its time derivative. The step
  /// matrices stay those of backward Euler, on which the multigrid cycle works.
  bool has_two_stages = false;
  /// Then the step before the first is the last. The multigrid cycle does not know that.
  bool is_periodic = false;
  /// One entry, or one per step if the coefficients depend on time.
  std::vector<StepMatrices> step_matrices;
  /// The mass matrix of the whole domain, and the positive diagonal W that stands for it in norms
  /// of state and adjoint. With linear elements W has the row sums.
  MatrixPointer mass;
  Vector weights;
  /// Sorted, owned nodes.
  std::vector<LocalIndex> dirichlet_nodes;

  /// All three are null on aggregated levels.
  std::shared_ptr<const ControlSpace> controls;
  std::shared_ptr<const Actuation> actuation;
  std::shared_ptr<const Observation> observation;

  /// The mass matrix of the cells or faces that are observed, and its diagonal like W; null and
  /// empty if there are none.
  MatrixPointer observed_mass;
  Vector observed_weights;
  /// A surface or a sensor has another unit than a volume. These are the total weights of the
  /// readings and of the control over that of the state, and 1 for cells; with them, no norm or
  /// penalty depends on the unit of length.
  double tracking_density = 1;
  double control_density = 1;
  /// The large Robin coefficient that ties the state to a control of its boundary values, so that B
  /// is this times W; 0 for other controls.
  double boundary_penalty = 0;

  /// Diagonals that a linearisation adds to A and to the Hessian in the state, with all steps;
  /// empty for zero. Coarser levels have none, and get their restrictions from the multigrid cycle.
  Vector added_reaction;
  Vector added_hessian;
  /// X, which adds y^T X u to the objective; may be null.
  std::shared_ptr<const Actuation> mixed_hessian;
  /// Whether it comes from a linearisation. Then the row sums of its matrices are not known.
  bool is_tangent = false;

  const std::shared_ptr<const Layout>& layout() const { return pattern->layout(); }
  const Communicator& comm() const { return layout()->comm(); }
  const StepMatrices& at(int step) const {
    return step_matrices[step_matrices.size() == 1 ? 0 : step];
  }
  const Vector& lumped_capacity(int step) const {
    return at(step).lumped_capacity.empty() ? weights : at(step).lumped_capacity;
  }
  /// How many earlier steps an equation reads.
  int memory_depth() const { return has_two_stages ? 3 : 1; }
  /// The factor on capacity y_(step - back) in A, beside the implicit matrix.
  double memory_weight(int step, int back) const;
  /// Calls `body(earlier, weight, capacity)` for the steps whose state that factor ties to this
  /// one's rows.
  template <class Body>
  void for_each_memory(int step, Body body) const {
    for (int back = 0; back <= memory_depth() && (is_periodic || back <= step); ++back)
      if (const double weight = memory_weight(step, back); weight != 0)
        body((step - back + memory_depth() * steps) % steps, weight,
             *at(step).capacity_of(back).plain);
  }
  /// The factor on capacity times the initial state in a step's right-hand side.
  double initial_weight(int step) const;
  /// One step of weights for a norm of the state equation's rows: W, and more where a penalty acts.
  Vector state_row_weights() const;
  /// One step of weights for a norm of the adjoint equation's rows: tracking_density W, or the
  /// lumped M_o where that is more.
  Vector tracking_weights() const;
  bool is_symmetric_in_space() const { return at(0).implicit.is_symmetric(); }
  bool is_always_symmetric() const {
    return std::all_of(step_matrices.begin(), step_matrices.end(),
                       [](const StepMatrices& step) { return step.implicit.is_symmetric(); });
  }
  GlobalIndex n_free_nodes() const;
  /// 1 at free nodes and 0 at Dirichlet nodes, ghosts included.
  Vector free_node_mask() const;
  Vector zeros() const { return {layout(), steps}; }
  Vector uninitialized() const { return Vector::uninitialized(layout(), steps); }
  BlockVector uninitialized(std::size_t blocks) const;

  /// sums += factor * (rows of A y), and likewise for the transpose.
  void add_state_rows(const RowBlock& block, int step, double factor, const Vector& y,
                      BlockValues& sums) const;
  void add_adjoint_rows(const RowBlock& block, int step, double factor, const Vector& p,
                        BlockValues& sums) const;
  /// (M_o + added_hessian) y, and the diagonal that stands for that matrix.
  DeferredRows state_hessian_rows(const Vector& y) const;
  Vector lumped_state_hessian() const;
  /// shift + added_reaction, where either may be empty.
  Vector with_added_reaction(Vector shift) const;
  /// `rows` starts at the block's first row.
  void clear_dirichlet(const RowBlock& block, double* rows) const;
  void clear_dirichlet(Vector& v) const;

  template <class AddRows>
  Vector collect_rows(std::initializer_list<const Vector*> inputs, AddRows add_rows) const {
    return collect_rows_on(*pattern, steps, inputs, add_rows);
  }
  /// The rows at free nodes, and 0 at Dirichlet nodes.
  Vector free_rows(const DeferredRows& rows) const;

  /// A y, A^T p and B u in the free rows.
  Vector state_product(const Vector& y) const;
  Vector adjoint_product(const Vector& p) const;
  Vector actuation_product(const Vector& u) const { return free_rows(actuation->rows(u)); }
  /// W^-1 B^T p: the adjoint as the control feels it.
  Vector control_adjoint(const Vector& p) const;
  /// A times the state that is 1 everywhere, in the free rows.
  Vector constant_response() const;
};

/// sums += factor * diagonal * x in the rows of a block; an empty diagonal is zero.
void add_diagonal_rows(const Vector& diagonal, const RowBlock& block, int step, double factor,
                       const Vector& x, BlockValues& sums);

}  // namespace spoc
