// Problem = pde with a risk measure: one control for several scenarios.
#include <fmt/format.h>

#include "spoc/base/error.h"
#include "spoc/base/text.h"
#include "spoc/base/timer.h"
#include "spoc/base/watchdog.h"
#include "spoc/optimization/control/drivers/risk.h"
#include "spoc/optimization/quadratic/program_export.h"
#include "spoc/physics/matrices/field_values.h"
#include "spoc/tasks/density/density_task.h"

namespace spoc {
namespace {

/// The observed region of this problem is that of the quantity.
ProblemSettings problem_of_quantity(const Settings& scenario) {
  ProblemSettings problem = scenario.problem;
  problem.observed_region = scenario.risk.region;
  problem.equation.boundary.observed.entries.clear();
  problem.observes_final_time_only = false;
  problem.tracking = Tracking::none;
  return problem;
}

std::optional<LinearQuantity> quantity_in(const OperatingCase& scenario, const MeshLevel& mesh) {
  const Settings& settings = *scenario.settings;
  const Operators& op = scenario.problem->operators();
  const Vector& sizes = op.observation->weights();
  Vector density = interpolate(settings.risk.quantity, mesh, settings.problem.time);
  const double measure =
      op.step_length *
      sum_over_entries(density, [&](std::size_t, std::size_t i) { return sizes[i]; });
  for_each_entry(density, [&](std::size_t k, std::size_t i) {
    density[k] *= sizes[i] / (op.weights[i] * measure);
  });
  return LinearQuantity::of(*scenario.problem, density, settings.solver.multigrid);
}

/// The risk quantity in each scenario, on the model's finest mesh.
std::vector<LinearQuantity> scenario_quantities(const Settings& settings,
                                                const MeshHierarchy& meshes) {
  constexpr std::size_t most_matrices = 4;
  const ScopedTimer timer("scenarios");
  double total_weight = 0;
  for (const CaseSpec& spec : settings.cases.list) total_weight += spec.weight;
  CaseBuilder builder(meshes, most_matrices);
  std::vector<LinearQuantity> quantities;
  for (const CaseSpec& spec : settings.cases.list)
    in_case(settings, spec, meshes.finest().nodes->comm(),
            [&](const std::shared_ptr<const Settings>& own) {
              std::optional<LinearQuantity> quantity =
                  quantity_in(builder.build(spec, own, problem_of_quantity(*own)), meshes.finest());
              Watchdog::check("scenario", static_cast<int>(quantities.size()) + 1);
              if (!quantity)
                throw RunError(fmt::format(
                    "{}: GMRES stalled on the equations of scenario {}; they may be nearly "
                    "singular or indefinite, or unresolved on this mesh",
                    spec.origin, printable(spec.name)));
              quantity->probability = spec.weight / total_weight;
              quantities.push_back(std::move(*quantity));
            });
  return quantities;
}

void add_risk_findings(const Settings& settings, const std::vector<LinearQuantity>& quantities,
                       const ControlSpace& controls, TaskResult& answer) {
  Findings& findings = answer.record.findings;
  Numbers values;
  Numbers probabilities;
  Numbers caps;
  for (const LinearQuantity& quantity : quantities) {
    const CaseSpec& spec = settings.cases.list[values.size()];
    values.push_back(quantity.value_for(answer.result.solution.control, controls));
    probabilities.push_back(quantity.probability);
    caps.push_back(quantity.cap(settings.risk.effective_level()));
    findings.cases.emplace_back(CaseFindings{spec.name, spec.weight}).value = values.back();
  }
  findings.risk = {value_at_risk_mean(values, caps),
                   value_at_risk(values, probabilities, settings.risk.level)};
}

}  // namespace

TaskResult solve_risk(MeshRequest request) {
  const Settings& settings = request.settings;
  const std::vector<DiscreteProblem>& problems = request.discretization.problems();
  const double level = settings.risk.effective_level();
  std::vector<LinearQuantity> quantities =
      scenario_quantities(settings, *request.discretization.meshes());
  TaskResult answer = answer_of(request, [&] {
    return solve_risk_averse(problems, quantities, level, *settings.method, settings.solver,
                             request.observer, std::move(request.start));
  });
  add_density_results(request, answer);
  add_risk_findings(settings, quantities, problems.back().controls(), answer);
  answer.exported = [&problems, level, quantities = std::move(quantities)] {
    return export_program(problems.back(), quantities, level);
  };
  return answer;
}

}  // namespace spoc
