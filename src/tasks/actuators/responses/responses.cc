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

}  // namespace

Responses::Responses(std::unique_ptr<LinearModel> model, Intervals intervals, double tolerance,
                     std::size_t expected)
    : model_(std::move(model)),
      outputs_(model_->outputs()),
      measure_(model_->comm(), outputs_, [this](const auto& field) { return weighted(field); }),
      timing_(std::move(intervals), *model_),
      tolerance_(tolerance),
      accuracy_(std::clamp(responses_share_of_tolerance * tolerance, finest_first_accuracy,
                           coarsest_first_accuracy)),
      is_by_sensor_(outputs_.n_probes > 0 && timing_.is_shifted() &&
                    model_->has_transposed_responses() && !outputs_.tracks_field() &&
                    !outputs_.has_limits() &&
                    static_cast<std::size_t>(outputs_.n_probes) < expected) {
  solve_without_control();
}

bool Responses::responds_like(const Responses& other) const {
  const auto is_same = [](const Outputs::Reading& a, const Outputs::Reading& b) {
    return a.probe == b.probe && a.step == b.step && a.share == b.share && a.scale == b.scale;
  };
  const std::vector<Outputs::Reading>& others = other.outputs_.readings;
  return intervals() == other.intervals() &&
         std::equal(others.begin(), others.end(), outputs_.readings.begin(),
                    outputs_.readings.end(), is_same) &&
         model_->responds_like(*other.model_);
}

bool Responses::sharpen() {
  if (std::exchange(accuracy_, finest_accuracy) == finest_accuracy) return false;
  solve_without_control();
  by_sensor_ = nullptr;
  return true;
}

bool Responses::is_sharp() const { return accuracy_ == finest_accuracy; }

double Responses::bytes_for(std::size_t count) const {
  const bool copies_a_step = !timing_.is_shifted() || outputs_.is_periodic || outputs_.has_modes();
  double columns = copies_a_step ? intervals().count() : 0;
  for (int impulse = 0; impulse < timing_.n_impulses(); ++impulse)
    columns += outputs_.steps - timing_.first_step(impulse);
  const double entries = columns * static_cast<double>(outputs_.n_field_rows) +
                         2.0 * intervals().count() * static_cast<double>(outputs_.readings.size());
  return sizeof(double) * static_cast<double>(count) * entries +
         (is_by_sensor_ ? model_->bytes_of_transposed() : 0);
}

double Responses::seconds_for(std::size_t count, double n_unknowns) const {
  constexpr double per_unknown = 1e-7;
  constexpr double per_product = 5e-11;
  if (is_by_sensor_) return 0;
  const double variables = static_cast<double>(count) * intervals().count();
  const double rows = comm().sum(static_cast<double>(outputs_.n_field_rows)) +
                      static_cast<double>(outputs_.readings.size());
  return (timing_.n_impulses() + 1) / 2.0 * static_cast<double>(count) * outputs_.steps *
         (per_unknown * n_unknowns + per_product * variables * rows);
}

// `probes` has the columns of the impulse's states.
void Responses::keep_readings(const DenseMatrix& probes, int impulse, Response& response) const {
  for (int interval = 0; interval < intervals().count(); ++interval) {
    if (timing_.impulse_of(interval) != impulse || outputs_.readings.empty()) continue;
    DenseMatrix by_step = DenseMatrix::Zero(probes.rows(), outputs_.steps);
    for (int step = 0; step < outputs_.steps; ++step)
      if (const int column = timing_.column(interval, step); column >= 0)
        by_step.col(step) = probes.col(column);
    response.readings.col(interval) = measure_.scaled_readings(by_step);
  }
  response.seen = std::max(response.seen, probes.lpNorm<Eigen::Infinity>());
}

void Responses::solve_for(std::vector<Response>& responses) {
  const int steps = outputs_.steps;
  const int each = timing_.n_impulses();
  std::vector<Impulse> impulses;
  for (const Response& response : responses)
    for (int j = 0; j < each; ++j)
      impulses.push_back({&response.footprint, intervals().starts[j], intervals().starts[j + 1]});

  // Each impulse has `steps` columns; each response has its peak and what is seen of it.
  DenseMatrix probes =
      DenseMatrix::Zero(outputs_.n_probes, static_cast<Index>(impulses.size()) * steps);
  DenseMatrix sizes = DenseMatrix::Zero(2, static_cast<Index>(responses.size()));
  model_->respond(impulses, accuracy_, [&](std::size_t k, int step, const OutputValues& values) {
    const auto owner = static_cast<Index>(k) / each;
    const auto impulse = static_cast<int>(k % each);
    const int column = step - timing_.first_step(impulse);
    responses[owner].states[impulse].col(column) = values.field;
    probes.col(static_cast<Index>(k) * steps + column) = values.probes;
    sizes(0, owner) = std::max(sizes(0, owner), values.peak);
    sizes(1, owner) = std::max(sizes(1, owner), values.field.lpNorm<Eigen::Infinity>());
  });
  comm().sum_in_place(probes.data(), probes.size());
  comm().max_in_place(sizes.data(), sizes.size());
  for (Index k = 0; k < sizes.cols(); ++k) {
    responses[k].peak = sizes(0, k);
    responses[k].seen = sizes(1, k);
    for (int j = 0; j < each; ++j)
      keep_readings(probes.middleCols((k * each + j) * steps, steps), j, responses[k]);
  }
}

void Responses::find_by_sensor(Response& response) {
  if (!by_sensor_) by_sensor_ = model_->respond_transposed(accuracy_);
  const OutputValues of_one_step = by_sensor_(response.footprint);
  DenseMatrix probes = of_one_step.probes;
  for (int shift = 1; shift < intervals().length(0); ++shift)
    probes.rightCols(outputs_.steps - shift) += of_one_step.probes.leftCols(outputs_.steps - shift);
  response.peak = of_one_step.peak;
  keep_readings(probes, 0, response);
}

ResponseList Responses::of(std::vector<Footprint> footprints) {
  std::vector<Response> responses(footprints.size());
  for (std::size_t k = 0; k < responses.size(); ++k) {
    Response& response = responses[k];
    response.footprint = std::move(footprints[k]);
    response.readings.resize(free_readings_.size(), intervals().count());
    for (int impulse = 0; impulse < timing_.n_impulses(); ++impulse)
      response.states.emplace_back(outputs_.n_field_rows,
                                   outputs_.steps - timing_.first_step(impulse));
    if (is_by_sensor_) find_by_sensor(response);
  }
  if (!is_by_sensor_) solve_for(responses);
  ResponseList list;
  for (Response& response : responses)
    list.push_back(std::make_shared<const Response>(std::move(response)));
  return list;
}

}  // namespace spoc
