#include "spoc/physics/equation/medium.h"

#include <algorithm>
#include <cmath>

#include <fmt/format.h>

#include "spoc/base/error.h"
#include "spoc/base/text.h"

namespace spoc {
namespace {

constexpr const char* material_kind = "Material";

/// A constant that is wrong shows at once, with no mesh.
Term checked_term(const CellTermKey& known, const Parameter& key, const Scope& scope,
                  int dimension) {
  Term term = known.read(key, scope, dimension);
  if (std::all_of(term.coefficients.begin(), term.coefficients.end(),
                  [](const Field& field) { return field.is_constant(); }))
    term.form_at({});
  return term;
}

std::string without_blanks(std::string text) {
  text.erase(std::remove(text.begin(), text.end(), ' '), text.end());
  return text;
}

bool agree(const Parameter& a, const Parameter& b) {
  const std::optional<double> number = parse_number(a.text);
  return without_blanks(a.text) == without_blanks(b.text) ||
         (number && number == parse_number(b.text));
}

}  // namespace

void declare_cell_terms(Parameters& parameters, Terms& terms, const int& dimension) {
  for (const CellTermKey& known : cell_term_keys()) {
    const std::string path = std::string("Equation/") + known.text.name;
    parameters.add(path, known.default_text, known.form, known.text.meaning,
                   [known, &terms, &dimension](const Parameter& key, const Scope& scope) {
                     terms.set(checked_term(known, key, scope, dimension));
                   });
    parameters.add_hint(known.text.guesses, path, known.text.advice);
  }
}

void declare_materials(Parameters& parameters, Materials& materials, const int& dimension) {
  parameters.allow_names(material_kind);
  for (const CellTermKey& known : cell_term_keys())
    parameters.add(
        fmt::format("{} NAME/{}", material_kind, known.text.name), "", "the same form, or nothing",
        fmt::format("In place of Equation/{} in the cells of the group NAME.", known.text.name),
        [known, &materials, &dimension](const Parameter& key, const Scope& scope) {
          if (key.text.empty()) return;
          Material& material = materials[key.section_name()];
          material.keys[known.text.name] = key;
          material.terms.set(checked_term(known, key, scope, dimension));
        });
  for (const SolidKey& known : solid_keys())
    parameters.add(
        fmt::format("{} NAME/{}", material_kind, known.name), "", "the same form, or nothing",
        fmt::format("In place of Structure/{} in the cells of the group NAME.", known.name),
        [&known, &materials](const Parameter& key, const Scope& scope) {
          if (key.text.empty()) return;
          Material& material = materials[key.section_name()];
          material.keys[known.name] = key;
          known.store(key, scope, material.solid);
        });
}

std::vector<Terms> media_by_tag(const Terms& base, const Materials& materials,
                                const Groups& groups) {
  std::vector<Terms> media(groups.n_tags, base);
  std::map<std::pair<int, std::string>, const Parameter*> given;
  for (const auto& [name, material] : materials) {
    const Groups::Group* group = groups.find(name);
    if (group == nullptr)
      material.keys.begin()->second.reject(
          fmt::format("the mesh has no cell group '{}' for this material; its groups are: {}",
                      printable(name), groups.list()));
    for (const int tag : group->tags) {
      for (const auto& [key_name, key] : material.keys)
        if (const auto [earlier, is_new] = given.try_emplace({tag, key_name}, &key);
            !is_new && !agree(*earlier->second, key))
          key.reject(fmt::format("some cells are in two materials that disagree; the other has {}",
                                 earlier->second->origin()));
      media[tag].set_all(material.terms);
    }
  }
  return media;
}

}  // namespace spoc
