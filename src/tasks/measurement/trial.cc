#include "spoc/tasks/measurement/trial.h"

#include <fmt/format.h>

#include <cmath>

#include "spoc/base/not_owned.h"
#include "spoc/base/timer.h"
#include "spoc/base/watchdog.h"

namespace spoc {
namespace {

/// Derivatives are differences of these solves.
constexpr double accuracy_of_trials = 1e-12;

}  // namespace

Deviations Deviations::slope_from(const Deviations& other, double step) const {
  Deviations slope;
  for (std::size_t c = 0; c < fields.size(); ++c) {
    slope.fields.emplace_back((fields[c] - other.fields[c]) / step);
    slope.readings.emplace_back((readings[c] - other.readings[c]) / step);
  }
  return slope;
}

Trial::Trial(const MeshRequest& request)
    : settings_(not_owned(request.settings)),
      discretization_(not_owned(request.discretization)),
      simulation_(*settings_, *discretization_) {
  solve(nullptr);
}

Trial::Trial(std::shared_ptr<const Settings> settings,
             std::shared_ptr<const Discretization> discretization, const Trial& near)
    : settings_(std::move(settings)),
      discretization_(std::move(discretization)),
      simulation_(*settings_, *discretization_) {
  solve(discretization_->meshes() == near.discretization_->meshes() ? &near : nullptr);
  for (std::size_t c = 0; c < states_.size(); ++c)
    if (discretization_->comm().any(deviations_.fields[c].size() !=
                                    near.deviations_.fields[c].size()) ||
        deviations_.readings[c].size() != near.deviations_.readings[c].size())
      throw InputError("the constants change which nodes or steps are observed");
}

void Trial::solve(const Trial* near) {
  const bool has_maps = !maps_.empty();
  deviations_ = {};
  std::vector<DrivenState> states;
  for (std::size_t c = 0; c < simulation_.cases().size(); ++c) {
    const OperatingCase& one = simulation_.cases()[c];
    const SolverResult& result =
        states
            .emplace_back(simulation_.solve(
                c, accuracy_of_trials,
                near != nullptr ? &near->states_[c].result.solution.state : nullptr))
            .result;
    Watchdog::check("a simulation", 1);
    if (result.status != Status::converged)
      throw RunError("the simulation did not converge; " + result.failure);
    if (!has_maps) maps_.push_back(one.model->output_map());
    const OutputValues values = maps_[c]->values_of(result.solution.state);
    OutputMap::Errors errors = maps_[c]->errors_of(values);
    deviations_.fields.push_back(std::move(errors.field));
    field_size_ = std::max(field_size_, values.field.lpNorm<Eigen::Infinity>());

    const std::vector<SensorReading>& sensors = one.settings->problem.sensors;
    DenseVector& by_row = deviations_.readings.emplace_back(
        DenseVector::Zero(static_cast<Eigen::Index>(sensors.size())));
    for (Eigen::Index k = 0; k < errors.misfits.size(); ++k) {
      const Outputs::Reading& reading = maps_[c]->outputs().readings[k];
      by_row[reading.table_row] = errors.misfits[k] / reading.unit;
      double& size = reading_sizes_.at(sensors[reading.table_row].quantity.is_of_shape() ? 1 : 0);
      size = std::max(size, std::abs(values.probes(reading.probe, reading.step)) / reading.unit);
    }
  }
  field_size_ = discretization_->comm().max(field_size_);
  states_ = std::move(states);
}

Trial Trial::with_constants(const std::vector<NamedConstant>& constants) const {
  const Communicator& comm = discretization_->comm();
  Assignments assignments;
  for (const NamedConstant& constant : constants)
    assignments.emplace_back("Constants/" + constant.name, fmt::format("{}", constant.value));
  const std::shared_ptr<const Settings> settings = settings_->with(comm, assignments);
  const auto discretization = settings->differs(*settings_, {"Mesh/"})
                                  ? std::make_shared<Discretization>(comm, *settings)
                                  : discretization_->on_same_meshes();
  discretization->build(*settings, settings->has_other_matrices(*settings_));
  return {settings, discretization, *this};
}

Trial Trial::with_power(std::size_t actuator, double change) const {
  Trial other = *this;
  for (Schedules& own : other.simulation_.schedules) {
    const Eigen::Index steps = own.time.n_vectors();
    own.powers.segment(static_cast<Eigen::Index>(actuator) * steps, steps).array() += change;
  }
  other.solve(this);
  return other;
}

double Trial::field_product(const Deviations& a, const Deviations& b) const {
  double sum = 0;
  for (std::size_t c = 0; c < maps_.size(); ++c)
    for (int step = 0; step < maps_[c]->outputs().steps; ++step)
      if (const double weight = maps_[c]->outputs().weight_of(step); weight != 0)
        sum += simulation_.cases()[c].weight * weight *
               a.fields[c].col(step).dot(maps_[c]->weighted(b.fields[c].col(step)));
  return discretization_->comm().sum(sum);
}

double Trial::product(const Deviations& a, const Deviations& b) const {
  double sum = field_product(a, b);
  for (std::size_t c = 0; c < maps_.size(); ++c) {
    const OperatingCase& one = simulation_.cases()[c];
    for (Eigen::Index row = 0; row < a.readings[c].size(); ++row)
      if (const SensorReading& sensor = one.settings->problem.sensors[row]; sensor.value)
        sum += one.weight * a.readings[c][row] * b.readings[c][row] / square(sensor.sigma);
  }
  return sum;
}

double Trial::share_of(const Deviations& change) const {
  double share = 0;
  for (std::size_t c = 0; c < maps_.size(); ++c) {
    share = std::max(share, ratio(change.fields[c].lpNorm<Eigen::Infinity>(), field_size_));
    const std::vector<SensorReading>& sensors = simulation_.cases()[c].settings->problem.sensors;
    for (Eigen::Index row = 0; row < change.readings[c].size(); ++row)
      share =
          std::max(share, ratio(std::abs(change.readings[c][row]),
                                reading_sizes_.at(sensors[row].quantity.is_of_shape() ? 1 : 0)));
  }
  return discretization_->comm().max(share);
}

void Trial::hand_over(const MeshRequest& request, int n_fitted, TaskResult& answer) {
  simulation_.describe({*settings_, *discretization_, request.observer, {}, request.memory},
                       std::move(states_), n_fitted, answer);
  answer.settings = settings_;
  answer.discretization = discretization_;
  Remarks known = request.discretization.remarks();
  answer.remarks.add(known.add(discretization_->remarks()));
}

}  // namespace spoc
