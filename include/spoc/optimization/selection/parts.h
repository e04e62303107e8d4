#pragma once

#include "spoc/optimization/selection/power_problem.h"

namespace spoc {

/// Translates between a problem and one of its parts.
class PartView {
 public:
  /// `first_step` is the sum of the steps of the parts before it.
  PartView(const PowerProblem& whole, std::size_t part, int first_step);
  PartView(const PowerProblem& whole, std::size_t part);

  Eigen::Index variable_in_whole(Eigen::Index v) const {
    return v / steps_ * all_steps_ + first_step_ + v % steps_;
  }
  /// Empty values stay so.
  DenseVector values_of(const DenseVector& whole) const;
  Restriction restriction_of(const Restriction& whole) const;

  using Multipliers = std::map<std::size_t, double>;
  Multipliers multipliers_of(const Multipliers& whole) const;
  void add_multipliers(const Multipliers& own, Multipliers& whole) const;

 private:
  /// In the whole, the bits of a row's number above these name its part.
  static constexpr int row_bits = 32;

  std::size_t part_;
  int first_step_;
  int steps_;
  int all_steps_;
};

/// The part that holds a variable of the whole, and its number there.
std::pair<const PowerProblem*, Eigen::Index> part_with(const PowerProblem& whole, Eigen::Index v);

/// The objective, or a bound, of the parts so far and one more; and what is left for that one of a
/// cutoff for all.
inline double with_part(const PowerProblem& whole, double so_far, double of_part) {
  return whole.has_peak() ? std::max(so_far, of_part) : so_far + of_part;
}
inline double left_for_part(const PowerProblem& whole, double cutoff, double so_far) {
  return whole.has_peak() ? cutoff : cutoff - so_far;
}

using PartSolver = Powers (PowerProblem::*)(const Restriction&, const Powers&, double,
                                            const StopTest&);
Powers solve_by_parts(PowerProblem& whole, PartSolver solve, const Restriction& restriction,
                      const Powers& start, double cutoff, const StopTest& must_end);

}  // namespace spoc
