// The state without control, and the scales that it sets.

#include <cmath>

#include "spoc/tasks/actuators/responses/responses.h"

namespace spoc {

using Eigen::Index;

void Responses::solve_without_control() {
  OutputValues values = model_->without_load(0.1 * accuracy_);
  free_state_ = std::move(values.field);
  free_readings_ = free_misfits_ = measure_.reading_errors(values.probes);
  free_pull_ = DenseMatrix::Zero(outputs_.tracks_field() ? free_state_.rows() : 0, outputs_.steps);
  DenseMatrix field_errors = free_pull_;
  free_objective_ = measure_.of_no_step();
  double lowest = HUGE_VAL;
  for (int step = 0; step < outputs_.steps; ++step) {
    if (!measure_.has_errors_in(step)) continue;
    StepErrors errors = measure_.errors_in(step, free_state_, free_readings_);
    free_objective_ = measure_.combined(free_objective_, measure_.fit(step, errors));
    free_misfits_(measure_.readings_in(step)) = errors.readings.col(0);
    for (Index row = 0; row < errors.field.rows(); ++row)
      if (outputs_.is_observed[row])
        lowest = std::min(lowest, field_errors(row, step) = errors.field(row));
    if (errors.readings.size() > 0) lowest = std::min(lowest, errors.readings.minCoeff());
    if (outputs_.weight_of(step) != 0)
      free_pull_.col(step) = outputs_.weight_of(step) * weighted(field_errors.col(step));
  }

  DenseVector misfits = free_misfits_;
  for (Index k = 0; k < misfits.size(); ++k)
    if (const double scale = outputs_.readings[k].scale; scale > 0) misfits[k] /= scale;
  largest_misfit_ = std::max(comm().max(field_errors.lpNorm<Eigen::Infinity>()),
                             misfits.lpNorm<Eigen::Infinity>());
  if (has_peak()) {
    // The hot spot has no natural 0, and the spread of the errors stands for its size.
    const double spread = free_objective_ + comm().max(-lowest);
    const bool takes_spread =
        outputs_.measure == Outputs::Measure::highest && spread > 1e-6 * std::abs(free_objective_);
    peak_scale_ = takes_spread ? spread : free_objective_ != 0 ? std::abs(free_objective_) : 1;
    if (takes_spread && !outputs_.has_sigma) largest_misfit_ = spread;
  }
  if (outputs_.has_limits()) state_scale_ = find_state_scale();
  fit_floor_ = weakest_tracking(tolerance_ * field_errors, tolerance_ * misfits);
  find_floors();
}

void Responses::find_floors() {
  // Of the user's data, beside their size
  constexpr double data_rounding = 1e-14;
  DenseVector targets(free_readings_.size());
  for (Index k = 0; k < targets.size(); ++k) targets[k] = outputs_.readings[k].target;
  const double noise = responses_share_of_tolerance * tolerance_;
  noise_floor_ = weakest_tracking(noise * outputs_.target, noise * targets) +
                 weakest_tracking(data_rounding * (outputs_.target.array() + outputs_.offset),
                                  data_rounding * (targets.array() + outputs_.offset));
  const double most = outputs_.measure == Outputs::Measure::highest ? 0
                      : outputs_.has_sigma                          ? tolerance_ / 2
                                                                    : HUGE_VAL;
  noise_floor_ = std::min(noise_floor_, most);
  fit_floor_ = std::min(fit_floor_, most);
}

// The lesser of the field's part and the sensors', with the least weight for all of those. So a
// precise reading cannot make the misfits of the others look small.
double Responses::weakest_tracking(const DenseMatrix& field, const DenseVector& readings) const {
  double of_field = 0;
  for (int step = 0; step < outputs_.steps; ++step) {
    const double weight = outputs_.weight_of(step);
    if (weight == 0) continue;
    if (has_peak())
      of_field = std::max(of_field, field.col(step).lpNorm<Eigen::Infinity>());
    else
      of_field += weight * field.col(step).dot(weighted(field.col(step))) / 2;
  }
  of_field = has_peak() ? comm().max(of_field) : comm().sum(of_field);

  double least_scale = HUGE_VAL;
  DenseVector read = DenseVector::Zero(readings.size());
  for (Index k = 0; k < read.size(); ++k)
    if (const double scale = outputs_.readings[k].scale; scale > 0)
      std::tie(least_scale, read[k]) = std::pair(std::min(least_scale, scale), readings[k]);
  if (std::isinf(least_scale)) return of_field;
  read *= least_scale;
  const double of_readings = has_peak() ? read.lpNorm<Eigen::Infinity>() : read.squaredNorm() / 2;
  return outputs_.tracks_field() ? std::min(of_field, of_readings) : of_readings;
}

// The distance of the free state from the bound that it breaks by most, or else from the nearest.
double Responses::find_state_scale() const {
  double excess = -HUGE_VAL;
  if (outputs_.has_bounds && free_state_.size() > 0)
    excess = (free_state_ - outputs_.upper).cwiseMax(outputs_.lower - free_state_).maxCoeff();
  double distance = std::abs(comm().max(excess));
  if (outputs_.largest_change > 0) distance = std::min(distance, outputs_.largest_change);
  const double size = comm().max(free_state_.lpNorm<Eigen::Infinity>());
  const double misfit =
      has_peak() ? largest_misfit_ : std::sqrt(2 * free_objective_ / outputs_.total_weight);
  const double scale = std::max(std::isfinite(distance) ? distance : 0, 1e-2 * size);
  // A bound that the free state touches gives no scale, and a distant target must not loosen it.
  return scale > 1e-9 * misfit ? scale : misfit > 0 ? 1e-2 * misfit : 1;
}

double Responses::needed_change() const {
  return std::max(largest_misfit_, outputs_.has_limits() ? state_scale_ : 0);
}

}  // namespace spoc
