// The second-order primal-dual method on the proximal augmented Lagrangian, for the reduced control
// problem: x = u, T = I, and f is the smooth part of the objective.

#include <cmath>

#include "spoc/base/text.h"
#include "spoc/optimization/control/methods/methods.h"
#include "spoc/optimization/control/newton/newton_system.h"
#include "spoc/optimization/control/schemes/composite.h"

namespace spoc {
namespace {

/// The method takes state and adjoint to belong to the control, from the start.
constexpr double start_reduction = 1e-6;
/// Nearer to the solution the reduction follows the residual, for superlinear convergence.
constexpr double loosest_step_reduction = 1e-3;

class ReducedProblem : public CompositeProblem {
 public:
  ReducedProblem(const MethodContext& context, Iterate start)
      : context_(context),
        problem_(context.problem),
        pde_(problem_, context.settings.multigrid),
        solver_(make_gmres_solver(*problem_.level, context.settings.multigrid)),
        x_(std::move(start)) {
    pde_.reduce_error(x_, start_reduction);
  }

  const Iterate& iterate() const { return x_; }
  const Vector& weights() const override { return problem_.controls().weights; }
  const Vector& l1_weight() const override { return problem_.l1_weight(); }
  const Box& bounds() const override { return problem_.bounds(); }
  const Vector& x() const override { return x_.control; }
  Vector gradient() const override { return problem_.gradient(x_); }

  NewtonStep newton_step(const Vector& rhs, const Vector& is_held, const Vector& change) override {
    const Operators& op = problem_.operators();
    const Vector& w = weights();
    const double alpha = problem_.l2_weight;
    solver_->set_matrix({alpha, make_vector(rhs, [&](std::size_t k, std::size_t i) {
                           return (1 - is_held[k]) / (alpha * w[i]);
                         })});
    KrylovResult krylov = solve_natural_map_step(
        op, *solver_, op.zeros(), op.zeros(),
        make_vector(rhs, [&](std::size_t k,
                             std::size_t) { return is_held[k] > 0 ? change[k] : rhs[k] / alpha; }),
        std::min(loosest_step_reduction, context_.monitor.residual()) *
            std::sqrt(alpha / context_.curvature()));
    context_.monitor.count_linear_solve(krylov.iterations);
    direction_ = std::move(krylov.solution);

    const Vector& du = direction_[2];
    Vector image = problem_.controls().smoothed(du);
    image.scale(alpha);
    image.add(-1, problem_.operators().control_adjoint(direction_[1]));
    const Vector g = gradient();
    terms_ = sums_over_entries(
        du, [&](std::size_t k, std::size_t i) { return w[i] * g[k] * du[k]; },
        [&](std::size_t k, std::size_t i) { return w[i] * image[k] * du[k] / 2; });
    return {du, make_vector(du, [&](std::size_t k, std::size_t) {
              return is_held[k] * (rhs[k] - image[k]);
            })};
  }

  void aim(const Vector& dx) override {
    newton_step(dx, Vector(dx.shared_layout(), dx.steps(), 1), dx);
  }

  double change(double t) const override { return t * (terms_[0] + t * terms_[1]); }

  void move(double t) override {
    advance(x_, t, direction_);
    pde_.reduce_error(x_, 0.1);
  }

 private:
  const MethodContext& context_;
  const DiscreteProblem& problem_;
  PdeSolver pde_;
  std::unique_ptr<NewtonSolver> solver_;
  Iterate x_;
  BlockVector direction_;
  /// The linear and the quadratic coefficient of f along the direction.
  std::array<double, 2> terms_{};
};

}  // namespace

void PalNewtonSettings::declare(Parameters& parameters) {
  parameters.add(
      "Solver/pal-newton/Algorithm", composite.has_fixed_penalty, {{"1", false}, {"2", true}},
      "The paper's Algorithm 1 adapts the penalty parameter mu, and its Algorithm 2 keeps it.");
  parameters.add("Solver/pal-newton/Penalty", "auto", "auto or a number > 0",
                 "The first mu; auto follows the curvature of the smooth term.",
                 [this](const Parameter& key, const Scope& scope) {
                   composite.penalty.reset();
                   if (folded(key.text) != "auto")
                     composite.penalty = key.number(scope, Range::above(0));
                 });
}

void run_pal_newton(const MethodContext& context, Iterate start) {
  ReducedProblem reduced(context, std::move(start));
  Vector multiplier = reduced.gradient();
  multiplier.scale(context.is_warm ? -1 : 0);
  const CompositeSettings& settings = context.settings.pal_newton.composite;
  minimise_composite(reduced, settings.has_fixed_penalty, std::move(multiplier),
                     settings.penalty.value_or(10 / context.curvature()),
                     [&](Vector control, const Vector&, double mu) {
                       const Iterate& x = reduced.iterate();
                       return context.monitor.end_iteration(
                           context.monitor.estimate({x.state, x.adjoint, std::move(control)}), mu);
                     });
}

}  // namespace spoc
