#pragma once

#include "spoc/algebra/linear/general_matrix.h"
#include "spoc/algebra/operators/deferred_rows.h"

namespace spoc {

/// What is seen of the state. The tracking term is r^T R r / 2 for the misfit r = C y - d, where
/// the readings C y and the desired values d need not belong to nodes. Its Hessian is
/// M_o = C^T R C.
class Observation {
 public:
  virtual ~Observation() = default;
  /// C y
  virtual Vector readings(const Vector& y) const = 0;
  /// C y - d
  virtual Vector misfit(const Vector& y, const Vector& desired) const {
    return difference(readings(y), desired);
  }
  /// R r
  virtual Vector weighted(const Vector& misfit) const = 0;
  /// C^T R r and M_o y. The argument must outlive the rows.
  virtual DeferredRows gradient_rows(const Vector& misfit) const = 0;
  virtual DeferredRows hessian_rows(const Vector& y) const = 0;

  /// The one-step weights of a norm for readings, also where there is no tracking term.
  virtual const Vector& weights() const = 0;
  virtual bool has_tracking_term() const = 0;
  /// For preconditioners: the diagonal that stands for M_o, with one step or all of them.
  virtual Vector lumped_hessian() const = 0;
  /// M_o as one matrix for all steps on the state's pattern; null if it has no such form.
  virtual const SparseMatrix* hessian_matrix() const { return nullptr; }

  /// The entries of M_o in one step.
  virtual Entries hessian_entries(int step) const = 0;
};

/// The fast case: C = I, and R is a mass matrix on the state's pattern, times a factor per step.
/// `weights` are the diagonal that stands for the matrix.
std::shared_ptr<const Observation> make_nodal_observation(MatrixPointer mass, Vector weights,
                                                          std::vector<double> step_factors);

/// The same for the state at the end of the last step of time_scheme.h, whose stages both have the
/// desired values. R is `factor` times the mass matrix for that state.
std::shared_ptr<const Observation> make_end_observation(MatrixPointer mass, Vector weights,
                                                        int steps, double factor);

/// Any C, the same in all steps, with a diagonal R. The columns must have the state's layout.
std::shared_ptr<const Observation> make_general_observation(GeneralMatrix matrix, Vector weights);

}  // namespace spoc
