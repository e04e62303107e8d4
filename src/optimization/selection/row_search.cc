// Finds the rows of a problem that matter.
#include <algorithm>

#include "spoc/optimization/selection/parts.h"
#include "spoc/optimization/selection/power_solvers.h"

namespace spoc {
namespace {

using Eigen::Index;

/// Returns their numbers. Where large powers cancel, rounding can break a row that is known
/// already.
std::vector<std::size_t> add_new_rows(PowerProblem& problem, const DenseVector& powers,
                                      double threshold, double peak) {
  std::vector<std::size_t> numbers;
  for (const auto& [source, level] :
       {std::pair(&problem.broken_rows, threshold), std::pair(&problem.peak_rows, peak)})
    for (StateRow& row : *source ? (*source)(powers, level) : std::vector<StateRow>())
      if (std::find(problem.rows.begin(), problem.rows.end(), row) == problem.rows.end()) {
        numbers.push_back(problem.rows.size());
        problem.rows.push_back(std::move(row));
      }
  return numbers;
}

}  // namespace

double cost_scale(const PowerProblem& problem, std::size_t row) {
  const DenseVector& coefficients = problem.rows[row].coefficients;
  double price = HUGE_VAL;
  for (Index i = 0; i < coefficients.size(); ++i)
    if (const double q = problem.state_scale / std::abs(coefficients[i]); std::isfinite(q))
      price = std::min(price, problem.hessian(i, i) * q * q / 2 + problem.l1[i] * q);
  const double scale = std::max(problem.scale(), std::isfinite(price) ? price : 0);
  return scale > 1e-200 ? scale : 1;
}

std::vector<std::size_t> rows_broken_by(PowerProblem& problem, const DenseVector& powers,
                                        const std::map<std::size_t, double>& in_use,
                                        double threshold, bool asks_mesh, double peak) {
  // A larger problem has more rows that hold it.
  constexpr std::size_t least_at_once = 8;
  constexpr std::size_t variables_per_row = 4;
  std::vector<Index> used;
  for (Index i = 0; i < powers.size() && !problem.rows.empty(); ++i)
    if (powers[i] != 0) used.push_back(i);
  std::vector<std::pair<double, std::size_t>> broken;
  for (std::size_t number = 0; number < problem.rows.size(); ++number) {
    const StateRow& row = problem.rows[number];
    double excess = -row.limit - (row.is_peak ? peak : threshold);
    for (const Index i : used) excess += row.coefficients[i] * powers[i];
    if (excess > 0 && in_use.count(number) == 0) broken.emplace_back(-excess, number);
  }
  if (broken.empty())
    return asks_mesh ? add_new_rows(problem, powers, threshold, peak) : std::vector<std::size_t>();
  std::vector<std::size_t> worst(
      std::min(broken.size(), std::max(least_at_once, used.size() / variables_per_row)));
  std::partial_sort(broken.begin(), broken.begin() + static_cast<std::ptrdiff_t>(worst.size()),
                    broken.end());
  for (std::size_t k = 0; k < worst.size(); ++k) worst[k] = broken[k].second;
  return worst;
}

bool PowerProblem::learn_rows(const DenseVector& powers) {
  constexpr double negligible_share = 1e-10;
  bool has_learned = false;
  for (std::size_t p = 0; p < parts.size(); ++p)
    has_learned = parts[p].learn_rows(PartView(*this, p).values_of(powers)) || has_learned;
  double threshold = 3 * violation_tolerance * state_scale;
  double peak = -HUGE_VAL;
  for (const StateRow& row : rows)
    if (row.is_peak)
      peak = std::max(peak, row.excess(powers) + negligible_share * peak_scale);
    else
      threshold = std::max(threshold, 2 * row.excess(powers));
  return !add_new_rows(*this, powers, threshold, peak).empty() || has_learned;
}

}  // namespace spoc
