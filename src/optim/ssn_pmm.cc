// The semismooth Newton proximal method of multipliers of Pougkakiotis and Gondzio:
// Algorithm PD-PMM outside, Algorithm SSN inside.

#include <cmath>

#include "spoc/optim/line_search.h"
#include "spoc/optim/pmm_subproblem.h"

namespace spoc::optim {
namespace {

std::unique_ptr<NewtonSolver> make_solver(const Task& task) {
  using LinearSolver = SsnPmmSettings::LinearSolver;
  const linalg::Multigrid multigrid = task.settings.multigrid;
  return task.settings.ssn_pmm.linear_solver == LinearSolver::minres
             ? make_minres_solver(*task.problem.level, multigrid)
             : make_gmres_solver(*task.problem.level, multigrid);
}

/// The bound multiplier that makes a good primal point stationary where it presses on a bound.
PmmPoint with_bound_multiplier(const Task& task, Iterate x, double step) {
  const Problem& problem = task.problem;
  Vector z = problem.gradient(x);
  for_each_entry(z, [&, step](std::size_t k, std::size_t i) {
    const double free = soft_threshold(x.control[k] - step * z[k], step * problem.l1_weight[i]);
    z[k] = problem.bounds.is_fixed(k) ? 0 : (free - problem.bounds.project(k, free)) / step;
  });
  return {std::move(x), std::move(z)};
}

/// The point that a PMM iterate stands for. At a bound the control is that bound; the penalty alone
/// would leave it a little off.
Iterate offer(const Problem& problem, const PmmPoint& point, const Vector& target) {
  Iterate x = point.x;
  for_each_entry(target, [&, &z = point.bound_multiplier](std::size_t k, std::size_t) {
    x.control[k] = z[k] > 0   ? problem.bounds.upper[k]
                   : z[k] < 0 ? problem.bounds.lower[k]
                              : target[k];
  });
  return x;
}

struct InnerResult {
  PmmPoint point;
  Assessment estimate;
  bool is_solved;
  bool was_easy;
};

/// Moves x along the direction, and leaves its residual in r.
void line_search(const Task& task, const PmmSubproblem& subproblem, const BlockVector& direction,
                 bool is_first, Iterate& x, PmmSubproblem::Residual& r) {
  double reached = 0;
  const auto move_to = [&](double t) {
    advance(x, t - std::exchange(reached, t), direction);
    r = subproblem.residual(x);
  };
  // The paper's rule: the merit must fall, except in the first step after new multipliers.
  const double merit = r.merit;
  if (!task.settings.ssn_pmm.searches_by_slope) {
    const auto change = [&](double t) {
      move_to(t);
      return r.merit - merit;
    };
    backtrack(change, -2 * merit, is_first ? 1 : 1.0 / 64);
    return;
  }

  // The trapezoidal rule turns the slopes into a change of the dual function.
  const double slope = subproblem.slope(x, r, direction);
  const auto change = [&](double t) {
    move_to(t);
    return slope >= 0 || r.merit <= 1e-2 * merit
               ? -HUGE_VAL
               : t * (slope + subproblem.slope(x, r, direction)) / 2;
  };
  backtrack(change, slope);
}

/// Algorithm SSN
InnerResult semismooth_newton(const Task& task, NewtonSolver& solver,
                              const PmmSubproblem& subproblem, Iterate start) {
  Monitor& monitor = task.monitor;
  PmmPoint point{std::move(start), Vector()};
  Iterate& x = point.x;
  PmmSubproblem::Residual r = subproblem.residual(x);
  double reduction = std::min(1e-2, monitor.forcing_term(monitor.residual()));
  for (int steps = 1;; ++steps) {
    solver.set_matrix(subproblem.matrix(x, r));
    Vector change = r.target;
    change.add(-1, x.control);
    const linalg::KrylovResult krylov = solve_natural_map_step(
        task.problem.operators(), solver, r.state_rows, r.adjoint_rows, change, reduction);
    monitor.count_linear_solve(krylov.iterations);

    line_search(task, subproblem, krylov.solution, steps == 1, x, r);

    // (2.7), with the error bound epsilon_k in proportion to the step that the outer method makes
    point.bound_multiplier = subproblem.bound_multiplier(r.target);
    const double allowed = subproblem.proximal_size(x, point.bound_multiplier);

    Assessment estimate = monitor.estimate(offer(task.problem, point, r.target));
    // The merit can underrate an error by the factor zeta * curvature, so the monitor must agree.
    const bool is_accurate = r.merit * subproblem.zeta() * task.curvature() <= allowed ||
                             subproblem.proximal_residual(estimate) <= 0.5 * estimate.residual();
    const bool is_solved =
        (r.merit <= allowed && is_accurate) || estimate.residual() <= monitor.tolerance();

    if (is_solved || steps == task.settings.ssn_pmm.max_newton_steps || krylov.reduction > 0.5)
      return {std::move(point), std::move(estimate), is_solved,
              steps <= 3 && krylov.reduction <= reduction};
    reduction = clamp(0.3 * std::sqrt(allowed / r.merit), 1e-3, 1e-2);
  }
}

}  // namespace

void SsnPmmSettings::declare(Parameters& parameters) {
  parameters.add(
      "Solver/ssn-pmm/Linear solver", linear_solver,
      {{"auto", LinearSolver::automatic},
       {"gmres", LinearSolver::gmres},
       {"minres", LinearSolver::minres}},
      "minres has the paper's block-diagonal preconditioner; gmres (also auto) is faster.");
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

void run_ssn_pmm(const Task& task, Iterate start) {
  const double growth = task.settings.ssn_pmm.penalty_growth;
  const auto solver = make_solver(task);
  double beta = 1e2;
  double rho = 5e2;
  PmmPoint centre;
  if (task.is_warm) {
    rho = std::max(rho, task.curvature() * task.warm_step(start, 1e2));
    beta = rho / 5;
    centre = with_bound_multiplier(task, std::move(start),
                                   1 / (task.problem.l2_weight + task.curvature() / rho));
  } else {
    centre = proximal_admm(task, *solver, std::move(start));
  }

  for (;;) {
    const PmmSubproblem subproblem(task, centre, beta, rho);
    InnerResult inner = semismooth_newton(task, *solver, subproblem, centre.x);
    if (task.monitor.end_iteration(std::move(inner.estimate), beta)) return;

    const double factor = !inner.is_solved ? 1 / growth
                          : inner.was_easy ? growth
                                           : std::sqrt(growth);
    if (inner.is_solved) centre = std::move(inner.point);
    constexpr double largest_penalty = 1e12;
    beta = clamp(factor * beta, 1, largest_penalty);
    rho = clamp(factor * rho, 1, largest_penalty);
  }
}

}  // namespace spoc::optim
