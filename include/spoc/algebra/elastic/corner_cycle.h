#pragma once

#include <optional>

#include "spoc/algebra/elastic/node_factors.h"
#include "spoc/algebra/elastic/rigid_body_cycle.h"

namespace spoc {

/// The linear functions within quadratic elements.
struct CornerLevel {
  /// Of this rank's corners
  std::vector<Point> places;
  /// From the corners to all nodes
  InterpolationRows interpolation;
};

/// A preconditioner for the matrix of a quadratic displacement: Chebyshev steps, around a
/// correction by linear elements. The matrix must outlive it. All members are collective.
class CornerCycle {
 public:
  /// The linear elements get factors if those are cheap and allowed, and ML otherwise.
  CornerCycle(const NodeMatrix& matrix, const CornerLevel& corners, bool may_factorise);

  /// Whether those factors have found a motion without strain
  bool is_singular() const { return is_singular_; }
  /// What those factors would take; 0 if that is not known.
  double coarse_operations() const { return coarse_operations_; }
  /// To each step
  Vector apply(const Vector& rhs);

  /// With the matrix, in one `apply`
  static constexpr int n_products = 6;

 private:
  Vector by_diagonal(const Vector& residual) const;
  double largest_eigenvalue() const;
  /// From 0. With `keeps_residual` the argument becomes what is left of it.
  Vector smoothed(Vector& residual, bool keeps_residual) const;

  const NodeMatrix& matrix_;
  /// The inverses of the diagonal blocks, side by side
  DenseMatrix inverses_;
  double top_ = 0;
  NodeMatrix coarse_;
  Transfer transfer_;
  std::optional<NodeFactors> factors_;
  std::optional<RigidBodyCycle> aggregates_;
  bool is_singular_ = false;
  double coarse_operations_ = 0;
};

}  // namespace spoc
