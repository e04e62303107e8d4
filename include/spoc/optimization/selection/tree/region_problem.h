#pragma once

#include "spoc/optimization/selection/choice.h"
#include "spoc/optimization/selection/tree/tree_node.h"

namespace spoc {

/// A choice of actuators in the form that the bounds on regions need: all unknowns are >= 0.
///
/// A *column* is one sign of one power in one step. A *site* has the columns of an actuator, or in
/// a steady problem mostly those of one sign. A *place* is what one actuator takes up: a site, or
/// for free positions a cell, in which its power is any mixture of the cell's sites.
class RegionProblem {
 public:
  struct Column {
    int variable;
    int step;
    double sign;
    /// While its actuator is on
    double least;
    double most;
    /// The linear and the L1 term
    double slope;
    /// The length of its response
    double root;
    /// Whether `most` is so large that it bounds no rounding error.
    bool is_unlimited;
  };
  struct Site {
    int actuator;
    /// 1 unless all its columns are negative
    double sign;
    int first_column;
    int end_column;
  };

  /// For a list of candidates. The problem must outlive it.
  RegionProblem(const PowerProblem& power_problem, const ChoiceRules& rules);
  /// For a part of that problem, with the same sites.
  RegionProblem(const RegionProblem& whole, const PowerProblem& part);
  /// For free positions. `cells` lists for each the problem's actuators that are its corners, and
  /// the rules' conflicts are between cells.
  RegionProblem(const PowerProblem& power_problem, const ChoiceRules& rules,
                const std::vector<std::vector<int>>& cells);

  bool has_cells() const { return !cell_of_.empty(); }
  int n_places() const { return static_cast<int>(has_cells() ? cell_of_.size() : sites.size()); }
  /// The number that the rules know a place by: its cell or its actuator.
  int owner_of(int place) const { return has_cells() ? cell_of_[place] : sites[place].actuator; }
  const std::vector<int>& sites_of_cell(int place) const { return sites_of_cell_[place]; }
  bool has_conflicts() const { return static_cast<bool>(rules_.conflict); }
  bool conflict(int a, int b) const { return rules_.conflict(owner_of(a), owner_of(b)); }
  int count() const { return rules_.count; }
  const ChoiceRules& rules() const { return rules_; }
  /// A node's shares and multipliers.
  Powers powers_of(const TreeNode& node) const;
  /// The reverse, which also raises the node's bound. All shares get the first region.
  void store(const Powers& found, TreeNode& node) const;
  /// The actuators of a node's places, in rising order
  std::vector<int> owners_in(const TreeNode& node) const;
  /// Of what the numbers in a stored node mean
  std::uint64_t digest() const;

  /// A column of the Hessian. The next call may replace it.
  const double* hessian_column(int variable) const;
  /// What that has on its diagonal beside the tracking term
  double excess_on_diagonal(int variable) const;
  /// Adds `factor` times the product of a site's response with that of each of `others`.
  void add_products(int site, double factor, const std::vector<int>& others,
                    std::vector<double>& sums) const;
  /// The product of a site's response with itself
  double square_of(int site) const { return squares_[site]; }

  const PowerProblem& powers;
  std::vector<Column> columns;
  std::vector<Site> sites;
  std::vector<int> site_of_column;
  bool has_least_powers = false;
  bool has_unlimited_powers = false;
  /// The length of the misfit without control
  double misfit = 0;
  /// One for each part of `powers`
  std::vector<RegionProblem> parts;

 private:
  void add_sites(bool keeps_signs_together);
  /// Both signs of an actuator, if `sign` is 0
  void add_site(int actuator, double sign);

  ChoiceRules rules_;
  std::vector<double> squares_;
  std::vector<int> cell_of_;
  std::vector<std::vector<int>> sites_of_cell_;
  /// Where the problem has a factor in place of its Hessian: the columns that were needed lately
  mutable std::map<int, DenseVector> known_columns_;
};

/// Whether some power has neither a price nor a limit for either sign. The responses of a region
/// then cancel at no cost, and its number of actuators says nothing.
bool has_free_signs(const PowerProblem& problem);

}  // namespace spoc
