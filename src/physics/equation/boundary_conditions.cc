#include "spoc/physics/equation/boundary_conditions.h"

#include <fmt/format.h>

#include "spoc/base/error.h"
#include "spoc/base/text.h"

namespace spoc {
namespace {

bool is_none(const std::string& text) { return text.empty() || folded(text) == "none"; }

/// A list's value on each tag that it names, and on `all`.
struct Assignment {
  std::vector<const Field*> by_tag;
  const Field* for_all = nullptr;

  Assignment(const BoundaryList& list, const Groups& groups) : by_tag(groups.n_tags) {
    for (const BoundaryList::Entry& entry : list.entries)
      for (const std::string& name : entry.names) {
        if (folded(name) == "all") {
          for_all = &entry.value;
          continue;
        }
        const Groups::Group* group = groups.find(name);
        if (const auto other = groups.non_groups.find(folded(name));
            group == nullptr && other != groups.non_groups.end())
          throw InputError(fmt::format("{}: '{}' is no boundary: {}", list.origin, printable(name),
                                       other->second));
        if (group == nullptr)
          throw InputError(fmt::format("{}: the mesh has no boundary '{}'; use all, or one of: {}",
                                       list.origin, printable(name), groups.list()));
        for (const int tag : group->tags) by_tag[tag] = &entry.value;
      }
  }

  const Field* at(int tag) const { return by_tag[tag] != nullptr ? by_tag[tag] : for_all; }
};

/// An ambient value has an effect only with a Robin coefficient.
void check_ambient(const BoundaryList& ambient, const Groups& groups,
                   const std::vector<BoundaryCondition>& conditions) {
  for (const BoundaryList::Entry& entry : ambient.entries)
    for (const std::string& name : entry.names) {
      bool has_robin = false;
      for (int tag = 0; tag < groups.n_tags; ++tag) {
        const bool is_meant = folded(name) == "all" || groups.find(name)->has(tag);
        has_robin = has_robin || (is_meant && conditions[tag].robin != nullptr);
      }
      if (!has_robin)
        throw InputError(fmt::format(
            "{}: the boundary '{}' has no Equation/Robin coefficient, so this would have no effect",
            ambient.origin, printable(name)));
    }
}

}  // namespace

BoundaryList BoundaryList::parse(const Parameter& key, const Scope& scope) {
  BoundaryList list{{}, key.origin(), !key.is_set()};
  if (is_none(key.text)) return list;
  for (const std::string& part : split(key.text, ';')) {
    if (part.empty()) continue;
    const auto colon = part.find(':');
    if (colon == std::string::npos || colon == 0)
      key.reject("each part must read 'ids or names: expression', as in 'all: 0' or '0, top: x'");
    list.entries.push_back({split(part.substr(0, colon), ','),
                            compile_expression(part.substr(colon + 1), scope, key.origin())});
  }
  return list;
}

BoundaryList BoundaryList::parse_names(const Parameter& key) {
  BoundaryList list{{}, key.origin(), !key.is_set()};
  if (!is_none(key.text)) list.entries.push_back({split(key.text, ','), Field::constant(1)});
  return list;
}

std::vector<BoundaryCondition> resolve(const BoundarySettings& settings, const Groups& groups) {
  const Assignment dirichlet(settings.dirichlet, groups);
  const std::array<const BoundaryList*, 3> natural_lists{&settings.neumann, &settings.robin,
                                                         &settings.control};
  const std::array<Assignment, 3> natural{Assignment(settings.neumann, groups),
                                          Assignment(settings.robin, groups),
                                          Assignment(settings.control, groups)};
  const Assignment ambient(settings.ambient, groups);
  const Assignment observed(settings.observed, groups);
  std::vector<BoundaryCondition> conditions(groups.n_tags);
  for (int tag = 0; tag < groups.n_tags; ++tag) {
    const bool is_inner = groups.is_inner(tag);
    const auto value = [&](const Assignment& list) {
      // "all" does not reach the faces inside the domain.
      return is_inner ? list.by_tag[tag] : list.at(tag);
    };
    conditions[tag].is_observed = value(observed) != nullptr;
    const bool is_named = dirichlet.by_tag[tag] != nullptr;
    const bool has_flux = natural[0].by_tag[tag] != nullptr || natural[1].by_tag[tag] != nullptr;
    if (settings.controls_values && natural[2].by_tag[tag] != nullptr && has_flux)
      throw InputError(
          settings.control.origin +
          ": a boundary whose values are controlled cannot have a Neumann or Robin condition too");
    if (settings.controls_values && value(natural[2]) != nullptr && !has_flux) {
      conditions[tag].is_controlled = true;
      conditions[tag].lifted = value(dirichlet);
      continue;
    }
    bool is_dirichlet = value(dirichlet) != nullptr;
    for (const Assignment& list : natural)
      if (!is_named && (list.by_tag[tag] != nullptr ||
                        (list.for_all != nullptr && settings.dirichlet.is_default)))
        is_dirichlet = false;
    for (std::size_t k = 0; k < natural.size(); ++k)
      if (is_dirichlet && (is_named ? natural[k].by_tag[tag] : natural[k].for_all) != nullptr)
        throw InputError(
            fmt::format("{}: a boundary cannot have this and a Dirichlet value too ({})",
                        natural_lists[k]->origin, settings.dirichlet.origin));
    if (is_dirichlet)
      conditions[tag].dirichlet = dirichlet.at(tag);
    else
      conditions[tag] = {nullptr, value(natural[0]), value(natural[1]),
                         value(natural[2]) != nullptr && !settings.controls_values};
    if (conditions[tag].robin != nullptr) conditions[tag].ambient = ambient.at(tag);
    conditions[tag].is_observed = value(observed) != nullptr;
  }
  check_ambient(settings.ambient, groups, conditions);
  return conditions;
}

}  // namespace spoc
