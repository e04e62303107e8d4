// Problem = potential: identifying the coefficient u in -div(k grad y) + u y = f.

#include "spoc/tasks/common/run.h"

namespace spoc {
namespace {

Answer solve_potential(MeshRequest request) {
  Vector potential;
  Answer answer = answer_of(request, [&]() -> Result {
    IdentificationResult result = identify(
        request.model.problems().back(), *request.model.identification(), request.settings.solver,
        request.observer, request.start ? &request.start->point : nullptr);
    potential = std::move(result.potential);
    return std::move(static_cast<Result&>(result));
  });
  answer.unknown_field = "potential";
  answer.fields.emplace_back("potential", std::move(potential));
  answer.fields.emplace_back("dual_variable", answer.result.solution.fitting_multiplier);
  add_findings(request, Vector(), answer);
  return answer;
}

}  // namespace

ProblemKind potential_kind() {
  ProblemKind kind;
  kind.name = "potential";
  kind.keys = {"Mesh/",    "Equation/", "Material ",       "Time/",           "Objective/",
               "Control/", "State/",    "Exact solution/", "Identification/", "Output/"};
  kind.refused_options = polishing | matrix_export | risk_measure | adaptive_study | support_study;
  kind.features = [](const Settings&) -> unsigned { return unknown_potential; };
  kind.solve_on_mesh = solve_potential;
  return kind;
}

}  // namespace spoc
