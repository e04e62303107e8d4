#include <numeric>

#include "spoc/optimization/selection/tree/branchers.h"
#include "spoc/optimization/selection/tree/parts_relaxation.h"
#include "spoc/optimization/selection/tree/region_splits.h"

namespace spoc {
namespace {

/// A used place, and what it does to the objective.
struct UsedPlace {
  std::size_t region;
  int place;
  double effect;
};

class RegionBrancher : public Brancher {
 public:
  RegionBrancher(const RegionProblem& problem, const JudgedHints& judged, double tolerance)
      : problem_(problem), judged_(judged), tolerance_(tolerance), relaxation_(problem) {}

  std::vector<TreeNode> roots() const override { return {whole_problem(problem_)}; }

  void bound(TreeNode& node, const Cutoffs& cutoffs, const StopTest& must_end) override {
    relaxation_.bound(node, cutoffs, must_end);
  }

  Expansion expand(const TreeNode& node, const Cutoffs& cutoffs, bool is_first) override {
    Expansion expansion;
    if (is_first) hinted_.clear();
    if (std::all_of(node.regions.begin(), node.regions.end(),
                    [](const TreeRegion& r) { return r.is_decided(); })) {
      expansion.leaves.push_back(node);
      return expansion;
    }
    const std::vector<RegionUse> uses = uses_of(problem_, node);
    const Cut crowded =
        widest_among(node, uses, [](const TreeRegion& region) { return region.count; });
    if (crowded.spread >= 0 && !is_first) return {split(problem_, node, crowded)};

    const std::vector<UsedPlace> used = by_falling_effect(uses);
    const std::vector<int> choice = rounded(node, used);
    add_hint(node, choice, cutoffs, expansion);
    if (crowded.spread >= 0)
      expansion.children = split(problem_, node, crowded);
    else if (const UsedPlace* const culprit = breaking_a_rule(node, used))
      expansion.children = narrowed(node, *culprit);
    else
      go_past(node, uses, used, choice, expansion);
    return expansion;
  }

 private:
  /// Of the regions that use more places than `allowed(region)`.
  template <class Allowed>
  Cut widest_among(const TreeNode& node, const std::vector<RegionUse>& uses,
                   Allowed allowed) const {
    Cut widest;
    for (std::size_t r = 0; r < uses.size(); ++r)
      if (!node.regions[r].is_decided() &&
          static_cast<int>(uses[r].sites.size()) > allowed(node.regions[r]))
        if (const Cut cut = widest_cut(problem_, node, r, uses[r]); cut.spread > widest.spread)
          widest = cut;
    return widest;
  }

  std::vector<UsedPlace> by_falling_effect(const std::vector<RegionUse>& uses) const {
    std::vector<UsedPlace> used;
    for (std::size_t r = 0; r < uses.size(); ++r)
      for (std::size_t k = 0; k < uses[r].sites.size(); ++k) {
        const int site = uses[r].sites[k];
        const int variable = problem_.columns[problem_.sites[site].first_column].variable;
        const double amount = uses[r].amounts[k];
        used.push_back({r, site,
                        amount * (amount * problem_.powers.squared_effect(variable) +
                                  problem_.powers.l1[variable])});
      }
    std::stable_sort(used.begin(), used.end(),
                     [](const UsedPlace& a, const UsedPlace& b) { return a.effect > b.effect; });
    return used;
  }

  /// The strongest places of each region that go together, in rising order.
  std::vector<int> rounded(const TreeNode& node, const std::vector<UsedPlace>& used) const {
    std::vector<int> n_taken(node.regions.size());
    std::vector<int> choice;
    for (const UsedPlace& next : used)
      if (n_taken[next.region] < node.regions[next.region].count &&
          !conflicts(next.place, choice)) {
        ++n_taken[next.region];
        choice.push_back(next.place);
      }
    std::sort(choice.begin(), choice.end());
    return choice;
  }

  bool conflicts(int place, const std::vector<int>& others) const {
    return problem_.has_conflicts() && std::any_of(others.begin(), others.end(), [&](int other) {
             return other != place && problem_.conflict(place, other);
           });
  }

  void add_hint(const TreeNode& node, const std::vector<int>& choice, const Cutoffs& cutoffs,
                Expansion& expansion) {
    if (judged_.count(choice) > 0 || hinted_.count(choice) > 0) return;
    TreeNode hint = leaf_of(choice, 0);
    hint.shares = node.shares;
    hint.multipliers = node.multipliers;
    relaxation_.bound(hint, {cutoffs.ranking, cutoffs.ranking}, {});
    if (hint.bound >= cutoffs.ranking) return;
    hinted_.insert(choice);
    expansion.hints.push_back(std::move(hint));
  }

  /// The strongest place that is too close to another, or below its least power.
  const UsedPlace* breaking_a_rule(const TreeNode& node, const std::vector<UsedPlace>& used) const {
    std::vector<int> places(used.size());
    std::transform(used.begin(), used.end(), places.begin(),
                   [](const UsedPlace& u) { return u.place; });
    for (const UsedPlace& next : used)
      if (!node.regions[next.region].is_decided() &&
          (conflicts(next.place, places) || is_too_weak(node, next.place)))
        return &next;
    return nullptr;
  }

  bool is_too_weak(const TreeNode& node, int site) const {
    constexpr double rounding = 1e-9;
    for (int c = problem_.sites[site].first_column; c < problem_.sites[site].end_column; ++c)
      if (problem_.columns[c].least > 0 &&
          std::none_of(node.shares.begin(), node.shares.end(), [&](const Share& share) {
            return share.column == c && share.value >= (1 - rounding) * problem_.columns[c].least;
          }))
        return true;
    return false;
  }

  /// A smaller region conflicts with more as a whole. Where many actuators may stand in it, that
  /// would take too many children.
  std::vector<TreeNode> narrowed(const TreeNode& node, const UsedPlace& culprit) const {
    constexpr int most_to_share = 2;
    const TreeRegion& region = node.regions[culprit.region];
    return region.count <= most_to_share && region.size() > 2 * region.count
               ? split(problem_, node, {culprit.region, culprit.place})
               : off_and_on(problem_, node, culprit.region, culprit.place);
  }

  /// The relaxed solution is an allowed choice. All others that matter lack one of its places,
  /// unless the bound is too weak to tell, or further actuators must have power.
  void go_past(const TreeNode& node, const std::vector<RegionUse>& uses,
               const std::vector<UsedPlace>& used, const std::vector<int>& choice,
               Expansion& expansion) const {
    if (const Cut cut = widest_among(node, uses, [](const TreeRegion&) { return 1; });
        cut.spread >= 0) {
      expansion.children = split(problem_, node, cut);
      return;
    }
    for (const UsedPlace& next : used)
      if (!node.regions[next.region].is_decided()) {
        expansion.children = off_and_on(problem_, node, next.region, next.place);
        return;
      }
    const auto judged = judged_.find(choice);
    if (judged == judged_.end() && hinted_.count(choice) > 0) {
      expansion.waits = true;
    } else if (judged != judged_.end() && !problem_.has_least_powers &&
               judged->second <=
                   std::max((1 + tolerance_) * node.bound, problem_.powers.exact_fit)) {
      expansion.dismissed = node.bound;
    } else {
      const auto open = std::find_if(node.regions.begin(), node.regions.end(),
                                     [](const TreeRegion& r) { return !r.is_decided(); });
      expansion.children = narrowed(
          node, {static_cast<std::size_t>(open - node.regions.begin()), open->places()[0], 0});
    }
  }

  const RegionProblem& problem_;
  const JudgedHints& judged_;
  double tolerance_;
  PartsRelaxation relaxation_;
  /// In the present dive
  std::set<std::vector<int>> hinted_;
};

}  // namespace

TreeNode whole_problem(const RegionProblem& problem) {
  std::vector<int> all(problem.n_places());
  std::iota(all.begin(), all.end(), 0);
  TreeNode root{{{std::move(all), problem.count(), false}}};
  settle(problem, root, {});
  return root;
}

std::unique_ptr<Brancher> make_region_brancher(const RegionProblem& problem,
                                               const JudgedHints& judged, double tolerance) {
  return std::make_unique<RegionBrancher>(problem, judged, tolerance);
}

}  // namespace spoc
