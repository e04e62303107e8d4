// The semismooth Newton proximal method of multipliers of Pougkakiotis and Gondzio:
// Algorithm PD-PMM outside, Algorithm SSN inside.

#include <cmath>
#include "spoc/optimization/control/pmm/pmm_subproblem.h"

namespace spoc {
namespace {

std::unique_ptr<NewtonSolver> make_solver(const MethodContext& context) {
  const Multigrid multigrid = context.settings.multigrid;
  return context.settings.ssn_pmm.uses_minres
             ? make_minres_solver(*context.problem.level, multigrid)
             : make_gmres_solver(*context.problem.level, multigrid);
}

/// The bound multiplier that makes a good primal point stationary where it presses on a bound.
PmmPoint with_bound_multiplier(const MethodContext& context, Iterate x, double step) {
  const DiscreteProblem& problem = context.problem;
  Vector z = problem.gradient(x);
  for_each_entry(z, [&, step](std::size_t k, std::size_t i) {
    const double free = soft_threshold(x.control[k] - step * z[k], step * problem.l1_weight()[i]);
    z[k] = problem.bounds().is_fixed(k) ? 0 : (free - problem.bounds().project(k, free)) / step;
  });
  return {std::move(x), std::move(z), Vector()};
}

/// The natural map (3.1), with the bound penalty inside the proximal map.
class NaturalMapSubproblem : public PmmSubproblem {
 public:
  using PmmSubproblem::PmmSubproblem;

  // (2.8)
  Vector update_multipliers(PmmPoint& point, const Residual& r) const override {
    point.bound_multiplier = make_vector(
        r.target, [&](std::size_t k, std::size_t) { return bound_force(k, r.target[k]); });
    return make_vector(r.target, [&](std::size_t k, std::size_t) {
      return at_bound_or(k, point.bound_multiplier[k], r.target[k]);
    });
  }

 private:
  // (3.5) and (3.6): the penalty joins the Hessian outside the box, and zeros stay zero.
  void finish_control(const Vector& u, Residual& r) const override {
    for_each_entry(u, [&](std::size_t k, std::size_t i) {
      const double shift = centre_.bound_multiplier[k] / control_penalty_;
      const double v =
          prox_with_soft_bounds(problem_.bounds(), k, u[k] - step_ * r.target[k],
                                step_ * problem_.l1_weight()[i], step_ * control_penalty_, shift);
      const bool is_held = problem_.bounds().is_fixed(k) || (v == 0 && problem_.l1_weight()[i] > 0);
      r.target[k] = v;
      r.diagonal[k] =
          is_held ? HUGE_VAL
                  : 1 / step_ + (problem_.bounds().is_inside(k, v + shift) ? 0 : control_penalty_);
    });
  }

  // With the control at its proximal point, the whole slope is that of the dual function.
  double control_slope(const Iterate& x, const Residual& r, const BlockVector& d) const override {
    return problem_.controls().inner(problem_.operators().control_adjoint(d[1]),
                                     difference(r.target, x.control));
  }
};

}  // namespace

void SsnPmmSettings::declare(Parameters& parameters) {
  parameters.add("Solver/ssn-pmm/Linear solver", uses_minres, {{"gmres", false}, {"minres", true}},
                 "minres has the paper's block-diagonal preconditioner; gmres is faster.");
  parameters.add("Solver/ssn-pmm/Line search", searches_by_slope,
                 {{"slope", true}, {"merit", false}},
                 "merit is the paper's rule, which can stall when the L2 weight is near 0.");
  parameters.add("Solver/ssn-pmm/Penalty growth", penalty_growth, Range::above(1),
                 "The factor on both penalties after an easy subproblem.");
  parameters.add("Solver/ssn-pmm/Max Newton steps", max_newton_steps, Range::at_least(1),
                 "Per subproblem.");
  parameters.add("Solver/ssn-pmm/Warm start iterations", warm_start_iterations, Range::at_least(0),
                 "Of the proximal ADMM, which runs on the first mesh.");
  parameters.add("Solver/ssn-pmm/Warm start tolerance", warm_start_tolerance, Range::above(0),
                 "The residual at which the proximal ADMM ends.");
}

void run_ssn_pmm(const MethodContext& context, Iterate start) {
  const SsnPmmSettings& settings = context.settings.ssn_pmm;
  const auto solver = make_solver(context);
  // The paper's first penalties
  PmmPenalties penalties{};
  penalties.constraint = 1e2;
  penalties.proximal = 5e2;
  PmmPoint centre;
  if (context.is_warm) {
    penalties.proximal =
        std::max(penalties.proximal, context.curvature() * context.warm_step(start, 1e2));
    penalties.constraint = penalties.proximal / 5;
    centre = with_bound_multiplier(
        context, std::move(start),
        1 / (context.problem.l2_weight + context.curvature() / penalties.proximal));
  } else {
    centre = proximal_admm(context, *solver, std::move(start));
  }

  PmmRules rules;
  rules.make_subproblem = [&](const PmmPoint& point, PmmPenalties now) {
    return std::make_unique<NaturalMapSubproblem>(context, point, now);
  };
  rules.penalty_growth = settings.penalty_growth;
  rules.max_newton_steps = settings.max_newton_steps;
  rules.easy_steps = 3;
  rules.searches_by_slope = settings.searches_by_slope;
  run_pmm(context, *solver, rules, std::move(centre), penalties);
}

}  // namespace spoc
