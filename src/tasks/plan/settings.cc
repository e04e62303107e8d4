#include "spoc/tasks/plan/settings.h"

#include <set>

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
  if (settings.problem.has_readings() && !settings.problem.has_target() &&
      std::none_of(sensors.begin(), sensors.end(),
                   [](const SensorReading& s) { return s.value.has_value(); }))
    settings.parameters["Objective/Sensors"].reject("no row of the table has a value");
}

void require_surface(const Settings& settings) {
  const ProblemSettings& problem = settings.problem;
  if (settings.task->has_mesh() && problem.tracks_shape() &&
      problem.structure.observed.is_on_surface() &&
      problem.equation.boundary.observed.entries.empty())
    settings.parameters["Objective/Field"].reject("it needs Objective/Boundary");
}

/// A reduction starts from the steady state at t = 0, with one output for each sensor.
void make_steady(ProblemSettings& problem, const Parameters& parameters) {
  problem.time.steps = 0;
  problem.sensors_have_sigma = false;
  problem.observes_final_time_only = false;
  problem.choose_defaults(parameters);
  std::set<std::pair<Point, Quantity>> known;
  std::vector<SensorReading> outputs;
  problem.n_shape_sensors = 0;
  for (const SensorReading& sensor : problem.sensors) {
    if (!known.emplace(sensor.place, sensor.quantity).second) continue;
    outputs.push_back(
        {sensor.name, sensor.place, 0, std::nullopt, 1, sensor.line, sensor.quantity});
    problem.n_shape_sensors += sensor.quantity.is_of_shape() ? 1 : 0;
  }
  problem.sensors = std::move(outputs);
}

/// The keys whose values enter the matrices.
std::vector<std::string> matrix_keys() {
  std::vector<std::string> keys{"Equation/Stabilization",
                                "Equation/Dirichlet",
                                "Material ",
                                "Time/Steps",
                                "Time/End time",
                                "Time/Scheme",
                                "Time/Capacity matrix",
                                "Equation/Contact",
                                "Control/Kind",
                                "Objective/Region",
                                "Objective/Observation time",
                                "Objective/Boundary",
                                "Objective/Sensors",
                                "Sensors/Candidates",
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
  names.declare(parameters);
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
  parameters.add(
      "Problem", task_name_, names,
      "A PDE control problem, a simulation of its equation, a Fit of constants, a choice of "
      "Sensors, a Reduction to a few states, the Identification of a potential, the program of the "
      "subsection Matrices, or an Application.");
  problem.declare(parameters);
  actuators.declare(parameters);
  risk.declare(parameters);
  cases.declare(parameters);
  measurement.declare(parameters, problem.candidate_file);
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
  settings->complete(comm);
  return settings;
}

void Settings::complete(const Communicator& comm) {
  store_keys(comm);
  find_task();
  choose_defaults();
  check_combinations(*this);
  problem.check(parameters);
  if (problem.exact.derives_data) derive_data(problem, parameters);
  if (task->has_mesh()) read_tables(comm);
  // Only the sensors' table tells whether a shape is observed.
  if (problem.structure.is_active) {
    find_task();
    check_combinations(*this);
    require_surface(*this);
  }
  if (task->is_about_measurement()) complete_measurement();
  study.complete(parameters, problem);
  choose_method();
}

void Settings::store_keys(const Communicator& comm) {
  parameters.store_all(
      [this, comm](const FileReference& file) {
        if (functions_.count(file.path) == 0) return load_data_file(comm, file, problem, remarks);
        Field field = functions_.at(file.path);
        field.origin = file.origin;
        return field;
      },
      {"Time/Steps", "Time/End time", "Units/Length", "Units/Time", "Units/State", "Units/Power",
       "Units/Stress"});
}

void Settings::find_task() {
  const bool ties_steps =
      !problem.time.is_steady() && (problem.time.is_periodic() || problem.has_rate_limit());
  if (problem.tracking == Tracking::none) problem.ignored = Ignored::none;
  task = &choose_task(
      task_name_, actuators.is_active(), risk.is_active(),
      cases.are_given() || problem.has_joint_tracking() || ties_steps || problem.observes_shape());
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
  // The error of a field does not depend on its target.
  if (task->kind == TaskKind::sensors && measurement.minimises_field_error)
    problem.has_desired_state = true;
  const bool has_target = problem.has_desired_state || !problem.sensor_file.empty() ||
                          task->kind == TaskKind::sensors ||
                          problem.structure.observed.is_of_shape();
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
      !parameters["Objective/Data"].is_set() && problem.is_linear())
    problem.integrates_data = true;

  // A simulation has no bounds, and an objective only if it has a target.
  if (!task->is_simulation()) return;
  problem.state_bounds = Bounds::none();
  problem.state_rate_limit = HUGE_VAL;
  problem.excess_weight = Field::constant(0);
  if (!has_target && !problem.exact.derives_data && !problem.has_joint_tracking())
    problem.tracking = Tracking::none;
  if (problem.has_relative_weights || problem.tracking == Tracking::none ||
      task->is_about_measurement()) {
    problem.has_relative_weights = false;
    problem.l1_weight = Field::constant(0);
    problem.l2_weight = 0;
  }
}

void Settings::read_tables(const Communicator& comm) {
  remarks.add(cases.read(comm, parameters, problem.units, risk.is_active()));
  SensorTableUse use{false, !task->is_simulation() || task->kind == TaskKind::fit};
  if (!risk.is_active()) {
    for (const CaseSpec& spec : cases.list) use.cases.push_back(spec.name);
    use.own_case = cases.member;
  }
  if (!problem.sensor_file.empty())
    remarks.add(read_sensors(comm, parameters["Objective/Sensors"], use, problem));
  if (!problem.candidate_file.empty())
    remarks.add(read_sensors(comm, parameters["Sensors/Candidates"], {true}, problem));
  if (use.needs_values && task->kind != TaskKind::potential) require_readings(*this);
  if (actuators.is_active())
    remarks.add(actuators.read(comm, parameters, problem, cases, task->is_simulation()));
}

void Settings::complete_measurement() {
  const auto require = [&](bool is_given, const char* what) {
    if (!is_given) parameters["Problem"].reject(std::string("it needs ") + what);
  };
  if (task->kind == TaskKind::fit) {
    require(!measurement.unknowns.empty(), "Fit/Constants");
    require(problem.tracking != Tracking::none, "Objective/Sensors or Objective/Desired state");
  } else if (task->kind == TaskKind::sensors) {
    require(!problem.candidate_file.empty() && measurement.count > 0,
            "Sensors/Candidates and Sensors/Count");
    require(actuators.is_active() || !measurement.unknowns.empty(),
            "unknowns: Actuators/Candidates or Fit/Constants");
  } else {
    require(problem.has_readings(), "outputs: the places of Objective/Sensors");
    require(actuators.is_active() || !measurement.inputs.empty(),
            "inputs: Actuators/Candidates or Reduction/Inputs");
    require_use(measurement.inputs, parameters["Reduction/Inputs"], parameters);
    return make_steady(problem, parameters);
  }
  require_use(measurement.unknowns, parameters["Fit/Constants"], parameters);
}

void Settings::choose_method() {
  const Parameter& key = parameters["Solver/Method"];
  if (task->own_method != nullptr) {
    method = &fastest_method(0);
    return;
  }
  const PrimalDualSettings& steps = solver.primal_dual;
  const bool tunes_primal_dual = steps.acceleration != Acceleration::automatic ||
                                 steps.acceleration_parameter || steps.accelerated_iterations > 0;
  if (task->kind == TaskKind::potential && solver.method == "auto" && tunes_primal_dual) {
    method = &method_named("primal-dual");
    return;
  }
  if (task->methods.empty()) {
    method = &spoc::choose_method(key, features_of(*this));
    return;
  }
  const std::string name = solver.method == "auto" ? task->methods[0] : solver.method;
  if (std::count(task->methods.begin(), task->methods.end(), name) == 0)
    key.reject(std::string("this method cannot take ") +
               (task->kind == TaskKind::joint_density
                    ? "cases, a peak, Ignore, a period, a rate limit or an observed shape"
                    : "this kind of Problem") +
               "; use auto or one of: " + join(task->methods));
  method = &method_named(name);
}

std::shared_ptr<const Settings> Settings::with(const Communicator& comm,
                                               const Assignments& assignments) const {
  return changed(comm, assignments,
                 parameters[study.type == StudyType::sweep ? "Study/Values" : "Study/Type"].place,
                 cases.member);
}

std::shared_ptr<const Settings> Settings::of_case(const Communicator& comm,
                                                  const CaseSpec& spec) const {
  return changed(comm, spec.constants, spec.origin.substr(0, spec.origin.find(": ")), spec.name);
}

std::shared_ptr<const Settings> Settings::changed(
    const Communicator& comm, const Assignments& assignments, const std::string& place,
    const std::optional<std::string>& case_name) const {
  const std::shared_ptr<Settings> other(new Settings());
  other->functions_ = functions_;
  other->cases.member = case_name;
  Parameters& keys = other->parameters;
  for (const Parameter& key : parameters.keys())
    if (key.is_set() &&
        !(case_name && starts_with_any(key.path, {"Case ", "Cases/", "Risk/Scenarios"})))
      keys.set(key.path, key.text, key.place, key.folder);
  for (const auto& [path, text] : assignments)
    if (starts_with_any(path, {"Constants/"}))
      keys.set("Constants",
               with_constant(keys["Constants"].text, path.substr(path.find('/') + 1), text),
               place.empty() ? keys["Constants"].place : place);
    else
      keys.set(path, text, place.empty() ? keys[path].place : place);
  other->complete(comm);
  return other;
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
      return key.is_set() && mentions(key.text, name);
    };
    return starts_with_any(key.path, prefixes) &&
           (key.text != other.parameters[key.path].text ||
            std::any_of(changed.begin(), changed.end(), is_used));
  });
}

bool Settings::has_other_matrices(const Settings& other) const {
  return differs(other, matrix_keys()) || problem.tracks_field() != other.problem.tracks_field() ||
         problem.n_shape_sensors != other.problem.n_shape_sensors ||
         problem.has_density != other.problem.has_density ||
         problem.equation.typical_state != other.problem.equation.typical_state ||
         problem.time.is_periodic() != other.problem.time.is_periodic() ||
         problem.tracking != other.problem.tracking || task != other.task;
}

// A constant cannot change which boundaries have a condition.
std::vector<double> Settings::matrix_constants() const {
  std::vector<std::string> names{"End time", "Region", "Contact"};
  for (const CellTermKey& key : cell_term_keys())
    if (key.text.name != source_term({}).key) names.emplace_back(key.text.name);
  for (const FaceTermKey& key : face_term_keys())
    if (key.make(Field::constant(1), {}).parts != 0) names.emplace_back(key.text.name);
  std::string texts;
  for (const Parameter& key : parameters.keys())
    if (std::count(names.begin(), names.end(), key.path.substr(key.path.rfind('/') + 1)) > 0)
      texts += key.text + ' ';
  std::vector<double> values{problem.equation.typical_state};
  for (const auto& [name, value] : parse_constants(parameters["Constants"].text, ""))
    if (mentions(texts, name)) values.push_back(value);
  values.push_back(static_cast<double>(problem.sensors_of_case));
  return values;
}

}  // namespace spoc
