#pragma once

#include <cmath>

#include "spoc/optimization/selection/box_program.h"

namespace spoc {

/// What joins the Hessian's diagonal, so that it has a Cholesky factor in double precision. It is
/// no part of the objective: it comes off each bound, and a bound that it may have raised by more
/// is void.
class Ridge {
 public:
  /// Of each diagonal entry
  static constexpr double share = 1e-13;
  /// Of the largest one, for an accepted ridge. It keeps responses that are mere noise out.
  static constexpr double share_of_largest = 1e-17;

  /// With `is_accepted`, bounds that hold only with the ridge count, and set `relied_on`.
  void add_to(DenseMatrix& hessian, bool is_accepted);
  /// Finds what the bounds, weights and signs allow the term to be in a choice of `n_variables`.
  void find_limits(const BoxProgram& program, double constant, Eigen::Index n_variables);

  bool is_empty() const { return weights_.size() == 0; }
  double operator[](Eigen::Index variable) const { return is_empty() ? 0 : weights_[variable]; }
  /// The most that the term can be in any choice with an objective up to this.
  double limit(double objective) const;

  bool is_accepted() const { return is_accepted_; }
  /// The largest share of a ridge that a bound has needed; 0 for none.
  double relied_on = 0;

 private:
  DenseVector weights_;
  bool is_accepted_ = false;
  double constant_ = 0;
  double by_bounds_ = HUGE_VAL;
  /// Over the square of the L1 term, and over the squared length of the actuators' effect
  double by_price_ = HUGE_VAL;
  double by_effect_ = HUGE_VAL;
};

}  // namespace spoc
