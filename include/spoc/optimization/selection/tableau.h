#pragma once

#include <cstdint>
#include <vector>

namespace spoc {

/// The simplex method on a dense tableau, for linear programs with few rows that start near their
/// solution. It is quick, and makes no promise of accuracy. All numbers should be of the size 1.
/// One object serves program after program, and keeps its memory.
class Tableau {
 public:
  struct Variable {
    double lower;
    double upper;
    /// It may lie between the bounds.
    double value;
  };
  enum class End : std::uint8_t { solved, infeasible, failed };

  /// Minimises costs^T x, with no rows yet.
  void start(const std::vector<Variable>& variables, const std::vector<double>& costs);
  /// coefficients^T x <= limit
  void add_row(const double* coefficients, double limit);
  /// Lets the variable between its bounds that moves this row most follow the row.
  void guess_active(int row);

  /// Dual steps meet the rows, and primal steps then lower the cost.
  End solve();

  double value(int variable) const { return variables_[variable].value; }
  /// Of the optimum; or after `infeasible`, of the sum of rows that cannot be met
  double multiplier(int row) const;

 private:
  double* row_at(int r) { return entries_.data() + static_cast<std::size_t>(r) * n_; }
  int n_rows() const { return static_cast<int>(basic_.size()); }
  bool can_move(int column, double direction) const;
  void move(int column, double step);
  void exchange(int r, int column);
  End meet_rows();
  End lower_cost();
  int most_broken_row();
  int steepest_column();

  int n_ = 0;
  /// The program's, and then the left-hand side of each row
  std::vector<Variable> variables_;
  /// The variables of the tableau's rows and columns. By variable: its column, or -1 less its row.
  std::vector<int> basic_;
  std::vector<int> free_;
  std::vector<int> position_;
  /// How each row's variable follows each column's, and how the cost does
  std::vector<double> entries_;
  std::vector<double> slopes_;
  /// Slopes for which the present point is optimal, while dual steps are taken
  std::vector<double> bent_slopes_;
  std::vector<double> lengths_;
  /// After `infeasible`: the row, and whether its variable is too large (1) or too small (-1)
  int stuck_row_ = -1;
  double stuck_sign_ = 0;
};

}  // namespace spoc
