// The solve of a problem in the powers by the dual active-set method.
#include "spoc/optimization/selection/dual_active_set.h"
#include "spoc/optimization/selection/power_solvers.h"

namespace spoc {
namespace {

using Eigen::Index;

/// The variables are the unknowns, then the negative parts of those whose L1 term has a kink, and
/// at last the peak, which stays 0 for a sum of squares.
class DualSolve {
 public:
  DualSolve(PowerProblem& problem, const Restriction& restriction)
      : problem_(problem), restriction_(restriction), n_(restriction.size()) {
    for (Index k = 0; k < n_; ++k)
      if (restriction.l1[k] > 0 && restriction.lower[k] < 0 && restriction.upper[k] > 0)
        kinked_.push_back(k);
    peak_ = n_ + static_cast<Index>(kinked_.size());
  }

  Powers run(const Powers& start, double cutoff, const StopTest& must_end) {
    using End = DualActiveSet::End;
    const RowProgram program = make_program();
    DualActiveSet method(program, with_both_signs(restriction_.unknowns_from(start.values)));
    for (const auto& entry : start.multipliers) use(entry.first, method);
    const End end = method.run([&](const DenseVector& x) { return use_broken_rows(x, method); },
                               problem_.precision / 2, cutoff, must_end);
    DenseVector x = method.solution();
    Powers result{values_of(x), {}, HUGE_VAL, method.bound()};
    if (end == End::unbounded) result.objective = -HUGE_VAL;
    if (end != End::solved) return result;
    const DenseVector multipliers = method.multipliers();
    if (problem_.has_peak()) x[peak_] = -HUGE_VAL;
    for (std::size_t k = 0; k < order_.size(); ++k) {
      if (const double force = multipliers[static_cast<Index>(k)]; force > 0)
        result.multipliers[order_[k]] = force;
      if (const StateRow& row = problem_.rows[order_[k]]; row.is_peak)
        x[peak_] = std::max(x[peak_], row.excess(result.values));
    }
    result.objective = problem_.has_peak()
                           ? x.dot(program.linear + program.curvature.cwiseProduct(x) / 2)
                           : method.objective();
    result.bound = std::min(result.bound, result.objective);
    return result;
  }

 private:
  RowProgram make_program() const {
    RowProgram program(peak_ + 1);
    if (problem_.has_peak())
      program.curvature.head(n_) = restriction_.summed(problem_.hessian.diagonal());
    program.lower.head(n_) = restriction_.lower;
    program.upper.head(n_) = restriction_.upper;
    const DenseVector effects =
        problem_.effects.size() > 0 ? restriction_.summed(problem_.effects) : DenseVector::Zero(n_);
    for (Index k = 0; k < n_; ++k) {
      program.linear[k] = (program.upper[k] > 0 ? 1 : -1) * restriction_.l1[k];
      const double unit = std::min(1 / effects[k], std::max(-program.lower[k], program.upper[k]));
      if (unit > 0 && unit < HUGE_VAL) program.units[k] = unit;
    }
    Index negative = n_;
    for (const Index k : kinked_) {
      for (DenseVector* copied : {&program.linear, &program.curvature, &program.units})
        (*copied)[negative] = (*copied)[k];
      program.upper[negative] = -program.lower[k];
      program.lower[k] = program.lower[negative++] = 0;
    }
    if (!problem_.has_peak()) return with_squares(std::move(program));
    program.linear[peak_] = 1;
    program.units[peak_] = program.cost_unit = problem_.peak_scale;
    return program;
  }

  RowProgram with_squares(RowProgram program) const {
    const BoxProgram plain = restricted(problem_, restriction_);
    program.constant = problem_.constant;
    program.cost_unit = problem_.rows.empty() ? 1 : cost_scale(problem_, 0);
    program.lower[peak_] = program.upper[peak_] = 0;
    program.linear += with_both_signs(plain.linear);
    DenseMatrix columns(n_, peak_ + 1);
    for (Index k = 0; k < n_; ++k) columns.row(k) = with_both_signs(plain.hessian.col(k));
    program.hessian.resize(peak_ + 1, peak_ + 1);
    for (Index k = 0; k <= peak_; ++k) program.hessian.col(k) = with_both_signs(columns.col(k));
    return program;
  }

  DenseVector with_both_signs(const DenseVector& by_unknown) const {
    DenseVector result = DenseVector::Zero(peak_ + 1);
    result.head(n_) = by_unknown;
    result.segment(n_, peak_ - n_) = -by_unknown(kinked_);
    return result;
  }

  DenseVector values_of(const DenseVector& x) const {
    DenseVector unknowns = x.head(n_);
    unknowns(kinked_) -= x.segment(n_, peak_ - n_);
    return restriction_.values_from(unknowns, problem_.size());
  }

  void use(std::size_t number, DualActiveSet& method) {
    const StateRow& row = problem_.rows[number];
    DenseVector coefficients = with_both_signs(restriction_.summed(row.coefficients));
    coefficients[peak_] = row.is_peak ? -1 : 0;
    method.add_row(coefficients,
                   row.limit + (row.is_peak ? 0 : row_allowance * problem_.state_scale));
    in_use_[number] = 0;
    order_.push_back(number);
  }

  bool use_broken_rows(const DenseVector& x, DualActiveSet& method) {
    constexpr double share_of_precision = 1e-2;
    const double margin =
        share_of_precision * problem_.precision * std::abs(x[peak_]) + problem_.rounding(0);
    const std::vector<std::size_t> broken =
        rows_broken_by(problem_, values_of(x), in_use_, violation_tolerance * problem_.state_scale,
                       true, x[peak_] + margin);
    for (const std::size_t number : broken) use(number, method);
    return !broken.empty();
  }

  PowerProblem& problem_;
  const Restriction& restriction_;
  Index n_;
  std::vector<Index> kinked_;
  Index peak_ = 0;
  std::map<std::size_t, double> in_use_;
  std::vector<std::size_t> order_;
};

}  // namespace

Powers solve_by_dual_steps(PowerProblem& problem, const Restriction& restriction,
                           const Powers& start, double cutoff, const StopTest& must_end) {
  return DualSolve(problem, restriction).run(start, cutoff, must_end);
}

}  // namespace spoc
