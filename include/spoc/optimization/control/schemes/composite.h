#pragma once

#include <functional>
#include <optional>

#include "spoc/optimization/control/problem/problem.h"

namespace spoc {

/// min f(x) + g(T x) for a smooth, strictly convex f, and g(z) = sum weights * l1_weight |z| within
/// bounds. The object holds the present x. Gradients and T^T belong to the `weights` inner product.
class CompositeProblem {
 public:
  virtual ~CompositeProblem() = default;

  /// One step each.
  virtual const Vector& weights() const = 0;
  virtual const Vector& l1_weight() const = 0;
  virtual const Box& bounds() const = 0;

  virtual const Vector& x() const = 0;
  virtual Vector gradient() const = 0;
  virtual Vector transform(const Vector& v) const { return v; }
  virtual Vector transform_transposed(const Vector& v) const { return v; }

  struct NewtonStep {
    Vector dx;
    /// 0 where `is_held` is.
    Vector dy;
  };
  /// Solves H dx + T^T dy = rhs with (T dx)_i = change_i where is_held_i is 1.
  virtual NewtonStep newton_step(const Vector& rhs, const Vector& is_held,
                                 const Vector& change) = 0;

  /// Makes dx the last step.
  virtual void aim(const Vector& dx) = 0;

  /// f(x + t dx) - f(x) for the last step; infinite outside the domain of f.
  virtual double change(double t) const = 0;
  virtual void move(double t) = 0;
};

/// The factor on mu in each outer iteration: the paper's tau_a = tau_b.
constexpr double composite_shrinkage = 0.6;

struct CompositeSettings {
  /// Algorithm 2, which keeps mu, in place of Algorithm 1
  bool has_fixed_penalty = false;
  /// The first mu
  std::optional<double> penalty;
};

/// Algorithm 1 or 2 of Dhingra, Khong and Jovanović, from the problem's x and the multiplier y.
/// After each outer iteration `is_done(z, y, mu)` gets the proximal point z of T x.
void minimise_composite(CompositeProblem& problem, bool has_fixed_penalty, Vector y, double mu,
                        const std::function<bool(Vector z, const Vector& y, double mu)>& is_done);

}  // namespace spoc
