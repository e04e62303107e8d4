// The active-set method of Pougkakiotis, Gondzio and Kalogerias: a proximal method of multipliers
// in which every piecewise-linear term has a multiplier, so that the subproblem is smooth. Terms
// away from their kinks drop out of the Newton matrix.

#include <cmath>

#include "spoc/optimization/control/pmm/pmm_subproblem.h"

namespace spoc {
namespace {

class SmoothedSubproblem : public PmmSubproblem {
 public:
  using PmmSubproblem::PmmSubproblem;

  // (2.4) and (2.5)
  Vector update_multipliers(PmmPoint& point, const Residual& /*residual*/) const override {
    const Vector& u = point.x.control;
    point.bound_multiplier =
        make_vector(u, [&](std::size_t k, std::size_t) { return bound_force(k, u[k]); });
    point.kink_multiplier =
        make_vector(u, [&](std::size_t k, std::size_t i) { return kink_force(k, i, u[k]); });
    return make_vector(u, [&](std::size_t k, std::size_t i) {
      const double sparse = soft_threshold(u[k] + centre_.kink_multiplier[k] / control_penalty_,
                                           problem_.l1_weight()[i] / control_penalty_);
      return at_bound_or(k, point.bound_multiplier[k], sparse);
    });
  }

 private:
  double kink_force(std::size_t k, std::size_t i, double u) const {
    return clamp(centre_.kink_multiplier[k] + control_penalty_ * u, -problem_.l1_weight()[i],
                 problem_.l1_weight()[i]);
  }

  void finish_control(const Vector& u, Residual& r) const override {
    for_each_entry(u, [&](std::size_t k, std::size_t i) {
      const double kink = kink_force(k, i, u[k]);
      const double bound = bound_force(k, u[k]);
      const double stiffness = (std::abs(kink) < problem_.l1_weight()[i] ? control_penalty_ : 0) +
                               (bound != 0 ? control_penalty_ : 0);
      r.diagonal[k] = problem_.bounds().is_fixed(k) ? HUGE_VAL : 1 / step_ + stiffness;
      r.target[k] = u[k] - (r.target[k] + kink + bound) / r.diagonal[k];
    });
  }

  double control_slope(const Iterate& x, const Residual& r, const BlockVector& d) const override {
    const Vector& w = problem_.controls().weights;
    return sum_over_entries(x.control, [&](std::size_t k, std::size_t i) {
      return problem_.bounds().is_fixed(k)
                 ? 0
                 : w[i] * d[2][k] * r.diagonal[k] * (x.control[k] - r.target[k]);
    });
  }
};

/// The multipliers that make a good primal point stationary.
PmmPoint with_multipliers(const MethodContext& context, Iterate x, double step) {
  const DiscreteProblem& problem = context.problem;
  Vector bound = problem.gradient(x);
  Vector kink = Vector::uninitialized_like(bound);
  for_each_entry(bound, [&, step](std::size_t k, std::size_t i) {
    const double argument = x.control[k] - step * bound[k];
    const double free = soft_threshold(argument, step * problem.l1_weight()[i]);
    kink[k] = (argument - free) / step;
    x.control[k] = problem.bounds().project(k, free);
    bound[k] = problem.bounds().is_fixed(k) ? 0 : (free - x.control[k]) / step;
  });
  return {std::move(x), std::move(bound), std::move(kink)};
}

}  // namespace

void ActiveSetSettings::declare(Parameters& parameters) {
  parameters.add(
      "Solver/active-set/Linear solver", uses_minres, {{"gmres", false}, {"minres", true}},
      "On a mesh. minres has a block-diagonal preconditioner, as in the paper; gmres is faster.");
}

void run_active_set(const MethodContext& context, Iterate start) {
  // A smoothed kink is narrow, and Newton steps are short if the penalty starts high or rises fast.
  PmmPenalties penalties{};
  penalties.constraint = 1e-2;
  penalties.proximal = 1e2;
  if (context.is_warm)
    penalties.proximal =
        std::max(penalties.proximal, context.curvature() * context.warm_step(start, 1e3));
  PmmRules rules;
  rules.make_subproblem = [&](const PmmPoint& centre, PmmPenalties now) {
    return std::make_unique<SmoothedSubproblem>(context, centre, now);
  };
  rules.penalty_growth = 3;
  rules.max_newton_steps = 40;
  rules.easy_steps = 8;
  PmmPoint centre =
      with_multipliers(context, std::move(start),
                       1 / (context.problem.l2_weight + context.curvature() / penalties.proximal));
  const Level& level = *context.problem.level;
  const Multigrid multigrid = context.settings.multigrid;
  const std::unique_ptr<NewtonSolver> solver = context.settings.active_set.uses_minres
                                                   ? make_minres_solver(level, multigrid)
                                                   : make_gmres_solver(level, multigrid);
  run_pmm(context, *solver, rules, std::move(centre), penalties);
}

}  // namespace spoc
