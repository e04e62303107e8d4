// Each iterate solves the nonlinear state equation, so the objective itself is the merit function
// of the line search. State bounds add an exact penalty to it.

#include <cmath>

#include "spoc/optimization/control/drivers/mesh_solve.h"
#include "spoc/optimization/control/drivers/semilinear.h"
#include "spoc/optimization/control/newton/line_search.h"

namespace spoc {
namespace {

/// The solves leave errors of this share in the merit function.
constexpr double noise_of_merit = 1e-8;
/// A first step that comes this close is taken without a line search.
constexpr double near_solution = 1e-3;

double merit(const DiscreteProblem& problem, const SemilinearPoint& point, double penalty) {
  if (!problem.state_terms) return point.assessment.objective();
  const Operators& op = problem.operators();
  const Vector& y = point.assessment.point().state;
  return point.assessment.objective() +
         penalty * op.step_length * sum_over_entries(y, [&](std::size_t k, std::size_t i) {
           return op.weights[i] * problem.state_terms->violation(k, y[k]);
         });
}

/// from + t (to - from)
Iterate between(const Iterate& from, Iterate to, double t) {
  for (std::size_t field = 0; field < to.fields().size(); ++field)
    if (Vector& v = *to.fields()[field]; !v.empty())
      v.add(1 - t, difference(*from.fields()[field], v));
  return to;
}

/// Armijo's rule; `trial` comes as the full step and leaves as the one that is taken.
double search(const DiscreteProblem& problem, SemilinearEquation& equation,
              const SemilinearPoint& start, const Iterate& target,
              std::optional<SemilinearPoint>& trial) {
  const Operators& op = problem.operators();
  const Iterate& from = start.assessment.point();
  const double penalty = problem.state_terms ? 2 * max_magnitude(target.state_multiplier) : 0;
  const double before = merit(problem, start, penalty);
  const double slope = -op.step_length * problem.l2_weight / op.controls->lumping_factor *
                       square(problem.controls().norm(difference(target.control, from.control)));
  const double noise = noise_of_merit * std::abs(before);
  return backtrack(
      [&](double t) {
        if (t < 1) trial = equation.solve(between(from, target, t));
        return trial ? merit(problem, *trial, penalty) - before - noise : HUGE_VAL;
      },
      slope);
}

}  // namespace

SolverResult MeshSolve::semilinear(const DiscreteProblem& problem, const Iterate& start,
                                   bool is_warm) const {
  SemilinearEquation equation(problem, settings.multigrid, gain, rule.tolerance);
  const Observer stop_only{{}, observer.wants_stop};
  const MeshSolve inner{method,
                        settings,
                        stop_only,
                        gain,
                        {0.3 * rule.tolerance, rule.max_iterations, rule.patience, false}};
  const StoppingRule outer{rule.tolerance, std::min(rule.max_iterations, 100), 25};

  // From a good start the first step mostly ends the solve, and the start's state is never needed.
  std::optional<SemilinearPoint> now;
  if (!is_warm) now = equation.solve_or_fail(start);
  SolverResult result;
  Progress progress;
  while (!result.has_ended()) {
    const Iterate& x = now ? now->assessment.point() : start;
    const std::unique_ptr<DiscreteProblem> quadratic = linearised(problem, x, true);
    if (quadratic == nullptr) return semilinear(problem, problem.zero_iterate(), false);
    const SolverResult step = inner.linear(*quadratic, x, is_warm || result.counts.outer > 0);
    result.counts = {result.counts.outer + 1, result.counts.newton + step.counts.newton,
                     result.counts.krylov + step.counts.krylov};
    result.check_cycles += step.check_cycles;

    std::optional<SemilinearPoint> trial = equation.solve(step.solution);
    double length = 1;
    if (!trial ||
        trial->assessment.residual() > std::max(rule.tolerance, now ? 0 : near_solution)) {
      if (!now) now = equation.solve_or_fail(start);
      length = search(problem, equation, *now, step.solution, trial);
    }
    if (trial) now = std::move(trial);

    const Assessment& reached = now->assessment;
    if (observer.on_iteration)
      observer.on_iteration({problem.operators().layout()->n_global(), rule.certifies,
                             result.counts, reached.objective(), reached.residual(), length},
                            reached.point());
    if (progress.note(result.counts.outer, reached.residual()) || result.counts.outer == 1) {
      result.figures = reached.figures();
      result.solution = reached.point();
    }
    progress.decide(outer, observer.wants_stop, reached.residual(),
                    reached.residual() <= rule.tolerance, result);
  }
  result.figures.duality_gap.reset();
  result.figures.is_convex = false;
  result.check_cycles += equation.cycles();
  return result;
}

}  // namespace spoc
