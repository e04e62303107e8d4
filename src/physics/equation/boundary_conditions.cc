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
  std::string origin;
  const Groups& boundaries;

  Assignment(const BoundaryList& list, const Groups& groups)
      : by_tag(groups.n_tags), origin(list.origin), boundaries(groups) {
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

  bool names(int tag) const { return by_tag[tag] != nullptr; }
  const Field* anywhere(int tag) const { return names(tag) ? by_tag[tag] : for_all; }
  /// `all` reaches neither the faces inside the domain, nor those in contact.
  const Field* at(int tag) const {
    return boundaries.is_inner(tag) || boundaries.is_in_contact(tag) ? by_tag[tag] : anywhere(tag);
  }
};

/// It has an effect only beside a term that reads it.
void check_ambient(const BoundaryList& ambient, const Groups& groups,
                   const std::vector<BoundaryCondition>& conditions) {
  for (const BoundaryList::Entry& entry : ambient.entries)
    for (const std::string& name : entry.names) {
      bool is_read = false;
      for (int tag = 0; tag < groups.n_tags; ++tag) {
        const bool is_meant = folded(name) == "all" || groups.find(name)->has(tag);
        is_read = is_read || (is_meant && conditions[tag].ambient != nullptr);
      }
      if (!is_read)
        throw InputError(fmt::format(
            "{}: the boundary '{}' has no Equation/Robin coefficient and no Emissivity, so this "
            "would have no effect",
            ambient.origin, printable(name)));
    }
}

class Resolver {
 public:
  Resolver(const BoundarySettings& settings, const Groups& groups)
      : settings_(settings),
        dirichlet_(settings.dirichlet, groups),
        control_(settings.control, groups),
        observed_(settings.observed, groups),
        ambient_(settings.ambient, groups) {
    for (const FaceTermList& list : settings.terms) natural_.emplace_back(list.values, groups);
    natural_.push_back(control_);
  }

  BoundaryCondition condition_of(int tag) const {
    BoundaryCondition condition;
    if (dirichlet_.boundaries.is_cut(tag)) refuse_conditions_on(tag);
    condition.is_observed = observed_.at(tag) != nullptr;
    if (has_controlled_values(tag)) {
      condition.is_controlled = true;
      condition.lifted = dirichlet_.at(tag);
    } else if (is_dirichlet(tag)) {
      condition.dirichlet = dirichlet_.at(tag);
    } else {
      condition.is_controlled = control_.at(tag) != nullptr && !settings_.controls_values;
      for (std::size_t k = 0; k < settings_.terms.size(); ++k) {
        const FaceTermKey& key = settings_.terms[k].key;
        const Field* const value = natural_[k].at(tag);
        if (value == nullptr) continue;
        if (key.reads_ambient) condition.ambient = ambient_.anywhere(tag);
        condition.terms.set(key.make(
            *value, {ambient_.anywhere(tag), settings_.absolute_zero, settings_.radiation_factor}));
      }
    }
    return condition;
  }

 private:
  void refuse_conditions_on(int tag) const {
    std::vector<Assignment> lists = natural_;
    lists.push_back(dirichlet_);
    for (const Assignment& list : lists)
      if (list.names(tag))
        throw InputError(list.origin +
                         ": inner faces with an Equation/Contact have two sides, and so cannot "
                         "have this too");
  }

  bool has_controlled_values(int tag) const {
    if (!settings_.controls_values) return false;
    const bool has_term = std::any_of(natural_.begin(), natural_.end() - 1,
                                      [&](const Assignment& list) { return list.names(tag); });
    if (control_.names(tag) && has_term)
      throw InputError(
          settings_.control.origin +
          ": a boundary whose values are controlled cannot have a Neumann or Robin condition too");
    return control_.at(tag) != nullptr && !has_term;
  }

  /// A name wins over `all`, and any list over the default.
  bool is_dirichlet(int tag) const {
    if (dirichlet_.at(tag) == nullptr) return false;
    const bool is_named = dirichlet_.names(tag);
    for (const Assignment& list : natural_)
      if (!is_named &&
          (list.names(tag) || (list.for_all != nullptr && settings_.dirichlet.is_default)))
        return false;
    for (const Assignment& list : natural_)
      if (is_named ? list.names(tag) : list.for_all != nullptr)
        throw InputError(
            fmt::format("{}: a boundary cannot have this and a Dirichlet value too ({})",
                        list.origin, settings_.dirichlet.origin));
    return true;
  }

  const BoundarySettings& settings_;
  Assignment dirichlet_;
  Assignment control_;
  Assignment observed_;
  Assignment ambient_;
  /// Those of the terms, and then the control
  std::vector<Assignment> natural_;
};

}  // namespace

BoundaryList BoundaryList::parse(const Parameter& key, const Scope& scope, bool may_follow_state) {
  const auto compile = may_follow_state ? compile_law : compile_expression;
  BoundaryList list{{}, key.origin(), !key.is_set()};
  if (is_none(key.text)) return list;
  for (const std::string& part : split(key.text, ';')) {
    if (part.empty()) continue;
    const auto colon = part.find(':');
    if (colon == std::string::npos || colon == 0)
      key.reject("each part must read 'ids or names: expression', as in 'all: 0' or '0, top: x'");
    list.entries.push_back(
        {split(part.substr(0, colon), ','), compile(part.substr(colon + 1), scope, key.origin())});
  }
  return list;
}

BoundaryList BoundaryList::parse_names(const Parameter& key) {
  BoundaryList list{{}, key.origin(), !key.is_set()};
  if (!is_none(key.text)) list.entries.push_back({split(key.text, ','), Field::constant(1)});
  return list;
}

std::vector<const Field*> values_by_tag(const BoundaryList& list, const Groups& groups) {
  const Assignment assignment(list, groups);
  std::vector<const Field*> values(groups.n_tags);
  for (int tag = 0; tag < groups.n_tags; ++tag) values[tag] = assignment.at(tag);
  return values;
}

void BoundarySettings::declare(Parameters& parameters) {
  const auto add = [&](const KeyText& text, const char* default_text, BoundaryList& list,
                       bool may_follow_state = false) {
    const std::string path = std::string("Equation/") + text.name;
    parameters.add(path, default_text, "'ids or names: expression; ...' or none", text.meaning,
                   [&list, may_follow_state](const Parameter& key, const Scope& scope) {
                     list = BoundaryList::parse(key, scope, may_follow_state);
                   });
    parameters.add_hint(text.guesses, path, text.advice);
  };
  add({"Dirichlet",
       "Boundary values of y. 'all' means the boundaries that are not named otherwise; "
       "boundaries without a condition have zero flux.",
       {"Temperature", "Fixed temperature", "Boundary temperature"}},
      "all: 0", dirichlet);
  for (const FaceTermKey& key : face_term_keys()) terms.push_back({key});
  for (FaceTermList& list : terms)
    add(list.key.text, "none", list.values, list.key.may_follow_state);
  add({"Ambient",
       "The value of the surroundings for Robin and Emissivity; 0 where none is given.",
       {"Ambient temperature", "Surroundings", "Sink temperature"}},
      "none", ambient);
  parameters.add("Equation/Absolute zero", absolute_zero, Range::from_to(-1e6, 1e6),
                 "The state at which nothing radiates; -273.15 for a model in Celsius. Unless it "
                 "is set, it follows Units/State.");
}

std::vector<Term> BoundarySettings::listed_terms() const {
  std::vector<Term> listed;
  for (const FaceTermList& list : terms)
    for (const BoundaryList::Entry& entry : list.values.entries)
      listed.push_back(list.key.make(entry.value, {}));
  return listed;
}

bool BoundarySettings::radiates() const {
  const std::vector<Term> listed = listed_terms();
  return std::any_of(listed.begin(), listed.end(), [](const Term& term) {
    return term.key == radiation_key().text.name && term.law.parts != 0;
  });
}

std::vector<const BoundaryList*> BoundarySettings::condition_lists() const {
  std::vector<const BoundaryList*> lists;
  lists.reserve(terms.size() + 1);
  for (const FaceTermList& list : terms) lists.push_back(&list.values);
  lists.push_back(&dirichlet);
  return lists;
}

std::vector<BoundaryCondition> resolve(const BoundarySettings& settings, const Groups& groups) {
  const Resolver resolver(settings, groups);
  std::vector<BoundaryCondition> conditions(groups.n_tags);
  for (int tag = 0; tag < groups.n_tags; ++tag) conditions[tag] = resolver.condition_of(tag);
  check_ambient(settings.ambient, groups, conditions);
  return conditions;
}

}  // namespace spoc
