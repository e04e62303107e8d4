#pragma once

#include <functional>
#include <vector>

#include "spoc/algebra/linear/dense.h"
#include "spoc/algebra/linear/layout.h"
#include "spoc/physics/outputs/outputs.h"

namespace spoc {

/// What a unit of power adds to the right-hand side, at this rank's unknowns.
using Footprint = std::vector<std::pair<LocalIndex, double>>;

/// A unit of power from one step up to, and without, another.
struct Impulse {
  const Footprint* footprint;
  int step;
  int end;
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
  /// Whether the other model's outputs have the same rows, and an impulse the same effect on them.
  virtual bool responds_like(const LinearModel& other) const { return this == &other; }
  /// M times one step of the field.
  virtual DenseVector weighted(const Eigen::Ref<const DenseVector>& field) const = 0;

  /// With the model's own sources, boundary values and initial state.
  virtual OutputValues without_load(double accuracy) = 0;
  /// Calls `take(k, step, values)` with this rank's part of what impulse k adds to those, for each
  /// step from its own on, or of the whole period. The values have one column, and the ranks'
  /// probes sum to the whole. It may give a step again, and then the later values hold.
  using Sink = std::function<void(std::size_t, int, const OutputValues&)>;
  virtual void respond(const std::vector<Impulse>& impulses, double accuracy, const Sink& take) = 0;
  /// Whether the next member can serve: the model is invariant in time, and all steps are alike.
  virtual bool has_transposed_responses() const { return false; }
  /// By a solve for each probe. The function that it returns gives the probes' values for any
  /// impulse during the first step alone, with no further solve.
  virtual std::function<OutputValues(const Footprint&)> respond_transposed(double accuracy) = 0;

  /// What the result of `respond_transposed` takes on this rank.
  virtual double bytes_of_transposed() const = 0;
  /// Of the solver, for all responses so far
  virtual int iterations() const = 0;
};

}  // namespace spoc
