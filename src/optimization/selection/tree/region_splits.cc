#include "spoc/optimization/selection/tree/region_splits.h"

#include <numeric>

#include "spoc/optimization/selection/tree/node_program.h"

namespace spoc {
namespace {

/// Squared, from one site to each of the others
std::vector<double> distances_from(const RegionProblem& problem, int site,
                                   const std::vector<int>& others) {
  std::vector<double> distances(others.size());
  for (std::size_t k = 0; k < others.size(); ++k)
    distances[k] = problem.square_of(site) + problem.square_of(others[k]);
  problem.add_products(site, -2, others, distances);
  return distances;
}

/// Moves a cut so that it stands across the line between the centres of power of its two sides, and
/// passes through the centre of all. That takes half as many nodes as a cut between two sites.
void balance_sides(const RegionProblem& problem, const RegionUse& use,
                   const std::vector<int>& sites, std::vector<double>& sides) {
  constexpr int n_moves = 3;
  const std::size_t n_used = use.sites.size();
  std::vector<std::size_t> positions(n_used);
  for (std::size_t k = 0; k < n_used; ++k)
    positions[k] = std::lower_bound(sites.begin(), sites.end(), use.sites[k]) - sites.begin();
  std::vector<int> halves;
  for (int move = 0; move < n_moves; ++move) {
    std::vector<int> now(n_used);
    std::array<double, 2> totals{};
    for (std::size_t k = 0; k < n_used; ++k) {
      now[k] = sides[positions[k]] < 0 ? 0 : 1;
      totals[now[k]] += use.amounts[k];
    }
    if (totals[0] == 0 || totals[1] == 0 || now == halves) return;
    halves = std::move(now);
    std::fill(sides.begin(), sides.end(), 0);
    for (std::size_t k = 0; k < n_used; ++k)
      problem.add_products(use.sites[k], (2 * halves[k] - 1) * use.amounts[k] / totals[halves[k]],
                           sites, sides);
    double centre = 0;
    for (std::size_t k = 0; k < n_used; ++k)
      centre += use.amounts[k] * sides[positions[k]] / (totals[0] + totals[1]);
    for (double& side : sides) side -= centre;
  }
}

/// By place: negative on the side of the cut's first site.
std::vector<double> sides_of(const RegionProblem& problem, const TreeRegion& region,
                             const Cut& cut) {
  const std::vector<int>& sites = sites_in(problem, region);
  std::vector<double> sides = distances_from(problem, cut.first, sites);
  const int second = cut.second >= 0
                         ? cut.second
                         : sites[std::max_element(sides.begin(), sides.end()) - sides.begin()];
  const std::vector<double> others = distances_from(problem, second, sites);
  for (std::size_t k = 0; k < sites.size(); ++k) sides[k] -= others[k];
  if (cut.second >= 0) balance_sides(problem, *cut.use, sites, sides);
  if (!problem.has_cells()) return sides;
  std::vector<double> by_cell;
  for (const int place : region.places()) {
    double& sum = by_cell.emplace_back();
    for (const int site : problem.sites_of_cell(place))
      sum += sides[std::lower_bound(sites.begin(), sites.end(), site) - sites.begin()];
  }
  return by_cell;
}

std::array<std::vector<int>, 2> halves_of(const TreeRegion& region,
                                          const std::vector<double>& sides) {
  std::array<std::vector<int>, 2> halves;
  for (int k = 0; k < region.size(); ++k)
    halves[sides[k] < 0 ? 0 : 1].push_back(region.places()[k]);
  if (!halves[0].empty() && !halves[1].empty()) return halves;
  // Equal responses, or cells around both sites
  std::vector<int> order(region.size());
  std::iota(order.begin(), order.end(), 0);
  std::stable_sort(order.begin(), order.end(), [&](int a, int b) { return sides[a] < sides[b]; });
  halves = {};
  for (int k = 0; k < region.size(); ++k)
    halves[2 * k / region.size()].push_back(region.places()[order[k]]);
  for (std::vector<int>& half : halves) std::sort(half.begin(), half.end());
  return halves;
}

/// Whether enough places of an exact region are left beside an actuator at this place.
bool leaves_room(const RegionProblem& problem, int place, const TreeRegion& region,
                 bool is_member) {
  int needed = region.count - (is_member ? 1 : 0);
  // A cell can hold several actuators.
  if (problem.has_cells()) needed = std::min(needed, 1);
  for (auto other = region.places().begin(); needed > 0 && other != region.places().end(); ++other)
    if ((*other != place || problem.has_cells()) && !problem.conflict(place, *other)) --needed;
  return needed == 0;
}

}  // namespace

std::vector<RegionUse> uses_of(const RegionProblem& problem, const TreeNode& node) {
  std::vector<RegionUse> uses(node.regions.size());
  for (const Share& share : node.shares) {
    RegionUse& use = uses[share.region];
    const int site = problem.site_of_column[share.column];
    if (use.sites.empty() || use.sites.back() != site) {
      use.sites.push_back(site);
      use.amounts.push_back(0);
    }
    use.amounts.back() += share.value;
  }
  return uses;
}

// The spread is sum q_i q_j d_ij. Dividing a region gains more for each child if it has few
// actuators that are strong, so the spread is weighted by the square of their mean power over their
// number.
Cut widest_cut(const RegionProblem& problem, const TreeNode& node, std::size_t region,
               const RegionUse& use) {
  Cut cut{region, use.sites[0], -1, 0, &use};
  double widest = -1;
  for (std::size_t a = 1; a < use.sites.size(); ++a) {
    const std::vector<double> distances = distances_from(problem, use.sites[a], use.sites);
    for (std::size_t b = 0; b < a; ++b) {
      const double spread = use.amounts[a] * use.amounts[b] * std::max(distances[b], 0.0);
      cut.spread += spread;
      if (spread > widest)
        std::tie(widest, cut.first, cut.second) = std::tuple(spread, use.sites[a], use.sites[b]);
    }
  }
  const double count = node.regions[region].count;
  const double mean = std::accumulate(use.amounts.begin(), use.amounts.end(), 0.0) / count;
  cut.spread *= mean * mean / count;
  return cut;
}

std::vector<TreeNode> split(const RegionProblem& problem, const TreeNode& node, const Cut& cut) {
  const TreeRegion& whole = node.regions[cut.region];
  auto [first, second] = halves_of(whole, sides_of(problem, whole, cut));
  TreeRegion left(std::move(first), 0, true);
  TreeRegion right(std::move(second), 0, whole.is_exact);
  std::vector<TreeNode> children;
  for (left.count = 0; left.count <= whole.count; ++left.count) {
    right.count = whole.count - left.count;
    if (!problem.has_cells() &&
        (left.count > left.size() || (right.is_exact && right.count > right.size())))
      continue;
    TreeNode child{{}, node.bound, node.shares, node.multipliers};
    child.regions.reserve(node.regions.size() + 1);
    child.regions = node.regions;
    child.regions[cut.region] = left;
    child.regions.push_back(right);
    if (settle(problem, child, {cut.region, node.regions.size()}))
      children.push_back(std::move(child));
  }
  return children;
}

std::vector<TreeNode> off_and_on(const RegionProblem& problem, const TreeNode& node,
                                 std::size_t region, int place) {
  std::vector<TreeNode> children;
  if (TreeNode off = node.without(region, place); settle(problem, off, {region}))
    children.push_back(std::move(off));
  if (TreeNode on = node.with(region, place); settle(problem, on, {region, node.regions.size()}))
    children.push_back(std::move(on));
  return children;
}

bool settle(const RegionProblem& problem, TreeNode& node, std::vector<std::size_t> changed) {
  std::vector<TreeRegion>& regions = node.regions;
  while (problem.has_conflicts() && !changed.empty()) {
    const std::size_t r = changed.back();
    changed.pop_back();
    if (!regions[r].is_exact || regions[r].count == 0) continue;
    for (std::size_t other = 0; other < regions.size(); ++other) {
      if (regions[other].count == 0) continue;
      const auto fits = [&](int place) {
        return leaves_room(problem, place, regions[r], other == r);
      };
      const std::vector<int>& places = regions[other].places();
      if (std::all_of(places.begin(), places.end(), fits)) continue;
      std::vector<int> kept;
      std::copy_if(places.begin(), places.end(), std::back_inserter(kept), fits);
      if (kept.empty() && regions[other].is_exact) return false;
      regions[other] = {std::move(kept), regions[other].count, regions[other].is_exact};
      changed.push_back(other);
    }
  }
  for (TreeRegion& region : regions) {
    const int room = problem.has_cells() && region.size() > 0 ? region.count : region.size();
    if (region.is_exact && region.count > room) return false;
    region.count = std::min(region.count, room);
  }
  regions.erase(std::remove_if(regions.begin(), regions.end(),
                               [](const TreeRegion& region) { return region.count == 0; }),
                regions.end());
  return true;
}

}  // namespace spoc
