#include "spoc/tasks/plan/measurement_settings.h"

#include <fmt/format.h>

#include <algorithm>

#include "spoc/base/text.h"

namespace spoc {
namespace {

std::vector<NamedConstant> read_names(const Parameter& key, const Scope& scope) {
  std::vector<NamedConstant> named;
  if (folded(key.text) == "none" && scope.constants.count(key.text) == 0) return named;
  std::string names = key.text;
  std::replace(names.begin(), names.end(), ';', ',');
  for (const std::string& name : split(names, ',')) {
    if (scope.constants.count(name) == 0)
      key.reject(
          fmt::format("'{}' is none of your Constants; give it a value there, and list only "
                      "names here",
                      printable(name)));
    if (std::any_of(named.begin(), named.end(), [&](const auto& c) { return c.name == name; }))
      key.reject(fmt::format("it has '{}' twice", name));
    named.push_back({name, scope.constants.at(name)});
  }
  return named;
}

void read_bounds(const Parameter& key, double NamedConstant::*bound,
                 std::vector<NamedConstant>& constants) {
  if (key.text.empty() || folded(key.text) == "none") return;
  for (const auto& [name, value] : parse_constants(key.text, key.origin())) {
    const auto own = std::find_if(constants.begin(), constants.end(),
                                  [&, &name = name](const auto& c) { return c.name == name; });
    if (own == constants.end()) key.reject(fmt::format("'{}' is not in Fit/Constants", name));
    (*own).*bound = value;
    if (own->lower >= own->upper)
      key.reject(fmt::format("the lower bound of '{}' is not below its upper one", name));
  }
}

}  // namespace

void MeasurementSettings::declare(Parameters& parameters, std::filesystem::path& candidate_file) {
  parameters.add(
      "Fit/Constants", "none", "names of your constants, or none",
      "Those that Problem = fit finds, from their values as a start. With Problem = "
      "sensors, the unknowns in place of the actuators' powers.",
      [this](const Parameter& key, const Scope& scope) { unknowns = read_names(key, scope); });
  for (const auto bound : {&NamedConstant::lower, &NamedConstant::upper})
    parameters.add(
        bound == &NamedConstant::lower ? "Fit/Lower bounds" : "Fit/Upper bounds", "none",
        "'name=value, ...' or none", "For some of those.",
        [this, bound](const Parameter& key, const Scope&) { read_bounds(key, bound, unknowns); });

  parameters.add_input_path(
      "Sensors/Candidates", candidate_file,
      "For Problem = sensors: a table with x, y[, z][, sigma][, name][, field]. "
      "Those of Objective/Sensors are installed already.");
  parameters.add("Sensors/Count", count, Range::at_least(0), "How many of them are chosen.");
  parameters.add("Sensors/Spacing", spacing, Range::at_least(0),
                 "The least distance between two that are chosen.");
  parameters.add(
      "Sensors/Criterion", minimises_field_error, {{"determinant", false}, {"field", true}},
      "Minimises -log det(J'J), or the expected integral of the observed field's squared "
      "error.");
  parameters.add("Sensors/Time limit", time_limit, Range::at_least(0),
                 "Seconds for finding and proving a choice, once the derivatives are solved.");

  parameters.add(
      "Reduction/Inputs", "none", "names of your constants, or none",
      "For Problem = reduction: inputs beside the actuators, such as an ambient value.",
      [this](const Parameter& key, const Scope& scope) { inputs = read_names(key, scope); });
  parameters.add("Reduction/Tolerance", tolerance, Range::from_to(1e-7, 1),
                 "The most by which a step response may be off, over that input's largest.");
}

void require_use(const std::vector<NamedConstant>& constants, const Parameter& key,
                 const Parameters& parameters) {
  std::string texts;
  for (const Parameter& other : parameters.keys())
    if (other.path != "Constants" && other.is_set() && !other.is_input_path &&
        !starts_with_any(other.path, {"Fit/", "Reduction/", "Output/"}))
      texts += other.text + '\n';
  const std::vector<std::string> definitions = split(parameters["Constants"].text, ',');
  for (auto part = definitions.rbegin(); part != definitions.rend(); ++part)
    if (mentions(texts, trim(part->substr(0, part->find('='))))) texts += *part + '\n';
  for (const NamedConstant& constant : constants)
    if (!mentions(texts, constant.name))
      key.reject(fmt::format("no key uses the constant '{}'", constant.name));
}

}  // namespace spoc
