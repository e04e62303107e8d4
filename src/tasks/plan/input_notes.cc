#include "spoc/tasks/plan/input_notes.h"

#include <fmt/format.h>

#include <algorithm>
#include <map>

#include "spoc/algebra/linear/sparse_factors.h"
#include "spoc/base/error.h"
#include "spoc/base/text.h"

namespace spoc {
namespace {

/// Keys that have no effect while a condition holds.
struct Rule {
  bool holds;
  std::vector<std::string> paths;
  std::string reason;
};
using Rules = std::vector<Rule>;

Rules mesh_rules(const Settings& settings) {
  const MeshSettings& mesh = settings.problem.mesh;
  // For a file, the corners give the size that derived data need.
  const bool needs_corners =
      mesh.geometry == Geometry::box || mesh.geometry == Geometry::l_shape ||
      (mesh.geometry == Geometry::file && settings.problem.exact.derives_data);
  return {
      {!needs_corners,
       {"Mesh/Lower corner", "Mesh/Upper corner"},
       "the geometry is no box and no l-shape"},
      {mesh.geometry != Geometry::box, {"Mesh/Subdivisions"}, "the geometry is no box"},
      {mesh.geometry != Geometry::ball, {"Mesh/Center", "Mesh/Radius"}, "the geometry is no ball"},
      {mesh.geometry != Geometry::file, {"Mesh/File"}, "Mesh/Geometry is not file"}};
}

Rules problem_rules(const Settings& settings) {
  const ProblemSettings& problem = settings.problem;
  const RiskSettings& risk = settings.risk;
  const ActuatorSettings& actuators = settings.actuators;
  const bool is_simulation = settings.task->is_simulation();
  const bool is_reduction = settings.task->kind == TaskKind::reduction;
  const std::string of_task = std::string("Problem is ") + settings.task->name;
  return {
      {is_reduction,
       {"Time/End time", "Time/Scheme", "Time/Initial state", "Objective/Desired state"},
       of_task},
      {problem.time.is_steady() && !is_reduction,
       {"Time/End time", "Time/Scheme", "Time/Initial state", "*/Capacity", "Time/Capacity matrix",
        "Objective/Sparsity", "Objective/Observation time", "*/Rate limit", "Actuators/Hold"},
       "the problem is steady; set Time/Steps for one in time"},
      {!problem.equation.has(Term::wind), {"Equation/Stabilization"}, "there is no wind"},
      {!problem.equation.boundary.radiates(), {"Equation/Absolute zero"}, "nothing radiates"},
      {problem.structure.gravity.empty(), {"*/Density"}, "there is no Structure/Gravity"},
      {!problem.structure.is_active, {"Structure/"}, "there is no Structure/Young modulus"},
      {problem.mesh.dimension != 2 || problem.mesh.is_axisymmetric,
       {"Structure/Plane"},
       "the mesh is not plane"},
      {!problem.controls_coefficient, {"Control/Ambient"}, "Control/Kind is not coefficient"},
      {problem.tracking == Tracking::none,
       {"Objective/Desired state", "Objective/Sensors", "Objective/Ignore", "Objective/Field"},
       "there is no tracking term"},
      {problem.tracking == Tracking::none && !is_simulation,
       {"Objective/Region", "Objective/Boundary", "Objective/Observation time"},
       "there is no tracking term"},
      {!problem.has_target() && problem.has_readings(),
       {"Objective/Region", "Objective/Boundary"},
       "there are sensors and no desired state"},
      {problem.control_region.is_everywhere(),
       {"Control/Region edge"},
       "there is no Control/Region"},
      {!is_simulation, {"Control/Value"}, "Problem is not simulation"},
      {is_simulation,
       {"Objective/Weights", "Objective/L1 discretization", "Solver/Method",
        "Solver/Nested iteration"},
       of_task},
      {is_simulation && settings.task->kind != TaskKind::fit, {"Solver/Max iterations"}, of_task},
      {is_simulation &&
           (problem.tracking == Tracking::none || settings.task->is_about_measurement() ||
            folded(settings.parameters["Objective/Weights"].text) == "relative"),
       {"Objective/L1 weight", "Objective/L2 weight"},
       of_task},
      {problem.l1_weight.is_zero() && !settings.study.is_weight_search(),
       {"Objective/L1 discretization", "Objective/Sparsity"},
       "the L1 weight is 0"},
      {!actuators.is_active(),
       {"Actuators/Count", "Actuators/Radius", "Actuators/Spacing", "Actuators/Spacing between",
        "Actuators/Time limit", "Actuators/Zones", "Actuators/Sizes", "Actuators/Total power",
        "Actuators/Rate limit", "Actuators/Hold", "Actuators/Powers"},
       "there are no Actuators/Candidates"},
      {!actuators.sizes.empty(),
       {"Actuators/Hold", "Actuators/Powers"},
       "an actuator keeps its size in all steps and cases"},
      {!settings.cases.are_given(), {"Actuators/Powers"}, "there are no cases"},
      {actuators.spacing == 0, {"Actuators/Spacing between"}, "Actuators/Spacing is 0"},
      {problem.state_bounds.are_absent() && !problem.has_rate_limit(),
       {"State/Region"},
       "the state has no bounds and no rate limit"},
      {settings.task->kind == TaskKind::joint_density,
       {"Solver/Nested iteration", "Study/Warm start"},
       "this density is found on the finest mesh alone"},
      {actuators.is_active() && !is_simulation,
       {"Control/Region edge", "Objective/L1 discretization", "Solver/Method",
        "Solver/Max iterations", "Solver/Nested iteration"},
       "the control is a list of actuators"},
      {actuators.is_active() && !actuators.is_anywhere(),
       {"Control/Region", "Control/Boundary"},
       "the actuators have places of their own"},
      {actuators.is_active() && !actuators.is_anywhere() && !actuators.key.is_input_path,
       {"Actuators/Radius"},
       "the candidates are groups"},
      {problem.excess_weight.is_zero(), {"State/Threshold"}, "State/Excess weight is 0"},
      {!risk.is_active(),
       {"Risk/Level", "Risk/Scenarios", "Risk/Quantity", "Risk/Region"},
       "Risk/Measure is none"},
      {risk.measure == RiskSettings::Measure::mean,
       {"Risk/Level"},
       "the mean has no level, though the value at risk takes it"}};
}

Rules identification_rules(const Settings& settings) {
  using Noise = IdentificationSettings::Noise;
  const IdentificationSettings& own = settings.problem.identification;
  return {
      {own.noise != Noise::impulsive,
       {"Identification/Noise fraction", "Identification/Noise level", "Identification/Seed"},
       "the noise is not impulsive"},
      {own.noise != Noise::quantization, {"Identification/Bins"}, "the noise is no quantization"},
      {settings.problem.tracking != Tracking::linf,
       {"Identification/Noise bound"},
       "Objective/Tracking is not linf"},
      {own.is_active,
       {"Solver/Nested iteration"},
       "a potential is found on the finest mesh alone"}};
}

Rules solver_rules(const Settings& settings) {
  const std::string method = settings.method_name();
  Rules rules{
      {!settings.task->has_mesh(),
       {"Solver/Multigrid", "Solver/Nested iteration", "Solver/ssn-pmm/", "Solver/active-set/"},
       "the problem has no mesh"}};
  // Polishing takes the fastest method, with that method's keys.
  const char* const polisher =
      settings.solver.polishes && settings.task->has_mesh()
          ? fastest_method(settings.problem.has_state_terms() ? state_bounds : 0U).name
          : "";
  for (const Method& other : methods())
    rules.push_back({other.name != method && other.name != std::string(polisher),
                     {fmt::format("Solver/{}/", other.name)},
                     "the method is " + method});

  rules.push_back({settings.solver.multigrid == Multigrid::algebraic,
                   {"Solver/abcd/Preconditioner", "Solver/sgs-abcd/Preconditioner"},
                   "the algebraic multigrid always has two factors"});
  return rules;
}

Rules study_rules(const Settings& settings) {
  const StudyType type = settings.study.type;
  const std::string reason = "Study/Type is " + folded(settings.parameters["Study/Type"].text);
  return {
      {!settings.study.has_cycles(), {"Study/Cycles", "Study/Tolerance"}, reason},
      {type != StudyType::refinement, {"Study/Refine"}, reason},
      {type != StudyType::adaptive, {"Study/Refined fraction", "Study/Coarsened fraction"}, reason},
      {type != StudyType::sweep, {"Study/Parameter", "Study/Values", "Study/Groups"}, reason},
      {type != StudyType::support, {"Study/Support fraction"}, reason},
      {type != StudyType::misfit && type != StudyType::time, {"Study/Misfit"}, reason},
      {type == StudyType::single, {"Study/Warm start"}, reason},
      {!settings.task->has_mesh(), {"Study/Warm start", "Study/Groups"}, "the problem has no mesh"},
      {!settings.application.input_weight.empty(),
       {"Application/L2 weight"},
       "Application/Input weight stands for it"}};
}

/// "Solver/" stands for all keys in that subsection, and "*/Name" for that key in any.
bool matches(const std::string& path, const std::string& pattern) {
  if (pattern.front() == '*')
    return path.substr(std::min(path.rfind('/'), path.size())) == pattern.substr(1);
  return path == pattern || (pattern.back() == '/' && path.rfind(pattern, 0) == 0);
}

/// By path, why a key that is set has no effect.
std::map<std::string, std::string> idle_keys(const Settings& settings) {
  Rules rules;
  for (const auto family :
       {mesh_rules, problem_rules, identification_rules, solver_rules, study_rules})
    for (Rule& rule : family(settings)) rules.push_back(std::move(rule));

  std::map<std::string, std::string> reasons;
  for (const Parameter& key : settings.parameters.keys()) {
    if (!key.is_set() || (key.text.empty() && starts_with_any(key.path, {"Material ", "Case "})))
      continue;
    if (!settings.task->reads(key.path) &&
        (settings.actuators.is_active() || !starts_with_any(key.path, {"Actuators/"})))
      reasons.emplace(key.path, fmt::format("Problem is {}", settings.task->name));
    for (const Rule& rule : rules)
      for (const std::string& path : rule.paths)
        if (rule.holds && matches(key.path, path)) reasons.emplace(key.path, rule.reason);
  }
  return reasons;
}

/// The keys that are idle for each value of each swept key.
std::map<std::string, std::string> idle_in_sweep(const Communicator& comm, const Settings& base) {
  std::optional<std::map<std::string, std::string>> idle;
  Assignments first;
  for (const StudySettings::SweptKey& key : base.study.swept_keys)
    first.emplace_back(key.path, key.values[0]);
  for (std::size_t k = 0; k < first.size(); ++k)
    for (const std::string& value : base.study.swept_keys[k].values) {
      if (idle && idle->empty()) return {};
      Assignments assignments = first;
      assignments[k].second = value;
      try {
        const std::map<std::string, std::string> here = idle_keys(*base.with(comm, assignments));
        if (!idle) idle = here;
        for (auto entry = idle->begin(); entry != idle->end();)
          entry = here.count(entry->first) == 0 ? idle->erase(entry) : std::next(entry);
      } catch (const InputError&) {
        // The sweep reports this point when it gets there.
      }
    }
  return idle.value_or(idle_keys(base));
}

}  // namespace

Remarks input_notes(const Communicator& comm, const Settings& settings) {
  std::map<std::string, std::vector<std::string>> paths_by_reason;
  for (const auto& [path, reason] : settings.study.type == StudyType::sweep
                                        ? idle_in_sweep(comm, settings)
                                        : idle_keys(settings))
    paths_by_reason[reason].push_back(path);

  Remarks remarks = settings.remarks;
  if (!SparseFactors::has_mumps())
    remarks.note(
        "this Trilinos has no MUMPS, so large matrices cannot be factorised, and problems with "
        "state bounds, large jumps in coefficients or strong convection may stall");
  if (!settings.parameters.files_set_keys && !settings.parameters.source_files.empty())
    remarks.note(
        "the parameter file is empty: it sets no key, so all that --set does not give is at its "
        "default");
  for (const auto& [reason, paths] : paths_by_reason)
    remarks.note(fmt::format("{} {} no effect, as {}", join(paths),
                             paths.size() == 1 ? "has" : "have", reason));
  return remarks;
}

}  // namespace spoc
