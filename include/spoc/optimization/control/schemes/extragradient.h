#pragma once

#include <cmath>
#include <cstdint>
#include <functional>
#include <limits>
#include <optional>

#include "spoc/optimization/control/problem/proximal.h"

namespace spoc {

/// Which side's strong convexity shrinks its step.
enum class Acceleration : std::uint8_t { automatic, none, primal, dual };

/// min F(K(u)) + G(u) for convex F and G and a differentiable K, by its maps.
struct SaddleProblem {
  std::function<Vector(const Vector& u)> image;
  /// K'(u)^* p
  std::function<Vector(const Vector& u, const Vector& p)> adjoint;
  /// The proximal map of tau G at v; the last iterate may serve as a guess.
  std::function<Vector(Vector v, double tau, const Vector& last)> primal_prox;
  /// The proximal map of sigma F^* at v.
  std::function<Vector(Vector v, double sigma)> dual_prox;
  /// The constants of strong convexity of G and F^*.
  double primal_convexity = 0;
  double dual_convexity = 0;
  /// Acceleration ends here: with a nonlinear K, a long primal step is unstable.
  double longest_primal_step = HUGE_VAL;
  /// The paper's mu, in place of the constant of strong convexity, and its N, after which the steps
  /// stay.
  std::optional<double> acceleration_parameter = {};
  int accelerated_iterations = std::numeric_limits<int>::max();
  /// The primal form ends where tau falls to this times sigma.
  double least_step_ratio = 0;
};

struct SaddlePoint {
  Vector u;
  Vector p;
  double tau;
  double sigma;
};

/// Algorithms 1 and 2 of Clason and Valkonen. After each iteration `is_done` gets the point and
/// K'(u)^* p, and may shorten the steps.
void extragradient(const SaddleProblem& problem, Acceleration acceleration, SaddlePoint x,
                   const std::function<bool(SaddlePoint&, const Vector&)>& is_done);

}  // namespace spoc
