#include "spoc/mesh/import/node_directory.h"

#include <fmt/format.h>

#include <limits>
#include <utility>

#include "spoc/base/all_to_all.h"
#include "spoc/base/hash.h"
#include "spoc/mesh/cells/hilbert_curve.h"

namespace spoc {
namespace {

/// It keeps the order of negative numbers too.
std::uint64_t unsigned_key(std::int64_t number) {
  return static_cast<std::uint64_t>(number) ^ std::uint64_t{1} << 63;
}

std::vector<std::uint64_t> keys_of_numbers(const std::vector<NumberedNode>& nodes) {
  std::vector<std::uint64_t> keys;
  keys.reserve(nodes.size());
  for (const NumberedNode& node : nodes) keys.push_back(unsigned_key(node.number));
  return keys;
}

}  // namespace

NodeDirectory::NodeDirectory(const Communicator& comm, LoadedMesh& mesh)
    : comm_(comm), ranges_(comm, keys_of_numbers(mesh.nodes)) {
  std::vector<std::vector<NumberedNode>> outgoing(comm.size());
  for (const NumberedNode& node : std::exchange(mesh.nodes, {}))
    outgoing[ranges_.rank_of(unsigned_key(node.number))].push_back(node);
  nodes_ = all_to_all(comm, outgoing);
  std::stable_sort(nodes_.begin(), nodes_.end(), [](const NumberedNode& a, const NumberedNode& b) {
    return a.number < b.number;
  });
  const auto is_repeat = [&](const NumberedNode& a, const NumberedNode& b) {
    if (a.number != b.number) return false;
    if (!mesh.is_from_pieces) throw InputError(fmt::format("node {} is defined twice", a.number));
    if (hash_of(a.place) != hash_of(b.place))
      throw InputError(fmt::format(
          "node {} has two places; the partitions are not all from one mesh", a.number));
    return true;
  };
  comm.agree_on<InputError>(
      [&] { nodes_.erase(std::unique(nodes_.begin(), nodes_.end(), is_repeat), nodes_.end()); });
  const std::vector<std::int64_t> offsets = comm.offsets(static_cast<std::int64_t>(nodes_.size()));
  if (offsets.back() > std::numeric_limits<int>::max())
    throw InputError("it has more than 2^31 nodes; use a coarser mesh and Mesh/Refinements");
  first_id_ = static_cast<int>(offsets[comm.rank()]);
}

std::vector<int> NodeDirectory::keepers_of(const std::vector<std::int64_t>& numbers) const {
  std::vector<int> keepers;
  keepers.reserve(numbers.size());
  for (const std::int64_t number : numbers)
    keepers.push_back(ranges_.rank_of(unsigned_key(number)));
  return keepers;
}

// Most files number their nodes without gaps.
std::ptrdiff_t NodeDirectory::index_of(std::int64_t number) const {
  if (nodes_.empty()) return -1;
  const std::uint64_t guess = unsigned_key(number) - unsigned_key(nodes_[0].number);
  if (guess < nodes_.size() && nodes_[guess].number == number)
    return static_cast<std::ptrdiff_t>(guess);
  const auto found = std::partition_point(
      nodes_.begin(), nodes_.end(), [&](const NumberedNode& node) { return node.number < number; });
  return found != nodes_.end() && found->number == number ? found - nodes_.begin() : -1;
}

std::vector<NodeDirectory::Entry> NodeDirectory::look_up(
    const std::vector<std::int64_t>& numbers) const {
  return ask_ranks<Entry>(comm_, numbers, keepers_of(numbers), [&](std::int64_t number) {
    const std::ptrdiff_t k = index_of(number);
    return k < 0 ? Entry() : Entry{first_id_ + static_cast<int>(k), nodes_[k].place};
  });
}

std::vector<int> NodeDirectory::summed(const std::vector<std::int64_t>& numbers,
                                       const std::vector<int>& weights) const {
  const std::vector<int> keepers = keepers_of(numbers);
  std::vector<std::vector<std::array<std::int64_t, 2>>> outgoing(comm_.size());
  for (std::size_t k = 0; k < numbers.size(); ++k)
    outgoing[keepers[k]].push_back({numbers[k], weights[k]});
  // The first one is for unknown nodes.
  std::vector<int> sums(nodes_.size() + 1);
  for (const auto& [number, weight] : all_to_all(comm_, outgoing))
    sums[index_of(number) + 1] += static_cast<int>(weight);
  return ask_ranks<int>(comm_, numbers, keepers,
                        [&](std::int64_t number) { return sums[index_of(number) + 1]; });
}

std::vector<int> NodeDirectory::regions_of(const std::vector<std::int64_t>& numbers) const {
  Extent box;
  for (const NumberedNode& node : nodes_)
    if (std::isfinite(length_of(node.place))) box.include(node.place);
  box = box.over_ranks(comm_);
  const std::vector<std::uint64_t> keys = hilbert_keys(
      box, 3, nodes_.size(), [&](std::size_t k) { return from_to(box.low, nodes_[k].place); });
  const KeyRanges ranges(comm_, keys);
  std::vector<int> regions{0};
  for (const std::uint64_t key : keys) regions.push_back(ranges.rank_of(key));
  return ask_ranks<int>(comm_, numbers, keepers_of(numbers),
                        [&](std::int64_t number) { return regions[index_of(number) + 1]; });
}

}  // namespace spoc
