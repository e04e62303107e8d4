#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "spoc/optimization/selection/box_program.h"
#include "spoc/optimization/selection/cholesky.h"

namespace spoc {

/// A primal active-set method, from x.
/// Each variable is held at a bound or at the kink, or is free on one smooth piece.
template <class Real>
class ActiveSet {
 public:
  ActiveSet(const BoxProgramOf<Real>& program, VectorOf<Real>& x, const StopTest& must_end)
      : program_(program),
        x_(x),
        must_end_(must_end),
        roots_(program.hessian.diagonal().cwiseSqrt()),
        is_free_(x.size()),
        is_stuck_(x.size()),
        factor_(x.size()) {
    x_ = x_.cwiseMax(program.lower).cwiseMin(program.upper);
    for (Eigen::Index i = 0; i < x_.size(); ++i)
      if (x_[i] != 0 && x_[i] > program.lower[i] && x_[i] < program.upper[i])
        release(i, x_[i] > 0 ? 1 : -1);
  }

  /// Ends at the minimum, to rounding, and returns false if it does not get there.
  bool run() {
    gradient_ = program_.gradient(x_);
    descend();
    Real best = HUGE_VAL;
    for (Eigen::Index round = 0; round < 20 * x_.size() + 100; ++round) {
      if (is_cut_short_) return false;
      const Real value = x_.dot(program_.linear + gradient_) / 2 + program_.l1.dot(x_.cwiseAbs());
      // Rounding can make a variable look promising that gains nothing. Each gets one try alone.
      const bool has_gained = value < best;
      if (has_gained) std::fill(is_stuck_.begin(), is_stuck_.end(), false);
      best = std::min(best, value);
      if (!release_steepest(has_gained ? 1 + free_.size() / 4 : 1, !has_gained))
        return value > -HUGE_VAL && value < HUGE_VAL;
      descend();
    }
    return false;
  }

 private:
  struct Free {
    Eigen::Index variable;
    /// The slope of the L1 term, and the ends of its piece
    Real slope;
    Real low;
    Real high;
  };

  /// Called for each change of the factor. Only a large problem asks, as that takes a message.
  bool is_cut_short() {
    constexpr Eigen::Index large_size = 400;
    constexpr int changes_between_checks = 32;
    if (!is_cut_short_ && x_.size() > large_size && ++n_changes_ % changes_between_checks == 0)
      is_cut_short_ = must_end_ && must_end_();
    return is_cut_short_;
  }

  void release(Eigen::Index i, int side) {
    if (is_cut_short()) return;
    VectorOf<Real> column(static_cast<Eigen::Index>(free_.size()));
    for (Eigen::Index k = 0; k < column.size(); ++k)
      column[k] = program_.hessian(free_[k].variable, i);
    factor_.append(column.data(), program_.hessian(i, i));
    const bool has_kink = program_.l1[i] > 0;
    free_.push_back(
        {i, side * program_.l1[i],
         has_kink && side > 0 ? std::max<Real>(program_.lower[i], 0) : program_.lower[i],
         has_kink && side < 0 ? std::min<Real>(program_.upper[i], 0) : program_.upper[i]});
    is_free_[i] = true;
  }

  /// Returns false if no held variable wants to move.
  bool release_steepest(std::size_t count, bool marks_as_tried) {
    struct Wish {
      Real steepness;
      Eigen::Index variable;
      int side;
    };
    using std::abs;
    const Real size = roots_.dot(x_.cwiseAbs());
    std::vector<Wish> wishes;
    for (Eigen::Index i = 0; i < x_.size(); ++i) {
      if (is_free_[i] || is_stuck_[i]) continue;
      const Real rounding =
          18 * std::numeric_limits<Real>::epsilon() * (roots_[i] * size + abs(program_.linear[i]));
      for (const int direction : {1, -1}) {
        const int side = x_[i] == 0 ? direction : x_[i] > 0 ? 1 : -1;
        const Real fall = -direction * (gradient_[i] + side * program_.l1[i]);
        if (fall > rounding && x_[i] != (direction > 0 ? program_.upper[i] : program_.lower[i]))
          wishes.push_back({fall / std::max<Real>(roots_[i], 1e-150), i, side});
      }
    }
    const auto end = wishes.begin() + static_cast<std::ptrdiff_t>(std::min(count, wishes.size()));
    std::partial_sort(wishes.begin(), end, wishes.end(),
                      [](const Wish& a, const Wish& b) { return a.steepness > b.steepness; });
    for (auto wish = wishes.begin(); wish != end; ++wish) {
      release(wish->variable, wish->side);
      is_stuck_[wish->variable] = marks_as_tried;
    }
    return !wishes.empty();
  }

  /// Newton steps in the free variables. One that reaches the end of its piece is held there.
  void descend() {
    std::vector<Real> slopes;
    slopes.reserve(free_.size());
    for (const Free& entry : free_) slopes.push_back(gradient_[entry.variable] + entry.slope);
    while (!free_.empty() && !is_cut_short()) {
      const VectorOf<Real> direction =
          -factor_.solve(Eigen::Map<VectorOf<Real>>(slopes.data(), factor_.size()));
      Real step = 1;
      Eigen::Index blocker = -1;
      for (Eigen::Index k = 0; k < direction.size(); ++k) {
        const Real room = (direction[k] > 0 ? free_[k].high : free_[k].low) - x_[free_[k].variable];
        if (direction[k] != 0 && room / direction[k] < step)
          std::tie(step, blocker) = std::pair(room / direction[k], k);
      }
      for (Eigen::Index k = 0; k < direction.size(); ++k) {
        Real& value = x_[free_[k].variable];
        value = k == blocker
                    ? (direction[k] > 0 ? free_[k].high : free_[k].low)
                    : std::clamp<Real>(value + step * direction[k], free_[k].low, free_[k].high);
        slopes[k] *= 1 - step;
      }
      if (blocker < 0) break;
      is_free_[free_[blocker].variable] = false;
      factor_.remove(blocker);
      free_.erase(free_.begin() + blocker);
      slopes.erase(slopes.begin() + blocker);
    }
    gradient_ = program_.gradient(x_);
  }

  const BoxProgramOf<Real>& program_;
  VectorOf<Real>& x_;
  const StopTest& must_end_;
  VectorOf<Real> roots_;
  VectorOf<Real> gradient_;
  std::vector<Free> free_;
  std::vector<bool> is_free_;
  std::vector<bool> is_stuck_;
  GrowingCholesky<Real> factor_;
  int n_changes_ = 0;
  bool is_cut_short_ = false;
};

}  // namespace spoc
