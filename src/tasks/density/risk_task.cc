// Problem = pde with a risk measure: one control for several scenarios.

#include <fmt/format.h>

#include "spoc/base/timer.h"
#include "spoc/base/watchdog.h"
#include "spoc/optimization/control/drivers/risk.h"
#include "spoc/optimization/quadratic/program_export.h"
#include "spoc/physics/assembly/nodal_data.h"
#include "spoc/tasks/density/density_task.h"

namespace spoc {

namespace {

/// The risk quantity in each scenario, on the model's finest mesh.
std::vector<LinearQuantity> scenario_quantities(const Settings& settings,
                                                const Discretization& discretization) {
  const ScopedTimer timer("scenarios");
  const MeshHierarchy& meshes = *discretization.meshes();
  std::vector<LinearQuantity> quantities;
  for (const Assignments& constants : settings.risk.scenarios) {
    const std::shared_ptr<const Settings> scenario =
        settings.with(meshes.finest().nodes->comm(), constants);
    if (scenario->differs(settings, {"Mesh/", "Time/Steps", "Time/End time", "Control/"}))
      settings.parameters["Risk/Scenarios"].reject(
          "a scenario cannot change the mesh, the time steps or the control's keys");
    // The observed region of this problem is that of the quantity.
    ProblemSettings problem = scenario->problem;
    problem.observed_region = scenario->risk.region;
    problem.observes_final_time_only = false;
    problem.tracking = Tracking::none;
    const AssembledLevels assembled = assemble_levels(problem, meshes);
    const DiscreteProblem discrete =
        make_problem(problem, meshes, assembled, meshes.levels.size() - 1);
    check_well_posed(problem, assembled, discrete);

    const Operators& op = discrete.operators();
    Vector density = interpolate(scenario->risk.quantity, meshes.finest(), problem.time);
    const double measure =
        op.step_length * sum_over_entries(density, [&](std::size_t, std::size_t i) {
          return op.observation->weights()[i];
        });
    for_each_entry(density, [&](std::size_t k, std::size_t i) {
      density[k] *= op.observation->weights()[i] / (op.weights[i] * measure);
    });
    std::optional<LinearQuantity> quantity =
        LinearQuantity::of(discrete, density, settings.solver.multigrid);
    const int number = static_cast<int>(quantities.size()) + 1;
    Watchdog::check("scenario", number);
    if (!quantity)
      throw RunError(
          fmt::format("{}: GMRES stalled on the equations of scenario {}; they may be nearly "
                      "singular or indefinite, or unresolved on this mesh",
                      settings.parameters["Risk/Scenarios"].origin(), number));
    quantities.push_back(std::move(*quantity));
  }
  return quantities;
}

}  // namespace

TaskResult solve_risk(MeshRequest request) {
  const Settings& settings = request.settings;
  const std::vector<DiscreteProblem>& problems = request.discretization.problems();
  const double level = settings.risk.effective_level();
  std::vector<LinearQuantity> quantities = scenario_quantities(settings, request.discretization);
  TaskResult answer = answer_of(request, [&] {
    return solve_risk_averse(problems, quantities, level, *settings.method, settings.solver,
                             request.observer, std::move(request.start));
  });
  add_density_results(request, answer);
  answer.exported = [&problems, level, quantities = std::move(quantities)] {
    return export_program(problems.back(), quantities, level);
  };
  return answer;
}

}  // namespace spoc
