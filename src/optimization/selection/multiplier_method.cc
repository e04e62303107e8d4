// The quick solve of the problem in the powers.
#include <algorithm>
#include <cmath>

#include "spoc/optimization/selection/active_set.h"
#include "spoc/optimization/selection/power_solvers.h"

namespace spoc {
namespace {

using Eigen::Index;

BoxProgram restricted(const PowerProblem& problem, const Restriction& restriction) {
  const std::vector<Index>& variables = restriction.variables;
  return {problem.hessian(variables, variables), problem.linear(variables), restriction.l1,
          restriction.lower, restriction.upper};
}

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
        variables_(restriction.variables),
        plain_(restricted(problem, restriction)),
        x_(start.values.size() > 0 ? DenseVector(start.values(variables_))
                                   : DenseVector::Zero(plain_.size())),
        multipliers_(start.multipliers),
        tolerance_(violation_tolerance * problem.state_scale) {}

  Powers run(double cutoff) {
    constexpr int most_rounds = 2000;
    Powers result;
    double violation_before = HUGE_VAL;
    for (int round = 0; round < most_rounds && penalty_factor_ < 1e26; ++round) {
      if (!minimise()) break;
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

  DenseVector all_values() const {
    DenseVector values = DenseVector::Zero(problem_.size());
    values(variables_) = x_;
    return values;
  }

  double excess(std::size_t row) const {
    return problem_.rows[row].coefficients(variables_).dot(x_) - problem_.rows[row].limit;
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
      rows.row(k).head(n) = problem_.rows[row].coefficients(variables_).transpose();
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
  const std::vector<Index>& variables_;
  BoxProgram plain_;
  DenseVector x_;
  /// The rows in use
  std::map<std::size_t, double> multipliers_;
  double tolerance_;
  double objective_scale_ = 0;
  double penalty_factor_ = 1e3;
};

}  // namespace

double cost_scale(const PowerProblem& problem, std::size_t row) {
  const DenseVector& coefficients = problem.rows[row].coefficients;
  double price = HUGE_VAL;
  for (Index i = 0; i < coefficients.size(); ++i)
    if (const double q = problem.state_scale / std::abs(coefficients[i]); std::isfinite(q))
      price = std::min(price, problem.hessian(i, i) * q * q / 2 + problem.l1[i] * q);
  const double scale = std::max(problem.constant, std::isfinite(price) ? price : 0);
  return scale > 1e-200 ? scale : 1;
}

std::vector<std::size_t> rows_broken_by(PowerProblem& problem, const DenseVector& powers,
                                        const std::map<std::size_t, double>& in_use,
                                        double threshold, bool asks_mesh) {
  constexpr std::size_t most_at_once = 8;
  std::vector<Index> used;
  for (Index i = 0; i < powers.size() && !problem.rows.empty(); ++i)
    if (powers[i] != 0) used.push_back(i);
  std::vector<std::pair<double, std::size_t>> broken;
  for (std::size_t row = 0; row < problem.rows.size(); ++row) {
    double excess = -problem.rows[row].limit;
    for (const Index i : used) excess += problem.rows[row].coefficients[i] * powers[i];
    if (excess > threshold && in_use.count(row) == 0) broken.emplace_back(-excess, row);
  }
  std::sort(broken.begin(), broken.end());
  std::vector<std::size_t> result;
  for (std::size_t k = 0; k < std::min(broken.size(), most_at_once); ++k)
    result.push_back(broken[k].second);
  if (result.empty() && problem.broken_rows && asks_mesh)
    for (StateRow& row : problem.broken_rows(powers, threshold)) {
      // Where large powers cancel, rounding can break a row that is known already.
      if (std::any_of(in_use.begin(), in_use.end(),
                      [&](const auto& entry) { return problem.rows[entry.first] == row; }))
        continue;
      result.push_back(problem.rows.size());
      problem.rows.push_back(std::move(row));
    }
  return result;
}

bool learn_broken_rows(PowerProblem& problem, const DenseVector& powers) {
  double threshold = 3 * violation_tolerance * problem.state_scale;
  for (const StateRow& row : problem.rows)
    threshold = std::max(threshold, 2 * (row.coefficients.dot(powers) - row.limit));
  const std::size_t n_before = problem.rows.size();
  for (StateRow& row : problem.broken_rows(powers, threshold))
    if (std::none_of(problem.rows.begin(), problem.rows.end(),
                     [&](const StateRow& known) { return known == row; }))
      problem.rows.push_back(std::move(row));
  return problem.rows.size() > n_before;
}

Powers solve_by_multipliers(PowerProblem& problem, const Restriction& restriction,
                            const Powers& start, double cutoff, const StopTest& must_end) {
  return MultiplierMethod(problem, restriction, start, must_end).run(cutoff);
}

}  // namespace spoc
