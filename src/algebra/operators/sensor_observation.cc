#include "spoc/algebra/operators/sensor_observation.h"

#include <algorithm>
#include <cmath>

namespace spoc {
namespace {

class SensorObservation : public Observation {
 public:
  SensorObservation(GeneralMatrix sensors, std::vector<TimedReading> readings, int steps,
                    bool is_periodic, std::shared_ptr<const Observation> field)
      : sensors_(std::move(sensors)),
        readings_(std::move(readings)),
        steps_(steps),
        is_periodic_(is_periodic),
        field_(std::move(field)),
        first_sensor_(field_ ? static_cast<std::size_t>(field_->weights().n_owned()) * steps : 0),
        layout_(
            std::make_shared<Layout>(sensors_.rows()->comm(), first_sensor_ + readings_.size())) {
    std::vector<double> weights;
    weights.reserve(readings_.size());
    for (const TimedReading& reading : readings_) weights.push_back(reading.weight);
    weights_ = joined_readings(
        layout_, field_ ? Vector(field_->weights()).with_steps(steps) : Vector(), weights);
  }

  Vector readings(const Vector& y) const override {
    const Vector at_sensors = sensors_ * y;
    std::vector<double> values;
    values.reserve(readings_.size());
    for (const TimedReading& r : readings_)
      values.push_back(r.share * at_sensors.step(r.step)[r.row] +
                       (before(r) >= 0 ? (1 - r.share) * at_sensors.step(before(r))[r.row] : 0));
    const Vector none;
    return joined_readings(layout_, field_ ? y : none, values);
  }

  Vector weighted(const Vector& misfit) const override {
    return joined_readings(layout_, field_ ? field_->weighted(field_part(misfit)) : Vector(),
                           weighted_sensors(misfit));
  }

  DeferredRows gradient_rows(const Vector& misfit) const override {
    return DeferredRows::of(gradient(misfit));
  }
  DeferredRows hessian_rows(const Vector& y) const override { return gradient_rows(readings(y)); }
  const Vector& weights() const override { return weights_; }
  bool has_tracking_term() const override { return true; }

  // The row sums of M_o serve; only a reading beyond the stages of its step has a negative entry.
  Vector lumped_hessian() const override {
    const Vector sums = gradient(readings(Vector(sensors_.columns(), steps_, 1)));
    return make_vector(sums, [&](std::size_t k, std::size_t) { return std::abs(sums[k]); });
  }

  // Readings between two steps couple them, so this is the whole of M_o in a steady problem only.
  Entries hessian_entries(int step) const override {
    Vector row_weights(sensors_.rows(), 1);
    for (const TimedReading& r : readings_)
      if (r.step == step) row_weights[r.row] += r.weight * r.share * r.share;
    Entries entries = make_general_observation(sensors_, row_weights)->hessian_entries(step);
    if (field_)
      for (const Entry& entry : field_->hessian_entries(step)) entries.push_back(entry);
    return entries;
  }

 private:
  int before(const TimedReading& r) const {
    return r.step == 0 && is_periodic_ ? steps_ - 1 : r.step - 1;
  }

  Vector field_part(const Vector& joined) const {
    Vector field(sensors_.columns(), steps_);
    const std::size_t n = field.n_owned();
    for (int step = 0; step < steps_; ++step)
      std::copy_n(joined.step(0) + step * n, n, field.step(step));
    return field;
  }

  std::vector<double> weighted_sensors(const Vector& misfit) const {
    std::vector<double> values(readings_.size());
    for (std::size_t k = 0; k < values.size(); ++k)
      values[k] = readings_[k].weight * misfit[first_sensor_ + k];
    return values;
  }

  Vector gradient(const Vector& misfit) const {
    const std::vector<double> values = weighted_sensors(misfit);
    Vector at_sensors(sensors_.rows(), steps_);
    for (std::size_t k = 0; k < values.size(); ++k) {
      const TimedReading& r = readings_[k];
      at_sensors.step(r.step)[r.row] += r.share * values[k];
      if (before(r) >= 0) at_sensors.step(before(r))[r.row] += (1 - r.share) * values[k];
    }
    Vector rows = sensors_.transposed_times(at_sensors);
    if (field_) rows.add(1, field_->weighted(field_part(misfit)));
    return rows;
  }

  GeneralMatrix sensors_;
  std::vector<TimedReading> readings_;
  int steps_;
  bool is_periodic_;
  std::shared_ptr<const Observation> field_;
  std::size_t first_sensor_;
  std::shared_ptr<const Layout> layout_;
  Vector weights_;
};

}  // namespace

std::shared_ptr<const Observation> make_sensor_observation(
    GeneralMatrix sensors, std::vector<TimedReading> readings, int steps, bool is_periodic,
    std::shared_ptr<const Observation> field) {
  return std::make_shared<SensorObservation>(std::move(sensors), std::move(readings), steps,
                                             is_periodic, std::move(field));
}

Vector joined_readings(std::shared_ptr<const Layout> layout, const Vector& field,
                       const std::vector<double>& sensors) {
  Vector joined(std::move(layout), 1);
  double* next = joined.step(0);
  for (int step = 0; step < field.steps(); ++step)
    next = std::copy_n(field.step(step), field.n_owned(), next);
  std::copy(sensors.begin(), sensors.end(), next);
  return joined;
}

}  // namespace spoc
