#pragma once

#include "spoc/optimization/selection/tree/region_problem.h"
#include "spoc/optimization/selection/tree/tree_node.h"

// How a node is divided. Distances are those between the sites' responses.

namespace spoc {

/// The sites of one region that a relaxed solution uses, and their powers, summed over the steps.
struct RegionUse {
  std::vector<int> sites;
  std::vector<double> amounts;
};
std::vector<RegionUse> uses_of(const RegionProblem& problem, const TreeNode& node);

/// Two sites between which a region can be cut.
struct Cut {
  std::size_t region = 0;
  int first = -1;
  /// -1 for the site that is farthest from the first
  int second = -1;
  /// How much the relaxed solution gains from standing in several places at once
  double spread = -1;
  /// With a second site, what the cut is balanced for
  const RegionUse* use = nullptr;
};
Cut widest_cut(const RegionProblem& problem, const TreeNode& node, std::size_t region,
               const RegionUse& use);

/// Each place goes to its side of the cut. The children are the ways to share the region's
/// actuators between the halves. The region must have two places.
std::vector<TreeNode> split(const RegionProblem& problem, const TreeNode& node, const Cut& cut);
/// For a candidate: the choices without it, and those with it.
std::vector<TreeNode> off_and_on(const RegionProblem& problem, const TreeNode& node,
                                 std::size_t region, int place);

/// After a change to these regions: removes the places that conflict with a whole region, and the
/// regions that are left without an actuator. Returns false if the node has no choice.
bool settle(const RegionProblem& problem, TreeNode& node, std::vector<std::size_t> changed);

}  // namespace spoc
