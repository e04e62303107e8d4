#include "spoc/tasks/actuators/places/candidate_checks.h"

#include <fmt/format.h>

#include "spoc/base/error.h"
#include "spoc/tasks/actuators/places/overlaps.h"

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
  for (std::size_t b = 0; b < candidates.size() && widest < actuators.least_distance(); ++b)
    for (std::size_t a = 0; a < b; ++a)
      widest = std::max(
          widest, distance_between(candidates[a], candidates[b], actuators.spaces_footprints));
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

/// From the bodies of all candidates, in their order.
std::vector<Footprint> joined_by_zone(const std::vector<Candidate>& bodies,
                                      std::vector<Footprint> of_bodies,
                                      std::vector<Candidate>& candidates) {
  std::vector<Footprint> joined;
  std::size_t next = 0;
  for (Candidate& candidate : candidates) {
    if (candidate.members.empty()) {
      candidate = bodies[next];
      joined.push_back(std::move(of_bodies[next++]));
      continue;
    }
    std::map<LocalIndex, double> shares;
    candidate.place = {};
    for (Candidate& member : candidate.members) {
      member = bodies[next];
      for (const auto& [node, share] : of_bodies[next++]) shares[node] += member.share * share;
      for (int d = 0; d < 3; ++d) candidate.place[d] += member.share * member.centre()[d];
    }
    joined.emplace_back(shares.begin(), shares.end());
  }
  return joined;
}

}  // namespace

std::vector<Footprint> checked_footprints(const ActuatorSettings& actuators,
                                          const Parameters& parameters, const ForwardModel& model,
                                          Footprints& footprints,
                                          std::vector<Candidate>& candidates, Remarks& remarks) {
  std::vector<Candidate> bodies = bodies_of(candidates);
  std::vector<double> shares_outside;
  std::vector<Footprint> result = footprints.of(bodies, shares_outside);
  warn_of_shares_outside(bodies, shares_outside, remarks);
  std::vector<std::string> idle;
  for (std::size_t k = 0; k < result.size(); ++k) {
    if (free_share(result[k], model) > 1e-9) continue;
    if (!bodies[k].group.empty())
      throw InputError(
          fmt::format("{}: '{}' has a Dirichlet value, so its power would have no effect; give it "
                      "another condition",
                      bodies[k].origin, printable(bodies[k].group)));
    idle.push_back(printable(bodies[k].name));
  }
  if (!idle.empty())
    remarks.note("these candidates lie on a Dirichlet boundary and have no effect: " +
                 printable(join(idle)));
  result = joined_by_zone(bodies, std::move(result), candidates);
  if (!candidates.empty() && candidates[0].schedule.empty())
    check_spacing(actuators, parameters["Actuators/Spacing"], candidates);
  return result;
}

}  // namespace spoc
