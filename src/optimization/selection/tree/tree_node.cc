#include "spoc/optimization/selection/tree/tree_node.h"

#include <algorithm>

namespace spoc {

void TreeNode::write(ByteWriter& bytes) const {
  bytes.number(bound);
  bytes.count(regions.size());
  for (const TreeRegion& region : regions) {
    bytes.count(2 * region.count + (region.is_exact ? 1 : 0));
    bytes.rising(region.places());
  }
  bytes.count(shares.size());
  for (const Share& share : shares) {
    bytes.count(share.region);
    bytes.count(share.column);
    bytes.number(share.value);
  }
  if (!wiring.empty()) write_wiring(wiring, bytes);
}

TreeNode TreeNode::read(ByteReader& bytes) {
  TreeNode node;
  node.bound = bytes.number();
  for (auto left = bytes.count(); left > 0; --left) {
    const int code = bytes.index();
    node.regions.emplace_back(bytes.rising(), code / 2, code % 2 == 1);
  }
  for (auto left = bytes.count(); left > 0; --left)
    node.shares.push_back({bytes.index(), bytes.index(), bytes.number()});
  if (!bytes.is_at_end()) node.wiring = read_wiring(bytes);
  return node;
}

void write_wiring(const Wiring& wiring, ByteWriter& bytes) {
  bytes.count(wiring.size());
  for (const Wire& wire : wiring) {
    bytes.count(wire.actuator);
    bytes.count(wire.label - Wire::optional);
  }
}

Wiring read_wiring(ByteReader& bytes) {
  Wiring wiring;
  for (auto left = bytes.count(); left > 0; --left)
    wiring.push_back({bytes.index(), bytes.index() + Wire::optional});
  return wiring;
}

std::vector<int> TreeNode::places() const {
  std::vector<int> all;
  for (const TreeRegion& region : regions)
    all.insert(all.end(), region.places().begin(), region.places().end());
  return all;
}

TreeNode TreeNode::without(std::size_t r, int place) const {
  TreeNode child = *this;
  std::vector<int> others = regions[r].places();
  others.erase(std::find(others.begin(), others.end(), place));
  child.regions[r] = {std::move(others), regions[r].count, regions[r].is_exact};
  return child;
}

TreeNode TreeNode::with(std::size_t r, int place) const {
  TreeNode child = without(r, place);
  --child.regions[r].count;
  child.regions.emplace_back(std::vector{place}, 1, true);
  return child;
}

TreeNode leaf_of(std::vector<int> places, double bound) {
  std::sort(places.begin(), places.end());
  TreeNode leaf{{}, bound};
  if (const auto count = static_cast<int>(places.size()); count > 0)
    leaf.regions.emplace_back(std::move(places), count, true);
  return leaf;
}

}  // namespace spoc
