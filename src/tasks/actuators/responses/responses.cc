#include "spoc/tasks/actuators/responses/responses.h"

#include <algorithm>
#include <cmath>
#include <utility>

namespace spoc {
namespace {

using Eigen::Index;

/// The range of the first solves: what a cycle reaches without refinement, and what keeps the order
/// of the choices right under a loose tolerance.
constexpr double finest_first_accuracy = 1e-12;
constexpr double coarsest_first_accuracy = 1e-7;
/// Iterative refinement ends here, or where it stalls.
constexpr double finest_accuracy = 1e-15;
/// Of the user's data, beside their size
constexpr double data_rounding = 1e-14;
/// The responses are this much more accurate than the objective, of which they explain most.
constexpr double share_of_tolerance = 1e-2;

}  // namespace

DenseMatrix readings_of(const ResponseList& list) {
  const Index steps = list[0]->readings.cols();
  DenseMatrix readings(list[0]->readings.rows(), static_cast<Index>(list.size()) * steps);
  for (std::size_t k = 0; k < list.size(); ++k)
    readings.middleCols(static_cast<Index>(k) * steps, steps) = list[k]->readings;
  return readings;
}

Responses::Responses(std::unique_ptr<LinearModel> model, double tolerance, std::size_t expected)
    : model_(std::move(model)),
      outputs_(model_->outputs()),
      tolerance_(tolerance),
      accuracy_(std::clamp(share_of_tolerance * tolerance, finest_first_accuracy,
                           coarsest_first_accuracy)),
      is_invariant_(model_->is_time_invariant()),
      is_by_sensor_(outputs_.n_probes > 0 && is_invariant_ && !outputs_.tracks_field() &&
                    !outputs_.has_bounds && static_cast<std::size_t>(outputs_.n_probes) < expected),
      scales_(outputs_.readings.size()),
      targets_(scales_.size()) {
  for (Index k = 0; k < scales_.size(); ++k) {
    scales_[k] = outputs_.readings[k].scale;
    targets_[k] = outputs_.readings[k].target;
  }
  solve_without_control();

  noise_floor_ =
      std::pow(share_of_tolerance * tolerance, 2) * weakest_tracking(outputs_.target, targets_) +
      std::pow(data_rounding, 2) * weakest_tracking(outputs_.target.array() + outputs_.offset,
                                                    targets_.array() + outputs_.offset);
  if (outputs_.has_sigma) noise_floor_ = std::min(noise_floor_, tolerance / 2);
}

bool Responses::sharpen() {
  if (std::exchange(accuracy_, finest_accuracy) == finest_accuracy) return false;
  solve_without_control();
  by_sensor_ = nullptr;
  return true;
}

bool Responses::is_sharp() const { return accuracy_ == finest_accuracy; }

double Responses::needed_change() const {
  return std::max(largest_misfit_, outputs_.has_bounds ? state_scale() : 0);
}

// The lesser of the field's part and the sensors', with the least weight for all of those. So a
// precise reading cannot make the misfits of the others look small.
double Responses::weakest_tracking(const DenseMatrix& field, const DenseVector& readings) const {
  double of_field = 0;
  for (Index step = 0; outputs_.tracks_field() && step < outputs_.steps; ++step)
    if (outputs_.step_weights[step] != 0)
      of_field +=
          outputs_.step_weights[step] * field.col(step).dot(model_->weighted(field.col(step))) / 2;
  of_field = comm().sum(of_field);
  const auto is_read = scales_.array() > 0;
  if (!is_read.any()) return of_field;
  const double of_readings = std::pow(is_read.select(scales_, HUGE_VAL).minCoeff(), 2) *
                             is_read.select(readings, 0).squaredNorm() / 2;
  return outputs_.tracks_field() ? std::min(of_field, of_readings) : of_readings;
}

void Responses::solve_without_control() {
  OutputValues values = model_->without_load(0.1 * accuracy_);
  free_state_ = std::move(values.field);
  free_error_ =
      outputs_.tracks_field() ? DenseMatrix(free_state_ - outputs_.target) : DenseMatrix();
  free_pull_ = DenseMatrix::Zero(free_error_.rows(), free_error_.cols());
  for (Index step = 0; outputs_.tracks_field() && step < outputs_.steps; ++step)
    if (outputs_.step_weights[step] != 0)
      free_pull_.col(step) = outputs_.step_weights[step] * model_->weighted(free_error_.col(step));
  const DenseVector misfits =
      (scales_.array() > 0).select(readings_from(values.probes, 0) - targets_, 0);
  free_misfits_ = scales_.cwiseProduct(misfits);

  free_objective_ =
      (comm().sum(free_error_.cwiseProduct(free_pull_).sum()) + free_misfits_.squaredNorm()) / 2;
  largest_misfit_ = std::max(comm().max(free_error_.lpNorm<Eigen::Infinity>()),
                             misfits.lpNorm<Eigen::Infinity>());
  fit_floor_ = tolerance_ * tolerance_ * weakest_tracking(free_error_, misfits);
  if (outputs_.has_sigma) fit_floor_ = std::min(fit_floor_, tolerance_ / 2);
}

double Responses::bytes_for_factored(std::size_t count) const {
  const double steps = outputs_.steps;
  const double per_variable =
      static_cast<double>(outputs_.n_field_rows) * (is_invariant_ ? 1 : (steps + 1) / 2) +
      2 * static_cast<double>(scales_.size());
  return sizeof(double) * static_cast<double>(count) * steps * per_variable +
         (is_by_sensor_ ? model_->bytes_of_transposed() : 0);
}

double Responses::bytes_for(std::size_t count, std::size_t together) const {
  const double steps = outputs_.steps;
  return bytes_for_factored(count) + PowerProblem::bytes_for(steps * static_cast<double>(count),
                                                             steps * static_cast<double>(together));
}

double Responses::seconds_for(std::size_t count, double n_unknowns) const {
  constexpr double per_unknown = 1e-7;
  constexpr double per_product = 5e-11;
  if (is_by_sensor_) return 0;
  const double variables = static_cast<double>(count) * outputs_.steps;
  const double rows =
      comm().sum(static_cast<double>(outputs_.n_field_rows)) + static_cast<double>(scales_.size());
  return (is_invariant_ ? 1 : (outputs_.steps + 1) / 2.0) * variables *
         (per_unknown * n_unknowns + per_product * variables * rows);
}

DenseVector Responses::readings_from(const DenseMatrix& probes, int shift) const {
  DenseVector values(scales_.size());
  for (Index k = 0; k < values.size(); ++k) {
    const Outputs::Reading& r = outputs_.readings[k];
    const auto at = [&](int step) { return step >= shift ? probes(r.probe, step - shift) : 0; };
    values[k] = r.share * at(r.step) + (1 - r.share) * at(r.step - 1);
  }
  return values;
}

void Responses::keep_readings(const DenseMatrix& probes, int impulse_step,
                              Response& response) const {
  for (int shift = 0; shift < (is_invariant_ ? outputs_.steps : 1); ++shift)
    response.readings.col(impulse_step + shift) =
        scales_.cwiseProduct(readings_from(probes, shift));
  response.seen = std::max(response.seen, probes.lpNorm<Eigen::Infinity>());
}

void Responses::solve_for(std::vector<Response>& responses) {
  const int steps = outputs_.steps;
  const int impulses_each = is_invariant_ ? 1 : steps;
  std::vector<Impulse> impulses;
  for (const Response& response : responses)
    for (int step = 0; step < impulses_each; ++step)
      impulses.push_back({&response.footprint, step});
  // Each impulse has `steps` columns; each response has its peak and what is seen of it.
  DenseMatrix probes =
      DenseMatrix::Zero(outputs_.n_probes, static_cast<Index>(impulses.size()) * steps);
  DenseMatrix sizes = DenseMatrix::Zero(2, static_cast<Index>(responses.size()));
  model_->respond(impulses, accuracy_, [&](std::size_t k, int step, const OutputValues& values) {
    const auto owner = static_cast<Index>(k) / impulses_each;
    responses[owner].states[is_invariant_ ? 0 : step].col(step - impulses[k].step) = values.field;
    probes.col(static_cast<Index>(k) * steps + step) = values.probes;
    sizes(0, owner) = std::max(sizes(0, owner), values.peak);
    sizes(1, owner) = std::max(sizes(1, owner), values.field.lpNorm<Eigen::Infinity>());
  });
  comm().sum_in_place(probes.data(), probes.size());
  comm().max_in_place(sizes.data(), sizes.size());
  for (Index k = 0; k < sizes.cols(); ++k) {
    responses[k].peak = sizes(0, k);
    responses[k].seen = sizes(1, k);
    for (int step = 0; step < impulses_each; ++step)
      keep_readings(probes.middleCols((k * impulses_each + step) * steps, steps), step,
                    responses[k]);
  }
}

ResponseList Responses::of(std::vector<Footprint> footprints) {
  const int steps = outputs_.steps;
  const int impulses_each = is_invariant_ ? 1 : steps;
  std::vector<Response> responses(footprints.size());
  for (std::size_t k = 0; k < responses.size(); ++k) {
    responses[k].footprint = std::move(footprints[k]);
    responses[k].readings.resize(scales_.size(), steps);
    for (int step = steps - impulses_each; step < steps; ++step)
      responses[k].states.emplace_back(outputs_.n_field_rows, step + 1);
  }

  if (is_by_sensor_) {
    if (!by_sensor_) by_sensor_ = model_->respond_transposed(accuracy_);
    for (Response& response : responses) {
      const OutputValues values = by_sensor_(response.footprint);
      response.peak = values.peak;
      keep_readings(values.probes, 0, response);
    }
  } else {
    solve_for(responses);
  }
  ResponseList list;
  for (Response& response : responses)
    list.push_back(std::make_shared<const Response>(std::move(response)));
  return list;
}

}  // namespace spoc
