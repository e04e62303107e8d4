#pragma once

#include "spoc/optimization/selection/tableau.h"
#include "spoc/optimization/selection/tree/node_program.h"
#include "spoc/optimization/selection/tree/tree.h"

namespace spoc {

/// Bounds the nodes of a tree for a peak without an L2 weight, on this rank alone. The simplex
/// method starts from the parent's solution. Any multipliers give a valid bound, so it may be
/// inaccurate.
class LinearRelaxation {
 public:
  explicit LinearRelaxation(const RegionProblem& problem) : program_(problem) {}

  static bool serves(const PowerProblem& powers) {
    return powers.has_peak() && !(powers.l2.array() > 0).any();
  }

  /// Raises the node's bound, and replaces its shares and multipliers.
  void bound(TreeNode& node, const Cutoffs& cutoffs, const StopTest& must_end);

 private:
  /// One of the problem's rows, by its number in the tableau
  struct UsedRow {
    int position;
    std::size_t number;
  };

  const PowerProblem& powers() const { return program_.problem.powers; }
  double scale_of(const StateRow& row) const {
    return row.is_peak ? powers().peak_scale : powers().state_scale;
  }
  double limit_of(const StateRow& row) const;
  void start_from(const TreeNode& node);
  void add_row(std::size_t number);
  bool add_broken_group_rows();
  bool add_broken_rows(double peak);
  void find_used();
  double bound_from_multipliers(bool is_ray);
  void store(TreeNode& node) const;

  NodeProgram program_;
  /// Its variables are the entries over their units, and at last the peak over its scale.
  Tableau tableau_;
  std::vector<double> units_;
  std::vector<UsedRow> rows_;
  int n_rows_ = 0;
  /// By number of the problem's rows; and by group, for its cap and its floor
  std::vector<char> has_row_;
  std::vector<std::array<bool, 2>> has_group_rows_;
  /// The entries that are not 0, with their values
  std::vector<std::pair<int, double>> used_;

  // Work space
  std::vector<Tableau::Variable> variables_;
  std::vector<double> values_;
  std::vector<std::pair<double, std::size_t>> broken_;
};

}  // namespace spoc
