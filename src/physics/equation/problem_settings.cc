#include "spoc/physics/equation/problem_settings.h"

#include <fmt/format.h>

#include <algorithm>

#include "spoc/base/error.h"
#include "spoc/base/text.h"

namespace spoc {
namespace {

Field read_nonlinearity(const Parameter& key, const Scope& scope) {
  Field d = compile_law_in_y(key.text, scope, key.origin());
  if (d.varies_in_space || d.varies_in_time || mentions(key.text, "state")) return d;
  if (!std::isfinite(d.at_state({}, 0, -1e-6).value + d.at_state({}, 0, 0).value +
                     d.at_state({}, 0, 1e-6).value))
    key.reject("it must be finite for all y, and is not around 0");
  return d;
}

void declare_equation(Parameters& parameters, EquationSettings& equation, MeshSettings& mesh) {
  const int& dimension = mesh.dimension;
  declare_cell_terms(parameters, equation.terms, dimension);
  parameters.add("Equation/Nonlinearity", "none", "an expression in the state y, or none",
                 "A monotone term d(y) on the left-hand side, such as y^3 or exp(y). It may have "
                 "x, z and t too.",
                 [&](const Parameter& key, const Scope& scope) {
                   equation.nonlinearity.reset();
                   if (folded(key.text) == "none" || key.text == "0") return;
                   equation.nonlinearity = read_nonlinearity(key, scope);
                 });

  parameters.add("Equation/Stabilization", equation.use_supg, {{"supg", true}, {"none", false}},
                 "Streamline upwinding in the cells whose Peclet number exceeds 1.");
  equation.boundary.declare(parameters);
  equation.contacts.declare(parameters, mesh);
  declare_materials(parameters, equation.materials, dimension);
}

/// So that a steady problem stays linear.
void drop_law_of_capacity(Terms& terms) {
  for (const auto& term : Terms::List(terms.list())) {
    if (term->law.parts != Term::capacity) continue;
    Term linear = *term;
    linear.law = {};
    terms.set(std::move(linear));
  }
}

void add_hints(Parameters& parameters) {
  parameters.add_hint({"Initial temperature", "Initial condition"}, "Time/Initial state");
  parameters.add_hint(
      {"Target", "Target temperature", "Desired temperature", "Setpoint", "Set point"},
      "Objective/Desired state");
  parameters.add_hint({"Measurements", "Thermocouples", "Probes"}, "Objective/Sensors");
  parameters.add_hint({"Max power", "Maximum power"}, "Control/Upper bound");
  parameters.add_hint({"Unit", "Units", "Length unit"}, "Mesh/Scale",
                      "It takes 1e-3 for a mesh in millimetres.");
}

void declare_exact_solution(Parameters& parameters, ExactSolution& exact) {
  const auto add = [&](const std::string& name, std::optional<Field>& field) {
    parameters.add("Exact solution/" + name, "", "an expression, or nothing",
                   "If given, the L2 error of the " + folded(name) + " is reported.",
                   [&field](const Parameter& key, const Scope& scope) {
                     field.reset();
                     if (!key.text.empty())
                       field = compile_expression(key.text, scope, key.origin());
                   });
  };
  add("Control", exact.control);
  add("State", exact.state);
  add("Adjoint", exact.adjoint);
  parameters.add("Exact solution/Derive data", exact.derives_data,
                 "Compute control, source and desired state from the exact state and adjoint.");
}

}  // namespace

bool EquationSettings::any_medium(const std::function<bool(const Terms&)>& holds) const {
  return holds(terms) || std::any_of(materials.begin(), materials.end(),
                                     [&](const auto& entry) { return holds(entry.second.terms); });
}

bool EquationSettings::has(Term::Part part) const {
  return any_medium([part](const Terms& medium) { return medium.has(part); });
}

bool EquationSettings::has_laws() const {
  for (const Term& term : boundary.listed_terms())
    if (term.law.parts != 0) return true;
  return any_medium([](const Terms& medium) { return medium.follows_state(); });
}

bool EquationSettings::has_nonlinear_loss() const {
  for (const Term& term : boundary.listed_terms())
    if (term.law.parts != 0) return true;
  return any_medium([](const Terms& medium) { return medium.follows_state(Term::reaction); });
}

bool EquationSettings::matrices_vary_in_time() const {
  for (const Term& term : boundary.listed_terms())
    for (const Field& coefficient : term.coefficients)
      if (coefficient.varies_in_time && term.parts != 0) return true;
  for (const Field& conductance : contacts.conductances)
    if (conductance.varies_in_time) return true;
  return any_medium([](const Terms& medium) { return medium.varies_in_time(Term::all_parts); });
}

std::string ProblemSettings::origin_of(const SensorReading& sensor) const {
  return fmt::format("{}:{}: the sensor '{}'",
                     printable((sensor.candidate < 0 ? sensor_file : candidate_file).string()),
                     sensor.line, printable(sensor.name));
}

void ProblemSettings::store_target(const Parameter& key, const Scope& scope) {
  const bool is_of_shape = structure.observed.is_of_shape();
  desired_state = compile_expression(is_of_shape ? "0" : key.text, scope, key.origin());
  if (!is_of_shape) return;
  std::vector<Field>& target = structure.target = compile_components(key.text, scope, key.origin());
  const auto wanted = static_cast<std::size_t>(structure.observed.n_components(mesh.dimension));
  if (target.size() == 1 && target[0].is_zero()) target.assign(wanted, desired_state);
  if (target.size() != wanted)
    key.reject(fmt::format(
        "with Objective/Field = {} it needs {}", structure.observed.name(),
        wanted == 1 ? "one expression" : fmt::format("{} components, separated by ';'", wanted)));
}

void ProblemSettings::declare_objective(Parameters& parameters) {
  parameters.add("Objective/Desired state", "0", "an expression",
                 "The state y_d to come close to, or the target of another Objective/Field.",
                 [this](const Parameter& key, const Scope& scope) { store_target(key, scope); });
  parameters.add(
      "Objective/Data", integrates_data, {{"interpolated", false}, {"integrated", true}},
      "Whether desired state and source enter by their nodal values, or by quadrature "
      "that is refined where they jump. With Study/Tolerance the default is integrated.");
  parameters.add(
      "Objective/Tracking", tracking,
      {{"l2", Tracking::l2},
       {"l1", Tracking::l1},
       {"linf", Tracking::linf},
       {"peak", Tracking::peak},
       {"highest", Tracking::highest},
       {"none", Tracking::none}},
      "Half the squared L2 norm of y - y_d, its L1 norm, a bound on it (for Problem = "
      "potential), its largest magnitude, its largest value, or no such term. With a risk "
      "measure and no desired state the default is none.");
  parameters.add("Objective/Ignore", ignored,
                 {{"none", Ignored::none},
                  {"offset", Ignored::offset},
                  {"tilt", Ignored::tilt},
                  {"focus", Ignored::focus}},
                 "Takes off y - y_d, in each step, the constant that fits best; with tilt also a "
                 "linear function, and with focus also a multiple of x^2 + y^2 + z^2.");
  observed_region.declare(parameters, "Objective/Region",
                          "The cells in which y is compared with y_d.");
  parameters.add("Objective/Boundary", "none", "boundary ids or names, or none",
                 "Compares y with y_d on these boundaries, in place of cells.",
                 [this](const Parameter& key, const Scope&) {
                   equation.boundary.observed = BoundaryList::parse_names(key);
                 });
  parameters.add_input_path(
      "Objective/Sensors", sensor_file,
      "A table with x, y[, z][, t], value[, sigma][, name][, field][, case]. Each reading "
      "adds half the square of (y - value) / sigma.");
  parameters.add("Objective/Observation time", observes_final_time_only,
                 {{"all", false}, {"final", true}},
                 "Compare y with y_d at all times, or at the end time alone.");
  parameters.add("Objective/L2 weight", l2_weight, Range::at_least(0),
                 "The objective has half of this times the squared L2 norm of the control.");
  parameters.add("Objective/L1 weight", l1_weight, "0",
                 "The objective has the integral of this (>= 0) times |u|. Larger is sparser.");
  parameters.add("Objective/Weights", has_relative_weights,
                 {{"absolute", false}, {"relative", true}},
                 "relative makes the L1 weight a share of the one at which the control vanishes, "
                 "and the L2 weight a share of the tracking term's largest curvature.");
  parameters.add("Objective/L1 discretization", l1_discretization,
                 {{"lumped", L1Discretization::lumped}, {"dual", L1Discretization::dual}},
                 "The sum of W|u| or of |Mu| over the nodes. With sgs-abcd the default is dual.");

  parameters.add("Objective/Sparsity", sparsity,
                 {{"pointwise", Sparsity::pointwise}, {"directional", Sparsity::directional}},
                 "directional takes the L2 norm in time in place of |u|, which selects fixed "
                 "actuator positions.");
}

void ProblemSettings::declare_control(Parameters& parameters) {
  parameters.add("Control/Lower bound", control_bounds.lower, "-inf", "Holds at every node.");
  parameters.add("Control/Upper bound", control_bounds.upper, "inf", "Holds at every node.");
  control_region.declare(parameters, "Control/Region", "The control is zero outside these cells.");
  parameters.add("Control/Region edge", has_free_region_edge, {{"zero", false}, {"free", true}},
                 "With zero the control falls to 0 at the edge of its region. With free it fills "
                 "the region, and may jump there.");
  parameters.add("Control/Kind", controls_coefficient, {{"source", false}, {"coefficient", true}},
                 "A coefficient causes the loss u (y - ambient): a reaction in a region, or a film "
                 "coefficient on a boundary. Its lower bound is 0 by default.");
  parameters.add("Control/Ambient", control_ambient, "0",
                 "The value that a coefficient draws the state towards, such as a coolant's.");
  parameters.add("Control/Value", control_value, "0", "The control of Problem = simulation.");
  parameters.add("Control/Boundary", "none", "boundary ids or names, or none",
                 "Makes the control a flux through these boundaries: k dy/dn + r y = g + u.",
                 [this](const Parameter& key, const Scope&) {
                   equation.boundary.control = BoundaryList::parse_names(key);
                 });
  parameters.add(
      "Control/Boundary kind", equation.boundary.controls_values,
      {{"flux", false}, {"value", true}},
      "With value, the control adds to the Dirichlet value of those boundaries: y = g + u.");
}

void ProblemSettings::declare_time(Parameters& parameters) {
  parameters.add("Time/Steps", time.steps, Range::from_to(0, 1e6), "0 for a steady problem.");
  parameters.add(
      "Time/Scheme", time.has_two_stages, {{"euler", false}, {"second-order", true}},
      "Backward Euler, or a Runge-Kutta scheme with two stages that also damps stiff modes.");
  parameters.add(
      "Time/Capacity matrix", time.has_lumped_capacity, {{"consistent", false}, {"lumped", true}},
      "lumped puts the capacity on the nodes, which avoids the undershoot of short steps.");
  parameters.add("Time/End time", time.end_time, Range::above(0), "The run starts at t = 0.");
  parameters.add("Time/Initial state", "0", "an expression, steady or periodic",
                 "The state at t = 0. steady is the state that the data of that time give without "
                 "control. With periodic it equals the state at the end.",
                 [this](const Parameter& key, const Scope& scope) {
                   using Start = TimeSettings::Start;
                   const std::string word =
                       scope.constants.count(key.text) > 0 ? "" : folded(key.text);
                   time.start = word == "steady"     ? Start::steady
                                : word == "periodic" ? Start::periodic
                                                     : Start::given;
                   time.initial_state = compile_expression(
                       time.start == Start::given ? key.text : "0", scope, key.origin());
                 });
}

void ProblemSettings::declare(Parameters& parameters) {
  units.declare(parameters);
  mesh.declare(parameters);
  declare_equation(parameters, equation, mesh);
  declare_time(parameters);
  structure.declare(parameters, mesh);
  declare_objective(parameters);
  declare_control(parameters);
  parameters.add("State/Lower bound", state_bounds.lower, "-inf",
                 "Holds at every node of the region.");
  parameters.add("State/Upper bound", state_bounds.upper, "inf",
                 "Holds at every node of the region.");
  parameters.add("State/Rate limit", state_rate_limit, Range::limit(),
                 "The most that the state at such a node may rise or fall per unit of time.");
  state_region.declare(parameters, "State/Region", "The cells at whose nodes these three hold.");
  parameters.add("State/Threshold", threshold, "0", "See Excess weight.");
  parameters.add("State/Excess weight", excess_weight, "0",
                 "The objective has the integral of this (>= 0) times (y - threshold)_+.");
  declare_exact_solution(parameters, exact);
  identification.declare(parameters);
  add_hints(parameters);
}

// Data that have no value at the origin, as a file may not, are left out.
void ProblemSettings::set_typical_state() {
  // Radiation has no slope at absolute zero, where Newton's method could not start.
  constexpr double least_kelvin = 100;
  std::vector<double> states;
  const auto note = [&](const Field& field) {
    try {
      if (const double value = field({}, 0); std::isfinite(value)) states.push_back(value);
    } catch (const InputError&) {
      return;
    }
  };
  if (!time.is_steady() && time.start == TimeSettings::Start::given) note(time.initial_state);
  const BoundarySettings& boundary = equation.boundary;
  for (const BoundaryList* list : {&boundary.dirichlet, &boundary.ambient})
    for (const BoundaryList::Entry& entry : list->entries)
      if (!list->is_default) note(entry.value);
  if (controls_coefficient) note(control_ambient);
  double& typical = equation.typical_state = 0;
  for (const double state : states) typical += state / static_cast<double>(states.size());
  if (boundary.radiates()) typical = std::max(typical, boundary.absolute_zero + least_kelvin);

  const auto set_reference = [&](const Term& term) {
    for (const Field& field : term.coefficients) {
      if (field.law == nullptr) continue;
      field.law->reference = typical;
      field.law->uniform_stand_in.reset();
      if (!field.varies_in_space && !field.varies_in_time)
        field.law->uniform_stand_in = field({}, 0);
    }
  };
  for (const Term& term : boundary.listed_terms()) set_reference(term);
  equation.any_medium([&](const Terms& medium) {
    for (const auto& term : medium.list()) set_reference(*term);
    return false;
  });
}

void ProblemSettings::choose_defaults(const Parameters& parameters) {
  mesh.complete(parameters);
  if (!parameters["Equation/Absolute zero"].is_set())
    equation.boundary.absolute_zero = units.absolute_zero().value_or(0);
  equation.boundary.radiation_factor = units.radiation_factor();
  structure.find_activity(parameters, equation.materials);
  if (time.is_steady()) {
    drop_law_of_capacity(equation.terms);
    for (auto& [name, material] : equation.materials) drop_law_of_capacity(material.terms);
  }
  if (!equation.is_linear()) set_typical_state();
  if (controls_coefficient && !parameters["Control/Lower bound"].is_set())
    control_bounds.lower = Field::constant(0, parameters["Control/Lower bound"].origin());
  has_desired_state = parameters["Objective/Desired state"].is_set();
  // With one step the two schemes are the same, and so are the two kinds of sparsity.
  if (time.is_steady()) {
    time.has_two_stages = false;
    time.start = TimeSettings::Start::given;
    state_rate_limit = HUGE_VAL;
    sparsity = Sparsity::pointwise;
  }
  std::vector<const BoundaryList*> lists = equation.boundary.condition_lists();
  lists.push_back(&equation.boundary.control);
  for (const BoundaryList* list : lists)
    for (const BoundaryList::Entry& entry : list->entries)
      for (const std::string& name : entry.names) mesh.boundaries_with_conditions.push_back(name);
  if (!identification.is_active) return;
  identification.makes_data = !has_desired_state;
  if (!parameters["Equation/Dirichlet"].is_set()) equation.boundary.dirichlet.entries.clear();
}

void ProblemSettings::check(const Parameters& parameters) const {
  if (l1_weight.varies_in_time) parameters["Objective/L1 weight"].reject("it cannot depend on t");
  if (equation.boundary.controls_values && !has_boundary_control())
    parameters["Control/Boundary kind"].reject("it needs Control/Boundary");
  if (!mesh.contacts.empty() && mesh.geometry != Geometry::file)
    parameters["Equation/Contact"].reject("it needs Mesh/Geometry = file");
  structure.check(parameters, mesh, equation.materials);
  if (!identification.is_active) return;
  if (identification.makes_data && !exact.control)
    parameters["Problem"].reject(
        "it needs data in Objective/Desired state, or Exact solution/Control to make them from");
  if (!identification.makes_data && identification.noise != IdentificationSettings::Noise::none)
    parameters["Identification/Noise"].reject(
        "noise is added only to data that spoc makes; leave out Objective/Desired state");
  if (tracking == Tracking::linf && !identification.makes_data && !identification.noise_bound)
    parameters["Objective/Tracking"].reject(
        "with your own data it needs Identification/Noise bound");
}

}  // namespace spoc
