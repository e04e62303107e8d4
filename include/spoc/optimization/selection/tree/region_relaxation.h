#pragma once

#include "spoc/optimization/selection/cholesky.h"
#include "spoc/optimization/selection/tree/linear_relaxation.h"
#include "spoc/optimization/selection/tree/node_program.h"
#include "spoc/optimization/selection/tree/tree.h"

namespace spoc {

/// Bounds the nodes of a tree, on this rank alone.
///
/// A primal active-set method minimises the NodeProgram from the parent's solution. The limits on
/// a region's sum and the state bounds are rows with a penalty and a multiplier. The bound does not
/// rest on that method: for any x and any multipliers, the tangent plane of the Lagrangian at x
/// lies below the objective of every choice, and its least value over the choices is known. So a
/// solve may end early, or fail.
///
/// A peak is no unknown: it stands where the forces of its active rows sum to 1. Without an L2
/// weight, a LinearRelaxation takes it.
class RegionRelaxation {
 public:
  explicit RegionRelaxation(const RegionProblem& problem)
      : program_(problem), factor_(std::numeric_limits<int>::max()) {
    if (LinearRelaxation::serves(problem.powers)) linear_.emplace(problem);
  }

  /// Raises the node's bound, and replaces its shares and multipliers.
  void bound(TreeNode& node, const Cutoffs& cutoffs, const StopTest& must_end);

 private:
  /// An entry that is not 0, or free to move, with its column of Q
  struct Used {
    int entry;
    double value;
    double* column;
  };
  /// coefficients^T x <= limit. While it is active, it adds  multiplier e + penalty e^2 / 2  for
  /// the excess e.
  struct Row {
    enum class Kind : std::uint8_t { cap, floor, state, peak };
    Kind kind;
    /// Its group, or its number among the problem's rows
    std::size_t source;
    double* coefficients;
    double limit;
    /// The penalty over `penalty_factor_`
    double unit;
    double multiplier = 0;
    bool is_active = true;
    /// Of a peak's row, over the peak
    double excess = 0;

    bool is_of_problem() const { return kind == Kind::state || kind == Kind::peak; }
    bool holds_peak() const { return is_active && kind == Kind::peak; }
  };

  void start_from(const TreeNode& node, double cutoff);
  double* new_column();
  void use(int entry, double value);
  double force_of(const Row& row) const {
    return row.multiplier + penalty_factor_ * row.unit * row.excess;
  }

  // In region_rows.cc
  void find_excesses();
  /// By free entry, up to `count`: how the peak follows it.
  void find_peak_slopes(int count);
  double slope_of(const Row& row, int k) const {
    return row.coefficients[used_[k].entry] - (row.kind == Row::Kind::peak ? peak_slopes_[k] : 0);
  }
  bool has_row(Row::Kind kind, std::size_t source) const;
  void add_group_row(Row::Kind kind, int group);
  void add_state_row(std::size_t number, double multiplier);
  bool add_broken_group_rows();
  bool add_broken_state_rows();
  bool release_rows(bool only_one);
  bool update_multipliers(double level);

  void append_to_factor(int k);
  void refactor();
  double subsidy(int entry) const;
  void descend();
  void find_gradient_and_bound();
  bool release_entries(bool only_one);
  void store(TreeNode& node) const;

  std::optional<LinearRelaxation> linear_;
  NodeProgram program_;
  /// The free ones come first, in the order of the factor.
  std::vector<Used> used_;
  int n_free_ = 0;
  /// By entry
  std::vector<char> is_used_;
  std::vector<Row> rows_;
  GrowingCholesky<double> factor_;

  double penalty_factor_ = 0;
  double cost_scale_ = 0;
  /// The peak, its size in the choices that matter, and the number of its active rows
  double peak_ = 0;
  double peak_unit_ = 0;
  int n_peak_rows_ = 0;
  double violation_before_ = 0;
  int n_updates_ = 0;
  /// What rounding may do to the gradient, over the root of a column, as the subsidy assumes it
  double assumed_doubt_ = 0;
  double bound_ = 0;
  /// With the rows' terms
  double value_ = 0;

  // Work space
  std::vector<double> gradient_;
  std::vector<double> slopes_;
  std::vector<double> direction_;
  std::vector<double> rates_;
  std::vector<double> peak_slopes_;
  std::vector<std::array<double, 2>> group_sums_;
  std::vector<std::vector<double>> all_columns_;
  std::size_t n_columns_ = 0;
  std::vector<double*> spare_columns_;
};

}  // namespace spoc
