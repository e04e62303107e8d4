#include "spoc/tasks/simulation/simulation_task.h"

#include "spoc/tasks/actuators/actuator_task.h"
#include "spoc/tasks/actuators/overlaps.h"
#include "spoc/tasks/actuators/verdict.h"
#include "spoc/tasks/plan/candidate_table.h"

namespace spoc {

TaskResult simulate_density(const MeshRequest& request) {
  const std::unique_ptr<ForwardModel> physics =
      request.discretization.forward_model(request.settings);
  DrivenState driven;
  TaskResult answer = answer_of(request, [&] {
    driven = physics->solve({{}, {}, request.settings.problem.given_control()});
    const SolverResult& result = driven.result;
    if (request.observer.on_iteration)
      request.observer.on_iteration({result.solution.state.layout().n_global(), true, result.counts,
                                     result.figures.objective, result.figures.residual, 0},
                                    result.solution);
    return std::move(driven.result);
  });
  add_driven_state(request, *physics, std::move(driven), 0, answer);
  return answer;
}

TaskResult simulate_actuators(const MeshRequest& request) {
  const Settings& settings = request.settings;
  const TimeSettings& time = settings.problem.time;
  const std::unique_ptr<ForwardModel> physics = request.discretization.forward_model(settings);
  std::vector<Candidate> actuators = settings.actuators.candidates;
  Remarks remarks;
  Footprints spreader(physics->space(), request.discretization.meshes()->labels);
  const std::vector<Footprint> footprints = checked_footprints(
      settings.actuators, settings.parameters, *physics, spreader, actuators, remarks);
  warn_of_overlaps(actuators, 0, false, remarks);

  DenseVector powers(static_cast<Eigen::Index>(actuators.size()) * time.n_vectors());
  DenseVector l1_weights = powers;
  for (Eigen::Index v = 0; v < powers.size(); ++v) {
    const Candidate& actuator = actuators[v / time.n_vectors()];
    const auto step = static_cast<int>(v % time.n_vectors());
    powers[v] = actuator.schedule.empty() ? settings.problem.control_value.finite_at(
                                                actuator.centre(), time.time_of(step))
                                          : scheduled_power(actuator, time, step);
    l1_weights[v] = settings.problem.l1_weight.finite_at(actuator.centre(), 0);
  }
  const bool has_powers = actuators.empty() || !actuators[0].schedule.empty();
  if (!has_powers && !settings.parameters["Control/Value"].is_set())
    remarks.note(
        "the actuators have no column power and there is no Control/Value, so all are off");
  if (has_powers && settings.parameters["Control/Value"].is_set())
    remarks.note("Control/Value has no effect, as the actuators have a column power");

  DrivenState driven;
  TaskResult answer = answer_of(request, [&] {
    driven = physics->solve({footprints, powers});
    add_power_terms(powers, time.step_length(), settings.problem.l2_weight, l1_weights,
                    driven.result.figures);
    return std::move(driven.result);
  });
  add_driven_state(request, *physics, std::move(driven), 0, answer);
  add_actuators(actuators, powers, time.n_vectors(), answer);
  answer.remarks.add(remarks);
  return answer;
}

}  // namespace spoc
