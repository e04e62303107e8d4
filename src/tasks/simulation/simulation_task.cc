#include "spoc/tasks/simulation/simulation_task.h"

#include "spoc/tasks/actuators/actuator_task.h"
#include "spoc/tasks/actuators/places/candidate_checks.h"
#include "spoc/tasks/actuators/places/overlaps.h"
#include "spoc/tasks/actuators/verdict.h"
#include "spoc/tasks/common/case_results.h"
#include "spoc/tasks/plan/candidate_table.h"

namespace spoc {
namespace {

/// The powers of the case's own rows of the table, which must be these actuators; or Control/Value.
Schedules given_schedules(const OperatingCase& one, const std::vector<Candidate>& actuators) {
  const ProblemSettings& problem = one.settings->problem;
  const std::vector<Candidate>& rows = one.settings->actuators.candidates;
  const int steps = problem.time.n_vectors();
  Schedules schedules{one.name, problem.time,
                      DenseVector(static_cast<Eigen::Index>(actuators.size()) * steps)};
  double* power = schedules.powers.data();
  for (const Candidate& actuator : actuators) {
    const auto own = std::find_if(rows.begin(), rows.end(),
                                  [&](const Candidate& row) { return row.name == actuator.name; });
    if (own == rows.end() || rows.size() != actuators.size() ||
        (own->group.empty() && own->members.empty() && own->place != actuator.place))
      one.settings->actuators.key.reject("the case '" + printable(one.name) +
                                         "' has other actuators than the first; list the same "
                                         "in all, with a power of 0 where one is off");
    for (int step = 0; step < steps; ++step)
      *power++ = own->schedule.empty() ? problem.control_value.finite_at(actuator.centre(),
                                                                         problem.time.time_of(step))
                                       : scheduled_power(*own, problem.time, step);
  }
  return schedules;
}

DrivenState driven_by(const OperatingCase& one, const std::vector<Candidate>& actuators,
                      const std::vector<Footprint>& footprints, const DenseVector& powers) {
  const ProblemSettings& problem = one.settings->problem;
  DrivenState driven = one.model->solve({footprints, powers});
  DenseVector l1_weights(powers.size());
  for (Eigen::Index v = 0; v < powers.size(); ++v)
    l1_weights[v] =
        problem.l1_weight.finite_at(actuators[v / problem.time.n_vectors()].centre(), 0);
  add_power_terms(powers, problem.time.step_length(), problem.l2_weight, l1_weights,
                  driven.result.figures);
  return driven;
}

}  // namespace

TaskResult simulate_density(const MeshRequest& request) {
  const OperatingCases cases = request.discretization.cases(request.settings);
  std::vector<DrivenState> states;
  TaskResult answer = answer_of(request, [&] {
    for (const OperatingCase& one : cases)
      states.push_back(one.model->solve({{}, {}, one.settings->problem.given_control()}));
    SolverResult result = combined_result(cases, states);
    const Iterate& x = states[0].result.solution;
    if (request.observer.on_iteration)
      request.observer.on_iteration({x.state.layout().n_global(), true, result.counts,
                                     result.figures.objective, result.figures.residual, 0},
                                    x);
    return result;
  });
  add_case_states(request, cases, std::move(states), 0, answer);
  return answer;
}

TaskResult simulate_actuators(const MeshRequest& request) {
  const Settings& settings = request.settings;
  const OperatingCases cases = request.discretization.cases(settings);
  const ForwardModel& physics = *cases[0].model;
  std::vector<Candidate> actuators = settings.actuators.candidates;
  Remarks remarks;
  Footprints spreader(physics.space(), request.discretization.meshes()->labels);
  const std::vector<Footprint> footprints = checked_footprints(
      settings.actuators, settings.parameters, physics, spreader, actuators, remarks);
  warn_of_overlaps(actuators, 0, false, remarks);

  const bool has_powers = actuators.empty() || !actuators[0].schedule.empty();
  if (!has_powers && !settings.parameters["Control/Value"].is_set())
    remarks.note(
        "the actuators have no column power and there is no Control/Value, so all are off");
  if (has_powers && settings.parameters["Control/Value"].is_set())
    remarks.note("Control/Value has no effect, as the actuators have a column power");

  std::vector<Schedules> schedules;
  for (const OperatingCase& one : cases) schedules.push_back(given_schedules(one, actuators));
  std::vector<DrivenState> states;
  TaskResult answer = answer_of(request, [&] {
    for (std::size_t c = 0; c < cases.size(); ++c)
      states.push_back(driven_by(cases[c], actuators, footprints, schedules[c].powers));
    return combined_result(cases, states);
  });
  const std::size_t shown = add_case_states(request, cases, std::move(states), 0, answer);
  add_actuators(actuators, schedules, shown, answer);
  answer.remarks.add(remarks);
  return answer;
}

}  // namespace spoc
