// What can be wrong with candidates on a mesh.
#include <fmt/format.h>

#include "spoc/base/error.h"
#include "spoc/tasks/actuators/design.h"

namespace spoc {
namespace {

double free_share(const Footprint& footprint, const ForwardModel& model) {
  double share = 0;
  for (const auto& [node, weight] : footprint)
    if (!model.is_held(node)) share += std::abs(weight);
  return model.space()->mesh().nodes->comm().sum(share);
}

void check_spacing(const ActuatorSettings& actuators, const Parameter& key,
                   const std::vector<Candidate>& candidates) {
  if (actuators.spacing == 0 || actuators.count == 1 || candidates.size() < 2) return;
  double widest = 0;
  for (const Candidate& a : candidates)
    for (const Candidate& b : candidates)
      widest = std::max(widest, length_of(from_to(a.centre(), b.centre())));
  if (widest < actuators.least_distance())
    key.reject(
        fmt::format("no two candidates are that far apart; the largest distance is {:g}", widest));
}

void warn_of_shares_outside(const std::vector<Candidate>& candidates,
                            const std::vector<double>& shares, Remarks& remarks) {
  constexpr double telling_share = 0.05;
  std::vector<std::string> entries;
  for (std::size_t k = 0; k < candidates.size(); ++k)
    if (shares[k] > telling_share)
      entries.push_back(fmt::format("{:.0f}% of '{}'", 100 * shares[k], candidates[k].name));
  if (!entries.empty())
    remarks.warn(
        "parts of these actuators lie outside the mesh, and the rest delivers all their power: " +
        first_few(entries));
}

}  // namespace

std::vector<Footprint> checked_footprints(const ActuatorSettings& actuators,
                                          const Parameters& parameters, const ForwardModel& model,
                                          Footprints& footprints,
                                          std::vector<Candidate>& candidates, Remarks& remarks) {
  std::vector<double> shares_outside;
  std::vector<Footprint> result = footprints.of(candidates, shares_outside);
  warn_of_shares_outside(candidates, shares_outside, remarks);
  std::vector<std::string> idle;
  for (std::size_t k = 0; k < result.size(); ++k) {
    if (free_share(result[k], model) > 1e-9) continue;
    if (!candidates[k].group.empty())
      throw InputError(
          fmt::format("{}: '{}' has a Dirichlet value, so its power would have no effect; give it "
                      "another condition",
                      candidates[k].origin, printable(candidates[k].group)));
    idle.push_back(printable(candidates[k].name));
  }
  if (!idle.empty())
    remarks.note("these candidates lie on a Dirichlet boundary and have no effect: " +
                 printable(join(idle)));
  if (!candidates.empty() && candidates[0].schedule.empty())
    check_spacing(actuators, parameters["Actuators/Spacing"], candidates);
  return result;
}

}  // namespace spoc
