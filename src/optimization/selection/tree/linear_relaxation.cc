#include "spoc/optimization/selection/tree/linear_relaxation.h"

#include <algorithm>
#include <utility>

#include "spoc/optimization/selection/power_solvers.h"

namespace spoc {
namespace {

/// What rounding may do to a sum of rows, over its terms
constexpr double doubt_of_sum = 2e-14;

}  // namespace

double LinearRelaxation::limit_of(const StateRow& row) const {
  return row.limit + (row.is_peak ? 0 : row_allowance * powers().state_scale);
}

void LinearRelaxation::start_from(const TreeNode& node) {
  // The bound needs the slope of an unlimited column to be above 0, in spite of rounding.
  constexpr double subsidy = 1e-9;
  // Until all rows are there, it could grow without end.
  constexpr double reach = 1e5;
  program_.take(node);
  const int n = program_.size();
  units_.resize(n);
  variables_.resize(n);
  values_.resize(n);
  for (int j = 0; j < n; ++j) {
    const RegionProblem::Column& column = *program_.columns[j];
    const double unit = std::min(1 / powers().effects[column.variable], column.most);
    units_[j] = unit < HUGE_VAL ? unit : 1;
    const double lower = program_.lower(j) / units_[j];
    variables_[j] = {lower, std::min(program_.upper(j) / units_[j], lower + reach), lower};
    const bool is_unlimited = column.is_unlimited && std::isfinite(unit);
    values_[j] = column.slope * units_[j] / powers().peak_scale - (is_unlimited ? subsidy : 0);
  }
  for (const Share& share : node.shares)
    if (const int j = program_.entry_of(share.column); j >= 0)
      variables_[j].value =
          std::clamp(share.value / units_[j], variables_[j].lower, variables_[j].upper);
  variables_.push_back({-HUGE_VAL, HUGE_VAL, 0});
  values_.push_back(1);
  tableau_.start(variables_, values_);

  rows_.clear();
  n_rows_ = 0;
  has_row_.assign(powers().rows.size(), 0);
  has_group_rows_.assign(program_.groups.size(), {});
  for (const auto& entry : node.multipliers) add_row(entry.first);
  find_used();
  if (std::none_of(rows_.begin(), rows_.end(),
                   [&](const UsedRow& row) { return powers().rows[row.number].is_peak; }))
    add_broken_rows(-powers().peak_scale);
  add_broken_group_rows();
  for (int row = 0; row < n_rows_; ++row) tableau_.guess_active(row);
}

void LinearRelaxation::add_row(std::size_t number) {
  const StateRow& row = powers().rows[number];
  const double factor = 1 / scale_of(row);
  for (int j = 0; j < program_.size(); ++j)
    values_[j] = factor * units_[j] * program_.columns[j]->sign *
                 row.coefficients[program_.columns[j]->variable];
  values_.back() = row.is_peak ? -1 : 0;
  tableau_.add_row(values_.data(), factor * limit_of(row));
  rows_.push_back({n_rows_++, number});
  has_row_[number] = 1;
}

void LinearRelaxation::find_used() {
  used_.clear();
  for (int j = 0; j < program_.size(); ++j)
    if (tableau_.value(j) > 0) used_.emplace_back(j, tableau_.value(j) * units_[j]);
}

// With m actuators in a group,  sum x / most <= m,  and if all are on,  sum x / least >= m.
bool LinearRelaxation::add_broken_group_rows() {
  constexpr double rounding = 1e-9;
  std::vector<std::array<double, 2>> sums(program_.groups.size());
  const auto factor_of = [&](int j, int side) {
    return side == 0 ? 1 / program_.columns[j]->most : -1 / program_.columns[j]->least;
  };
  for (const auto& [j, value] : used_)
    for (const int side : {0, 1}) sums[program_.group_of[j]][side] += value * factor_of(j, side);
  const int n_before = n_rows_;
  for (int g = 0; g < static_cast<int>(sums.size()); ++g)
    for (int side = 0; side < (program_.groups[g].has_floor ? 2 : 1); ++side) {
      const double limit = (side == 0 ? 1 : -1) * program_.groups[g].count;
      if (!(sums[g][side] > limit + rounding) || std::exchange(has_group_rows_[g][side], true))
        continue;
      for (int j = 0; j < program_.size(); ++j)
        values_[j] = program_.group_of[j] == g ? units_[j] * factor_of(j, side) : 0;
      values_.back() = 0;
      tableau_.add_row(values_.data(), limit);
      ++n_rows_;
    }
  return n_rows_ > n_before;
}

bool LinearRelaxation::add_broken_rows(double peak) {
  constexpr std::size_t most_at_once = 3;
  constexpr double negligible_share = 1e-9;
  std::vector<std::pair<int, double>> powers_in_use;
  powers_in_use.reserve(used_.size());
  for (const auto& [j, value] : used_)
    powers_in_use.emplace_back(program_.columns[j]->variable, program_.columns[j]->sign * value);
  broken_.clear();
  for (std::size_t number = 0; number < has_row_.size(); ++number) {
    const StateRow& row = powers().rows[number];
    double excess = -limit_of(row) - (row.is_peak ? peak : 0);
    for (const auto& [variable, value] : powers_in_use)
      excess += value * row.coefficients[variable];
    if (excess > negligible_share * scale_of(row) && has_row_[number] == 0)
      broken_.emplace_back(-excess / scale_of(row), number);
  }
  const std::size_t count = std::min(broken_.size(), std::max(most_at_once, rows_.size() / 8));
  std::partial_sort(broken_.begin(), broken_.begin() + static_cast<std::ptrdiff_t>(count),
                    broken_.end());
  for (std::size_t k = 0; k < count; ++k) add_row(broken_[k].second);
  return count > 0;
}

// With multipliers m >= 0 on the rows A z <= b, of which the peak's sum to 1, every choice z has
//     objective >= (slopes + A^T m)^T z - m^T b.
// For a ray, there is no choice if that is above 0 without the slopes and the peak.
double LinearRelaxation::bound_from_multipliers(bool is_ray) {
  double peak_force = 0;
  for (const UsedRow& row : rows_)
    if (powers().rows[row.number].is_peak) peak_force += tableau_.multiplier(row.position);
  if (!is_ray && !(peak_force > 0)) return -HUGE_VAL;
  for (int j = 0; j < program_.size(); ++j) values_[j] = is_ray ? 0 : program_.slopes[j];
  double intercept = 0;
  for (const UsedRow& used : rows_) {
    const StateRow& row = powers().rows[used.number];
    const double force = tableau_.multiplier(used.position) * powers().peak_scale / scale_of(row) /
                         (is_ray ? 1 : peak_force);
    if (!(force > 0) || (is_ray && row.is_peak)) continue;
    for (int j = 0; j < program_.size(); ++j) {
      const double term =
          program_.columns[j]->sign * row.coefficients[program_.columns[j]->variable];
      values_[j] += force * (term - doubt_of_sum * std::abs(term));
    }
    intercept -= force * (limit_of(row) + doubt_of_sum * std::abs(row.limit));
  }
  const double bound = intercept + program_.least_of_linear(values_.data(), 0);
  return !is_ray ? bound : bound > 0 ? HUGE_VAL : -HUGE_VAL;
}

void LinearRelaxation::store(TreeNode& node) const {
  constexpr double noise = 1e-9;
  node.shares.clear();
  node.multipliers.clear();
  for (const auto& [j, value] : used_)
    if (value > noise * units_[j] && std::isfinite(value))
      node.shares.push_back(
          {program_.groups[program_.group_of[j]].region, program_.number_of(j), value});
  std::sort(node.shares.begin(), node.shares.end());
  for (const UsedRow& row : rows_)
    if (const double force = tableau_.multiplier(row.position); force > 0 && force < HUGE_VAL)
      node.multipliers[row.number] =
          force * powers().peak_scale / scale_of(powers().rows[row.number]);
}

void LinearRelaxation::bound(TreeNode& node, const Cutoffs& cutoffs, const StopTest& must_end) {
  constexpr int rounds_between_checks = 16;
  start_from(node);
  for (int round = 1;; ++round) {
    const Tableau::End end = tableau_.solve();
    find_used();
    const double peak = tableau_.value(program_.size()) * powers().peak_scale;
    double objective = peak;
    for (const auto& [j, value] : used_) objective += program_.slopes[j] * value;
    const auto raise_bound = [&] {
      if (const double found = bound_from_multipliers(end == Tableau::End::infeasible);
          found > node.bound)
        node.bound = found;
    };
    if (objective >= cutoffs.ranking) raise_bound();
    if (node.bound >= cutoffs.ranking) return;
    if (end == Tableau::End::solved &&
        !(round % rounds_between_checks == 0 && must_end && must_end())) {
      const bool has_group_rows = add_broken_group_rows();
      if (add_broken_rows(peak) || has_group_rows) continue;
    }
    raise_bound();
    return store(node);
  }
}

}  // namespace spoc
