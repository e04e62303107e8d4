// The rows of a RegionRelaxation. A row joins only once it is broken, and then stays for that node.
#include "spoc/optimization/selection/power_solvers.h"
#include "spoc/optimization/selection/tree/region_relaxation.h"

namespace spoc {

void RegionRelaxation::find_excesses() {
  for (Row& row : rows_) {
    row.excess = -row.limit;
    for (const Used& u : used_) row.excess += u.value * row.coefficients[u.entry];
  }
  if (peak_unit_ == 0) return;
  double sum = -peak_unit_ / penalty_factor_;
  int count = 0;
  for (const Row& row : rows_)
    if (row.holds_peak()) {
      sum += row.excess + row.multiplier * peak_unit_ / penalty_factor_;
      ++count;
    }
  peak_ = sum / count;
  for (Row& row : rows_)
    if (row.kind == Row::Kind::peak) row.excess -= peak_;
}

void RegionRelaxation::find_peak_slopes(int count) {
  if (peak_unit_ == 0) return;
  peak_slopes_.assign(count, 0);
  n_peak_rows_ = 0;
  for (const Row& row : rows_) {
    if (!row.holds_peak()) continue;
    ++n_peak_rows_;
    for (int k = 0; k < count; ++k) peak_slopes_[k] += row.coefficients[used_[k].entry];
  }
  for (double& slope : peak_slopes_) slope /= n_peak_rows_;
}

bool RegionRelaxation::has_row(Row::Kind kind, std::size_t source) const {
  return std::any_of(rows_.begin(), rows_.end(),
                     [&](const Row& row) { return row.kind == kind && row.source == source; });
}

// With m actuators in a group,  sum x / most <= m,  and if all are on,  sum x / least >= m.
void RegionRelaxation::add_group_row(Row::Kind kind, int group) {
  const bool is_cap = kind == Row::Kind::cap;
  const double count = program_.groups[group].count;
  Row row{kind, static_cast<std::size_t>(group), new_column(), is_cap ? count : -count, 0};
  // The penalty is in proportion to what a whole actuator does to the objective.
  double cost = 0;
  int n_columns = 0;
  for (int j = 0; j < program_.size(); ++j) {
    const RegionProblem::Column& column = *program_.columns[j];
    const double power = is_cap ? column.most : column.least;
    row.coefficients[j] = program_.group_of[j] != group ? 0 : (is_cap ? 1 : -1) / power;
    if (row.coefficients[j] == 0 || (is_cap && is_used_[j] == 0)) continue;
    cost += power * (power * column.root * column.root + std::abs(column.slope));
    ++n_columns;
  }
  row.unit = cost / std::max(n_columns, 1) + cost_scale_;
  if (!(row.unit > 0)) row.unit = 1;
  rows_.push_back(row);
}

bool RegionRelaxation::add_broken_group_rows() {
  group_sums_.assign(program_.groups.size(), {0, 0});
  for (const Used& u : used_) {
    const RegionProblem::Column& column = *program_.columns[u.entry];
    const int group = program_.group_of[u.entry];
    group_sums_[group][0] += u.value / column.most;
    if (program_.groups[group].has_floor) group_sums_[group][1] += u.value / column.least;
  }
  constexpr double rounding = 1e-12;
  const std::size_t n_before = rows_.size();
  for (int g = 0; g < static_cast<int>(program_.groups.size()); ++g) {
    const NodeProgram::Group& group = program_.groups[g];
    if (group_sums_[g][0] > (1 + rounding) * group.count && !has_row(Row::Kind::cap, g))
      add_group_row(Row::Kind::cap, g);
    if (group.has_floor && group_sums_[g][1] < (1 - rounding) * group.count &&
        !has_row(Row::Kind::floor, g))
      add_group_row(Row::Kind::floor, g);
  }
  return rows_.size() > n_before;
}

void RegionRelaxation::add_state_row(std::size_t number, double multiplier) {
  const PowerProblem& powers = program_.problem.powers;
  const StateRow& given = powers.rows[number];
  if (given.is_peak) {
    cost_scale_ = std::max(cost_scale_, peak_unit_);
    rows_.push_back(
        {Row::Kind::peak, number, new_column(), given.limit, 1 / peak_unit_, multiplier});
  } else {
    if (cost_scale_ <= peak_unit_) cost_scale_ = cost_scale(powers, number);
    rows_.push_back({Row::Kind::state, number, new_column(),
                     given.limit + row_allowance * powers.state_scale,
                     cost_scale_ / (powers.state_scale * powers.state_scale), multiplier});
  }
  for (int j = 0; j < program_.size(); ++j)
    rows_.back().coefficients[j] =
        program_.columns[j]->sign * given.coefficients[program_.columns[j]->variable];
}

bool RegionRelaxation::add_broken_state_rows() {
  constexpr std::size_t most_at_once = 4;
  const PowerProblem& powers = program_.problem.powers;
  double threshold = violation_tolerance * powers.state_scale;
  const double peak = peak_ + violation_tolerance * peak_unit_;
  for (const Row& row : rows_)
    if (row.kind == Row::Kind::state) threshold = std::max(threshold, 2 * row.excess);
  std::vector<std::pair<double, std::size_t>> broken;
  for (std::size_t number = 0; number < powers.rows.size(); ++number) {
    const StateRow& row = powers.rows[number];
    double excess = -row.limit;
    for (const Used& u : used_)
      excess += u.value * program_.columns[u.entry]->sign *
                row.coefficients[program_.columns[u.entry]->variable];
    if (excess > (row.is_peak ? peak : threshold) &&
        !has_row(row.is_peak ? Row::Kind::peak : Row::Kind::state, number))
      broken.emplace_back((row.is_peak ? peak : 0) - excess, number);
  }
  std::sort(broken.begin(), broken.end());
  for (std::size_t k = 0; k < std::min(broken.size(), most_at_once); ++k)
    add_state_row(broken[k].second, 0);
  return !broken.empty();
}

// Those that pull the wrong way. Each release costs a new factor, so all go at once unless that has
// gained nothing; then only the one that pulls hardest.
bool RegionRelaxation::release_rows(bool only_one) {
  const auto pull_of = [&](const Row& row) {
    return row.is_active ? force_of(row) / std::sqrt(row.unit) : 0;
  };
  double least = 0;
  for (const Row& row : rows_) least = std::min(least, pull_of(row));
  if (least == 0) return false;
  for (Row& row : rows_)
    if (only_one ? pull_of(row) == least : pull_of(row) < 0) row.is_active = false;
  refactor();
  return true;
}

// At the minimum for the present multipliers. Returns false if another round is of no use.
bool RegionRelaxation::update_multipliers(double level) {
  constexpr int most_updates = 30;
  constexpr double largest_penalty_factor = 1e24;
  constexpr double negligible_share = 1e-9;
  // About what exact multipliers would add to the bound, and the rows' weighted distance from being
  // met
  double gain = 0;
  double violation = 0;
  for (const Row& row : rows_) {
    const double defect = std::max(row.excess, -row.multiplier / (penalty_factor_ * row.unit));
    gain += std::abs(defect) * std::max(force_of(row), row.multiplier);
    violation += row.unit * defect * defect;
  }
  const bool has_limits = std::any_of(rows_.begin(), rows_.end(),
                                      [](const Row& row) { return row.kind == Row::Kind::state; });
  const bool is_wanted = has_limits || program_.problem.has_cells() || bound_ + gain >= level;
  if (!is_wanted || gain <= negligible_share * std::abs(value_) || ++n_updates_ > most_updates ||
      penalty_factor_ > largest_penalty_factor)
    return false;
  for (Row& row : rows_) row.multiplier = row.is_active ? std::max(force_of(row), 0.0) : 0;
  if (violation > 0.01 * violation_before_)
    penalty_factor_ *= violation > 0.8 * violation_before_ ? 1000 : 10;
  violation_before_ = violation;
  // A row that holds no force may have room now.
  for (Row& row : rows_) row.is_active = row.is_active || row.excess > 0;
  return true;
}

}  // namespace spoc
