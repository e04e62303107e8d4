#include "spoc/optimization/selection/tree/region_relaxation.h"

#include "spoc/base/vectorize.h"
#include "spoc/optimization/selection/power_solvers.h"

namespace spoc {
namespace {

/// What rounding may do to an entry of the Hessian or of a product with it, over the roots of its
/// row and column: about a hundred units in the last place.
constexpr double doubt_share = 2e-14;
/// Effects that cancel this far leave no bound after the allowance for rounding.
constexpr double hopeless_cancellation = 1e7;

SPOC_VECTORIZED void add_multiple(int n, double factor, const double* x, double* sum) {
  SPOC_INDEPENDENT_ITERATIONS
  for (int j = 0; j < n; ++j) sum[j] += factor * x[j];
}

/// The same with each x less what rounding may have added to it.
SPOC_VECTORIZED void add_lowered_multiple(int n, double factor, const double* x, double* sum) {
  SPOC_INDEPENDENT_ITERATIONS
  for (int j = 0; j < n; ++j) sum[j] += factor * (x[j] - doubt_share * std::abs(x[j]));
}

}  // namespace

double* RegionRelaxation::new_column() {
  if (!spare_columns_.empty()) {
    double* const column = spare_columns_.back();
    spare_columns_.pop_back();
    return column;
  }
  if (n_columns_ == all_columns_.size()) all_columns_.emplace_back();
  std::vector<double>& column = all_columns_[n_columns_++];
  if (column.size() < program_.columns.size()) column.resize(program_.columns.size());
  return column.data();
}

void RegionRelaxation::use(int entry, double value) {
  used_.push_back({entry, value, new_column()});
  program_.fill_column(entry, used_.back().column);
  is_used_[entry] = 1;
}

void RegionRelaxation::start_from(const TreeNode& node, double cutoff) {
  constexpr double first_penalty_factor = 1e3;
  program_.take(node);
  used_.clear();
  rows_.clear();
  spare_columns_.clear();
  n_columns_ = 0;
  is_used_.assign(program_.size(), 0);
  penalty_factor_ = first_penalty_factor;
  violation_before_ = HUGE_VAL;
  const PowerProblem& powers = program_.problem.powers;
  peak_ = 0;
  peak_unit_ = cutoff > 0 ? std::min(cutoff, powers.peak_scale) : powers.peak_scale;
  cost_scale_ = 0;
  n_updates_ = 0;

  double size = 0;
  for (const Share& share : node.shares)
    if (const int j = program_.entry_of(share.column); j >= 0 && is_used_[j] == 0) {
      use(j, std::clamp(share.value, program_.lower(j), program_.upper(j)));
      size += used_.back().value * program_.roots[j];
    }
  for (int j = 0; program_.problem.has_least_powers && j < program_.size(); ++j)
    if (is_used_[j] == 0 && program_.lower(j) > 0) use(j, program_.lower(j));
  assumed_doubt_ = 2 * doubt_share * (size + 2 * program_.problem.misfit);
  n_free_ = static_cast<int>(std::partition(used_.begin(), used_.end(),
                                            [&](const Used& u) {
                                              return u.value > program_.lower(u.entry) &&
                                                     u.value < program_.upper(u.entry);
                                            }) -
                             used_.begin());
  for (const auto& [number, multiplier] : node.multipliers) add_state_row(number, multiplier);
  if (powers.has_peak() &&
      std::none_of(rows_.begin(), rows_.end(), [](const Row& row) { return row.holds_peak(); })) {
    // Below every error, so that the largest ones join
    constexpr double far_below = -1e6;
    peak_ = far_below * powers.peak_scale;
    add_broken_state_rows();
  }
  add_broken_group_rows();
  refactor();
}

// The Hessian among the free entries has the penalties of the active rows.
void RegionRelaxation::append_to_factor(int k) {
  const Used& last = used_[k];
  direction_.resize(k + 1);
  for (int i = 0; i <= k; ++i) direction_[i] = last.column[used_[i].entry];
  for (const Row& row : rows_)
    if (const double factor = penalty_factor_ * row.unit * slope_of(row, k);
        row.is_active && factor != 0)
      for (int i = 0; i <= k; ++i) direction_[i] += factor * slope_of(row, i);
  factor_.append(direction_.data(), direction_[k]);
}

void RegionRelaxation::refactor() {
  factor_.clear();
  find_peak_slopes(n_free_);
  for (int k = 0; k < n_free_; ++k) append_to_factor(k);
}

// The bound needs the gradient of an unlimited column to be above its doubt. So the method gets a
// slope that is lower by several doubts, and by the noise that the penalties put into their forces.
double RegionRelaxation::subsidy(int entry) const {
  constexpr double doubts = 3;
  if (!program_.columns[entry]->is_unlimited) return 0;
  const PowerProblem& powers = program_.problem.powers;
  double sum = doubts * assumed_doubt_ * program_.roots[entry];
  for (const Row& row : rows_)
    if (row.is_active && row.is_of_problem())
      sum += doubts * doubt_share * std::abs(row.coefficients[entry]) *
             (2 * row.multiplier +
              penalty_factor_ * row.unit *
                  (std::abs(row.limit) +
                   (row.kind == Row::Kind::peak ? powers.peak_scale : powers.state_scale)));
  return sum;
}

// Newton steps in the free entries. One that reaches a bound is held there, and a row that is
// reached becomes active.
void RegionRelaxation::descend() {
  find_excesses();
  slopes_.resize(n_free_);
  for (int k = 0; k < n_free_; ++k) {
    const int j = used_[k].entry;
    double slope = program_.slopes[j] - subsidy(j);
    for (const Used& other : used_) slope += other.value * used_[k].column[other.entry];
    for (const Row& row : rows_)
      if (row.is_active) slope += force_of(row) * row.coefficients[j];
    slopes_[k] = slope;
  }
  while (n_free_ > 0) {
    direction_ = slopes_;
    factor_.solve_in_place(direction_.data());
    double step = 1;
    int blocker = -1;
    for (int k = 0; k < n_free_; ++k) {
      const Used& u = used_[k];
      const double room =
          u.value - (direction_[k] > 0 ? program_.lower(u.entry) : program_.upper(u.entry));
      if (std::abs(room) < step * std::abs(direction_[k])) {
        step = room / direction_[k];
        blocker = k;
      }
    }
    Row* reached = nullptr;
    rates_.assign(rows_.size(), 0);
    find_peak_slopes(n_free_);
    for (std::size_t r = 0; r < rows_.size(); ++r) {
      Row& row = rows_[r];
      if (row.is_active) continue;
      for (int k = 0; k < n_free_; ++k) rates_[r] -= direction_[k] * slope_of(row, k);
      const double room = std::max(-force_of(row), 0.0) / (penalty_factor_ * row.unit);
      if (room < step * rates_[r]) {
        step = room / rates_[r];
        reached = &row;
      }
    }
    for (std::size_t r = 0; r < rows_.size(); ++r) rows_[r].excess += step * rates_[r];
    for (int k = 0; k < n_free_; ++k) {
      used_[k].value -= step * direction_[k];
      slopes_[k] *= 1 - step;
    }
    if (reached != nullptr) {
      reached->is_active = true;
      // The peak gives way to one more row by a share of its slope.
      const double kept = reached->holds_peak() ? n_peak_rows_ / (n_peak_rows_ + 1.0) : 1;
      const double root = std::sqrt(kept * penalty_factor_ * reached->unit);
      for (int k = 0; k < n_free_; ++k) direction_[k] = root * slope_of(*reached, k);
      factor_.add_square(direction_.data());
      continue;
    }
    if (blocker < 0) return;
    Used held = used_[blocker];
    held.value = direction_[blocker] > 0 ? program_.lower(held.entry) : program_.upper(held.entry);
    factor_.remove(blocker);
    slopes_.erase(slopes_.begin() + blocker);
    used_.erase(used_.begin() + blocker);
    --n_free_;
    if (held.value != 0) {
      used_.push_back(held);
    } else {
      is_used_[held.entry] = 0;
      spare_columns_.push_back(held.column);
    }
  }
}

// With g = slopes + Q x and multipliers m >= 0 on the state rows A z <= b, every choice z has
//     objective >= constant - x^T Q x / 2 - m^T b + (g + A^T m)^T z.
// That holds with the rows of a peak among them if their multipliers sum to 1.
void RegionRelaxation::find_gradient_and_bound() {
  const int n = program_.size();
  const RegionProblem& problem = program_.problem;
  gradient_ = program_.slopes;
  double size = problem.misfit;
  for (const Used& u : used_) {
    add_multiple(n, u.value, u.column, gradient_.data());
    size += std::abs(u.value) * program_.roots[u.entry];
  }
  double linear = 0;
  double quadratic = 0;
  for (const Used& u : used_) {
    linear += u.value * program_.slopes[u.entry];
    quadratic += u.value * (gradient_[u.entry] - program_.slopes[u.entry]) / 2;
  }
  value_ = problem.powers.constant + linear + quadratic;
  double intercept =
      problem.powers.constant - quadratic - doubt_share * (size * size + std::abs(linear));

  find_excesses();
  value_ += peak_;
  double peak_force = 0;
  for (const Row& row : rows_)
    if (row.holds_peak()) peak_force += std::max(force_of(row), 0.0);
  const double* lagrangian = gradient_.data();
  if (cost_scale_ > 0) {
    direction_ = gradient_;
    lagrangian = direction_.data();
  }
  for (const Row& row : rows_) {
    if (!row.is_active || !row.is_of_problem() || force_of(row) <= 0) continue;
    const double force = force_of(row) / (row.holds_peak() ? peak_force : 1);
    add_lowered_multiple(n, force, row.coefficients, direction_.data());
    intercept -= force * (row.limit + doubt_share * std::abs(row.limit));
  }
  const double bound = intercept + program_.least_of_linear(lagrangian, doubt_share * size);
  if (bound > bound_ && (peak_force > 0 || !problem.powers.has_peak())) bound_ = bound;
  if (cost_scale_ > 0 && bound_ > hopeless_factor * cost_scale_) bound_ = HUGE_VAL;

  for (const Row& row : rows_)
    if (row.is_active) {
      add_multiple(n, force_of(row), row.coefficients, gradient_.data());
      value_ += row.excess * (row.multiplier + force_of(row)) / 2;
    } else {
      value_ -= row.multiplier * row.multiplier / (2 * penalty_factor_ * row.unit);
    }
  if (doubt_share * size > assumed_doubt_) assumed_doubt_ = 2 * doubt_share * size;
  if (!(size < hopeless_cancellation * problem.misfit) && cost_scale_ == 0 && problem.misfit > 0)
    value_ = std::nan("");
}

// In each group the entry that falls most steeply, or with `only_one` the steepest of all.
bool RegionRelaxation::release_entries(bool only_one) {
  const std::size_t n_groups = only_one ? 1 : program_.groups.size();
  // By group: the steepness, and the entry
  group_sums_.assign(n_groups, {0, -1});
  const auto wish = [&](int j, double fall) {
    const double root = program_.roots[j];
    if (fall <= assumed_doubt_ * root) return;
    const double steepness = root > 0 ? fall / root : fall;
    std::array<double, 2>& best = group_sums_[only_one ? 0 : program_.group_of[j]];
    if (steepness > best[0]) best = {steepness, static_cast<double>(j)};
  };
  const bool has_subsidies = program_.problem.has_unlimited_powers;
  for (int j = 0; j < program_.size(); ++j)
    if (const double fall = (has_subsidies ? subsidy(j) : 0) - gradient_[j];
        fall > 0 && is_used_[j] == 0)
      wish(j, fall);
  for (std::size_t k = n_free_; k < used_.size(); ++k) {
    const int j = used_[k].entry;
    const double slope = gradient_[j] - subsidy(j);
    if (program_.lower(j) < program_.upper(j))
      wish(j, used_[k].value == program_.upper(j) ? slope : -slope);
  }

  // One that is much less steep would mostly be held again at once.
  constexpr double least_share_of_steepest = 0.3;
  double steepest = 0;
  for (const auto& best : group_sums_) steepest = std::max(steepest, best[0]);
  for (const auto& [steepness, number] : group_sums_) {
    if (steepness == 0 || steepness < least_share_of_steepest * steepest) continue;
    const auto j = static_cast<int>(number);
    if (is_used_[j] == 0) use(j, 0);
    std::swap(used_[n_free_], *std::find_if(used_.begin() + n_free_, used_.end(),
                                            [&](const Used& u) { return u.entry == j; }));
    find_peak_slopes(n_free_ + 1);
    append_to_factor(n_free_++);
  }
  return steepest > 0;
}

void RegionRelaxation::store(TreeNode& node) const {
  node.bound = bound_;
  node.shares.clear();
  node.multipliers.clear();
  if (!std::isfinite(value_) && !std::all_of(used_.begin(), used_.end(),
                                             [](const Used& u) { return std::isfinite(u.value); }))
    return;
  for (const Used& u : used_)
    if (u.value > 0)
      node.shares.push_back({program_.groups[program_.group_of[u.entry]].region,
                             program_.number_of(u.entry), u.value});
  std::sort(node.shares.begin(), node.shares.end());
  // Those of rows that could not be met are no start for a child.
  constexpr double most_inherited_factor = 1e8;
  for (const Row& row : rows_)
    if (row.is_of_problem() && row.is_active && force_of(row) > 0)
      node.multipliers[row.source] = penalty_factor_ <= most_inherited_factor ? force_of(row) : 0;
}

void RegionRelaxation::bound(TreeNode& node, const Cutoffs& cutoffs, const StopTest& must_end) {
  constexpr int rounds_between_checks = 16;
  if (linear_) return linear_->bound(node, cutoffs, must_end);
  start_from(node, cutoffs.ranking);
  bound_ = node.bound;
  // Rounding can make an entry look promising that gains nothing. It gets one try alone.
  int idle_rounds = 0;
  double value_before = HUGE_VAL;
  for (int round = 1; round < 200 + 10 * program_.size(); ++round) {
    if (round % rounds_between_checks == 0 && must_end && must_end()) break;
    descend();
    if (add_broken_group_rows()) {
      value_before = HUGE_VAL;
      refactor();
      continue;
    }
    const double doubt_before = assumed_doubt_;
    find_gradient_and_bound();
    if (bound_ >= cutoffs.ranking || !std::isfinite(value_)) break;
    if (bound_ >= cutoffs.level && value_ < cutoffs.ranking) break;
    idle_rounds = value_ < value_before ? 0 : idle_rounds + 1;
    value_before = value_;
    if (idle_rounds < 3 &&
        (release_rows(idle_rounds > 0) || release_entries(idle_rounds > 0) ||
         (assumed_doubt_ > doubt_before && program_.problem.has_unlimited_powers)))
      continue;
    if (!add_broken_state_rows() && !update_multipliers(cutoffs.level)) break;
    value_before = HUGE_VAL;
    refactor();
  }
  if (bound_ < cutoffs.ranking) store(node);
  node.bound = bound_;
}

}  // namespace spoc
