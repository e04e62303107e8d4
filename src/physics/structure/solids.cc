#include "spoc/physics/structure/solids.h"

#include "spoc/base/text.h"

namespace spoc {
namespace {

std::vector<Solid> solids_by_tag(const ProblemSettings& settings, const Groups& groups) {
  std::vector<Solid> solids(groups.n_tags, settings.structure.solid);
  for (const auto& [name, material] : settings.equation.materials)
    for (const int tag : groups.find(name)->tags)
      for (const SolidKey& known : solid_keys())
        if (const std::optional<Field>& own = material.solid.*known.member)
          solids[tag].*known.member = own;
  return solids;
}

std::string signature_of(const Solid& solid) {
  std::string text;
  for (const SolidKey& known : solid_keys())
    if (const std::optional<Field>& field = solid.*known.member)
      text +=
          known.name + (field->is_constant() ? fmt::format("{}", (*field)({}, 0)) : field->origin);
  return text;
}

}  // namespace

Solids::Solids(const ProblemSettings& settings, const Groups& groups, const MeshLevel& mesh)
    : groups_(groups),
      is_plane_stress_(settings.structure.is_plane_stress),
      material_of_(groups.n_tags, -1) {
  std::vector<double> has_cells(groups.n_tags);
  for (const int tag : mesh.cell_tags) has_cells[tag] = 1;
  mesh.nodes->comm().max_in_place(has_cells.data(), has_cells.size());
  const std::vector<Solid> solids = solids_by_tag(settings, groups);
  std::map<std::string, int> numbers;
  for (int tag = 0; tag < groups.n_tags; ++tag) {
    if (has_cells[tag] == 0) continue;
    const auto [entry, is_new] = numbers.try_emplace(signature_of(solids[tag]), n_materials());
    if (is_new) materials_.push_back(solids[tag]);
    material_of_[tag] = entry->second;
  }

  for (const SolidKey& known : solid_keys()) {
    const bool is_needed = known.member == &Solid::density ? !settings.structure.gravity.empty()
                                                           : known.member != &Solid::expansion;
    if (const std::string cells = cells_without(known.member); is_needed && !cells.empty())
      throw InputError(
          fmt::format("Structure/{0} is missing for {1}; set it, or give each material its own {0}",
                      known.name, cells));
  }
}

std::string Solids::cells_without(std::optional<Field> Solid::*property) const {
  const auto lacks = [&](int tag) {
    return material_of_[tag] >= 0 && !(materials_[material_of_[tag]].*property);
  };
  if (std::all_of(materials_.begin(), materials_.end(),
                  [&](const Solid& solid) { return (solid.*property).has_value(); }))
    return "";
  std::vector<std::string> names;
  for (const Groups::Group& group : groups_.groups)
    if (!group.tags.empty() && std::all_of(group.tags.begin(), group.tags.end(), lacks))
      names.push_back("'" + group.label() + "'");
  return names.empty() ? "some cells" : "the cells of " + first_few(names);
}

double Solids::value_of(const SolidKey& known, int tag, const Point& place) const {
  const std::optional<Field>& field = materials_[material_of_[tag]].*known.member;
  if (!field) return 0;
  const double value = (*field)(place, 0);
  if (!known.allows(value)) field->reject(place, 0, known.rule);
  return value;
}

Elasticity Solids::at(int tag, const Point& place) const {
  const double modulus = value_of(solid_keys()[0], tag, place);
  const double nu = value_of(solid_keys()[1], tag, place);
  const double expansion = value_of(solid_keys()[2], tag, place);
  const double compliance = is_plane_stress_ ? 1 - nu : 1 - 2 * nu;
  return {modulus * nu / ((1 + nu) * compliance), modulus / (2 * (1 + nu)),
          modulus * expansion / compliance, expansion, is_plane_stress_};
}

double Solids::density(int tag, const Point& place) const {
  return value_of(solid_keys()[3], tag, place);
}

}  // namespace spoc
