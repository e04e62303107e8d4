#include "spoc/physics/terms/term.h"

#include <algorithm>

namespace spoc {

Term::Law law_of_exchange(const Field& coefficient, const Field& ambient, bool may_be_negative) {
  if (coefficient.law == nullptr) return {};
  return {Term::reaction, [=](const Site& site, double state, Remainder& remainder) {
            const Jet value = coefficient.finite_at(site.place, site.time, state);
            if (value.value < 0 && !may_be_negative)
              coefficient.reject(site.place, site.time, state, "it must be >= 0");
            remainder.loss = remainder.loss + (value - Jet{site.value_of(coefficient)}) *
                                                  Jet::of_state(state - site.value_of(ambient));
          }};
}

bool Terms::follows_state(unsigned parts) const {
  return std::any_of(list_.begin(), list_.end(),
                     [parts](const auto& term) { return (term->law.parts & parts) != 0; });
}

void Terms::set(Term term) { replace(std::make_shared<const Term>(std::move(term))); }

void Terms::set_all(const Terms& others) {
  for (const auto& term : others.list_) replace(term);
}

void Terms::replace(const std::shared_ptr<const Term>& term) {
  const auto same = std::find_if(list_.begin(), list_.end(),
                                 [&](const auto& other) { return other->key == term->key; });
  if (same == list_.end())
    list_.push_back(term);
  else
    *same = term;

  source_ = Field::constant(0);
  for (const auto& next : list_)
    if (next->source) source_ = source_.is_zero() ? *next->source : source_ + *next->source;
}

const Term* Terms::find(const std::string& key) const {
  for (const auto& term : list_)
    if (term->key == key) return term.get();
  return nullptr;
}

LocalForm Terms::form_at(const Site& site, unsigned parts) const {
  LocalForm form;
  for (const auto& term : list_)
    if ((term->parts & parts) != 0) term->add_to(site, form);
  return form;
}

bool Terms::has(unsigned parts) const {
  return std::any_of(list_.begin(), list_.end(),
                     [parts](const auto& term) { return (term->parts & parts) != 0; });
}

std::vector<const Field*> Terms::coefficients(unsigned parts) const {
  std::vector<const Field*> fields;
  for (const auto& term : list_)
    for (const Field& field : term->coefficients)
      if ((term->parts & parts) != 0) fields.push_back(&field);
  return fields;
}

bool Terms::varies_in_space(unsigned parts) const {
  const std::vector<const Field*> fields = coefficients(parts);
  return std::any_of(fields.begin(), fields.end(),
                     [](const Field* field) { return field->varies_in_space; });
}

bool Terms::varies_in_time(unsigned parts) const {
  const std::vector<const Field*> fields = coefficients(parts);
  return std::any_of(fields.begin(), fields.end(),
                     [](const Field* field) { return field->varies_in_time; });
}

}  // namespace spoc
