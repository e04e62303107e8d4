#pragma once

#include <cstdint>
#include <vector>

#include "spoc/algebra/linear/dense.h"

namespace spoc {

/// A state that is a sum of those of some steps. The step -1 is the initial state.
struct StepShare {
  int step;
  double share;
};
using StepMix = std::vector<StepShare>;

/// What is seen of a model's state, and what it should be. A matrix has a column for each step. All
/// values are less `offset`, so that a temperature such as 300 K costs no digits.
struct Outputs {
  /// The tracking term: half the sum of the squared errors, their largest magnitude, or their
  /// largest value
  enum class Measure : std::uint8_t { squares, peak, highest };

  /// A value of a probe: `share` of that in `step`, and the rest of that in the step before.
  struct Reading {
    int probe;
    int step;
    double share;
    /// 1 / sigma, or 0 for a reading that was missed
    double scale;
    double target;
    /// In the sensors' table, whose value times `unit` is the output
    Eigen::Index table_row = 0;
    double unit = 1;
  };

  int steps = 1;
  /// Then the step before the first is the last, and a load acts on all steps.
  bool is_periodic = false;
  double offset = 0;
  /// An output of the state is the state times this, so that all outputs are alike in size.
  double state_factor = 1;
  Measure measure = Measure::squares;

  // The field has a row for each of this rank's unknowns that is observed or limited. With the
  // model's weights M, step t adds  step_weights[t] (y - target)^T M (y - target) / 2  to the sum
  // of squares.
  Eigen::Index n_field_rows = 0;
  /// Empty if the field is only limited.
  std::vector<double> step_weights;
  DenseMatrix target;
  std::vector<bool> is_observed;
  /// Unless it is empty, this is observed in place of the last step.
  StepMix end_state;

  bool has_bounds = false;
  DenseMatrix lower;
  DenseMatrix upper;
  /// In the rows that are limited, none of these may exceed `largest_change` in magnitude.
  std::vector<StepMix> changes;
  double largest_change = HUGE_VAL;
  std::vector<bool> is_limited;
  DenseVector initial;

  // Probes are single places, and all ranks know them all. A reading's error is its misfit times
  // its scale.
  Eigen::Index n_probes = 0;
  std::vector<Reading> readings;
  /// Whether the user has given the scales, so that the readings' part is half a chi-square
  bool has_sigma = false;

  /// In each step, the best-fitting sum of these columns is taken off the errors. They have a row
  /// for each of the field, and for each reading.
  DenseMatrix field_modes;
  DenseMatrix reading_modes;

  /// Twice the sum of squares of a misfit of 1 in all outputs
  double total_weight = 1;

  bool tracks_field() const { return !step_weights.empty(); }
  double weight_of(int step) const { return tracks_field() ? step_weights[step] : 0; }
  bool has_limits() const { return has_bounds || !changes.empty(); }
  bool has_modes() const { return field_modes.cols() > 0; }
  StepMix observed_in(int step) const {
    return step + 1 == steps && !end_state.empty() ? end_state : StepMix{{step, 1}};
  }
  StepMix mix_of(const Reading& reading) const {
    const int before = reading.step == 0 && is_periodic ? steps - 1 : reading.step - 1;
    if (before < 0 || reading.share == 1) return {{reading.step, reading.share}};
    return {{reading.step, reading.share}, {before, 1 - reading.share}};
  }
};

/// The outputs for one load.
struct OutputValues {
  DenseMatrix field;
  DenseMatrix probes;
  /// The largest value that the solve had anywhere. Its error is in proportion to that.
  double peak = 0;
};

}  // namespace spoc
