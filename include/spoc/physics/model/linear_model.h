#pragma once

#include <functional>
#include <vector>

#include "spoc/algebra/linear/dense.h"
#include "spoc/algebra/linear/layout.h"

namespace spoc {

/// What a unit of power adds to the right-hand side, at this rank's unknowns.
using Footprint = std::vector<std::pair<LocalIndex, double>>;

/// A unit of power during one step.
struct Impulse {
  const Footprint* footprint;
  int step;
};

/// What is seen of a model's state, and what it should be. A matrix has a column for each step. All
/// values are less `offset`, so that a temperature such as 300 K costs no digits.
struct Outputs {
  /// A value of a probe: `share` of that in `step`, and the rest of that in the step before.
  struct Reading {
    int probe;
    int step;
    double share;
    /// 1 / sigma, or 0 for a reading that was missed
    double scale;
    double target;
  };

  int steps = 1;
  double offset = 0;

  // The field has a row for each of this rank's unknowns that is observed or bounded. With the
  // model's weights M, step t adds  step_weights[t] (y - target)^T M (y - target) / 2  to the
  // objective.
  Eigen::Index n_field_rows = 0;
  /// Empty if the field is only bounded.
  std::vector<double> step_weights;
  DenseMatrix target;
  bool has_bounds = false;
  DenseMatrix lower;
  DenseMatrix upper;

  // Probes are single places, and all ranks know them all. A reading adds half the square of its
  // misfit times its scale.
  Eigen::Index n_probes = 0;
  std::vector<Reading> readings;
  /// Whether the user has given the scales, so that the readings' part is half a chi-square
  bool has_sigma = false;

  /// Twice the objective of a misfit of 1 in all outputs
  double total_weight = 1;

  bool tracks_field() const { return !step_weights.empty(); }
};

/// The outputs for one load.
struct OutputValues {
  DenseMatrix field;
  DenseMatrix probes;
  /// The largest value that the solve had anywhere. Its error is in proportion to that.
  double peak = 0;
};

/// A model whose outputs are linear in its load. The choice of actuators knows no more of the
/// physics than this. All members are collective, and an `accuracy` is relative to the whole state.
class LinearModel {
 public:
  virtual ~LinearModel() = default;

  virtual const Communicator& comm() const = 0;
  virtual const Outputs& outputs() const = 0;
  /// Whether a later impulse has the same effect, only later.
  virtual bool is_time_invariant() const = 0;
  /// M times one step of the field.
  virtual DenseVector weighted(const Eigen::Ref<const DenseVector>& field) const = 0;

  /// With the model's own sources, boundary values and initial state.
  virtual OutputValues without_load(double accuracy) = 0;
  /// Calls `take(k, step, values)` with this rank's part of what impulse k adds to those, for each
  /// step from its own on. The values have one column, and the ranks' probes sum to the whole. It
  /// may give a step again, and then the later values hold.
  using Sink = std::function<void(std::size_t, int, const OutputValues&)>;
  virtual void respond(const std::vector<Impulse>& impulses, double accuracy, const Sink& take) = 0;
  /// By a solve for each probe, for a model that is invariant in time. The function that it returns
  /// gives the probes' values for any impulse in the first step, with no further solve.
  virtual std::function<OutputValues(const Footprint&)> respond_transposed(double accuracy) = 0;

  /// What the result of `respond_transposed` takes on this rank.
  virtual double bytes_of_transposed() const = 0;
  /// Of the solver, for all responses so far
  virtual int iterations() const = 0;
};

}  // namespace spoc
