#include "spoc/physics/equation/structure_settings.h"

#include <fmt/format.h>

#include <algorithm>

#include "spoc/base/text.h"

namespace spoc {
namespace {

void declare_solid(Parameters& parameters, Solid& solid) {
  for (const SolidKey& known : solid_keys()) {
    const std::string path = std::string("Structure/") + known.name;
    parameters.add(path, "", "an expression, or nothing", known.meaning,
                   [&known, &solid](const Parameter& key, const Scope& scope) {
                     known.store(key, scope, solid);
                   });
    parameters.add_hint(known.guesses, path);
  }
}

Support read_support(const std::string& part, const Parameter& key, const MeshSettings& mesh) {
  const std::size_t colon = part.find(':');
  const std::vector<std::string> names = split(part.substr(0, colon), ',');
  if (names.empty()) key.reject("each part must name boundaries, as in 'end; floor: z'");
  if (std::any_of(names.begin(), names.end(), [](const auto& n) { return folded(n) == "none"; }))
    key.reject("none leaves the part free, which contradicts the other supports");
  Support support{{{{names, Field::constant(1)}}, key.origin(), false}};
  if (colon == std::string::npos) {
    support.axes = (1U << mesh.dimension) - 1;
    return support;
  }
  std::string directions = part.substr(colon + 1);
  std::replace(directions.begin(), directions.end(), ',', ' ');
  for (const std::string& word : split(folded(directions), ' ')) {
    support.holds_normal = support.holds_normal || word == "normal";
    for (std::size_t k = 0; word != "normal" && k < word.size(); ++k) {
      const auto axis = axis_named(word.substr(k, 1), mesh.dimension, mesh.is_axisymmetric);
      if (!axis)
        key.reject(fmt::format("'{}' is no direction of this mesh; use {} or normal",
                               printable(word), mesh.dimension == 3 ? "x, y, z" : "x, y"));
      support.axes |= 1U << *axis;
    }
  }
  if (support.axes == 0 && !support.holds_normal)
    key.reject("a colon must be followed by directions, as in 'floor: z' or 'wall: normal'");
  return support;
}

std::vector<Support> read_supports(const Parameter& key, const MeshSettings& mesh) {
  std::vector<Support> supports;
  if (folded(key.text) == "none") return supports;
  for (const std::string& part : split(key.text, ';'))
    if (!part.empty()) supports.push_back(read_support(part, key, mesh));
  return supports;
}

/// Under Structure, or in a material
std::vector<const Parameter*> keys_that_give(const std::string& name, const Parameters& parameters,
                                             const Materials& materials) {
  std::vector<const Parameter*> keys;
  if (const Parameter& common = parameters["Structure/" + name]; !common.text.empty())
    keys.push_back(&common);
  for (const auto& entry : materials)
    if (const auto own = entry.second.keys.find(name); own != entry.second.keys.end())
      keys.push_back(&own->second);
  return keys;
}

/// The first that differs from what a run without a structure has; null if there is none.
const Parameter* first_structural_key(const Parameters& parameters, const Materials& materials) {
  for (const SolidKey& known : solid_keys())
    if (const auto keys = keys_that_give(known.name, parameters, materials); !keys.empty())
      return keys[0];
  for (const auto& [path, usual] : {std::pair("Structure/Reference state", "0"),
                                    {"Structure/Fixed", "none"},
                                    {"Structure/Pressure", "none"},
                                    {"Structure/Gravity", "none"},
                                    {"Structure/Plane", "strain"},
                                    {"Objective/Field", "state"}})
    if (const Parameter& key = parameters[path]; !key.text.empty() && folded(key.text) != usual)
      return &key;
  return nullptr;
}

}  // namespace

void StructureSettings::declare(Parameters& parameters, const MeshSettings& mesh) {
  declare_solid(parameters, solid);
  parameters.add("Structure/Reference state", reference_state, "0",
                 "The state at which the part is free of stress.");
  parameters.add_hint({"Reference temperature", "Stress-free temperature"},
                      "Structure/Reference state");
  parameters.add(
      "Structure/Fixed", "none", "'ids or names[: directions]; ...' or none",
      "Boundaries that are held: wholly, along some of x, y and z, or along their "
      "normal. The rigid motion that remains is taken off.",
      [this, &mesh](const Parameter& key, const Scope&) { supports = read_supports(key, mesh); });
  parameters.add_hint({"Supports", "Support", "Clamped"}, "Structure/Fixed");
  parameters.add("Structure/Pressure", "none", "'ids or names: expression; ...' or none",
                 "A force per area, against the outer normal.",
                 [this](const Parameter& key, const Scope& scope) {
                   pressure = BoundaryList::parse(key, scope);
                 });
  parameters.add(
      "Structure/Gravity", "none", "an expression for each direction, with ';', or none",
      "The acceleration that gives the part its weight, such as 0; 0; -9.81.",
      [this, &mesh](const Parameter& key, const Scope& scope) {
        gravity.clear();
        if (key.text.empty() || key.text == "0" || folded(key.text) == "none") return;
        gravity = compile_components(key.text, scope, key.origin());
        if (static_cast<int>(gravity.size()) != mesh.dimension)
          key.reject(fmt::format("it needs {} components, separated by ';'", mesh.dimension));
      });
  parameters.add("Structure/Plane", is_plane_stress, {{"strain", false}, {"stress", true}},
                 "In 2D: the section of a long body, or a thin sheet.");
  parameters.add(
      "Objective/Field", "state", Quantity::forms,
      "What is compared with Objective/Desired state. A normal displacement and its "
      "slope need Objective/Boundary.",
      [this, &mesh](const Parameter& key, const Scope&) {
        const auto named = Quantity::named(key.text, mesh.dimension, mesh.is_axisymmetric);
        if (!named)
          key.reject(fmt::format("expected {}, in a direction that the mesh has", Quantity::forms));
        observed = *named;
      });
}

void StructureSettings::find_activity(const Parameters& parameters, const Materials& materials) {
  is_active = first_structural_key(parameters, materials) != nullptr;
}

void StructureSettings::check(const Parameters& parameters, const MeshSettings& mesh,
                              const Materials& materials) const {
  if (!is_active) return;
  const auto is_given = [&](const char* name) {
    return !keys_that_give(name, parameters, materials).empty();
  };
  const Parameter& first = *first_structural_key(parameters, materials);
  const std::string section = first.path.substr(0, first.path.rfind('/'));
  const std::string hint =
      first.path != section + "/Density"
          ? ""
          : fmt::format(
                "; did you mean '{}/Capacity'? It takes density times specific heat capacity.",
                section == "Structure" ? "Equation" : section);
  for (const char* const name : {"Young modulus", "Poisson ratio"})
    if (!is_given(name))
      first.reject(fmt::format("a structure needs Structure/{}, which is missing{}", name, hint));
  if (!gravity.empty() && !is_given("Density"))
    parameters["Structure/Gravity"].reject("it needs Structure/Density");
  if (reference_state.varies_in_time)
    parameters["Structure/Reference state"].reject("it cannot depend on t");
  if (is_plane_stress && (mesh.dimension != 2 || mesh.is_axisymmetric))
    parameters["Structure/Plane"].reject("it needs a plane mesh in two dimensions");
}

bool is_stiffness_key(const std::string& path) {
  const std::string name = path.substr(path.rfind('/') + 1);
  return path == "Structure/Fixed" || path == "Structure/Plane" ||
         std::any_of(solid_keys().begin(), solid_keys().end(),
                     [&](const SolidKey& known) { return name == known.name; });
}

}  // namespace spoc
