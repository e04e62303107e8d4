#include "spoc/optimization/control/drivers/simulation.h"

#include "spoc/base/watchdog.h"
#include "spoc/optimization/control/certificate/optimality.h"
#include "spoc/optimization/control/certificate/pde_solver.h"
#include "spoc/optimization/control/drivers/semilinear.h"
#include "spoc/optimization/control/problem/state_offset.h"

namespace spoc {
namespace {

Result solve_linear(const Problem& problem, const SolverSettings& settings, double accuracy) {
  Iterate x = problem.zero_iterate();
  PdeSolver solver(problem, settings.multigrid);
  const SolveError error = solver.solve(x, {0, 0, accuracy});
  const double state_error =
      ratio(error.state, weighted_norm(x.state, problem.operators().weights));
  const Vector state = problem.state_terms ? x.state : Vector();
  Assessment assessment(problem, std::move(x), 1, state);
  Result result;
  result.figures = assessment.figures();
  result.figures.residual = state_error;
  result.counts = {1, 1, solver.iterations()};
  result.solution = assessment.take_point();
  return result;
}

Result solve_semilinear(const Problem& problem, const SolverSettings& settings) {
  SemilinearEquation equation(problem, settings.multigrid, 1, settings.tolerance);
  SemilinearPoint point = equation.solve_or_fail(problem.zero_iterate());
  Result result;
  result.figures = point.assessment.figures();
  result.figures.residual = point.assessment.solve_residual();
  result.counts = {1, 1, equation.cycles()};
  result.solution = point.assessment.take_point();
  return result;
}

}  // namespace

Result simulate(const Problem& problem, const SolverSettings& settings, const Observer& observer,
                std::optional<double> accuracy) {
  const double offset = state_offset_of(problem);
  Result result =
      problem.nonlinearity
          ? solve_semilinear(with_shifted_state(problem, offset), settings)
          : solve_linear(with_shifted_state(problem, offset), settings,
                         accuracy.value_or(clamp(1e-3 * settings.tolerance, 1e-13, 1e-9)));
  result.solution.state.add_constant(offset);
  problem.make_feasible(result.solution);
  result.figures.duality_gap.reset();

  if (result.figures.residual <= settings.tolerance) {
    result.status = Status::converged;
    result.stopped_by = "residual";
  } else if (Watchdog::has_interrupted()) {
    result.status = Status::stopped;
    result.stopped_by = "request";
  } else {
    result.stopped_by = "linear solver";
    result.failure =
        "the equation may be nearly singular or indefinite, or the tolerance below what rounding "
        "allows";
  }
  if (observer.on_iteration)
    observer.on_iteration({problem.operators().layout()->n_global(), true, result.counts,
                           result.figures.objective, result.figures.residual, 0},
                          result.solution);
  return result;
}

}  // namespace spoc
