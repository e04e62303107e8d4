#include <numeric>

#include "spoc/optimization/selection/tree/branchers.h"
#include "spoc/optimization/selection/tree/node_program.h"
#include "spoc/optimization/selection/tree/region_relaxation.h"
#include "spoc/optimization/selection/tree/region_splits.h"

namespace spoc {
namespace {

/// A point source in a cell is a mixture of sources at its corners, and in a linear simplex every
/// mixture is a point. So once the regions each use the corners of one cell, a hint has the
/// objective of the node's bound. Where that is not so, as in time, the regions shrink to single
/// cells, and such a node is a leaf.
class CellBrancher : public Brancher {
 public:
  explicit CellBrancher(const RegionProblem& problem) : problem_(problem), relaxation_(problem) {}

  // Unless a rule stands in the way, fewer actuators are a choice of all with some powers 0.
  std::vector<TreeNode> roots() const override {
    std::vector<TreeNode> all;
    const bool may_pad =
        !problem_.has_conflicts() && !problem_.has_least_powers && problem_.n_places() > 0;
    for (int count = may_pad ? problem_.count() : 0; count <= problem_.count(); ++count) {
      TreeNode root = whole_problem(problem_);
      for (TreeRegion& region : root.regions)
        std::tie(region.count, region.is_exact) = std::pair(count, true);
      if (settle(problem_, root, std::vector<std::size_t>(root.regions.size())))
        all.push_back(std::move(root));
    }
    return all;
  }

  void bound(TreeNode& node, const Cutoffs& cutoffs, const StopTest& must_end) override {
    relaxation_.bound(node, cutoffs, must_end);
  }

  Expansion expand(const TreeNode& node, const Cutoffs& cutoffs, bool is_first) override {
    const std::vector<RegionUse> uses = uses_of(problem_, node);
    Cut widest;
    // For each region that needs no division, its cell
    std::vector<int> homes(node.regions.size(), -1);
    for (std::size_t r = 0; r < uses.size(); ++r) {
      const TreeRegion& region = node.regions[r];
      homes[r] = region.size() == 1  ? region.places()[0]
                 : region.count == 1 ? cell_with_all(region, uses[r].sites)
                                     : -1;
      if (homes[r] >= 0 || uses[r].sites.empty()) continue;
      if (const Cut cut = widest_cut(problem_, node, r, uses[r]); cut.spread > widest.spread)
        widest = cut;
    }
    Expansion expansion;
    if (widest.spread < 0) {
      const auto largest = std::max_element(
          node.regions.begin(), node.regions.end(),
          [](const TreeRegion& a, const TreeRegion& b) { return a.size() < b.size(); });
      if (largest == node.regions.end() || largest->size() == 1) return {{}, {node}};
      const std::size_t r = largest - node.regions.begin();
      widest = {r, uses[r].sites.empty() ? sites_in(problem_, *largest)[0] : uses[r].sites[0]};
    }
    expansion.children = split(problem_, node, widest);
    if (is_first || std::count(homes.begin(), homes.end(), -1) == 0)
      add_hint(node, uses, cutoffs, expansion);
    return expansion;
  }

 private:
  int cell_with_all(const TreeRegion& region, const std::vector<int>& sites) const {
    if (sites.size() > problem_.sites_of_cell(region.places()[0]).size()) return -1;
    for (const int place : region.places()) {
      const std::vector<int>& corners = problem_.sites_of_cell(place);
      if (std::all_of(sites.begin(), sites.end(), [&](int site) {
            return std::count(corners.begin(), corners.end(), site) > 0;
          }))
        return place;
    }
    return -1;
  }

  /// For each actuator of a region, the cell with most of the power that is left.
  void add_hint(const TreeNode& node, std::vector<RegionUse> uses, const Cutoffs& cutoffs,
                Expansion& expansion) {
    TreeNode hint{{}, 0, node.shares, node.multipliers};
    for (std::size_t r = 0; r < uses.size(); ++r)
      for (int k = 0; k < node.regions[r].count; ++k) {
        RegionUse& use = uses[r];
        const auto for_each_corner = [&](int place, auto body) {
          for (const int site : problem_.sites_of_cell(place))
            if (const auto at = std::lower_bound(use.sites.begin(), use.sites.end(), site);
                at != use.sites.end() && *at == site)
              body(use.amounts[at - use.sites.begin()]);
        };
        std::pair<double, int> fullest{0, -1};
        for (const int place : node.regions[r].places()) {
          double sum = 0;
          for_each_corner(place, [&](double amount) { sum += amount; });
          if (sum > fullest.first) fullest = {sum, place};
        }
        if (fullest.second < 0) break;
        for_each_corner(fullest.second, [](double& amount) { amount = 0; });
        hint.regions.emplace_back(std::vector{fullest.second}, 1, true);
      }
    std::vector<std::size_t> all(hint.regions.size());
    std::iota(all.begin(), all.end(), 0);
    if (!settle(problem_, hint, all)) return;
    relaxation_.bound(hint, cutoffs, {});
    if (hint.bound < cutoffs.ranking) expansion.hints.push_back(std::move(hint));
  }

  const RegionProblem& problem_;
  RegionRelaxation relaxation_;
};

}  // namespace

std::unique_ptr<Brancher> make_cell_brancher(const RegionProblem& problem) {
  return std::make_unique<CellBrancher>(problem);
}

}  // namespace spoc
