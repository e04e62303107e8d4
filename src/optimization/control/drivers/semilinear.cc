#include "spoc/optimization/control/drivers/semilinear.h"

#include "spoc/base/config/field.h"
#include "spoc/base/watchdog.h"
#include "spoc/optimization/control/nonlinear/state_newton.h"

namespace spoc {

Iterate cold_start_of(const DiscreteProblem& problem) {
  Iterate x = problem.zero_iterate();
  x.state = Vector();
  const Operators& op = problem.operators();
  const bool needs_control = problem.nonlinearity == nullptr && !problem.control_ambient.empty() &&
                             (op.inverse_step_length == 0 || op.is_periodic) &&
                             op.at(0).stiffness_row_sums.empty() &&
                             op.n_free_nodes() == op.layout()->n_global();
  if (!needs_control) return x;
  x.control = problem.bounds().upper;
  if (std::isinf(max_magnitude(x.control)))
    throw InputError(
        "Control/Kind = coefficient: without the control the state equation is singular, so "
        "Control/Upper bound must be finite");
  return x;
}

double SemilinearEquation::gain(const DiscreteProblem& tangent) {
  if (gain_ == 0) gain_ = PdeSolver(tangent, multigrid_).estimate_gain();
  return gain_ > 0 ? gain_ : 1;
}

SemilinearPoint SemilinearEquation::solve_or_fail(Iterate x, double tolerance) {
  // The check below takes one more Newton step, and the adjoint feels the error before that.
  constexpr double share_of_tolerance = 1e-2;
  constexpr double finest = 1e-12;
  const Vector drive = problem_.operators().actuation_product(x.control);
  EquationSolution state = solve_by_newton(problem_, drive, std::move(x.state), multigrid_,
                                           std::max(share_of_tolerance * tolerance, finest));
  x.state = std::move(state.values);
  auto tangent = std::make_unique<Tangent>(linearised(problem_, x.state, drive));
  const Observer nobody;
  const double known_gain = gain(tangent->problem);
  Monitor monitor(tangent->problem, multigrid_, known_gain, {tolerance}, nobody);
  Assessment assessment = monitor.certify(monitor.assess(std::move(x)));
  cycles_ += state.cycles + monitor.cycles();
  return {std::move(tangent), std::move(assessment)};
}

std::optional<SemilinearPoint> SemilinearEquation::solve(Iterate x, double tolerance) {
  try {
    return solve_or_fail(std::move(x), tolerance);
  } catch (const StateFault& fault) {
    last_fault = fault.what();
  } catch (const RunError&) {
    // A shorter step may have a state.
  }
  return std::nullopt;
}

}  // namespace spoc
