#include "spoc/optimization/selection/tree/parts_relaxation.h"

#include <algorithm>

#include "spoc/optimization/selection/parts.h"

namespace spoc {

// A site's columns are in the order of the steps, in the whole as in each part.
PartsRelaxation::PartsRelaxation(const RegionProblem& problem)
    : problem_(problem), columns_in_whole_(problem.parts.size()) {
  if (problem.parts.empty()) relaxations_.emplace_back(problem);
  for (const RegionProblem& part : problem.parts) relaxations_.emplace_back(part);
  for (std::size_t s = 0; s < problem.sites.size(); ++s)
    for (int p = 0; p < static_cast<int>(problem.parts.size()); ++p) {
      const RegionProblem::Site& site = problem.parts[p].sites[s];
      for (int column = site.first_column; column < site.end_column; ++column) {
        columns_in_whole_[p].push_back(static_cast<int>(homes_.size()));
        homes_.push_back({p, column});
      }
    }
}

void PartsRelaxation::bound(TreeNode& node, const Cutoffs& cutoffs, const StopTest& must_end) {
  const PowerProblem& whole = problem_.powers;
  if (problem_.parts.empty()) return relaxations_[0].bound(node, cutoffs, must_end);
  std::vector<std::vector<Share>> starts(problem_.parts.size());
  for (const Share& share : std::exchange(node.shares, {}))
    starts[homes_[share.column].part].push_back({0, homes_[share.column].column, share.value});
  const PartView::Multipliers multipliers = std::exchange(node.multipliers, {});

  TreeNode own{node.regions};
  double bound = 0;
  int first_step = 0;
  for (std::size_t p = 0; p < starts.size() && bound < cutoffs.ranking;
       first_step += whole.parts[p++].steps) {
    const PartView view(whole, p, first_step);
    own.bound = 0;
    own.shares = std::move(starts[p]);
    own.multipliers = view.multipliers_of(multipliers);
    relaxations_[p].bound(
        own,
        {left_for_part(whole, cutoffs.level, bound), left_for_part(whole, cutoffs.ranking, bound)},
        must_end);
    bound = with_part(whole, bound, own.bound);
    for (const Share& share : own.shares)
      node.shares.push_back({share.region, columns_in_whole_[p][share.column], share.value});
    view.add_multipliers(own.multipliers, node.multipliers);
  }
  node.bound = std::max(node.bound, bound);
  if (node.bound >= cutoffs.ranking) node.shares.clear();
  std::sort(node.shares.begin(), node.shares.end());
}

}  // namespace spoc
