#pragma once

#include "spoc/optimization/estimation/state_space.h"
#include "spoc/tasks/common/linear_dynamics.h"

namespace spoc {

/// The full model's responses to a step of each input, after each step of backward Euler.
struct March {
  double step_length;
  std::vector<DenseMatrix> responses;
};

/// The Galerkin projection of an equation onto a rational Krylov space. Each pole belongs to one
/// length of a step, and the space has the states of the first steps of that length. All members
/// but `slowest_time` are collective.
class KrylovModel {
 public:
  /// `steady` has the steady change of the state for each input, and `gain` that of the readings. A
  /// direction is left out if it is new by less than `accuracy`. The equation must outlive it.
  KrylovModel(const LinearDynamics& dynamics, const Vector& steady, DenseMatrix gain,
              double accuracy);

  /// A RunError if the projection is singular
  StepSystem system();
  /// About the time in which the slowest input settles
  double slowest_time() const { return slowest_time_; }

  /// Marches the full model, and takes the first half of the states into the space. Only the others
  /// can then show its error.
  March add_march(double step_length, int n_steps);

 private:
  void add(Vector states);
  /// The basis, transposed, times these
  DenseMatrix projected(const Vector& rows) const;

  const LinearDynamics& dynamics_;
  double accuracy_;
  /// E w at the start of the steps, when w is minus the steady change
  Vector first_stored_;
  double slowest_time_ = 0;
  /// Orthonormal columns with this rank's rows, in the blocks in which they came
  std::vector<Vector> basis_;
  /// Of the first of those
  DenseMatrix readings_;
  DenseMatrix gain_;
};

}  // namespace spoc
