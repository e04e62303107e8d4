#pragma once

#include <set>

#include "spoc/optimization/selection/intervals.h"
#include "spoc/optimization/selection/power_problem.h"
#include "spoc/tasks/plan/settings.h"

namespace spoc {

/// What can keep a design from being allowed.
enum class Limit : std::uint8_t {
  count,
  spacing,
  overlap,
  zones,
  sizes,
  total_power,
  power_rate,
  least_power,
  most_power,
  state_rate,
  least_state,
  most_state
};
using Limits = std::set<Limit>;

const char* key_of(Limit limit);

/// Those that the settings have.
Limits limits_in(const Settings& settings);

/// The limits on the powers of one operating case.
class PowerLimits {
 public:
  /// Only those `in_force` count. The settings must outlive it.
  PowerLimits(const Settings& settings, Intervals intervals, Limits in_force)
      : settings_(settings), intervals_(std::move(intervals)), in_force_(std::move(in_force)) {}

  /// What a candidate's power must keep to in all steps of an interval. The two may cross.
  std::array<double, 2> bounds_of(const Candidate& candidate, int interval) const;
  /// Narrows bounds to what the sizes, the total power and the rate limit allow one actuator.
  std::array<double, 2> narrowed(std::array<double, 2> bounds, int interval) const;

  /// Joins the total power and the rate limit to the problem's source of rows. A variable may hold
  /// the power of up to `n_stacked` actuators.
  void add_rows(PowerProblem& problem, int n_stacked) const;

 private:
  bool has(Limit limit) const { return in_force_.count(limit) > 0; }
  double total_power(int interval) const;
  double largest_change() const;

  const Settings& settings_;
  Intervals intervals_;
  Limits in_force_;
};

}  // namespace spoc
