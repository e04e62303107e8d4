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

/// Algorithm SSN. Returns the number of steps, or 0 if they did not solve the subproblem.
int semismooth_newton(const Task& task, NewtonSolver& solver, const PmmSubproblem& subproblem,
                      Iterate& x, Vector& target) {
  Monitor& monitor = task.monitor;
  PmmSubproblem::Residual r = subproblem.residual(x);
  const double first_merit = r.merit;
  int solved_after = 0;
  for (int steps = 1; steps <= task.settings.ssn_pmm.max_newton_steps && solved_after == 0;
       ++steps) {
    solver.set_matrix(subproblem.matrix(x, r));
    r.target.add(-1, x.control);
    const linalg::KrylovResult krylov = solve_natural_map_step(
        task.problem.operators(), solver, std::move(r.state_rows), std::move(r.adjoint_rows),
        r.target, std::min(1e-2, monitor.forcing_term(monitor.residual())));
    monitor.count_linear_solve(krylov.iterations);

    // The first step is taken in full: after new multipliers, the merit may well rise.
    const double merit = r.merit;
    double reached = 0;
    const auto change = [&](double t) {
      advance(x, t - std::exchange(reached, t), krylov.solution);
      r = subproblem.residual(x);
      return r.merit - merit;
    };
    const double t = backtrack(change, -2 * merit, steps == 1 ? 1 : 1.0 / 256);
    if (getenv("DBG"))
      printf("   ssn %d its %d t %g merit %.2e -> %.2e\n", steps, krylov.iterations, t, merit,
             r.merit);
    if (r.merit <= 1e-2 * first_merit) solved_after = steps;
  }
  target = std::move(r.target);
  return solved_after;
}

}  // namespace

void SsnPmmSettings::declare(Parameters& parameters) {
  parameters.add(
      "Solver/ssn-pmm/Linear solver", linear_solver,
      {{"auto", LinearSolver::automatic},
       {"gmres", LinearSolver::gmres},
       {"minres", LinearSolver::minres}},
      "minres has the paper's block-diagonal preconditioner; gmres (also auto) is faster.");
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
    rho = std::max(
        rho, task.curvature() * task.warm_step(start, getenv("WS") ? atof(getenv("WS")) : 1e2));
    beta = rho / 5;
    centre = with_bound_multiplier(task, std::move(start),
                                   1 / (task.problem.l2_weight + task.curvature() / rho));
  } else {
    centre = proximal_admm(task, *solver, std::move(start));
  }

  for (;;) {
    const PmmSubproblem subproblem(task, centre, beta, rho);
    Iterate x = centre.x;
    Vector target;
    const int steps = semismooth_newton(task, *solver, subproblem, x, target);
    Vector z = subproblem.bound_multiplier(target);
    // At a bound the control is that bound; the penalty alone would leave it a little inside.
    Iterate offer = x;
    for_each_entry(z, [&, &box = task.problem.bounds](std::size_t k, std::size_t) {
      offer.control[k] = z[k] > 0 ? box.upper[k] : z[k] < 0 ? box.lower[k] : target[k];
    });
    if (task.monitor.end_iteration(task.monitor.estimate(std::move(offer)), beta)) return;

    const double factor = steps == 0 ? 1 / growth : steps <= 3 ? growth : std::sqrt(growth);
    if (steps > 0) centre = {std::move(x), std::move(z)};
    constexpr double largest_penalty = 1e12;
    beta = clamp(factor * beta, 1, largest_penalty);
    rho = clamp(factor * rho, 1, largest_penalty);
  }
}

}  // namespace spoc::optim
