#include "spoc/base/timer.h"
#include "spoc/physics/findings/goodness_of_fit.h"
#include "spoc/physics/findings/solved_problem.h"

namespace spoc {

Description describe(const SolvedProblem& solved, bool is_converged, int n_fitted) {
  const ScopedTimer timer("findings");
  const ProblemSettings& settings = solved.settings;
  Description said;
  Findings& findings = said.findings;
  said.courses = measure(solved, findings);
  if (settings.has_sensors() && settings.sensors_have_sigma && !settings.has_joint_tracking() &&
      !settings.has_shape_sensors()) {
    findings.chi_square = chi_square_of(settings.sensors, said.courses.readings, n_fitted);
    if (is_converged && n_fitted >= 0) judge_fit(*findings.chi_square, said.remarks);
  }
  if (solved.account.nonlinear_terms != nullptr) {
    // A state that is not final may lie where a coefficient has no valid value.
    if (!is_converged) return said;
    said.remarks.add({{}, solved.account.nonlinear_terms->curves_left_by(solved.x.state)});
  }
  // Boundary values are no amounts, and their flux is lost in the rounding of the penalty.
  if (solved.drive.empty() || settings.controls_values()) return said;
  findings.balance = balance_of(solved);
  if (!is_converged) return said;
  if (const auto warning = check_state_range(solved, *findings.state_range))
    said.remarks.warn(*warning);
  return said;
}

Vector drive_of(const Operators& op, const Vector& control) {
  if (op.boundary_penalty > 0) return *op.controls->mass * control;
  const DeferredRows drive = op.actuation->rows(control);
  return op.collect_rows({drive.input}, [&](const RowBlock& block, int step, BlockValues& sums) {
    drive.add(block, step, 1, sums);
  });
}

}  // namespace spoc
