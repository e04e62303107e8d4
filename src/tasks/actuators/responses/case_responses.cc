#include "spoc/tasks/actuators/responses/case_responses.h"

#include <algorithm>

namespace spoc {

ResponseList responses_in(std::size_t c, const EffectList& effects) {
  ResponseList list;
  for (const Effect& effect : effects) list.push_back(effect[c]);
  return list;
}

void CaseResponses::add(std::unique_ptr<LinearModel> model, Intervals intervals, double tolerance,
                        std::size_t expected) {
  const Responses& added =
      cases_.emplace_back(std::move(model), std::move(intervals), tolerance, expected);
  std::size_t leader = 0;
  while (leader < leaders_.size() &&
         !(leaders_[leader] == leader && added.responds_like(cases_[leader])))
    ++leader;
  leaders_.push_back(leader);
}

bool CaseResponses::has_state_limits() const {
  return std::any_of(cases_.begin(), cases_.end(),
                     [](const Responses& one) { return one.has_state_limits(); });
}

bool CaseResponses::is_by_sensor() const {
  return std::all_of(cases_.begin(), cases_.end(),
                     [](const Responses& one) { return one.is_by_sensor(); });
}

double CaseResponses::bytes_for(std::size_t count) const {
  double sum = 0;
  for (std::size_t c = 0; c < size(); ++c)
    if (leaders_[c] == c) sum += cases_[c].bytes_for(count);
  return sum;
}

double CaseResponses::seconds_for(std::size_t count, double n_unknowns) const {
  double sum = 0;
  for (std::size_t c = 0; c < size(); ++c)
    sum += cases_[c].seconds_for(count, leaders_[c] == c ? n_unknowns : 0);
  return sum;
}

bool CaseResponses::sharpen() {
  if (is_sharp()) return false;
  for (Responses& one : cases_) one.sharpen();
  return true;
}

int CaseResponses::cycles() const {
  int sum = 0;
  for (const Responses& one : cases_) sum += one.cycles();
  return sum;
}

EffectList CaseResponses::of(const std::vector<Footprint>& footprints) {
  EffectList effects(footprints.size());
  for (std::size_t c = 0; c < size(); ++c) {
    const ResponseList list =
        leaders_[c] == c ? cases_[c].of(footprints) : responses_in(leaders_[c], effects);
    for (std::size_t k = 0; k < list.size(); ++k) effects[k].push_back(list[k]);
  }
  return effects;
}

}  // namespace spoc
