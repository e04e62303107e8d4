// The quick solve of the problem in the powers.
#include <algorithm>
#include <cmath>

#include "spoc/optimization/selection/active_set.h"
#include "spoc/optimization/selection/power_solvers.h"

namespace spoc {
namespace {

using Eigen::Index;

/// For a Hessian that may be singular, as without a tracking term. The steps end when their own
/// term is negligible.
bool minimise_by_proximal_steps(BoxProgram& program, DenseVector& x, double negligible,
                                const StopTest& must_end) {
  constexpr int most_steps = 50;
  const DenseVector weights = 1e-11 * program.hessian.diagonal();
  const DenseVector linear = program.linear;
  program.hessian.diagonal() += weights;
  for (int step = 0; step < most_steps; ++step) {
    const DenseVector centre = x;
    program.linear = linear - weights.cwiseProduct(centre);
    if (!ActiveSet(program, x, must_end).run()) return false;
    if (weights.dot((x - centre).cwiseAbs2()) <= negligible) return true;
  }
  return false;
}

/// The augmented Lagrangian has a slack s >= 0 for each row in use, and the term
///     penalty / 2 ((a^T q + s - limit + multiplier / penalty)^2 - (multiplier / penalty)^2).
/// Its minimum is a lower bound for any multipliers.
class MultiplierMethod {
 public:
  MultiplierMethod(PowerProblem& problem, const Restriction& restriction, const Powers& start,
                   const StopTest& must_end)
      : problem_(problem),
        must_end_(must_end),
        restriction_(restriction),
        plain_(restricted(problem, restriction)),
        x_(restriction.unknowns_from(start.values)),
        multipliers_(start.multipliers),
        tolerance_(violation_tolerance * problem.state_scale) {}

  /// It gives up with more than `most_rows` in use, and can be called again.
  Powers run(double cutoff, std::size_t most_rows) {
    constexpr int most_rounds = 2000;
    Powers result;
    double violation_before = HUGE_VAL;
    for (int round = 0; round < most_rounds && penalty_factor_ < 1e26; ++round) {
      if (multipliers_.size() > most_rows || !minimise()) break;
      const double objective = problem_.constant + plain_.value(x_);
      const auto [added, violation] = update_multipliers();
      result.bound = std::max(result.bound, objective + added);
      if (!multipliers_.empty() && result.bound > hopeless_factor * objective_scale_)
        result.bound = HUGE_VAL;

      if (result.bound >= cutoff) break;
      if (take_broken_rows(violation)) {
        violation_before = HUGE_VAL;
        continue;
      }
      if (violation <= tolerance_) {
        result.objective = objective;
        result.bound = std::min(result.bound, objective);
        break;
      }
      if (violation > 0.1 * violation_before)
        penalty_factor_ *= violation > 0.9 * violation_before ? 100 : 10;
      violation_before = violation;
    }
    result.values = all_values();
    for (const auto& [row, multiplier] : multipliers_)
      if (multiplier > 0) result.multipliers[row] = multiplier;
    return result;
  }

 private:
  double penalty() const {
    return penalty_factor_ * objective_scale_ / (problem_.state_scale * problem_.state_scale);
  }

  DenseVector all_values() const { return restriction_.values_from(x_, problem_.size()); }

  double excess(std::size_t row) const {
    return restriction_.summed(problem_.rows[row].coefficients).dot(x_) - problem_.rows[row].limit;
  }

  bool minimise() {
    if (multipliers_.empty()) return ActiveSet(plain_, x_, must_end_).run();
    if (objective_scale_ == 0) objective_scale_ = cost_scale(problem_, multipliers_.begin()->first);
    const Index n = plain_.size();
    const auto m = static_cast<Index>(multipliers_.size());
    DenseMatrix rows = DenseMatrix::Zero(m, n + m);
    DenseMatrix shifts(m, 1);
    DenseVector x(n + m);
    x.head(n) = x_;
    Index k = 0;
    for (const auto& [row, multiplier] : multipliers_) {
      rows.row(k).head(n) = restriction_.summed(problem_.rows[row].coefficients).transpose();
      rows(k, n + k) = 1;
      shifts(k, 0) = multiplier / penalty() - problem_.rows[row].limit;
      x[n + k++] = std::max(0.0, -excess(row) - multiplier / penalty());
    }
    BoxProgram program{penalty() * transposed_product(rows, rows),
                       penalty() * transposed_product(rows, shifts), DenseVector::Zero(n + m),
                       DenseVector::Zero(n + m), DenseVector::Constant(n + m, HUGE_VAL)};
    program.hessian.topLeftCorner(n, n) += plain_.hessian;
    program.linear.head(n) += plain_.linear;
    program.l1.head(n) = plain_.l1;
    program.lower.head(n) = plain_.lower;
    program.upper.head(n) = plain_.upper;
    const bool is_solved =
        minimise_by_proximal_steps(program, x, 1e-11 * objective_scale_, must_end_);
    x_ = x.head(n);
    return is_solved;
  }

  /// Returns the rows' terms, and how far the rows are from feasible and complementary.
  std::array<double, 2> update_multipliers() {
    double terms = 0;
    double violation = 0;
    for (auto& [row, multiplier] : multipliers_) {
      const double defect = std::max(excess(row), -multiplier / penalty());
      terms += defect * (multiplier + penalty() * defect / 2);
      violation = std::max(violation, std::abs(defect));
      multiplier = std::max(0.0, multiplier + penalty() * defect);
    }
    return {terms, violation};
  }

  /// Rows that are broken by more than those in use join them.
  bool take_broken_rows(double violation) {
    if (problem_.rows.empty() && !problem_.broken_rows) return false;
    const std::vector<std::size_t> broken =
        rows_broken_by(problem_, all_values(), multipliers_,
                       std::max(2 * violation, 3 * tolerance_), violation <= 1e4 * tolerance_);
    for (const std::size_t row : broken) multipliers_[row] = 0;
    return !broken.empty();
  }

  PowerProblem& problem_;
  const StopTest& must_end_;
  const Restriction& restriction_;
  BoxProgram plain_;
  DenseVector x_;
  /// The rows in use
  std::map<std::size_t, double> multipliers_;
  double tolerance_;
  double objective_scale_ = 0;
  double penalty_factor_ = 1e3;
};

}  // namespace

BoxProgram restricted(const PowerProblem& problem, const Restriction& restriction) {
  const std::vector<Index>& variables = restriction.variables;
  BoxProgram program{problem.hessian(variables, variables), restriction.summed(problem.linear),
                     restriction.l1, restriction.lower, restriction.upper};
  if (restriction.has_ties())
    program.hessian = restriction.with_summed_columns(
        restriction.with_summed_columns(std::move(program.hessian)).transpose());
  return program;
}

// Each of its steps factors a matrix with a slack for each row, so with many the dual method is
// quicker. Either may fail where the other does not.
Powers solve_by_multipliers(PowerProblem& problem, const Restriction& restriction,
                            const Powers& start, double cutoff, const StopTest& must_end) {
  constexpr std::size_t many_rows = 60;
  MultiplierMethod method(problem, restriction, start, must_end);
  Powers first = method.run(cutoff, many_rows);
  if (first.is_found() || first.bound >= cutoff || problem.rows.empty() || (must_end && must_end()))
    return first;
  Powers dual = solve_by_dual_steps(problem, restriction, first, cutoff, must_end);
  dual.bound = std::min(std::max(dual.bound, first.bound), dual.objective);
  if (dual.bound >= std::min(cutoff, (1 - problem.precision) * dual.objective)) return dual;
  Powers last = method.run(cutoff, SIZE_MAX);
  return last.is_found() || last.bound >= cutoff ? last : dual;
}

}  // namespace spoc
