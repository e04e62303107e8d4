#include "spoc/optimization/control/schemes/composite.h"

#include <cmath>

#include "spoc/base/watchdog.h"
#include "spoc/optimization/control/newton/line_search.h"

namespace spoc {
namespace {

/// A line search gives up here.
constexpr double shortest_length = 1e-9;
/// Of its first value. A smaller mu leaves the Newton systems singular to rounding.
constexpr double least_share_of_mu = 1e-8;

// The paper's parameter eta
constexpr double wanted_progress = 0.8;

constexpr int max_inner_steps = 30;
// Its beta, in (33) and in Armijo's rule
constexpr double least_descent = 1e-3;

/// The merit function V = f(x) + M_(mu g)(v) + mu/2 |y|^2 - mu |lambda|^2, v = T x + mu (2 lambda -
/// y).
class Merit {
 public:
  Merit(CompositeProblem& problem, Vector& y, const Vector& lambda, double mu)
      : problem_(problem), w_(problem.weights()), y_(y), lambda_(lambda), mu_(mu) {
    evaluate();
  }

  const Vector& proximal_point() const { return z_; }
  /// |s| for s = T x - z
  double infeasibility() const {
    return std::sqrt(sum_over_entries(
        z_, [&](std::size_t k, std::size_t i) { return w_[i] * square(tx_[k] - z_[k]); }));
  }
  /// In the unit of the gradient of f.
  double gradient_norm() const {
    return std::hypot(weighted_norm(x_gradient_, w_), weighted_norm(y_gradient_, w_) / mu_);
  }

  /// (28). Where the proximal map has slope 1, the second row gives dy; elsewhere T dx.
  CompositeProblem::NewtonStep direction() {
    const Vector is_held = make_vector(z_, [&](std::size_t k, std::size_t i) {
      return problem_.bounds().is_inside(k, z_[k]) && (z_[k] != 0 || problem_.l1_weight()[i] == 0)
                 ? 0.0
                 : 1.0;
    });
    const Vector dy = make_vector(
        z_, [&](std::size_t k, std::size_t) { return is_held[k] > 0 ? 0 : -y_gradient_[k] / mu_; });
    Vector rhs = problem_.transform_transposed(
        make_vector(z_, [&](std::size_t k, std::size_t) { return -y_[k] - dy[k]; }));
    rhs.add(-1, problem_.gradient());
    CompositeProblem::NewtonStep step = problem_.newton_step(rhs, is_held, y_gradient_);
    step.dy.add(1, dy);
    return step;
  }

  /// A step of Algorithm 2. With lambda the same vector as y, (28) is (14), and the gradient is
  /// that of the proximal augmented Lagrangian; Armijo's rule is on half its square.
  void step_on_gradient_norm() {
    const auto half_square = [&] {
      return (weighted_dot(x_gradient_, x_gradient_, w_) +
              weighted_dot(y_gradient_, y_gradient_, w_)) /
             2;
    };
    const Vector dy = direction().dy;
    const double before = half_square();
    double longest = 1;
    while (!std::isfinite(problem_.change(longest)) && longest > shortest_length) longest /= 2;
    double reached = 0;
    backtrack(
        [&](double share) {
          const double move = share * longest - std::exchange(reached, share * longest);
          problem_.move(move);
          y_.add(move, dy);
          evaluate();
          return half_square() - before;
        },
        -2 * longest * before, shortest_length, least_descent);
  }

  /// A step of Algorithm 1, with Armijo's rule on V.
  void newton_step() {
    CompositeProblem::NewtonStep step = direction();
    Vector& dy = step.dy;
    double slope = sum_over_entries(z_, [&](std::size_t k, std::size_t i) {
      return w_[i] * (x_gradient_[k] * step.dx[k] + y_gradient_[k] * dy[k]);
    });

    // (33b) with sigma = 1; mu gives the two parts of the gradient their units.
    if (const double steepest = -mu_ * square(gradient_norm()); slope > least_descent * steepest) {
      (step.dx = x_gradient_).scale(-mu_);
      (dy = y_gradient_).scale(-1 / mu_);
      problem_.aim(step.dx);
      slope = steepest;
    }
    Vector dv = problem_.transform(step.dx);
    dv.add(-mu_, dy);
    // Near the solution the change of V drowns in the rounding of its terms.
    const double noise = 1e-13 * sum_over_entries(z_, [&](std::size_t k, std::size_t i) {
                           return w_[i] * (std::abs(y_[k] * v_[k]) + std::abs(y_[k] * z_[k]));
                         });
    const double t = backtrack([&](double length) { return change(length, dv, dy) - noise; },
                               std::min(slope, 0.0), shortest_length, least_descent);
    problem_.move(t);
    y_.add(t, dy);
    evaluate();
  }

 private:
  double prox(std::size_t k, std::size_t i, double v) const {
    return problem_.bounds().project(k, soft_threshold(v, mu_ * problem_.l1_weight()[i]));
  }

  // (25)
  void evaluate() {
    tx_ = problem_.transform(problem_.x());
    v_ = make_vector(
        tx_, [&](std::size_t k, std::size_t) { return tx_[k] + mu_ * (2 * lambda_[k] - y_[k]); });
    z_ = make_vector(tx_, [&](std::size_t k, std::size_t i) { return prox(k, i, v_[k]); });
    const Vector envelope_gradient =
        make_vector(tx_, [&](std::size_t k, std::size_t) { return (v_[k] - z_[k]) / mu_; });
    x_gradient_ = problem_.transform_transposed(envelope_gradient);
    x_gradient_.add(1, problem_.gradient());
    y_gradient_ = make_vector(
        tx_, [&](std::size_t k, std::size_t) { return mu_ * (y_[k] - envelope_gradient[k]); });
  }

  double change(double t, const Vector& dv, const Vector& dy) const {
    return problem_.change(t) + sum_over_entries(z_, [&](std::size_t k, std::size_t i) {
             const double z = prox(k, i, v_[k] + t * dv[k]);
             const double growth = t * dv[k] - (z - z_[k]);
             return w_[i] * (problem_.l1_weight()[i] * (std::abs(z) - std::abs(z_[k])) +
                             growth * (v_[k] - z_[k] + growth / 2) / mu_ +
                             mu_ * t * dy[k] * (y_[k] + t * dy[k] / 2));
           });
  }

  CompositeProblem& problem_;
  const Vector& w_;
  Vector& y_;
  const Vector& lambda_;
  double mu_;
  Vector tx_, v_, z_, x_gradient_, y_gradient_;
};

}  // namespace

void minimise_composite(CompositeProblem& problem, bool has_fixed_penalty, Vector y, double mu,
                        const std::function<bool(Vector, const Vector&, double)>& is_done) {
  if (has_fixed_penalty) {
    Merit merit(problem, y, y, mu);
    do {
      merit.step_on_gradient_norm();
    } while (!is_done(merit.proximal_point(), y, mu));
    return;
  }
  const double least_mu = least_share_of_mu * mu;
  Vector lambda = y;
  double last_infeasibility = HUGE_VAL;
  for (;;) {
    // Step 3
    Merit merit(problem, y, lambda, mu);
    const double tolerance = 0.1 * merit.gradient_norm();
    int steps = 0;
    do {
      merit.newton_step();
    } while (merit.gradient_norm() > tolerance && ++steps < max_inner_steps &&
             !Watchdog::interrupts("Newton step", steps));
    if (is_done(merit.proximal_point(), y, mu)) return;

    // Steps 1 and 2
    const double infeasibility = merit.infeasibility();
    if (infeasibility <= wanted_progress * last_infeasibility || mu == least_mu) lambda = y;
    last_infeasibility = infeasibility;
    mu = std::max(composite_shrinkage * mu, least_mu);
  }
}

}  // namespace spoc
