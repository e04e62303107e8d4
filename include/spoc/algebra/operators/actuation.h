#pragma once

#include "spoc/algebra/linear/general_matrix.h"
#include "spoc/algebra/operators/control_space.h"

namespace spoc {

/// The matrix B, which takes a control to the right-hand side of the state equation.
class Actuation {
 public:
  virtual ~Actuation() = default;
  /// B u and B^T p. The argument must outlive the rows.
  virtual DeferredRows rows(const Vector& u) const = 0;
  virtual DeferredRows transposed_rows(const Vector& p) const = 0;

  /// For preconditioners: sums += about B diag(factors) v.
  virtual void add_lumped_product(const Vector& factors, const Vector& v, Vector& sums) const = 0;
  /// For preconditioners: the diagonal that stands for B diag(factors) B^T.
  virtual Vector lumped_square(const Vector& factors) const = 0;

  /// Whether B^T p is close to the control's W p.
  virtual bool is_like_mass() const { return true; }

  using EntryVisitor = std::function<void(LocalIndex row, GlobalIndex column, double value)>;
  virtual void for_each_entry_of(int step, const EntryVisitor& visit) const = 0;
};

/// The fast case: the control lives on the nodes of the state, and B is close to `gain` times its
/// mass matrix. `matrices` has one entry, or one per step.
std::shared_ptr<const Actuation> make_nodal_actuation(std::vector<MatrixPair> matrices,
                                                      std::shared_ptr<const ControlSpace> controls,
                                                      double gain = 1);

/// diag(factors) times another B, whose control lives on the nodes of the state.
std::shared_ptr<const Actuation> make_scaled_actuation(std::shared_ptr<const Actuation> unscaled,
                                                       Vector factors);

/// Any B, the same in all steps. Its rows and columns must have the layouts of state and control.
std::shared_ptr<const Actuation> make_general_actuation(GeneralMatrix matrix);

}  // namespace spoc
