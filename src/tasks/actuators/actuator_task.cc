#include "spoc/tasks/actuators/actuator_task.h"

#include <fmt/format.h>

#include "spoc/tasks/actuators/free_positions.h"
#include "spoc/tasks/actuators/places/actuator_files.h"
#include "spoc/tasks/actuators/places/candidate_checks.h"
#include "spoc/tasks/actuators/places/overlaps.h"
#include "spoc/tasks/actuators/search.h"
#include "spoc/tasks/actuators/step_error.h"
#include "spoc/tasks/actuators/uncertainty.h"
#include "spoc/tasks/actuators/verdict.h"
#include "spoc/tasks/common/case_results.h"

#include <utility>

namespace spoc {

/// The responses of a study's last step, with the keys that they depend on.
struct KeptResponses {
  std::string keys;
  std::shared_ptr<ResponseStore> store;
  Remarks remarks;
};

namespace {

std::shared_ptr<KeptResponses> kept_responses(const MeshRequest& request) {
  const std::vector<std::string> irrelevant{
      "Actuators/Count",      "Actuators/Spacing",      "Actuators/Overlap",
      "Actuators/Time limit", "Actuators/Alternatives", "Objective/L1 weight",
      "Objective/L2 weight",  "Control/Lower bound",    "Control/Upper bound",
      "Actuators/Zones",      "Actuators/Total power",  "Actuators/Rate limit"};
  std::string keys;
  for (const Parameter& key : request.settings.parameters.keys())
    if (!starts_with_any(key.path, irrelevant)) keys += key.text + '\n';
  std::shared_ptr<KeptResponses>& kept = request.discretization.kept_responses();
  if (kept == nullptr || kept->keys != keys)
    kept = std::make_shared<KeptResponses>(KeptResponses{keys, nullptr, {}});
  return kept;
}

/// By actuator, from 1. Those with the same powers are on one.
std::vector<int> channels_of(const Design& design) {
  const auto count = static_cast<Eigen::Index>(design.lineup.size());
  if (count == 0) return {};
  const auto powers = design.powers.values.reshaped(design.powers.values.size() / count, count);
  std::vector<int> channels;
  int n_used = 0;
  for (Eigen::Index k = 0; k < count; ++k) {
    Eigen::Index same = 0;
    while (powers.col(same) != powers.col(k)) ++same;
    channels.push_back(same < k ? channels[same] : ++n_used);
  }
  return channels;
}

/// Of the powers, and of the coordinates of free actuators
int n_fitted_values(const Settings& settings, const Design& design) {
  const ProblemSettings& problem = settings.problem;
  const int n_coordinates = settings.actuators.is_anywhere()
                                ? problem.mesh.dimension - (problem.has_boundary_control() ? 1 : 0)
                                : 0;
  const std::size_t n_sets = settings.actuators.shares_powers ? 1 : settings.cases.count();
  return static_cast<int>((design.powers.values.array() != 0).count() / n_sets +
                          n_coordinates * design.lineup.size());
}

void add_bodies(const Candidate& candidate, double largest_power, int dimension,
                Actuator& actuator) {
  for (const Candidate* body : candidate.bodies()) {
    const Point end = body->rod_end.value_or(body->place);
    actuator.bodies.push_back({{body->place, end}, body->radius, body->group, body->share});
    const double mantle = 2 * M_PI * body->radius * length_of(from_to(body->place, end));
    if (dimension == 3 && body->group.empty() && mantle > 0)
      actuator.surface_load =
          std::max(actuator.surface_load.value_or(0), body->share * largest_power / mantle);
  }
}

void add_design(const PlacementTask& task, const Design& design, std::size_t shown,
                TaskResult& answer) {
  const std::vector<Candidate>& chosen = design.lineup.candidates;
  std::vector<Schedules> schedules;
  for (std::size_t c = 0; c < task.cases.size(); ++c)
    schedules.push_back(
        {task.cases[c].name, task.cases[c].settings->problem.time, task.schedules_in(c, design)});
  add_actuators(chosen, schedules, shown, answer);
  const std::vector<int> channels = task.actuators.zones ? channels_of(design) : std::vector<int>();
  for (std::size_t k = 0; k < channels.size(); ++k)
    (*answer.record.findings.actuators)[k].zone = channels[k];
  answer.files.emplace_back("actuators.csv", format_actuator_table(chosen, channels, schedules));
  answer.files.emplace_back(
      "actuators.vtu",
      format_actuator_points(chosen, schedules[shown], answer.record.status == Status::converged));
}

void explain(const Settings& settings, const PlacementTask& task, const Placement& placement,
             TaskResult& answer) {
  const ActuatorSettings& actuators = settings.actuators;
  const std::size_t n_on = placement.design.lineup.size();
  if (answer.record.status != Status::converged) return;
  if (placement.stopped_by == StopCause::time_limit)
    answer.remarks.note(std::string("Actuators/Time limit ended the search; ") +
                        (settings.study.type == StudyType::single && settings.problem.is_linear()
                             ? "going on with --resume"
                             : "a longer one") +
                        " may find a better choice, or prove this one");
  if (placement.stopped_by == StopCause::time_limit && placement.has_free_signs)
    answer.remarks.note("bounds on the powers, or on their sign, would make the proof far shorter");
  if (actuators.is_anywhere() && settings.problem.is_linear() && has_free_power(task) &&
      placement.lower_bound == 0 && !answer.record.findings.selection->is_proved)
    answer.remarks.note(
        "the lower bound is only 0; bounds on the powers or a weight make it sharper");
  if (actuators.count && static_cast<int>(n_on) < *actuators.count &&
      placement.stopped_by == StopCause::none)
    answer.remarks.note(fmt::format(
        "{} of the {} actuators that Actuators/Count allows {} on, as one more would not help{}",
        n_on, *actuators.count, n_on == 1 ? "is" : "are",
        actuators.spacing > 0 ? ", or not fit the Spacing" : ""));
}

}  // namespace

Remarks check_actuators(const Settings& settings, const Discretization& discretization) {
  const std::shared_ptr<const ForwardModel> physics = discretization.cases(settings)[0].model;
  const ActuatorSettings& actuators = settings.actuators;
  if (actuators.is_anywhere()) {
    const std::vector<Point> ends =
        AllowedPlaces(settings.problem, *discretization.meshes(), *physics).sites(64).places;
    Extent extent;
    for (const Point& end : ends) extent.include(end);
    if (actuators.count != 1 && actuators.spacing > extent.diameter())
      settings.parameters["Actuators/Spacing"].reject(fmt::format(
          "no two allowed places are that far apart; the region measures {:g}", extent.diameter()));
    return {};
  }
  Footprints footprints(physics->space(), discretization.meshes()->labels);
  std::vector<Candidate> candidates = actuators.candidates;
  Remarks remarks;
  checked_footprints(actuators, settings.parameters, *physics, footprints, candidates, remarks);
  const bool is_simulation = settings.task->is_simulation();
  const bool keeps_apart =
      actuators.excludes_overlaps || (actuators.spaces_footprints && actuators.spacing > 0);
  if (is_simulation || (!keeps_apart && actuators.count != 1))
    warn_of_overlaps(candidates, is_simulation ? 0 : actuators.spacing, !is_simulation, remarks);
  return remarks;
}

void add_actuators(const std::vector<Candidate>& actuators, const std::vector<Schedules>& cases,
                   std::size_t shown, TaskResult& answer) {
  Findings& findings = answer.record.findings;
  std::vector<Actuator>& list = findings.actuators.emplace();
  for (CaseFindings& own : findings.cases) own.powers.emplace();
  std::array<double, 2> by_sign{};
  const double step_length = cases[shown].time.step_length();
  for (std::size_t k = 0; k < actuators.size(); ++k) {
    const auto schedule = cases[shown].of(k);
    for (const double power : schedule) by_sign.at(power > 0 ? 1 : 0) += step_length * power;
    list.push_back({actuators[k].name, actuators[k].centre(), schedule.mean(), std::nullopt});
    for (const Candidate& member : actuators[k].members)
      list.back().members.emplace_back(member.name, member.share);
    add_bodies(actuators[k], schedule.cwiseAbs().maxCoeff(), findings.dimension, list.back());
    answer.courses.schedules.emplace_back(schedule.begin(), schedule.end());
    for (std::size_t c = 0; c < findings.cases.size(); ++c)
      findings.cases[c].powers->emplace_back(actuators[k].name, cases[c].of(k).mean());
  }
  if (by_sign[0] < 0 && by_sign[1] > 0) findings.control_by_sign = by_sign;
}

TaskResult choose_actuators(const MeshRequest& request) {
  const Settings& settings = request.settings;
  const ActuatorSettings& actuators = settings.actuators;
  const std::shared_ptr<KeptResponses> kept = kept_responses(request);
  check_actuators(settings, request.discretization);

  const OperatingCases cases = request.discretization.cases(settings);
  DesignSearch search(request, cases);
  auto& task = search.task;
  auto& allowed = search.allowed;
  CheckedPlacement& checked = search.checked;
  TaskResult answer = answer_of(request, [&] {
    if (are_linear(cases))
      search.run(kept->store, kept->remarks);
    else
      search.settle(kept->remarks);
    return checked.result;
  });

  const Placement& placement = checked.placement;
  const Design& design = placement.design;
  const std::size_t shown = add_case_states(request, cases, std::move(checked.states),
                                            n_fitted_values(settings, design), answer);
  add_design(*task, design, shown, answer);
  Findings& findings = answer.record.findings;
  findings.selection = checked.selection;
  findings.weight_scales = task->scales;
  answer.remarks.add({std::exchange(kept->remarks.notes, {}), kept->remarks.warnings});
  warn_of_overlaps(design.lineup.candidates, 0, true, answer.remarks);
  explain(settings, *task, placement, answer);
  if (answer.record.status != Status::converged) return answer;

  const ProblemSettings& problem = settings.problem;
  if (problem.sensors_have_sigma && !problem.has_target() && !problem.has_joint_tracking() &&
      cases.size() == 1 && !actuators.zones && actuators.sizes.empty())
    for (const std::string& warning :
         add_standard_errors(*task, allowed ? &*allowed : nullptr, design, *findings.actuators))
      answer.remarks.warn(warning);
  if (!problem.time.is_steady() && settings.accuracy.estimate != AccuracySettings::Estimate::none)
    add_step_error(*task, design, answer);
  return answer;
}

}  // namespace spoc
