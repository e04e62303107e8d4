#pragma once

#include "spoc/optimization/selection/tree/region_problem.h"
#include "spoc/optimization/selection/tree/tree_node.h"

namespace spoc {

/// The convex objective of a node, in which every place of its regions may be on:
///     constant + slopes^T x + x^T Q x / 2.
/// It is nowhere above that of a choice. One object serves node after node, and keeps its memory.
class NodeProgram {
 public:
  /// The columns of one region in one step.
  struct Group {
    int region;
    int count;
    /// Then each column has its own bounds, and the sums need none.
    bool is_decided;
    /// Whether `count` actuators give their least powers for sure
    bool has_floor;
    /// The L2 weight, shared between the square of each column and that of their sum
    double own_weight;
    double sum_weight;
  };

  explicit NodeProgram(const RegionProblem& region_problem)
      : problem(region_problem), entry_of_column_(problem.columns.size(), -1) {}

  /// The node must outlive the next calls.
  void take(const TreeNode& node);

  int size() const { return static_cast<int>(columns.size()); }
  /// -1 if it is in no region
  int entry_of(int column) const { return entry_of_column_[column]; }
  int number_of(int entry) const {
    return static_cast<int>(columns[entry] - problem.columns.data());
  }
  double lower(int entry) const {
    return groups[group_of[entry]].is_decided ? columns[entry]->least : 0;
  }
  /// Actuators in several cells can all feed one corner.
  double upper(int entry) const { return problem.has_cells() ? HUGE_VAL : columns[entry]->most; }

  /// Writes that column of Q.
  void fill_column(int entry, double* values) const;

  /// The least of (gradient - doubt)^T z over the choices z of the node. A column's doubt is
  /// `doubt_per_root` times its root.
  double least_of_linear(const double* gradient, double doubt_per_root);

  const RegionProblem& problem;
  // By entry
  std::vector<const RegionProblem::Column*> columns;
  std::vector<int> group_of;
  std::vector<double> slopes;
  std::vector<double> roots;
  std::vector<Group> groups;

 private:
  void add_groups(const TreeRegion& region);
  int list_site_values(std::size_t region, const double* gradient, double doubt_per_root);

  const TreeNode* node_ = nullptr;
  std::vector<int> variables_;
  std::vector<double> signs_;
  std::vector<int> entry_of_column_;
  /// For each region its first entry, and at last their number
  std::vector<int> region_starts_;
  std::vector<double> site_values_;
};

/// The sites of all places of a region, in rising order.
const std::vector<int>& sites_in(const RegionProblem& problem, const TreeRegion& region);

}  // namespace spoc
