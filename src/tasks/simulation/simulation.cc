#include "spoc/tasks/simulation/simulation.h"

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

}  // namespace

Simulation::Simulation(const Settings& settings, const Discretization& discretization)
    : cases_(discretization.cases(settings)), actuators_(settings.actuators.candidates) {
  if (!settings.actuators.is_active()) return;
  const ForwardModel& physics = *cases_[0].model;
  Footprints spreader(physics.space(), discretization.meshes()->labels);
  footprints_ = checked_footprints(settings.actuators, settings.parameters, physics, spreader,
                                   actuators_, remarks_);
  warn_of_overlaps(actuators_, 0, false, remarks_);
  const bool has_powers = actuators_.empty() || !actuators_[0].schedule.empty();
  if (!has_powers && !settings.parameters["Control/Value"].is_set())
    remarks_.note(
        "the actuators have no column power and there is no Control/Value, so all are off");
  if (has_powers && settings.parameters["Control/Value"].is_set())
    remarks_.note("Control/Value has no effect, as the actuators have a column power");
  for (const OperatingCase& one : cases_) schedules.push_back(given_schedules(one, actuators_));
}

DrivenState Simulation::solve(std::size_t c, std::optional<double> accuracy,
                              const Vector* start) const {
  const ProblemSettings& problem = cases_[c].settings->problem;
  const ForwardModel& model = *cases_[c].model;
  if (schedules.empty()) return model.solve({{}, {}, problem.given_control(), start}, accuracy);
  const DenseVector& powers = schedules[c].powers;
  DrivenState driven = model.solve({footprints_, powers, {}, start}, accuracy);
  DenseVector l1_weights(powers.size());
  for (Eigen::Index v = 0; v < powers.size(); ++v)
    l1_weights[v] =
        problem.l1_weight.finite_at(actuators_[v / problem.time.n_vectors()].centre(), 0);
  add_power_terms(powers, problem.time.step_length(), problem.l2_weight, l1_weights,
                  driven.result.figures);
  return driven;
}

void Simulation::describe(const MeshRequest& request, std::vector<DrivenState> states, int n_fitted,
                          TaskResult& answer) const {
  const std::size_t shown = add_case_states(request, cases_, std::move(states), n_fitted, answer);
  if (!schedules.empty()) add_actuators(actuators_, schedules, shown, answer);
  answer.remarks.add(remarks_);
}

}  // namespace spoc
