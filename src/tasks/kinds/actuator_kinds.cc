// The kinds of problem whose control is a list of actuators: their choice, and their simulation.
#include <fmt/format.h>

#include "spoc/physics/model/stencil_model.h"
#include "spoc/tasks/actuators/actuator_files.h"
#include "spoc/tasks/actuators/candidate_table.h"
#include "spoc/tasks/actuators/fixed_candidates.h"
#include "spoc/tasks/actuators/free_positions.h"
#include "spoc/tasks/actuators/overlaps.h"
#include "spoc/tasks/actuators/uncertainty.h"
#include "spoc/tasks/actuators/verdict.h"
#include "spoc/tasks/common/run.h"

#include <utility>

namespace spoc {
namespace {

/// The responses of a study's last step, with the keys that they depend on.
struct KeptResponses {
  std::string keys;
  std::shared_ptr<ResponseStore> store;
  Remarks remarks;
};

std::shared_ptr<KeptResponses> kept_responses(const MeshRequest& request) {
  const std::vector<std::string> irrelevant{
      "Actuators/Count",     "Actuators/Spacing",   "Actuators/Overlap",   "Actuators/Time limit",
      "Objective/L1 weight", "Objective/L2 weight", "Control/Lower bound", "Control/Upper bound"};
  std::string keys;
  for (const Parameter& key : request.settings.parameters.keys())
    if (!starts_with_any(key.path, irrelevant)) keys += key.text + '\n';
  std::shared_ptr<void>& memory = request.model.memory();
  if (memory == nullptr || std::static_pointer_cast<KeptResponses>(memory)->keys != keys)
    memory = std::make_shared<KeptResponses>(KeptResponses{keys, nullptr, {}});
  return std::static_pointer_cast<KeptResponses>(memory);
}

void read_actuators(const Communicator& comm, Settings& settings, bool is_simulation) {
  const Parameters& parameters = settings.parameters;
  const ProblemSettings& problem = settings.problem;
  const std::vector<std::pair<const char*, bool>> unsupported{
      {"Equation/Nonlinearity", problem.equation.nonlinearity && !is_simulation},
      {"Objective/Tracking", problem.tracking == Tracking::l1},
      {"Objective/Sparsity", problem.sparsity == Sparsity::directional},
      {"State/Excess weight", !problem.excess_weight.is_zero()},
      {"Exact solution/Derive data", problem.exact.derives_data},
      {"Study/Type", settings.study.type == StudyType::support}};
  for (const auto& [path, is_used] : unsupported)
    if (is_used) parameters[path].reject("it cannot be combined with Actuators/Candidates");
  settings.problem.l1_discretization = L1Discretization::lumped;
  settings.remarks.add(
      settings.actuators.complete(comm, parameters, settings.problem, is_simulation));
}

Remarks check_actuators(const Settings& settings, const Model& model) {
  const Operators& operators = model.problems().back().operators();
  const ActuatorSettings& actuators = settings.actuators;
  if (actuators.is_anywhere()) {
    const std::vector<Point> ends =
        AllowedPlaces(settings.problem, *model.meshes(), operators).sites(64).places;
    Extent extent;
    for (const Point& end : ends) extent.include(end);
    if (actuators.count != 1 && actuators.spacing > extent.diameter())
      settings.parameters["Actuators/Spacing"].reject(fmt::format(
          "no two allowed places are that far apart; the region measures {:g}", extent.diameter()));
    return {};
  }
  Footprints footprints(*model.meshes());
  std::vector<Candidate> candidates = actuators.candidates;
  Remarks remarks;
  checked_footprints(actuators, settings.parameters, operators, footprints, candidates, remarks);
  const bool is_simulation = settings.kind->own_method == nullptr;
  if (is_simulation || (!actuators.excludes_overlaps && actuators.count != 1))
    warn_of_overlaps(candidates, is_simulation ? 0 : actuators.spacing, !is_simulation, remarks);
  return remarks;
}

double placement_bytes(const Settings& settings, double cells) {
  const ProblemSettings& problem = settings.problem;
  const double variables = settings.actuators.n_responses() * problem.time.n_vectors();
  // A simplex mesh has several cells per node.
  const double nodes = cells / (!problem.mesh.reference_cell().is_simplex ? 1
                                : problem.mesh.dimension == 3             ? 5
                                                                          : 2);
  const bool keeps_all_nodes =
      problem.has_state_terms() || (problem.tracks_field() && !problem.observes_boundary());
  const double lags =
      problem.equation.matrices_vary_in_time() ? (problem.time.n_vectors() + 1) / 2.0 : 1;
  return Responses::bytes_for_problem(variables) +
         (keeps_all_nodes ? sizeof(double) * variables * lags * nodes : 0);
}

void add_actuators(const MeshRequest& request, const std::vector<Candidate>& actuators,
                   const DenseVector& powers, const Vector& drive, int n_fitted, Answer& answer) {
  add_findings(request, drive, answer, n_fitted);
  const int steps = request.settings.problem.time.n_vectors();
  std::vector<Actuator>& list = answer.record.findings.actuators.emplace();
  for (std::size_t k = 0; k < actuators.size(); ++k) {
    const auto schedule = powers.segment(static_cast<Eigen::Index>(k) * steps, steps);
    list.push_back({actuators[k].name, actuators[k].centre(), schedule.mean(), std::nullopt});
    answer.courses.schedules.emplace_back(schedule.begin(), schedule.end());
  }
}

void explain(const ActuatorSettings& actuators, const Placement& placement, Answer& answer) {
  const std::size_t n_on = placement.design.lineup.size();
  if (answer.record.status != Status::converged) return;
  if (placement.stopped_by == "time limit")
    answer.remarks.note(
        "Actuators/Time limit ended the search; a longer one may find a better choice, or prove "
        "this one");
  if (actuators.is_anywhere() && actuators.has_free_power())
    answer.remarks.note(
        "the lower bound is only 0; bounds on the powers or a weight make it sharper");
  if (actuators.count && static_cast<int>(n_on) < *actuators.count && placement.stopped_by.empty())
    answer.remarks.note(fmt::format(
        "{} of the {} actuators that Actuators/Count allows {} on, as one more would not help{}",
        n_on, *actuators.count, n_on == 1 ? "is" : "are",
        actuators.spacing > 0 ? ", or not fit the Spacing" : ""));
}

// NOLINTNEXTLINE(performance-unnecessary-value-param): the table's form
Answer solve_placement(MeshRequest request) {
  const Settings& settings = request.settings;
  const ActuatorSettings& actuators = settings.actuators;
  const Problem& problem = request.model.problems().back();
  const std::shared_ptr<KeptResponses> kept = kept_responses(request);
  check_actuators(settings, request.model);

  const StencilModel physics(settings.problem, settings.solver, request.model.meshes()->finest(),
                             problem);
  std::optional<PlacementTask> task;
  std::optional<AllowedPlaces> allowed;
  CheckedPlacement checked;
  Answer answer = answer_of(request, [&] {
    task.emplace(settings.problem, actuators, settings.solver, request.model.meshes(), physics,
                 request.observer, kept->store);
    ResponseStore& store = task->store;
    if (actuators.is_anywhere()) {
      allowed.emplace(settings.problem, *store.meshes, problem.operators());
      checked = check_placement(*task, place_freely(*task, *allowed));
    } else {
      if (store.pool.responses.empty()) {
        task->require_room(actuators.candidates.size());
        store.pool.candidates = actuators.candidates;
        store.pool.responses = store.responses.of(
            checked_footprints(actuators, settings.parameters, problem.operators(),
                               store.footprints, store.pool.candidates, kept->remarks));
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
  add_actuators(request, design.lineup.candidates, design.powers.values, checked.driven.drive,
                n_fitted, answer);
  Findings& findings = answer.record.findings;
  findings.selection = checked.selection;
  findings.weight_scales = task->scales;
  answer.remarks.add({std::exchange(kept->remarks.notes, {}), kept->remarks.warnings});
  warn_of_overlaps(design.lineup.candidates, 0, true, answer.remarks);
  explain(actuators, placement, answer);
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

// NOLINTNEXTLINE(performance-unnecessary-value-param): the table's form
Answer simulate_actuators(MeshRequest request) {
  const Settings& settings = request.settings;
  const TimeSettings& time = settings.problem.time;
  const Problem& problem = request.model.problems().back();
  std::vector<Candidate> actuators = settings.actuators.candidates;
  Remarks remarks;
  Footprints spreader(*request.model.meshes());
  const std::vector<Footprint> footprints = checked_footprints(
      settings.actuators, settings.parameters, problem.operators(), spreader, actuators, remarks);
  warn_of_overlaps(actuators, 0, false, remarks);

  DenseVector powers(static_cast<Eigen::Index>(actuators.size()) * time.n_vectors());
  DenseVector l1_weights = powers;
  for (Eigen::Index v = 0; v < powers.size(); ++v) {
    const Candidate& actuator = actuators[v / time.n_vectors()];
    const auto step = static_cast<int>(v % time.n_vectors());
    powers[v] = actuator.schedule.empty() ? settings.problem.control_value.finite_at(
                                                actuator.centre(), time.time_of(step))
                                          : scheduled_power(actuator, time, step);
    l1_weights[v] = settings.actuators.l1_weight.finite_at(actuator.centre(), 0);
  }
  const bool has_powers = actuators.empty() || !actuators[0].schedule.empty();
  if (!has_powers && !settings.parameters["Control/Value"].is_set())
    remarks.note(
        "the actuators have no column power and there is no Control/Value, so all are off");
  if (has_powers && settings.parameters["Control/Value"].is_set())
    remarks.note("Control/Value has no effect, as the actuators have a column power");

  DrivenState driven;
  Answer answer = answer_of(request, [&] {
    driven =
        StencilModel(settings.problem, settings.solver, request.model.meshes()->finest(), problem)
            .solve({footprints, powers});
    add_power_terms(powers, time.step_length(), settings.actuators.l2_weight, l1_weights,
                    driven.result.figures);
    return std::move(driven.result);
  });
  add_actuators(request, actuators, powers, driven.drive, 0, answer);
  answer.remarks.add(remarks);
  return answer;
}

ProblemKind with_actuators(ProblemKind kind) {
  kind.applies = [](const Settings& settings) { return settings.actuators.is_active(); };
  kind.cause = "Actuators/Candidates";
  kind.refused_options |= polishing | matrix_export | risk_measure;
  kind.check_on_mesh = check_actuators;
  kind.keys.insert(kind.keys.end(), {"Actuators/Candidates", "Actuators/Radius"});
  return kind;
}

}  // namespace

ProblemKind placement_kind() {
  ProblemKind kind = with_actuators(control_kind());
  kind.keys.emplace_back("Actuators/");
  kind.own_method = "placement";
  kind.more_bytes = placement_bytes;
  kind.files = {"actuators.csv", "actuators.vtu"};
  kind.adjust = [](const Communicator& comm, Settings& settings) {
    require_readings(comm, settings);
    read_actuators(comm, settings, false);
  };
  kind.solve_on_mesh = solve_placement;
  return kind;
}

ProblemKind actuator_simulation_kind() {
  ProblemKind kind = with_actuators(simulation_kind());
  kind.adjust = [](const Communicator& comm, Settings& settings) {
    simulation_kind().adjust(comm, settings);
    read_actuators(comm, settings, true);
  };
  kind.solve_on_mesh = simulate_actuators;
  return kind;
}

}  // namespace spoc
