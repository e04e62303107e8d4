#include "spoc/physics/outputs/output_map.h"

namespace spoc {

OutputMap::Errors OutputMap::errors_of(const OutputValues& values) const {
  const DenseVector of_readings = measure_->reading_errors(values.probes);
  Errors errors{measure_->of_no_step(), DenseMatrix::Zero(outputs_.n_field_rows, outputs_.steps),
                DenseVector::Zero(of_readings.size())};
  for (Eigen::Index k = 0; k < errors.misfits.size(); ++k) {
    const Outputs::Reading& reading = outputs_.readings[k];
    errors.misfits[k] = -reading.target;
    for (const auto& [step, share] : outputs_.mix_of(reading))
      errors.misfits[k] += share * values.probes(reading.probe, step);
  }
  for (int step = 0; step < outputs_.steps; ++step) {
    if (!measure_->has_errors_in(step)) continue;
    StepErrors own = measure_->errors_in(step, values.field, of_readings);
    errors.tracking_term = measure_->combined(errors.tracking_term, measure_->fit(step, own));
    for (Eigen::Index row = 0; row < own.field.rows(); ++row)
      if (outputs_.is_observed[row]) errors.field(row, step) = own.field(row);
    for (Eigen::Index k = 0; k < own.readings.rows(); ++k) {
      const Eigen::Index reading = measure_->readings_in(step)[k];
      errors.misfits[reading] = own.readings(k) / outputs_.readings[reading].scale;
    }
  }
  return errors;
}

DenseMatrix OutputMap::probes_of_changes(const Vector& changes) const {
  const std::shared_ptr<const Follower> following = follower();
  const Vector followed = following != nullptr ? following->of(changes) : Vector();
  const LocalIndex n_nodes = changes.layout().n_local();
  DenseMatrix probes = DenseMatrix::Zero(outputs_.n_probes, changes.steps());
  for (int step = 0; step < changes.steps(); ++step)
    for (const auto& [probe, entry, weight] : probe_shares_)
      probes(probe, step) +=
          weight * (entry < n_nodes ? outputs_.state_factor * changes.step(step)[entry]
                                    : followed.step(step)[entry - n_nodes]);
  changes.comm().sum_in_place(probes.data(), probes.size());
  return probes;
}

}  // namespace spoc
