// The symmetric Gauss-Seidel ABCD method, Algorithm 3 of Chen's thesis, on the dual problem in
// (mu, lambda, p). The variable xi = W^-1 M mu belongs to the bounds. The L1 multiplier lambda acts
// through M for the dual discretisation, and through W for the lumped one (4.15).

#include "spoc/optimization/control/methods/smooth_subproblem.h"
#include "spoc/optimization/control/schemes/momentum.h"

namespace spoc {
namespace {

class SgsAbcd {
 public:
  SgsAbcd(const MethodContext& context, Iterate start)
      : context_(context),
        problem_(context.problem),
        is_dual_((problem_.features() & dual_l1) != 0),
        t_(problem_.controls().lumping_factor / problem_.l2_weight),
        reduction_(accelerated_reduction(problem_.l2_weight, context.curvature())),
        subproblem_(context, problem_.l2_weight, context.settings.sgs_abcd.uses_two_factors),
        x_(std::move(start)) {}

  void run() {
    const Vector& w = problem_.controls().weights;
    Momentum momentum(context_.settings.sgs_abcd.restarts);
    Accelerated lambda(first_lambda());
    Accelerated xi(first_xi(lambda.last));
    subproblem_.solve(linear_term(xi.last, lambda.last), reduction_, x_);
    Accelerated u(x_.control);
    for (;;) {
      // The mu-block (4.13)
      const Vector next_xi = make_vector(u.ahead, [&](std::size_t k, std::size_t) {
        const double shifted = u.ahead[k] + t_ * xi.ahead[k];
        return (shifted - problem_.bounds().project(k, shifted)) / t_;
      });
      subproblem_.solve(linear_term(next_xi, lambda.ahead), reduction_, x_);
      const Vector next_lambda = lambda_step(lambda.ahead);
      second_adjoint_step(next_xi, xi.ahead, next_lambda, lambda.ahead);

      const double inertia =
          momentum.next(xi.agreement_of(next_xi, w) + lambda.agreement_of(next_lambda, w));
      xi.move_to(next_xi, inertia);
      lambda.move_to(next_lambda, inertia);
      u.move_to(x_.control, inertia);
      if (context_.monitor.end_iteration(context_.monitor.estimate(offer(next_xi, next_lambda)),
                                         inertia))
        return;
    }
  }

 private:
  Vector acting(const Vector& lambda) const {
    return is_dual_ ? problem_.controls().smoothed(lambda) : lambda;
  }

  Vector linear_term(const Vector& xi, const Vector& lambda) const {
    Vector z = acting(lambda);
    z.add(1, xi);
    return z;
  }

  Vector first_lambda() const {
    if (is_dual_) return x_.l1_multiplier;
    const Vector g = problem_.gradient(x_);
    return make_vector(g, [&](std::size_t k, std::size_t i) {
      return clamp(-g[k], -problem_.l1_weight()[i], problem_.l1_weight()[i]);
    });
  }

  Vector first_xi(const Vector& lambda) const {
    const Vector g = linear_term(problem_.gradient(x_), lambda);
    return make_vector(g, [&](std::size_t k, std::size_t) {
      return problem_.bounds().is_inside(k, x_.control[k]) ? 0 : -g[k];
    });
  }

  /// lambda + alpha W^-1 M u, or lambda + alpha u / gamma, within [-beta, beta]
  Vector lambda_step(const Vector& lambda) const {
    Vector next = is_dual_ ? problem_.controls().smoothed(x_.control) : x_.control;
    for_each_entry(
        next, [&, step = is_dual_ ? problem_.l2_weight : 1 / t_](std::size_t k, std::size_t i) {
          next[k] =
              clamp(lambda[k] + step * next[k], -problem_.l1_weight()[i], problem_.l1_weight()[i]);
        });
    if (is_dual_) problem_.operators().clear_dirichlet(next);
    return next;
  }

  /// The predictor (4.24). Keeping p leaves an error of at most gain^2 / curvature times the change
  /// of lambda; the solve is skipped if that is within what an inexact solve may leave.
  void second_adjoint_step(const Vector& next_xi, const Vector& xi, const Vector& next_lambda,
                           const Vector& lambda) {
    const Vector change = acting(difference(next_lambda, lambda));
    const double size = problem_.controls().norm(change);
    const double step = size + problem_.controls().norm(difference(next_xi, xi));
    if (square(context_.gain) / context_.curvature() * size > reduction_ * step)
      subproblem_.solve(linear_term(next_xi, next_lambda), reduction_, x_);
    else
      x_.control.add(-1, subproblem_.solve_mass(change));
  }

  /// The primal point that the multipliers give: within the bounds, and sparse if lumped.
  Iterate offer(const Vector& xi, const Vector& lambda) const {
    const double share = is_dual_ ? 0 : 1;
    Vector v = make_vector(xi, [&](std::size_t k, std::size_t i) {
      return problem_.control_term->prox_entry(
          k, i, x_.control[k] + t_ * (xi[k] + share * lambda[k]), share * t_);
    });
    return {x_.state, x_.adjoint, std::move(v), is_dual_ ? lambda : Vector(), {}};
  }

  const MethodContext& context_;
  const DiscreteProblem& problem_;
  bool is_dual_;
  /// gamma / alpha
  double t_;
  double reduction_;
  SmoothSubproblem subproblem_;
  Iterate x_;
};

}  // namespace

void run_sgs_abcd(const MethodContext& context, Iterate start) {
  SgsAbcd(context, std::move(start)).run();
}

}  // namespace spoc
