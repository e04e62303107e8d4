#include "spoc/tasks/actuators/actuator_task.h"

#include <fmt/format.h>

#include "spoc/tasks/actuators/actuator_files.h"
#include "spoc/tasks/actuators/fixed_candidates.h"
#include "spoc/tasks/actuators/free_positions.h"
#include "spoc/tasks/actuators/overlaps.h"
#include "spoc/tasks/actuators/uncertainty.h"
#include "spoc/tasks/actuators/verdict.h"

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
      "Objective/L2 weight",  "Control/Lower bound",    "Control/Upper bound"};
  std::string keys;
  for (const Parameter& key : request.settings.parameters.keys())
    if (!starts_with_any(key.path, irrelevant)) keys += key.text + '\n';
  std::shared_ptr<KeptResponses>& kept = request.discretization.kept_responses();
  if (kept == nullptr || kept->keys != keys)
    kept = std::make_shared<KeptResponses>(KeptResponses{keys, nullptr, {}});
  return kept;
}

void explain(const Settings& settings, const Placement& placement, TaskResult& answer) {
  const ActuatorSettings& actuators = settings.actuators;
  const std::size_t n_on = placement.design.lineup.size();
  if (answer.record.status != Status::converged) return;
  if (placement.stopped_by == StopCause::time_limit)
    answer.remarks.note(
        std::string("Actuators/Time limit ended the search; ") +
        (settings.study.type == StudyType::single ? "going on with --resume" : "a longer one") +
        " may find a better choice, or prove this one");
  if (placement.stopped_by == StopCause::time_limit && placement.has_free_signs)
    answer.remarks.note("bounds on the powers, or on their sign, would make the proof far shorter");
  if (actuators.is_anywhere() && has_free_power(settings.problem) && placement.lower_bound == 0 &&
      !answer.record.findings.selection->is_proved)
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
  const std::unique_ptr<ForwardModel> physics = discretization.forward_model(settings);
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
  if (is_simulation || (!actuators.excludes_overlaps && actuators.count != 1))
    warn_of_overlaps(candidates, is_simulation ? 0 : actuators.spacing, !is_simulation, remarks);
  return remarks;
}

void add_actuators(const std::vector<Candidate>& actuators, const DenseVector& powers, int steps,
                   TaskResult& answer) {
  std::vector<Actuator>& list = answer.record.findings.actuators.emplace();
  for (std::size_t k = 0; k < actuators.size(); ++k) {
    const auto schedule = powers.segment(static_cast<Eigen::Index>(k) * steps, steps);
    list.push_back({actuators[k].name, actuators[k].centre(), schedule.mean(), std::nullopt});
    answer.courses.schedules.emplace_back(schedule.begin(), schedule.end());
  }
}

TaskResult choose_actuators(const MeshRequest& request) {
  const Settings& settings = request.settings;
  const ActuatorSettings& actuators = settings.actuators;
  const std::shared_ptr<KeptResponses> kept = kept_responses(request);
  check_actuators(settings, request.discretization);

  const std::unique_ptr<ForwardModel> physics = request.discretization.forward_model(settings);
  std::optional<PlacementTask> task;
  std::optional<AllowedPlaces> allowed;
  CheckedPlacement checked;
  TaskResult answer = answer_of(request, [&] {
    task.emplace(settings.problem, actuators, settings.solver, request.discretization.meshes(),
                 *physics, request.observer, request.memory, kept->store);
    ResponseStore& store = task->store;
    if (actuators.is_anywhere()) {
      allowed.emplace(settings.problem, *store.meshes, *physics);
      checked = place_freely(*task, *allowed);
    } else {
      if (store.pool.responses.empty()) {
        task->require_room(actuators.candidates.size());
        store.pool.candidates = actuators.candidates;
        store.pool.responses = store.responses.of(
            checked_footprints(actuators, settings.parameters, *physics, store.footprints,
                               store.pool.candidates, kept->remarks));
      }
      checked = choose_candidates(*task);
    }
    return std::move(checked.driven.result);
  });

  const Placement& placement = checked.placement;
  const Design& design = placement.design;
  const int n_coordinates =
      actuators.is_anywhere()
          ? settings.problem.mesh.dimension - (settings.problem.has_boundary_control() ? 1 : 0)
          : 0;
  const auto n_fitted = static_cast<int>((design.powers.values.array() != 0).count() +
                                         n_coordinates * design.lineup.size());
  add_driven_state(request, *physics, std::move(checked.driven), n_fitted, answer);
  add_actuators(design.lineup.candidates, design.powers.values, settings.problem.time.n_vectors(),
                answer);
  Findings& findings = answer.record.findings;
  findings.selection = checked.selection;
  findings.weight_scales = task->scales;
  answer.remarks.add({std::exchange(kept->remarks.notes, {}), kept->remarks.warnings});
  warn_of_overlaps(design.lineup.candidates, 0, true, answer.remarks);
  explain(settings, placement, answer);
  const bool is_converged = answer.record.status == Status::converged;
  if (is_converged && settings.problem.sensors_have_sigma && !settings.problem.tracks_field())
    for (const std::string& warning :
         add_standard_errors(*task, allowed ? &*allowed : nullptr, design, *findings.actuators))
      answer.remarks.warn(warning);
  answer.files.emplace_back(
      "actuators.csv",
      format_actuator_table(design.lineup.candidates, design.powers.values, settings.problem.time));
  answer.files.emplace_back(
      "actuators.vtu",
      format_actuator_points(design.lineup.candidates, design.powers.values, is_converged));
  return answer;
}

}  // namespace spoc
