#pragma once

#include <memory>

#include "spoc/optimization/selection/intervals.h"
#include "spoc/physics/model/linear_model.h"

namespace spoc {

/// The effect of one actuator.
struct Response {
  Footprint footprint;
  /// The model's field for each impulse of the `Timing`, with a column for each step that it
  /// reaches
  std::vector<DenseMatrix> states;
  /// On all ranks: column j has the readings over their sigma, for a unit of power in interval j.
  DenseMatrix readings;
  /// The largest value of the fields that it was solved with, to which its error is in proportion,
  /// and the largest where the state is observed or limited
  double peak = 0;
  double seen = 0;
};
using ResponseList = std::vector<std::shared_ptr<const Response>>;

/// Their `readings`, side by side. The list must not be empty.
inline DenseMatrix readings_of(const ResponseList& list) {
  const Eigen::Index count = list[0]->readings.cols();
  DenseMatrix readings(list[0]->readings.rows(), static_cast<Eigen::Index>(list.size()) * count);
  for (std::size_t k = 0; k < list.size(); ++k)
    readings.middleCols(static_cast<Eigen::Index>(k) * count, count) = list[k]->readings;
  return readings;
}

/// The impulses that give the effect of a power in each interval. Variable k * intervals + j is the
/// power of actuator k in interval j.
class Timing {
 public:
  Timing(Intervals held, const LinearModel& model)
      : intervals(std::move(held)),
        steps_(model.outputs().steps),
        is_periodic_(model.outputs().is_periodic),
        is_shifted_(model.is_time_invariant()) {
    for (int j = 1; j < intervals.count(); ++j) {
      const bool is_cut_off =
          j + 1 == intervals.count() && !is_periodic_ && intervals.length(j) < intervals.length(0);
      is_shifted_ = is_shifted_ && (is_cut_off || intervals.length(j) == intervals.length(0));
    }
  }

  /// Then the first interval's impulse serves all.
  bool is_shifted() const { return is_shifted_; }
  int n_impulses() const { return is_shifted_ ? 1 : intervals.count(); }
  int impulse_of(int interval) const { return is_shifted_ ? 0 : interval; }
  int first_step(int impulse) const { return is_periodic_ ? 0 : intervals.starts[impulse]; }
  /// In the states of the interval's impulse; negative for a step that it does not reach
  int column(int interval, int step) const {
    const int lag = step - (is_shifted_ ? intervals.starts[interval] : first_step(interval));
    return lag < 0 && is_periodic_ ? lag + steps_ : lag;
  }
  /// Calls `take(share, field)` for each part of a mix of steps that a variable reaches.
  template <class Take>
  void for_each_field(const ResponseList& list, Eigen::Index variable, const StepMix& mix,
                      Take take) const {
    const auto interval = static_cast<int>(variable % intervals.count());
    const DenseMatrix& states = list[variable / intervals.count()]->states[impulse_of(interval)];
    for (const auto& [step, share] : mix)
      if (step >= 0 && column(interval, step) >= 0) take(share, states.col(column(interval, step)));
  }

  const Intervals intervals;

 private:
  int steps_;
  bool is_periodic_;
  bool is_shifted_;
};

}  // namespace spoc
