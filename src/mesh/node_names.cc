#include "spoc/mesh/node_names.h"
#include <numeric>
#include <unordered_map>
#include "spoc/base/all_to_all.h"
#include "spoc/base/hash.h"

namespace spoc {

std::size_t NodeName::Hash::operator()(const NodeName& name) const {
  std::uint64_t key = 0;
  for (std::size_t k = 0; k < 4 && name.weights[k] > 0; ++k)
    key = mix(key ^ (std::uint64_t{name.points[k]} << 32 | name.weights[k]));
  return key;
}

// Each name has a rank that keeps its record. Questions arrive there in the order of the ranks.
std::vector<GlobalIndex> first_claims(const Communicator& comm, const std::vector<NodeName>& names,
                                      const std::vector<GlobalIndex>& values) {
  struct Claim {
    NodeName name;
    GlobalIndex value;
  };
  std::vector<Claim> claims;
  std::vector<int> keepers;
  for (std::size_t k = 0; k < names.size(); ++k) {
    claims.push_back({names[k], values[k]});
    keepers.push_back(keeper_of(NodeName::Hash()(names[k]), comm));
  }
  std::unordered_map<NodeName, GlobalIndex, NodeName::Hash> first;
  return ask_ranks<GlobalIndex>(comm, claims, keepers, [&](const Claim& claim) {
    return first.try_emplace(claim.name, claim.value).first->second;
  });
}

NodeNumbers::NodeNumbers(const Communicator& comm, const std::vector<NodeName>& names)
    : numbers(names.size()), is_owned(names.size(), true) {
  std::iota(numbers.begin(), numbers.end(), 0);
  if (comm.size() == 1) return;
  const std::vector<GlobalIndex> owners =
      first_claims(comm, names, std::vector<GlobalIndex>(names.size(), comm.rank()));
  GlobalIndex next =
      comm.offsets(std::count(owners.begin(), owners.end(), comm.rank()))[comm.rank()];
  for (std::size_t k = 0; k < names.size(); ++k) {
    is_owned[k] = owners[k] == comm.rank();
    numbers[k] = is_owned[k] ? next++ : -1;
  }
  numbers = first_claims(comm, names, numbers);
}

}  // namespace spoc
