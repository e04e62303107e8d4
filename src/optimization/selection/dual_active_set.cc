#include "spoc/optimization/selection/dual_active_set.h"

#include <Eigen/Cholesky>
#include <Eigen/Jacobi>
#include <algorithm>

namespace spoc {
namespace {

using Eigen::Index;

/// All are for the scaled program.
struct DualPolicy {
  /// The proximal weight starts here. After some steps it falls, so that flat edges are crossed.
  static constexpr double first_weight = 1e-8;
  static constexpr double weight_factor = 1e-3;
  static constexpr int steps_per_weight = 8;
  static constexpr int most_proximal_steps = 3 * steps_per_weight;
  /// What rounding may do to a row or a slope, and how far that may grow where rows depend on
  /// each other
  static constexpr double rounding = 1e-12;
  static constexpr double amplified_rounding = 1e-9;
  /// An objective below minus this falls without end.
  static constexpr double endless_fall = 1e6;
};

}  // namespace

RowProgram::RowProgram(Index size)
    : linear(DenseVector::Zero(size)),
      curvature(linear),
      lower(DenseVector::Constant(size, -HUGE_VAL)),
      upper(-lower),
      units(DenseVector::Ones(size)) {}

DualActiveSet::DualActiveSet(const RowProgram& program, const DenseVector& start)
    : n_(program.linear.size()),
      units_(program.units),
      cost_unit_(program.cost_unit),
      constant_(program.constant / cost_unit_),
      linear_(program.linear.cwiseProduct(units_) / cost_unit_),
      curvature_(program.curvature.cwiseProduct(units_.cwiseAbs2()) / cost_unit_),
      lower_(program.lower),
      upper_(program.upper),
      allowances_(2 * n_),
      proximal_weight_(DualPolicy::first_weight),
      centre_(start.cwiseMax(lower_).cwiseMin(upper_).cwiseQuotient(units_)),
      forces_(n_),
      triangle_(n_, n_) {
  if (program.hessian.size() > 0)
    hessian_ = units_.asDiagonal() * program.hessian * units_.asDiagonal() / cost_unit_;
  for (Index i = 0; i < n_; ++i) limits_.push_back(upper_[i] / units_[i]);
  for (Index i = 0; i < n_; ++i) limits_.push_back(-lower_[i] / units_[i]);
  start_anew();
}

void DualActiveSet::start_anew() {
  active_.clear();
  basis_ = (curvature_.array() + proximal_weight_).rsqrt().matrix().asDiagonal();
  if (hessian_.size() > 0) {
    DenseMatrix whole = hessian_;
    whole.diagonal().array() +=
        curvature_.array() + proximal_weight_ + DualPolicy::rounding * hessian_.diagonal().array();
    basis_ = whole.llt().matrixU().solve(DenseMatrix::Identity(n_, n_));
  }
  settle();
}

void DualActiveSet::add_row(const DenseVector& coefficients, double limit) {
  DenseVector& row = rows_.emplace_back(coefficients.cwiseProduct(units_));
  // A row that nothing can move must not look strong.
  const double length = std::max({row.norm(), DualPolicy::rounding * std::abs(limit), 1e-300});
  row /= length;
  row_lengths_.push_back(length);
  limits_.push_back(limit / length);
  allowances_.push_back(0);
}

DenseVector DualActiveSet::normal_of(Constraint c) const {
  if (c >= 2 * n_) return rows_[c - 2 * n_];
  return (c < n_ ? 1 : -1) * DenseVector::Unit(n_, c % n_);
}

double DualActiveSet::excess_of(Constraint c, const DenseVector& z) const {
  const double left = c < n_ ? z[c] : c < 2 * n_ ? -z[c - n_] : rows_[c - 2 * n_].dot(z);
  return left - limits_[c] - allowances_[c];
}

// The minimum with the active constraints as equalities, and their multipliers.
void DualActiveSet::settle() {
  const Index q = n_active();
  const auto triangle = triangle_.topLeftCorner(q, q);
  DenseVector moves = -basis_.transpose().lazyProduct(
      DenseVector(linear_ + curvature_.cwiseProduct(centre_) + coupled(centre_)));
  DenseVector held(q);
  for (Index k = 0; k < q; ++k)
    held[k] = (-excess_of(active_[k], centre_) - triangle.col(k).head(k).dot(held.head(k))) /
              triangle(k, k);
  forces_.head(q) = triangle.triangularView<Eigen::Upper>().solve(moves.head(q) - held);
  moves.head(q) = held;
  z_ = centre_ + basis_ * moves;
}

void DualActiveSet::move_centre() {
  centre_ = z_;
  for (;;) {
    settle();
    Index weakest = 0;
    if (active_.empty() || forces_.head(n_active()).minCoeff(&weakest) >= 0) return;
    drop(weakest);
  }
}

// `image` is J^T times the normal.
void DualActiveSet::append(Constraint c, DenseVector image) {
  const Index q = n_active();
  for (Index k = n_ - 1; k > q; --k) {
    if (image[k] == 0) continue;
    Eigen::JacobiRotation<double> rotation;
    double length = 0;
    rotation.makeGivens(image[k - 1], image[k], &length);
    image[k - 1] = length;
    basis_.applyOnTheRight(k - 1, k, rotation);
  }
  triangle_.col(q).head(q + 1) = image.head(q + 1);
  active_.push_back(c);
}

void DualActiveSet::drop(Index position) {
  active_.erase(active_.begin() + position);
  const Index q = n_active();
  for (Index k = position; k < q; ++k) {
    triangle_.col(k).head(k + 2) = triangle_.col(k + 1).head(k + 2);
    forces_[k] = forces_[k + 1];
  }
  for (Index k = position; k < q; ++k) {
    Eigen::JacobiRotation<double> rotation;
    rotation.makeGivens(triangle_(k, k), triangle_(k + 1, k));
    triangle_.middleCols(k, q - k).applyOnTheLeft(k, k + 1, rotation.adjoint());
    basis_.applyOnTheRight(k, k + 1, rotation);
  }
}

// Raises the multiplier of a broken constraint until it holds. Those that reach 0 on the way leave.
DualActiveSet::End DualActiveSet::meet(Constraint c) {
  const DenseVector normal = normal_of(c);
  for (double force = 0;;) {
    const Index q = n_active();
    const DenseVector image = basis_.transpose() * normal;
    const DenseVector relief =
        triangle_.topLeftCorner(q, q).triangularView<Eigen::Upper>().solve(image.head(q));
    const double give = image.tail(n_ - q).norm();
    const double excess = excess_of(c, z_);
    const bool can_move = give > DualPolicy::rounding * image.norm();
    double step = can_move ? std::max(excess, 0.0) / (give * give) : HUGE_VAL;
    Index leaving = -1;
    const double least_relief = DualPolicy::rounding * relief.lpNorm<Eigen::Infinity>();
    for (Index k = 0; k < q; ++k)
      if (relief[k] > least_relief && forces_[k] < step * relief[k])
        std::tie(step, leaving) = std::pair(std::max(forces_[k], 0.0) / relief[k], k);

    if (step == HUGE_VAL) {
      DenseVector ray = row_multipliers(-relief);
      if (c >= 2 * n_) ray[c - 2 * n_] = 1;
      if (least_lagrangian(ray, 0) > 0) return End::infeasible;
      if (!(excess <= DualPolicy::amplified_rounding * (1 + z_.lpNorm<Eigen::Infinity>())))
        return End::failed;
      allowances_[c] += 2 * excess;
      move_centre();
      return End::solved;
    }
    if (can_move) z_ -= basis_.rightCols(n_ - q) * (step * image.tail(n_ - q));
    forces_.head(q) -= step * relief;
    force += step;
    if (leaving < 0) {
      append(c, image);
      forces_[q] = force;
      return End::solved;
    }
    drop(leaving);
  }
}

DualActiveSet::End DualActiveSet::meet_all(const StopTest& must_end) {
  constexpr Index large_size = 100;
  constexpr int steps_between_checks = 64;
  const auto n_constraints = static_cast<Constraint>(limits_.size());
  double size_since_settling = 0;
  std::vector<char> is_active;
  for (Index count = 1; count < 1000 + 50 * n_constraints; ++count) {
    if (n_ > large_size && count % steps_between_checks == 0 && must_end && must_end()) break;
    const double size = 1 + z_.lpNorm<Eigen::Infinity>();
    is_active.assign(n_constraints, 0);
    for (const Constraint c : active_) is_active[c] = 1;
    std::pair<double, Constraint> worst{DualPolicy::rounding * size, -1};
    for (Constraint c = 0; c < n_constraints; ++c)
      if (is_active[c] == 0) worst = std::max(worst, {excess_of(c, z_), c});
    // Long steps leave their rounding in z.
    if (size_since_settling > (worst.second < 0 ? 0 : 10 * size)) {
      size_since_settling = 0;
      settle();
    } else if (worst.second < 0) {
      return z_.allFinite() ? End::solved : End::failed;
    } else if (const End end = meet(worst.second); end != End::solved) {
      return end;
    } else {
      size_since_settling = std::max(size_since_settling, size);
    }
  }
  return End::failed;
}

DenseVector DualActiveSet::row_multipliers(const DenseVector& of_active) const {
  DenseVector by_row = DenseVector::Zero(static_cast<Index>(rows_.size()));
  for (Index k = 0; k < n_active(); ++k)
    if (active_[k] >= 2 * n_) by_row[active_[k] - 2 * n_] = std::max(of_active[k], 0.0);
  return by_row;
}

// With the tangent of H's term, each variable is minimised alone. A slope that is mere rounding
// would take one without a bound to infinity, so it counts over ten times the variable's size.
double DualActiveSet::least_lagrangian(const DenseVector& by_row, double objective_factor) const {
  constexpr double reach = 10;
  constexpr double rounding_of_sum = 1e-15;
  DenseVector slopes = objective_factor * (linear_ + coupled(z_));
  double least = objective_factor * (constant_ - z_.dot(coupled(z_)) / 2);
  for (Index r = 0; r < by_row.size(); ++r)
    if (const double limit = limits_[2 * n_ + r]; by_row[r] > 0) {
      slopes += by_row[r] * rows_[r];
      least -= by_row[r] * (limit + rounding_of_sum * std::abs(limit));
    }
  const double noise = DualPolicy::rounding * (by_row.sum() + objective_factor * constant_);
  for (Index i = 0; i < n_; ++i) {
    const double curvature = objective_factor * curvature_[i];
    const auto at = [&](double z) { return z * (slopes[i] + curvature * z / 2); };
    const double slope = slopes[i] + curvature * z_[i];
    const double best =
        std::clamp(slopes[i] == 0 ? 0 : -slopes[i] / curvature, -limits_[n_ + i], limits_[i]);
    double own = std::isinf(best) ? -HUGE_VAL : at(best);
    if (std::abs(slope) <= noise && std::isinf(limits_[slope > 0 ? n_ + i : i]))
      own = std::max(own, at(z_[i]) - reach * std::abs(slope) * (1 + std::abs(z_[i])));
    least += own - rounding_of_sum * by_row.sum() * std::abs(z_[i]);
  }
  return least;
}

DualActiveSet::End DualActiveSet::run(const RowFinder& find_rows, double precision, double cutoff,
                                      const StopTest& must_end) {
  constexpr double negligible_gap = 1e-13;
  for (int n_moves = 0;;) {
    const End end = meet_all(must_end);
    if (end == End::infeasible) bound_ = HUGE_VAL;
    if (end != End::solved) return end;
    const auto raise_bound = [&] {
      bound_ = std::max(bound_, least_lagrangian(row_multipliers(forces_), 1));
    };
    if (cost_unit_ * value() >= cutoff) raise_bound();
    if (bound() >= cutoff) return End::cut_off;
    if (find_rows(solution())) continue;
    if (value() < -DualPolicy::endless_fall) return End::unbounded;
    raise_bound();
    if (value() - bound_ <= precision * std::abs(value()) + negligible_gap ||
        ++n_moves == DualPolicy::most_proximal_steps)
      return End::solved;
    move_centre();
    if (n_moves % DualPolicy::steps_per_weight == 0) {
      proximal_weight_ *= DualPolicy::weight_factor;
      start_anew();
    }
  }
}

DenseVector DualActiveSet::solution() const {
  const DenseVector without_noise = (z_.array().abs() > 10 * DualPolicy::rounding).select(z_, 0);
  DenseVector x = without_noise.cwiseProduct(units_).cwiseMax(lower_).cwiseMin(upper_);
  for (const Constraint c : active_)
    if (c < 2 * n_) x[c % n_] = (c < n_ ? upper_ : lower_)[c % n_];
  return x;
}

DenseVector DualActiveSet::multipliers() const {
  DenseVector by_row = row_multipliers(forces_);
  for (Index r = 0; r < by_row.size(); ++r) by_row[r] *= cost_unit_ / row_lengths_[r];
  return by_row;
}

}  // namespace spoc
