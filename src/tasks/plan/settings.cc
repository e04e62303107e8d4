#include "spoc/tasks/plan/settings.h"

#include "spoc/base/text.h"
#include "spoc/physics/equation/derived_data.h"
#include "spoc/physics/tables/data_file.h"
#include "spoc/physics/tables/sensor_table.h"
#include "spoc/tasks/plan/combinations.h"

namespace spoc {
namespace {

/// What a method must support.
unsigned features_of(const Settings& settings) {
  if (settings.task->kind == TaskKind::potential) return unknown_potential;
  const ProblemSettings& problem = settings.problem;
  unsigned features = 0;
  if (problem.l2_weight == 0) features |= zero_l2_weight;
  if (problem.l1_discretization == L1Discretization::dual &&
      settings.parameters["Objective/L1 discretization"].is_set())
    features |= dual_l1;
  if (problem.has_state_terms()) features |= state_bounds;
  if (problem.sparsity == Sparsity::directional) features |= directional_sparsity;
  return features;
}

void require_readings(const Settings& settings) {
  const std::vector<SensorReading>& sensors = settings.problem.sensors;
  if (settings.problem.has_sensors() && !settings.problem.tracks_field() &&
      std::none_of(sensors.begin(), sensors.end(),
                   [](const SensorReading& s) { return s.value.has_value(); }))
    settings.parameters["Objective/Sensors"].reject("no row of the table has a value");
}

/// The keys whose values enter the matrices.
std::vector<std::string> matrix_keys() {
  std::vector<std::string> keys{"Equation/Stabilization",
                                "Equation/Dirichlet",
                                "Material ",
                                "Time/Steps",
                                "Time/End time",
                                "Time/Scheme",
                                "Objective/Region",
                                "Objective/Observation time",
                                "Objective/Boundary",
                                "Objective/Sensors",
                                "Control/Boundary",
                                "Control/Region"};
  for (const CellTermKey& key : cell_term_keys())
    if (key.text.name != source_term({}).key)
      keys.push_back(std::string("Equation/") + key.text.name);
  for (const FaceTermKey& key : face_term_keys())
    keys.push_back(std::string("Equation/") + key.text.name);
  return keys;
}

}  // namespace

void OutputSettings::declare(Parameters& parameters) {
  parameters.add("Output/Directory", "",
                 "a path, or nothing for output/<stem of the parameter file>",
                 "Relative to the working directory.",
                 [this](const Parameter& key, const Scope&) { directory = key.text; });
  parameters.add("Output/Fields", writes_fields, {{"vtu", true}, {"none", false}},
                 "The files for ParaView.");
  parameters.add("Output/Parallel", is_parallel,
                 "Each rank writes its own piece of the fields and of a checkpoint. A .pvtu lists "
                 "those of a field. All ranks must see the directory.");
  parameters.add(
      "Output/Export matrices", exports_matrices,
      "Also write the discrete problem as Matrix Market files, with matrices.prm to solve them.");
  parameters.add("Output/Timers", shows_timers,
                 "Show the table of timers, which log.txt always has.");
}

void CheckpointSettings::declare(Parameters& parameters) {
  parameters.add(
      "Checkpoint/Interval", interval, Range::at_least(0),
      "Seconds between checkpoints within a solve. A study writes one after each step too.");
  parameters.add("Checkpoint/Wall time limit", wall_time_limit, Range::at_least(0),
                 "Seconds after which the run writes a checkpoint and stops; 0 for no limit.");
}

Settings::Settings() {
  Parameters::Choices<std::string> names;
  for (const TaskInfo& entry : plain_tasks()) names.emplace_back(entry.name, entry.name);
  parameters.add("Problem", task_name_, names,
                 "A PDE control problem, a simulation of its equation, the Identification of a "
                 "potential, the program of the "
                 "subsection Matrices, or an Application.");
  problem.declare(parameters);
  actuators.declare(parameters);
  risk.declare(parameters);
  accuracy.declare(parameters);
  matrices.declare(parameters);
  application.declare(parameters);
  solver.declare(parameters);
  parameters.add_hint({"Tolerance"}, "Solver/Tolerance",
                      "The error of the mesh has Study/Tolerance.");
  study.declare(parameters);
  checkpoint.declare(parameters);
  output.declare(parameters);
}

std::shared_ptr<const Settings> Settings::read(const Communicator& comm,
                                               const std::function<void(Parameters&)>& give_texts,
                                               Functions functions) {
  std::shared_ptr<Settings> settings(new Settings());
  settings->functions_ = std::move(functions);
  give_texts(settings->parameters);
  settings->store_keys(comm);
  settings->find_task();
  settings->choose_defaults();
  check_combinations(*settings);
  settings->problem.check(settings->parameters);
  if (settings->problem.exact.derives_data) derive_data(settings->problem, settings->parameters);
  if (settings->task->has_mesh()) settings->read_tables(comm);
  settings->study.complete(settings->parameters, settings->problem.time.steps);
  settings->choose_method();
  return settings;
}

void Settings::store_keys(const Communicator& comm) {
  parameters.store_all(
      [this, comm](const FileReference& file) {
        if (functions_.count(file.path) == 0) return load_data_file(comm, file, problem, remarks);
        Field field = functions_.at(file.path);
        field.origin = file.origin;
        return field;
      },
      {"Time/Steps", "Time/End time"});
}

void Settings::find_task() {
  task = &choose_task(task_name_, actuators.is_active(), risk.is_active());
  // Data for another task mean that the key Problem was forgotten.
  for (const Parameter& key : parameters.keys())
    if (task->has_mesh() && key.is_input_path && !key.text.empty() && !task->reads(key.path) &&
        key.path != actuators.key.path)
      key.reject("this key has no use with Problem = " + task_name_ + "; set Problem too");
}

// Those that depend on other keys
void Settings::choose_defaults() {
  problem.identification.is_active = task->kind == TaskKind::potential;
  problem.choose_defaults(parameters);
  const bool has_target = problem.has_desired_state || !problem.sensor_file.empty();
  if (risk.is_active() && !has_target && !parameters["Objective/Tracking"].is_set())
    problem.tracking = Tracking::none;
  if (solver.method == "sgs-abcd" && !parameters["Objective/L1 discretization"].is_set() &&
      !problem.mesh.is_quadratic)
    problem.l1_discretization = L1Discretization::dual;
  if (task->uses_forward_model()) {
    problem.l1_discretization = L1Discretization::lumped;
    problem.has_density =
        !actuators.is_active() && (problem.exact.derives_data || !problem.control_value.is_zero());
  }
  if (actuators.is_active() && !parameters["Objective/L2 weight"].is_set()) problem.l2_weight = 0;
  // Interpolating smooth data would take more nodes than the solution does.
  if (study.has_cycles() && study.tolerance > 0 && problem.time.is_steady() &&
      !parameters["Objective/Data"].is_set() && !problem.equation.nonlinearity)
    problem.integrates_data = true;

  // A simulation has no bounds, and an objective only if it has a target.
  if (!task->is_simulation()) return;
  problem.state_bounds = Bounds::none();
  problem.excess_weight = Field::constant(0);
  if (!has_target && !problem.exact.derives_data) problem.tracking = Tracking::none;
  if (problem.has_relative_weights || problem.tracking == Tracking::none) {
    problem.has_relative_weights = false;
    problem.l1_weight = Field::constant(0);
    problem.l2_weight = 0;
  }
}

void Settings::read_tables(const Communicator& comm) {
  if (!problem.sensor_file.empty())
    remarks.add(read_sensors(comm, parameters["Objective/Sensors"], problem));
  if (!task->is_simulation() && task->kind != TaskKind::potential) require_readings(*this);
  if (actuators.is_active())
    remarks.add(actuators.read(comm, parameters, problem, task->is_simulation()));
}

void Settings::choose_method() {
  const Parameter& key = parameters["Solver/Method"];
  if (task->own_method != nullptr) {
    method = &fastest_method(0);
    return;
  }
  if (task->methods.empty()) {
    method = &spoc::choose_method(key, features_of(*this));
    return;
  }
  const std::string name = solver.method == "auto" ? task->methods[0] : solver.method;
  if (std::count(task->methods.begin(), task->methods.end(), name) == 0)
    key.reject("this method cannot take this kind of Problem; use auto or one of: " +
               join(task->methods));
  method = &method_named(name);
}

std::shared_ptr<const Settings> Settings::with(const Communicator& comm,
                                               const Assignments& assignments) const {
  const std::string place =
      parameters[study.type == StudyType::sweep ? "Study/Values" : "Study/Type"].place;
  const auto give_texts = [&](Parameters& keys) {
    for (const Parameter& key : parameters.keys())
      if (key.is_set()) keys.set(key.path, key.text, key.place, key.folder);
    for (const auto& [path, text] : assignments) {
      if (path.rfind("Constants/", 0) != 0) {
        keys.set(path, text, place);
        continue;
      }
      const std::string name = path.substr(path.find('/') + 1);
      std::vector<std::string> definitions = split(keys["Constants"].text, ',');
      for (std::string& definition : definitions)
        if (trim(definition.substr(0, definition.find('='))) == name)
          definition = join({name, text}, "=");
      keys.set("Constants", join(definitions), place);
    }
  };
  return read(comm, give_texts, functions_);
}

bool Settings::differs(const Settings& other, const std::vector<std::string>& prefixes) const {
  const auto constants_of = [](const Settings& settings) {
    return parse_constants(settings.parameters["Constants"].text, "");
  };
  const std::map<std::string, double> others = constants_of(other);
  std::vector<std::string> changed;
  for (const auto& [name, value] : constants_of(*this))
    if (others.count(name) == 0 || others.at(name) != value) changed.push_back(name);
  return std::any_of(parameters.keys().begin(), parameters.keys().end(), [&](const Parameter& key) {
    const auto is_used = [&](const std::string& name) {
      return key.is_set() && key.text.find(name) != std::string::npos;
    };
    return starts_with_any(key.path, prefixes) &&
           (key.text != other.parameters[key.path].text ||
            std::any_of(changed.begin(), changed.end(), is_used));
  });
}

bool Settings::has_other_matrices(const Settings& other) const {
  return differs(other, matrix_keys()) || problem.tracks_field() != other.problem.tracks_field() ||
         problem.has_density != other.problem.has_density ||
         problem.tracking != other.problem.tracking || task != other.task;
}

}  // namespace spoc
