#include "spoc/tasks/common/settings.h"

#include "spoc/base/text.h"
#include "spoc/physics/tables/data_file.h"
#include "spoc/physics/tables/sensor_table.h"

namespace spoc {

void OutputSettings::declare(Parameters& parameters) {
  parameters.add("Output/Directory", "",
                 "a path, or nothing for output/<stem of the parameter file>",
                 "Relative to the working directory.",
                 [this](const Parameter& key, const Scope&) { directory = key.text; });
  parameters.add("Output/Fields", writes_fields, {{"vtu", true}, {"none", false}},
                 "The files for ParaView.");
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
  for (const ProblemKind& entry : problem_kinds())
    if (entry.applies == nullptr) names.emplace_back(entry.name, entry.name);
  parameters.add("Problem", kind_name_, names,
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

void Settings::complete(const Communicator& comm) {
  parameters.store_all(
      [this, comm](const FileReference& file) {
        if (functions.count(file.path) == 0) return load_data_file(comm, file, problem, remarks);
        Field field = functions.at(file.path);
        field.origin = file.origin;
        return field;
      },
      {"Time/Steps", "Time/End time"});
  choose_kind();
  if (risk.is_active() && !parameters["Objective/Tracking"].is_set() &&
      !parameters["Objective/Desired state"].is_set() && problem.sensor_file.empty())
    problem.tracking = Tracking::none;
  if (solver.method == "sgs-abcd" && !parameters["Objective/L1 discretization"].is_set())
    problem.l1_discretization = L1Discretization::dual;
  problem.identification.is_active = kind->reads("Identification/");
  problem.complete(parameters);
  if (!problem.sensor_file.empty() && kind->has_mesh())
    remarks.add(read_sensors(comm, parameters["Objective/Sensors"], problem));
  if (actuators.is_active() && kind->has_mesh()) {
    const std::vector<std::pair<const char*, bool>> unsupported{
        {"Time/Scheme", problem.time.has_two_stages},
        {"Control/Boundary kind", problem.controls_values()},
        {"Objective/Data", problem.integrates_data}};
    for (const auto& [path, is_used] : unsupported)
      if (is_used) parameters[path].reject("it cannot be combined with Actuators/Candidates");
  }
  if (kind->adjust != nullptr) kind->adjust(comm, *this);
  study.complete(parameters, problem.time.steps);

  if (study.has_cycles() && study.tolerance > 0) {
    if (!kind->reads("Accuracy/") || accuracy.estimate == AccuracySettings::Estimate::none)
      parameters["Study/Tolerance"].reject(
          "it needs the estimate of the error, which plain control problems have");
    // Interpolating smooth data would take more nodes than the solution does.
    if (problem.time.is_steady() && !parameters["Objective/Data"].is_set() &&
        !problem.equation.nonlinearity)
      problem.integrates_data = true;
    if (!problem.time.is_steady() && !parameters["Study/Cycles"].is_set() &&
        (study.type == StudyType::adaptive || !study.refines_space || study.step_factor == 1))
      parameters["Study/Tolerance"].reject(
          "in time it needs Study/Refine = both, or a limit in Study/Cycles");
  }
  check_options();
  choose_method();
}

void Settings::choose_kind() {
  kind =
      &*std::find_if(problem_kinds().begin(), problem_kinds().end(), [&](const ProblemKind& entry) {
        return entry.name == kind_name_ && (entry.applies == nullptr || entry.applies(*this));
      });
  if (actuators.is_active() && kind->has_mesh() && !kind->reads(actuators.key.path))
    actuators.key.reject("it needs Problem = pde or simulation");
  // Data for another kind mean that the key Problem was forgotten.
  for (const Parameter& key : parameters.keys())
    if (kind->has_mesh() && key.is_input_path && !key.text.empty() && !kind->reads(key.path))
      key.reject("this key has no use with Problem = " + kind_name_ + "; set Problem too");
}

void Settings::check_options() const {
  struct Wish {
    Option option;
    const char* path;
    bool is_made;
  };
  const std::vector<Wish> wishes{
      {matrix_export, "Output/Export matrices", output.exports_matrices},
      {risk_measure, "Risk/Measure", risk.is_active()},
      {conditional_value_at_risk, "Risk/Measure", risk.effective_level() > 0},
      {polishing, "Solver/Polish", solver.polishes},
      {refinement_study, "Study/Type", study.type == StudyType::refinement},
      {adaptive_study, "Study/Type", study.type == StudyType::adaptive},
      {support_study, "Study/Type", study.is_weight_search()}};

  struct Obstacle {
    bool is_present;
    unsigned refused_options;
    std::string reason;
  };
  const bool on_mesh = kind->has_mesh();
  const std::vector<Obstacle> obstacles{
      {true, kind->refused_options,
       kind->applies != nullptr
           ? std::string("it cannot be combined with ") + kind->cause
           : "this choice has no use with Problem = " + kind_name_ + "; it needs Problem = pde"},
      {on_mesh && problem.equation.nonlinearity, matrix_export | risk_measure,
       "it needs a linear state equation"},
      {on_mesh && problem.has_sensors() && !problem.time.is_steady(), matrix_export,
       "sensors in time cannot be exported"},
      {on_mesh && problem.observes_end_of_stages(), matrix_export,
       "with Time/Scheme = second-order the final time cannot be exported"},
      {on_mesh && problem.controls_values(), matrix_export,
       "a control of boundary values cannot be exported"},
      {on_mesh && !problem.mesh.periodic_pairs.empty(), adaptive_study,
       "periodic meshes are only refined everywhere"},
      {on_mesh && problem.has_relative_weights, risk_measure,
       "it needs Objective/Weights = absolute"},
      {on_mesh && problem.tracking == Tracking::none && study.type == StudyType::misfit,
       support_study, "it needs a desired state or sensors"},
      {on_mesh && problem.sparsity == Sparsity::directional, matrix_export,
       "directional sparsity is not piecewise linear"},
      {on_mesh && problem.mesh.reference_cell().is_simplex, adaptive_study,
       "simplices are only refined everywhere; set Mesh/Elements = q1"},
      {on_mesh && problem.l2_weight == 0, conditional_value_at_risk,
       "cvar needs an L2 weight > 0"}};

  for (const Obstacle& obstacle : obstacles)
    for (const Wish& wish : wishes)
      if (obstacle.is_present && wish.is_made && (obstacle.refused_options & wish.option) != 0)
        parameters[wish.path].reject(obstacle.reason);
}

void Settings::choose_method() {
  const Parameter& key = parameters["Solver/Method"];
  if (kind->own_method != nullptr) {
    method = &fastest_method(0);
    return;
  }
  if (kind->methods.empty()) {
    method = &spoc::choose_method(key, kind->features(*this));
    return;
  }
  const std::string name = solver.method == "auto" ? kind->methods[0] : solver.method;
  if (std::count(kind->methods.begin(), kind->methods.end(), name) == 0)
    key.reject("this method cannot take this kind of Problem; use auto or one of: " +
               join(kind->methods));
  method = &method_named(name);
}

std::unique_ptr<Settings> Settings::with(const Communicator& comm,
                                         const Assignments& assignments) const {
  auto result = std::make_unique<Settings>();
  result->functions = functions;
  for (const Parameter& key : parameters.keys())
    if (key.is_set()) result->parameters.set(key.path, key.text, key.place, key.folder);
  const std::string place =
      parameters[study.type == StudyType::sweep ? "Study/Values" : "Study/Type"].place;
  for (const auto& [path, text] : assignments) {
    if (path.rfind("Constants/", 0) != 0) {
      result->parameters.set(path, text, place);
      continue;
    }
    const std::string name = path.substr(path.find('/') + 1);
    std::vector<std::string> definitions = split(result->parameters["Constants"].text, ',');
    for (std::string& definition : definitions)
      if (trim(definition.substr(0, definition.find('='))) == name)
        definition = join({name, text}, "=");
    result->parameters.set("Constants", join(definitions), place);
  }
  result->complete(comm);
  return result;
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
  return differs(other, {"Equation/Diffusion", "Equation/Wind", "Equation/Reaction",
                         "Equation/Stabilization", "Equation/Dirichlet", "Equation/Neumann",
                         "Equation/Robin", "Time/Steps", "Time/End time", "Time/Scheme",
                         "Control/Boundary kind", "Objective/Region", "Objective/Observation time",
                         "Control/Boundary", "Equation/Capacity", "Material ", "Objective/Boundary",
                         "Objective/Sensors", "Control/Region"}) ||
         problem.tracks_field() != other.problem.tracks_field() ||
         problem.tracking != other.problem.tracking || kind != other.kind;
}

}  // namespace spoc
