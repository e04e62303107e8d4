#include "spoc/tasks/potential/potential_task.h"

namespace spoc {

TaskResult solve_potential(const MeshRequest& request) {
  Vector potential;
  TaskResult answer = answer_of(request, [&]() -> SolverResult {
    const auto identify =
        request.settings.method->is_first_order ? identify_by_extragradient : identify_by_newton;
    IdentificationResult result = identify(
        request.discretization.problems().back(), *request.discretization.identification(),
        request.settings.solver, request.observer, request.start ? &request.start->point : nullptr);
    potential = std::move(result.potential);
    return std::move(static_cast<SolverResult&>(result));
  });
  answer.unknown_field = "potential";
  answer.fields.emplace_back("potential", std::move(potential));
  answer.fields.emplace_back("dual_variable", answer.result.solution.fitting_multiplier);
  const Vector no_drive;
  add_description(
      request.settings,
      describe(solved_problem(request.settings, request.discretization, answer, no_drive),
               answer.record.status == Status::converged),
      answer);
  return answer;
}

}  // namespace spoc
