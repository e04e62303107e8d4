#pragma once

#include "spoc/algebra/elastic/node_matrix.h"
#include "spoc/base/config/field.h"

namespace spoc {

/// The translations and then the rotations of a place, as columns.
DenseMatrix rigid_motions_at(const Point& place, int dimension);

/// ML's smoothed aggregation for the matrix of a displacement, with coarse levels that keep the
/// rigid motions. All members are collective.
class RigidBodyCycle {
 public:
  /// `places` starts with those of the owned nodes.
  RigidBodyCycle(const NodeMatrix& matrix, const std::vector<Point>& places);
  ~RigidBodyCycle();
  RigidBodyCycle(const RigidBodyCycle&) = delete;
  RigidBodyCycle& operator=(const RigidBodyCycle&) = delete;

  /// Symmetric, and close to the inverse
  Vector apply(const Vector& rhs) const;

 private:
  struct Trilinos;
  std::unique_ptr<Trilinos> trilinos_;
};

}  // namespace spoc
