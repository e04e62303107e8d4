#pragma once

#include "spoc/optimization/control/newton/newton_system.h"
#include "spoc/optimization/control/problem/problem.h"

namespace spoc {

/// The control that a given adjoint calls for under a proximal term: with z = W^-1 B^T p,
///     v(z) = argmin h(v) - z^T W v,    h(v) = alpha/2 v^T M v + q(v) + weight/2 |v - centre|^2_W.
class ControlResponse {
 public:
  ControlResponse(const DiscreteProblem& problem, const Vector& centre, double weight)
      : problem_(problem), centre_(centre), weight_(weight) {}

  /// Accelerated proximal gradient steps from `guess`, which gain about three digits. The condition
  /// number is at most that of W^-1 M; with alpha = 0 one step is exact.
  Vector at(const Vector& z, Vector guess) const;

  /// The Newton matrix at v, and its control rows: -(grad h(v) - W z) where v is inactive, 0
  /// elsewhere.
  std::pair<NewtonMatrix, Vector> linearised(const Vector& z, const Vector& v) const;

  /// h(from) - h(to) + z^T W (to - from), summed without cancellation.
  double gain(const Vector& z, const Vector& from, const Vector& to) const;

 private:
  /// For a term whose proximal map does not act entry by entry.
  Vector by_whole_steps(const Vector& z, Vector v, int steps, double momentum) const;

  const DiscreteProblem& problem_;
  const Vector& centre_;
  double weight_;
};

}  // namespace spoc
