#include "spoc/optimization/selection/tableau.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <tuple>
#include <utility>

#include "spoc/algebra/linear/vector.h"

namespace spoc {
namespace {

/// How far a bound may be broken and a slope may be wrong, and the least pivot
constexpr double slack = 1e-10;
constexpr double slope_slack = 1e-11;
constexpr double least_pivot = 1e-9;

void add_scaled(int n, double factor, const double* x, double* sum) {
  simd_for(n, [=](std::size_t j) { sum[j] += factor * x[j]; });
}

}  // namespace

void Tableau::start(const std::vector<Variable>& variables, const std::vector<double>& costs) {
  n_ = static_cast<int>(variables.size());
  variables_ = variables;
  slopes_ = costs;
  basic_.clear();
  entries_.clear();
  free_.resize(n_);
  std::iota(free_.begin(), free_.end(), 0);
  position_ = free_;
  bent_slopes_.assign(n_, 0);
}

void Tableau::add_row(const double* coefficients, double limit) {
  entries_.resize(entries_.size() + n_);
  double* const row = row_at(n_rows());
  double sum = 0;
  for (int j = 0; j < n_; ++j) {
    row[j] = free_[j] < n_ ? coefficients[free_[j]] : 0;
    sum += coefficients[j] * variables_[j].value;
  }
  for (int r = 0; r < n_rows(); ++r)
    if (basic_[r] < n_ && coefficients[basic_[r]] != 0)
      add_scaled(n_, coefficients[basic_[r]], row_at(r), row);
  position_.push_back(-1 - n_rows());
  basic_.push_back(static_cast<int>(variables_.size()));
  variables_.push_back({-HUGE_VAL, limit, sum});
}

bool Tableau::can_move(int column, double direction) const {
  const Variable& v = variables_[free_[column]];
  return direction > 0 ? v.value < v.upper : v.value > v.lower;
}

void Tableau::move(int column, double step) {
  variables_[free_[column]].value += step;
  for (int r = 0; r < n_rows(); ++r) variables_[basic_[r]].value += step * row_at(r)[column];
}

void Tableau::exchange(int r, int column) {
  double* const pivot_row = row_at(r);
  const double factor = -1 / std::exchange(pivot_row[column], -1);
  simd_for(n_, [=](std::size_t j) { pivot_row[j] *= factor; });
  const auto substitute = [&](double* row) {
    if (row[column] != 0) add_scaled(n_, std::exchange(row[column], 0), pivot_row, row);
  };
  for (int other = 0; other < n_rows(); ++other)
    if (other != r) substitute(row_at(other));
  substitute(slopes_.data());
  substitute(bent_slopes_.data());
  std::swap(position_[basic_[r]], position_[free_[column]]);
  std::swap(basic_[r], free_[column]);
}

void Tableau::guess_active(int row) {
  constexpr double least_safe_pivot = 1e-6;
  const int r = -1 - position_[n_ + row];
  std::pair<double, int> best{least_safe_pivot, -1};
  for (int j = 0; j < n_; ++j)
    if (free_[j] < n_ && can_move(j, 1) && can_move(j, -1))
      best = std::max(best, {std::abs(row_at(r)[j]), j});
  if (best.second < 0) return;
  Variable& sum = variables_[n_ + row];
  move(best.second, (sum.upper - sum.value) / row_at(r)[best.second]);
  sum.value = sum.upper;
  exchange(r, best.second);
}

int Tableau::most_broken_row() {
  std::pair<double, int> worst{0, -1};
  for (int r = 0; r < n_rows(); ++r) {
    const Variable& v = variables_[basic_[r]];
    const double excess = std::max(v.value - v.upper, v.lower - v.value);
    if (!(excess > slack)) continue;
    const double squares =
        simd_sum(n_, [row = row_at(r)](std::size_t j) { return row[j] * row[j]; });
    worst = std::max(worst, {excess * excess / (1 + squares), r});
  }
  return worst.second;
}

// Harris's test takes the largest pivot among the columns whose ratios are about least.
Tableau::End Tableau::meet_rows() {
  for (int j = 0; j < n_; ++j) {
    const double size = std::abs(slopes_[j]) + slope_slack;
    bent_slopes_[j] = !can_move(j, -1) ? size : !can_move(j, 1) ? -size : 0;
  }
  for (int count = 0; count < 100 + 20 * n_rows(); ++count) {
    const int r = most_broken_row();
    if (r < 0) return End::solved;
    Variable& broken = variables_[basic_[r]];
    const double sign = broken.value > broken.upper ? 1 : -1;
    const double* const row = row_at(r);
    lengths_.assign(n_, 0);
    double longest = HUGE_VAL;
    for (int j = 0; j < n_; ++j) {
      if (std::abs(row[j]) <= least_pivot || !can_move(j, -sign * row[j])) continue;
      lengths_[j] = std::abs(row[j]);
      if (const double room = std::abs(bent_slopes_[j]) + slope_slack; room < longest * lengths_[j])
        longest = room / lengths_[j];
    }
    std::pair<double, int> entering{0, -1};
    for (int j = 0; j < n_; ++j)
      if (lengths_[j] > entering.first && std::abs(bent_slopes_[j]) <= longest * lengths_[j])
        entering = {lengths_[j], j};
    if (entering.second < 0) {
      std::tie(stuck_row_, stuck_sign_) = std::pair(r, sign);
      return End::infeasible;
    }
    const double bound = sign > 0 ? broken.upper : broken.lower;
    move(entering.second, (bound - broken.value) / row[entering.second]);
    broken.value = bound;
    exchange(r, entering.second);
  }
  return End::failed;
}

int Tableau::steepest_column() {
  lengths_.assign(n_, 1);
  for (int r = 0; r < n_rows(); ++r)
    simd_for(n_, [sums = lengths_.data(), row = row_at(r)](std::size_t j) {
      sums[j] += row[j] * row[j];
    });
  std::pair<double, int> best{0, -1};
  for (int j = 0; j < n_; ++j)
    if (const double squared = slopes_[j] * slopes_[j];
        squared > std::max(slope_slack * slope_slack, best.first * lengths_[j]) &&
        can_move(j, -slopes_[j]))
      best = {squared / lengths_[j], j};
  return best.second;
}

Tableau::End Tableau::lower_cost() {
  for (int count = 0; count < 100 + 20 * n_rows() + n_; ++count) {
    const int column = steepest_column();
    if (column < 0) return End::solved;
    const double direction = slopes_[column] < 0 ? 1 : -1;
    const auto bound_for = [](const Variable& v, double rate) {
      return rate > 0 ? v.upper : v.lower;
    };
    const auto step_for = [&](int r, double allowance) {
      const Variable& v = variables_[basic_[r]];
      const double rate = direction * row_at(r)[column];
      if (std::abs(rate) <= least_pivot) return HUGE_VAL;
      return std::max((bound_for(v, rate) - v.value) / rate + allowance / std::abs(rate), 0.0);
    };
    Variable& entering = variables_[free_[column]];
    const double own_room = std::abs(bound_for(entering, direction) - entering.value);
    double longest = HUGE_VAL;
    for (int r = 0; r < n_rows(); ++r) longest = std::min(longest, step_for(r, slack / 2));
    if (std::isinf(std::min(longest, own_room))) return End::failed;
    if (own_room <= longest) {
      move(column, direction * own_room);
      entering.value = bound_for(entering, direction);
      continue;
    }
    std::pair<double, int> leaving{0, -1};
    for (int r = 0; r < n_rows(); ++r)
      if (step_for(r, 0) <= longest) leaving = std::max(leaving, {std::abs(row_at(r)[column]), r});
    if (leaving.second < 0) return End::failed;
    const int r = leaving.second;
    move(column, direction * step_for(r, 0));
    variables_[basic_[r]].value = bound_for(variables_[basic_[r]], direction * row_at(r)[column]);
    exchange(r, column);
  }
  return End::failed;
}

Tableau::End Tableau::solve() {
  stuck_row_ = -1;
  const End end = meet_rows();
  return end == End::solved ? lower_cost() : end;
}

double Tableau::multiplier(int row) const {
  const int position = position_[n_ + row];
  if (stuck_row_ < 0) return position >= 0 ? std::max(-slopes_[position], 0.0) : 0;
  if (position < 0) return -1 - position == stuck_row_ ? 1 : 0;
  return std::max(-stuck_sign_ * entries_[static_cast<std::size_t>(stuck_row_) * n_ + position],
                  0.0);
}

}  // namespace spoc
