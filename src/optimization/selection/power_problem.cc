#include "spoc/optimization/selection/power_problem.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include <Eigen/Cholesky>
#include <optional>

#include "spoc/optimization/selection/parts.h"
#include "spoc/optimization/selection/power_solvers.h"

namespace spoc {
namespace {

using Eigen::Index;

/// The share of the scale of cost at which the method of multipliers ends its inner steps
constexpr double inner_accuracy = 1e-11;

/// Whether the minimum without the ridge is lower by no more than the ridge's term. That is so if
/// the Hessian is ten times the ridge, in the variables that a slope does not clearly hold in
/// place.
bool is_minimum_without_ridge(const PowerProblem& problem, const Restriction& restriction,
                              const Powers& powers, double ridge_term) {
  if (restriction.has_ties()) return false;
  DenseVector gradient = problem.gradient(powers.values);
  problem.add_rows(powers.multipliers, gradient);
  std::vector<Index> loose;
  for (std::size_t k = 0; k < restriction.variables.size(); ++k) {
    const Index i = restriction.variables[k];
    const auto at = static_cast<Index>(k);
    const double x = powers.values[i];
    const double doubt = std::sqrt(2 * ridge_term * problem.hessian(i, i));
    const double l1 = restriction.l1[at];
    const bool may_rise = x < restriction.upper[at] && gradient[i] + (x < 0 ? -l1 : l1) <= doubt;
    const bool may_fall = x > restriction.lower[at] && gradient[i] + (x > 0 ? l1 : -l1) >= -doubt;
    const bool is_inside = x != 0 && x > restriction.lower[at] && x < restriction.upper[at];
    if (problem.ridge[i] > 0 && (may_rise || may_fall || is_inside)) loose.push_back(i);
  }
  DenseMatrix lowered = problem.hessian(loose, loose);
  for (Index k = 0; k < lowered.rows(); ++k) lowered(k, k) -= 11 * problem.ridge[loose[k]];
  return Eigen::LLT<Eigen::Ref<DenseMatrix>>(lowered).info() == Eigen::Success;
}

/// A solve in double precision, and what may be believed of it.
struct QuickSolve {
  QuickSolve(PowerProblem& problem, const Restriction& restriction, const Powers& start,
             double cutoff, const StopTest& must_end)
      : powers(solve_by_multipliers(problem, restriction, start,
                                    cutoff + problem.precision * std::abs(cutoff), must_end)),
        plain_bound(powers.bound) {
    double energy = 0;
    double ridge_term = 0;
    for (const Index i : restriction.variables) {
      const double square = powers.values[i] * powers.values[i];
      energy += problem.hessian(i, i) * square;
      ridge_term += problem.ridge[i] * square / 2;
    }
    powers.objective = std::max(powers.objective - ridge_term, 0.0);
    double rounding = problem.rounding(0.1 * energy);
    if (!powers.multipliers.empty())
      rounding += inner_accuracy * cost_scale(problem, powers.multipliers.begin()->first);

    // The ridge is too weak to make a problem hopeless.
    if (std::isfinite(plain_bound)) {
      const double level = std::min(plain_bound, cutoff);
      double by_ridge = problem.ridge.limit(plain_bound);
      if (by_ridge > std::max(0.5 * problem.precision * level, plain_bound - rounding - cutoff)) {
        if (is_minimum_without_ridge(problem, restriction, powers, ridge_term)) {
          by_ridge = std::min(by_ridge, 2 * ridge_term);
        } else if (problem.ridge.is_accepted()) {
          by_ridge = 2 * ridge_term;
          problem.ridge.relied_on = Ridge::share;
          allows_wide = false;
        }
      }
      powers.bound -= rounding + by_ridge;
    }
    powers.bound = std::max(powers.bound, 0.0);
    allows_wide = allows_wide && problem.square_root &&
                  restriction.variables.size() <= PowerProblem::most_wide_variables;
    is_exact_fit = powers.objective + rounding <= problem.exact_fit;
  }

  Powers powers;
  /// With the ridge, and with no allowance for rounding
  double plain_bound;
  bool allows_wide = true;
  bool is_exact_fit;
};

/// Nothing for a sum of squares that has a feasible point within its bounds.
std::optional<Powers> solve_unless_plain(PowerProblem& problem, PartSolver solve,
                                         const Restriction& restriction, const Powers& start,
                                         double cutoff, const StopTest& must_end) {
  if ((restriction.lower.array() > restriction.upper.array()).any())
    return Powers{DenseVector::Zero(problem.size()), {}, HUGE_VAL, HUGE_VAL};
  if (!problem.parts.empty())
    return solve_by_parts(problem, solve, restriction, start, cutoff, must_end);
  if (problem.has_peak()) return solve_by_dual_steps(problem, restriction, start, cutoff, must_end);
  return std::nullopt;
}

}  // namespace

bool PowerProblem::has_limits() const {
  return broken_rows || std::any_of(parts.begin(), parts.end(),
                                    [](const PowerProblem& part) { return part.has_limits(); });
}

double PowerProblem::diagonal(Index v) const {
  if (parts.empty()) return is_factored() ? factor.col(v).squaredNorm() : hessian(v, v);
  const auto [part, own] = part_with(*this, v);
  return part->diagonal(own);
}

double PowerProblem::squared_effect(Index v) const {
  if (parts.empty()) return metric.size() > 0 ? metric(v, v) : diagonal(v);
  const auto [part, own] = part_with(*this, v);
  return part->squared_effect(own);
}

std::int64_t PowerProblem::work() const {
  std::int64_t sum = parts.empty() ? std::int64_t{steps} * steps : 0;
  for (const PowerProblem& part : parts) sum += part.work();
  return sum;
}

Restriction PowerProblem::restriction(const std::vector<int>& on,
                                      const std::vector<int>& optional) const {
  std::vector<Index> variables;
  for (const std::vector<int>* actuators : {&on, &optional})
    for (const int k : *actuators)
      for (int j = 0; j < steps; ++j) variables.push_back(static_cast<Index>(k) * steps + j);
  Restriction result{variables, l1(variables), lower(variables), upper(variables)};
  const Index n_optional = static_cast<Index>(optional.size()) * steps;
  result.lower.tail(n_optional) = result.lower.tail(n_optional).cwiseMin(0);
  result.upper.tail(n_optional) = result.upper.tail(n_optional).cwiseMax(0);
  return result;
}

Powers PowerProblem::solve(const Restriction& restriction, const Powers& start, double cutoff,
                           const StopTest& must_end) {
  if (auto found =
          solve_unless_plain(*this, &PowerProblem::solve, restriction, start, cutoff, must_end))
    return std::move(*found);
  QuickSolve quick(*this, restriction, start, cutoff, must_end);
  const Powers& powers = quick.powers;
  const bool is_known = powers.bound >= cutoff || quick.is_exact_fit ||
                        (powers.is_found() && powers.bound > (1 - precision) * powers.objective);
  if (is_known || !quick.allows_wide) return std::move(quick.powers);
  return solve_in_wide_precision(*this, restriction, powers, cutoff);
}

Powers PowerProblem::solve_roughly(const Restriction& restriction, const Powers& start,
                                   double cutoff, const StopTest& must_end) {
  // With more of them free, wide precision costs more than the branching that it saves.
  constexpr Index most_free = 16;
  if (auto found = solve_unless_plain(*this, &PowerProblem::solve_roughly, restriction, start,
                                      cutoff, must_end))
    return std::move(*found);
  QuickSolve quick(*this, restriction, start, cutoff, must_end);
  const Powers& powers = quick.powers;
  const bool may_prune = powers.bound < cutoff && std::isfinite(cutoff) &&
                         quick.plain_bound + 1e-2 * rounding(0) >= (1 + precision) * cutoff;
  if (!may_prune || !quick.allows_wide || (powers.values.array() != 0).count() > most_free)
    return std::move(quick.powers);
  return solve_in_wide_precision(*this, restriction, powers, cutoff);
}

Powers PowerProblem::solve_alone(const Restriction& restriction, const Powers& start, double cutoff,
                                 const StopTest& must_end) {
  std::pair collective(std::exchange(broken_rows, nullptr), std::exchange(peak_rows, nullptr));
  std::optional<Powers> found =
      solve_unless_plain(*this, &PowerProblem::solve_alone, restriction, start, cutoff, must_end);
  if (!found) found = QuickSolve(*this, restriction, start, cutoff, must_end).powers;
  std::tie(broken_rows, peak_rows) = std::move(collective);
  return std::move(*found);
}

double PowerProblem::add_rows(const std::map<std::size_t, double>& multipliers,
                              DenseVector& slopes) const {
  double added = 0;
  for (const auto& [row, multiplier] : multipliers) {
    slopes += multiplier * rows[row].coefficients;
    added -= multiplier * rows[row].limit;
  }
  return added;
}

}  // namespace spoc
