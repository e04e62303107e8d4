#pragma once

#include "spoc/tasks/common/operating_cases.h"

namespace spoc {

/// The equation  E dw/dt + K w = 0  of a small change w of a steady state, which is 0 where the
/// state is given. A Vector has a change in each step. All members are collective, and so is its
/// construction.
class LinearDynamics {
 public:
  /// The case must have its model. All arguments must outlive it.
  LinearDynamics(const OperatingCase& one, const MeshHierarchy& meshes, const Vector& steady_state);

  /// E w and K w, in the rows in which the state is not given. Here w need not be 0 in the others.
  Vector stored(const Vector& changes) const;
  Vector conducted(const Vector& changes) const {
    return in_free_rows(*steady_->operators.at(0).implicit.plain * changes);
  }
  Vector in_free_rows(Vector v) const;
  /// What they add to each row of the sensors' table
  DenseMatrix readings_of(const Vector& changes) const;

  /// A step of backward Euler: from E w to the next w. It holds a solver for this length, which
  /// expects so many changes.
  std::function<Vector(const Vector&)> euler_step(double length, int n_changes) const;
  /// K^-1 rows
  Vector steady_for(const Vector& rows) const;

 private:
  /// Its matrix is E / length + K.
  std::shared_ptr<const Level> level_of_step(double length) const;

  const OperatingCase& case_;
  const MeshHierarchy& meshes_;
  const Vector& steady_state_;
  std::unique_ptr<OutputMap> seen_;
  std::shared_ptr<const Level> steady_;
  /// That of a step that is too short for K to show
  std::shared_ptr<const SparseMatrix> of_instant_;
};

}  // namespace spoc
