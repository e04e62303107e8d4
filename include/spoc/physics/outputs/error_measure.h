#pragma once

#include <functional>

#include "spoc/base/communicator.h"
#include "spoc/physics/outputs/outputs.h"

namespace spoc {

/// The errors of one step, for one or more loads side by side: in this rank's rows of the field,
/// and in that step's readings.
struct StepErrors {
  DenseMatrix field;
  DenseMatrix readings;
};

/// A weighted sum of the errors of one step, which the peak cannot be below.
struct Extreme {
  using Weights = std::vector<std::pair<Eigen::Index, double>>;

  double value = 0;
  /// By row of the field on this rank, and by the number of the reading
  Weights field = {};
  Weights readings = {};
};

/// Turns outputs into errors, and errors into the tracking term. All members but the first five are
/// collective, and so is its construction.
class ErrorMeasure {
 public:
  /// M times one step of the field
  using Weighting = std::function<DenseVector(const Eigen::Ref<const DenseVector>&)>;

  /// The outputs must outlive it.
  ErrorMeasure(const Communicator& comm, const Outputs& outputs, Weighting weighted);

  /// The numbers of those that have a value
  const std::vector<Eigen::Index>& readings_in(int step) const { return readings_[step]; }
  bool has_errors_in(int step) const {
    return outputs_.weight_of(step) != 0 || !readings_[step].empty();
  }
  /// All readings, from the probes' values by step, times their scales; and less their targets.
  DenseVector scaled_readings(const DenseMatrix& probes) const;
  DenseVector reading_errors(const DenseMatrix& probes) const;
  /// With nothing taken off
  StepErrors errors_in(int step, const DenseMatrix& field, const DenseVector& reading_errors) const;

  /// The sums of the modes that are orthonormal in the squares of a step, as columns.
  const DenseMatrix& basis_in(int step) const { return bases_[step]; }
  /// Takes the modes off, by least squares.
  void fit_squares(int step, StepErrors& errors) const;
  /// For one load: takes the modes off so that the peak is least, and returns the extremes. The
  /// first is that peak.
  std::vector<Extreme> fit_peak(int step, StepErrors& errors) const;
  /// For one load: takes the modes off as the measure asks, and returns the step's tracking term.
  double fit(int step, StepErrors& errors) const;
  /// That of all steps so far, and one more
  double combined(double so_far, double of_step) const;
  double of_no_step() const {
    return outputs_.measure == Outputs::Measure::squares ? 0 : -HUGE_VAL;
  }

 private:
  struct Place;
  Place largest(int step, const StepErrors& errors, double sign) const;
  void take_off(int step, const DenseMatrix& amounts, StepErrors& errors) const;
  Extreme fit_least_peak(int step, StepErrors& errors) const;

  Communicator comm_;
  const Outputs& outputs_;
  Weighting weighted_;
  std::vector<std::vector<Eigen::Index>> readings_;
  DenseMatrix weighted_modes_;
  std::vector<DenseMatrix> bases_;
  /// By step: the largest sum of squares of a mode
  std::vector<double> sizes_;
};

}  // namespace spoc
