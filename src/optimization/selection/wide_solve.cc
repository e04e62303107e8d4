// The solve of the problem in the powers for which double precision is not enough.
#include <boost/multiprecision/cpp_bin_float.hpp>
#include <boost/multiprecision/eigen.hpp>

#include "spoc/optimization/selection/active_set.h"
#include "spoc/optimization/selection/power_solvers.h"

namespace spoc {
namespace {

using Eigen::Index;
using Wide = boost::multiprecision::cpp_bin_float_100;

/// One penalty does for state bounds: at this many times the scale of cost, what is left of their
/// violation is nothing in double precision.
constexpr double penalty_factor = 1e30;
/// Of the diagonal. It makes the minimum unique, and is as little in double precision.
constexpr double wide_ridge = 1e-85;

/// Effects that are this many times the needed change cancel down to the noise of the responses.
constexpr double most_cancellation = 1e10;

/// F^T F
MatrixOf<Wide> gram_of(const DenseMatrix& root) {
  DenseMatrix rows = root;
  if (root.rows() > 2 * root.cols()) {
    const PivotedRoot shorter = pivoted_root(root);
    rows.resize(root.cols(), root.cols());
    rows(Eigen::all, shorter.order) = shorter.upper;
  }
  const MatrixOf<Wide> entries = rows.cast<Wide>();
  MatrixOf<Wide> gram(root.cols(), root.cols());
  for (Index j = 0; j < gram.cols(); ++j)
    for (Index i = 0; i <= j; ++i) gram(i, j) = gram(j, i) = entries.col(i).dot(entries.col(j));
  return gram;
}

/// Each row in use gets a slack s >= 0, and the term  penalty / 2 (a^T q + s - limit)^2.  The
/// minimum of that is a lower bound.
class WideSolve {
 public:
  WideSolve(PowerProblem& problem, const Restriction& restriction, const Powers& start)
      : problem_(problem),
        restriction_(restriction),
        n_(restriction.size()),
        tolerance_(violation_tolerance * problem.state_scale) {
    const MatrixOf<Wide> gram =
        gram_of(restriction.with_summed_columns(problem.square_root(restriction.variables)));
    plain_ = {gram.topLeftCorner(n_, n_), gram.col(n_).head(n_), restriction.l1.cast<Wide>(),
              restriction.lower.cast<Wide>(), restriction.upper.cast<Wide>()};
    constant_ = gram(n_, n_) / 2;
    x_ = restriction.unknowns_from(start.values).cast<Wide>();
    result_.multipliers = start.multipliers;
  }

  /// Effects of the most that may cancel then cost as much as `objective`.
  void add_ridge(double objective) {
    const DenseVector effects = restriction_.summed(problem_.effects);
    for (Index k = 0; k < n_; ++k) {
      const double share = effects[k] / most_cancellation;
      plain_.hessian(k, k) += 2 * objective * share * share;
    }
  }

  Powers run(double cutoff) {
    // The rows that join are those of single nodes, and few of them can matter.
    constexpr int most_rounds = 200;
    result_.values = DenseVector::Zero(problem_.size());
    result_.bound = 0;
    for (int round = 0; round < most_rounds && minimise() && result_.bound < cutoff; ++round) {
      const std::vector<std::size_t> broken =
          rows_broken_by(problem_, result_.values, result_.multipliers, 3 * tolerance_, true);
      for (const std::size_t row : broken) result_.multipliers[row] = 0;
      if (!broken.empty()) continue;
      const VectorOf<Wide> rounded = restriction_.unknowns_from(result_.values).cast<Wide>();
      result_.objective = std::max(static_cast<double>(constant_ + plain_.value(rounded)), 0.0);
      result_.bound = std::min(result_.bound, result_.objective);
      break;
    }
    // Those of a failed solve, or of rows that cannot be met, are no start for another.
    for (auto entry = result_.multipliers.begin(); entry != result_.multipliers.end();)
      entry = entry->second > 0 && result_.is_found() ? std::next(entry)
                                                      : result_.multipliers.erase(entry);
    return result_;
  }

 private:
  /// Sets the result's powers, bound and multipliers.
  bool minimise() {
    std::map<std::size_t, double>& in_use = result_.multipliers;
    const auto m = static_cast<Index>(in_use.size());
    const double scale = m > 0 ? cost_scale(problem_, in_use.begin()->first) : HUGE_VAL;
    const Wide penalty = Wide(penalty_factor) * scale / problem_.state_scale / problem_.state_scale;
    BoxProgramOf<Wide> program{MatrixOf<Wide>::Zero(n_ + m, n_ + m), VectorOf<Wide>::Zero(n_ + m),
                               VectorOf<Wide>::Zero(n_ + m), VectorOf<Wide>::Zero(n_ + m),
                               VectorOf<Wide>::Constant(n_ + m, HUGE_VAL)};
    program.hessian.topLeftCorner(n_, n_) = plain_.hessian;
    program.linear.head(n_) = plain_.linear;
    program.l1.head(n_) = plain_.l1;
    program.lower.head(n_) = plain_.lower;
    program.upper.head(n_) = plain_.upper;
    VectorOf<Wide> x(n_ + m);
    x.head(n_) = x_;
    Index slack = n_;
    for (const auto& entry : in_use) {
      const VectorOf<Wide> row = coefficients(entry.first);
      for (Index j = 0; j < n_; ++j) {
        program.hessian.col(j).head(n_) += penalty * row[j] * row;
        program.hessian(slack, j) = program.hessian(j, slack) = penalty * row[j];
      }
      program.hessian(slack, slack) = penalty;
      program.linear.head(n_) -= penalty * limit(entry.first) * row;
      program.linear[slack] = -penalty * limit(entry.first);
      x[slack++] = std::max<Wide>(0, limit(entry.first) - row.dot(x_));
    }
    program.hessian.diagonal() *= 1 + Wide(wide_ridge);
    if (!ActiveSet(program, x, never_).run()) return false;

    x_ = x.head(n_);
    DenseVector rounded(n_);
    for (Index k = 0; k < n_; ++k) rounded[k] = static_cast<double>(x_[k]);
    result_.values = restriction_.values_from(rounded, problem_.size());
    Wide value = constant_ + plain_.value(x_);
    for (auto& [row, multiplier] : in_use) {
      const Wide excess = std::max<Wide>(coefficients(row).dot(x_) - limit(row), 0);
      multiplier = static_cast<double>(penalty * excess);
      value += penalty * excess * excess / 2;
    }
    result_.bound = value > hopeless_factor * scale ? HUGE_VAL : static_cast<double>(value);
    return true;
  }

  VectorOf<Wide> coefficients(std::size_t row) const {
    return restriction_.summed(problem_.rows[row].coefficients).cast<Wide>();
  }

  Wide limit(std::size_t row) const {
    return Wide(problem_.rows[row].limit) + row_allowance * problem_.state_scale;
  }

  PowerProblem& problem_;
  const Restriction& restriction_;
  Index n_;
  double tolerance_;
  BoxProgramOf<Wide> plain_;
  Wide constant_;
  VectorOf<Wide> x_;
  Powers result_;
  StopTest never_;
};

}  // namespace

Powers solve_in_wide_precision(PowerProblem& problem, const Restriction& restriction,
                               const Powers& start, double cutoff) {
  Powers powers = WideSolve(problem, restriction, start).run(cutoff);
  if (powers.bound >= cutoff ||
      problem.effects.dot(powers.values.cwiseAbs()) < 0.1 * most_cancellation)
    return powers;
  const double level = std::min(cutoff, start.objective + problem.rounding(0));
  WideSolve again(problem, restriction, start);
  again.add_ridge(std::isfinite(level) ? level : problem.constant);
  problem.ridge.relied_on =
      std::max(problem.ridge.relied_on, 1 / (most_cancellation * most_cancellation));
  return again.run(cutoff);
}

}  // namespace spoc
