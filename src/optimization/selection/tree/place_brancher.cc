#include "spoc/optimization/selection/completion_bounds.h"
#include "spoc/optimization/selection/tree/branchers.h"
#include "spoc/optimization/selection/tree/region_splits.h"

namespace spoc {
namespace {

/// A node has the places that are on, and at most one region of those that may join them.
class PlaceBrancher : public Brancher {
 public:
  PlaceBrancher(const RegionProblem& problem, PowerProblem& powers)
      : problem_(problem), powers_(powers), site_of_(powers.n_actuators(), -1) {
    for (int site = 0; site < problem.n_places(); ++site) site_of_[problem.owner_of(site)] = site;
  }

  std::vector<TreeNode> roots() const override { return {whole_problem(problem_)}; }

  void bound(TreeNode& node, const Cutoffs& cutoffs, const StopTest& must_end) override {
    const Parts parts = parts_of(node);
    if (is_for_completions(parts)) return;
    problem_.store(powers_.solve_alone(powers_.restriction(parts.on, parts.optional),
                                       problem_.powers_of(node), cutoffs.ranking, must_end),
                   node);
  }

  Expansion expand(const TreeNode& node, const Cutoffs& cutoffs, bool is_first) override {
    const Parts parts = parts_of(node);
    if (parts.extra == 0) return {{}, {node}};
    if (is_for_completions(parts)) return completed(node, parts, cutoffs);
    const std::vector<int> used =
        by_effect(powers_, parts.optional, problem_.powers_of(node).values);
    Expansion expansion{off_and_on(problem_, node, parts.open_region,
                                   site_of_[used.empty() ? parts.optional[0] : used[0]])};
    if (!is_first) return expansion;
    std::vector<int> on = parts.on;
    for (const int k : used)
      if (static_cast<int>(on.size()) < problem_.count() && problem_.rules().allows(k, on))
        on.push_back(k);
    TreeNode hint = leaf_with(on, 0);
    bound(hint, cutoffs, {});
    if (hint.bound < cutoffs.ranking) expansion.hints.push_back(std::move(hint));
    return expansion;
  }

 private:
  /// As actuators
  struct Parts {
    std::vector<int> on;
    std::vector<int> optional;
    int extra = 0;
    std::size_t open_region = 0;
  };

  Parts parts_of(const TreeNode& node) const {
    Parts parts;
    for (std::size_t r = 0; r < node.regions.size(); ++r) {
      const TreeRegion& region = node.regions[r];
      for (const int place : region.places())
        (region.is_exact ? parts.on : parts.optional).push_back(problem_.owner_of(place));
      if (!region.is_exact) std::tie(parts.extra, parts.open_region) = std::pair(region.count, r);
    }
    return parts;
  }

  bool is_for_completions(const Parts& parts) const {
    return has_quick_bounds(powers_) && (parts.extra == 1 || parts.extra == 2);
  }

  TreeNode leaf_with(std::vector<int> actuators, double bound) const {
    for (int& k : actuators) k = site_of_[k];
    return leaf_of(std::move(actuators), bound);
  }

  // Without state bounds, the quick bounds are nearly the objectives, and the judge needs no
  // better.
  Expansion completed(const TreeNode& node, const Parts& parts, const Cutoffs& cutoffs) const {
    Expansion expansion;
    expansion.dismissed = cutoffs.ranking;
    expansion.children.push_back(leaf_with(parts.on, node.bound));
    for (const Completion& completion :
         promising_completions(powers_, problem_.rules(), parts.on, parts.optional, parts.extra,
                               problem_.powers_of(node), cutoffs.ranking)) {
      std::vector<int> on = parts.on;
      on.push_back(completion.first);
      if (completion.second >= 0) on.push_back(completion.second);
      (powers_.rows.empty() ? expansion.leaves : expansion.children)
          .push_back(leaf_with(std::move(on), std::max(completion.bound, node.bound)));
    }
    for (TreeNode& child : expansion.children) child.multipliers = node.multipliers;
    return expansion;
  }

  const RegionProblem& problem_;
  PowerProblem& powers_;
  std::vector<int> site_of_;
};

}  // namespace

std::unique_ptr<Brancher> make_place_brancher(const RegionProblem& problem, PowerProblem& powers) {
  return std::make_unique<PlaceBrancher>(problem, powers);
}

}  // namespace spoc
