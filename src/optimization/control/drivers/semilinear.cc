#include "spoc/optimization/control/drivers/semilinear.h"

#include "spoc/base/config/field.h"
#include "spoc/base/watchdog.h"
#include "spoc/optimization/control/nonlinear/state_newton.h"

namespace spoc {

namespace {

double state_accuracy(double tolerance) {
  constexpr double share_of_tolerance = 0.1;
  constexpr double finest = 1e-12;
  return std::max(share_of_tolerance * tolerance, finest);
}

}  // namespace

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

// Its solve is one more Newton step, after which the state's error is of second order in the one
// before, and the adjoint's of first.
SemilinearPoint SemilinearEquation::judged(Iterate x, const Vector& drive, double tolerance) {
  auto tangent = std::make_unique<Tangent>(linearised(problem_, x.state, drive));
  const Observer nobody;
  const double known_gain = gain(tangent->problem);
  Monitor monitor(tangent->problem, multigrid_, known_gain, {tolerance}, nobody);
  Assessment assessment = monitor.certify(monitor.assess(std::move(x)));
  cycles_ += monitor.cycles();
  return {std::move(tangent), std::move(assessment)};
}

SemilinearPoint SemilinearEquation::solve_or_fail(Iterate x, double tolerance) {
  const Vector drive = problem_.operators().actuation_product(x.control);
  EquationSolution state =
      solve_by_newton(problem_, drive, std::move(x.state), multigrid_, state_accuracy(tolerance));
  x.state = std::move(state.values);
  cycles_ += state.cycles;
  return judged(std::move(x), drive, tolerance);
}

std::optional<SemilinearPoint> SemilinearEquation::confirm(const Iterate& x, double tolerance) {
  const Operators& op = problem_.operators();
  SemilinearPoint point = judged(x, op.actuation_product(x.control), tolerance);
  const Vector& state = point.assessment.point().state;
  if (weighted_norm(difference(state, x.state), op.weights) <=
      state_accuracy(tolerance) * weighted_norm(state, op.weights))
    return point;
  return std::nullopt;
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
