// The state's range, the misfits and the total of the control.
#include <cmath>
#include <numeric>

#include "spoc/physics/findings/solved_problem.h"
#include "spoc/physics/matrices/sensors.h"

namespace spoc {
namespace {

/// The sums of `term(entry, node)` over each step.
template <class Term>
std::vector<double> sums_by_step(const Vector& shape, Term term) {
  std::vector<double> sums(shape.steps());
  for (int step = 0; step < shape.steps(); ++step)
    sums[step] = simd_sum(shape.n_owned(), [&, first = shape.offset(step)](std::size_t i) {
      return term(first + i, i);
    });
  shape.comm().sum_in_place(sums.data(), sums.size());
  return sums;
}

Misfit field_misfit(const SolvedProblem& solved, std::vector<double>& by_step) {
  const SparseMatrix& mass = *solved.operators().observed_mass;
  const Vector& sizes = solved.operators().observed_weights;
  const double size = sum_over_entries(sizes, [&](std::size_t k, std::size_t) { return sizes[k]; });
  Vector error = difference(solved.x.state, solved.target());
  for (LocalIndex i = 0; solved.settings.observes_end_of_stages() && i < error.n_owned(); ++i) {
    double& last = error.step(error.steps() - 1)[i];
    last += two_stages::end_weights[0] * (error.step(error.steps() - 2)[i] - last);
  }
  const Vector weighted = mass * error;
  by_step = sums_by_step(error,
                         [&](std::size_t k, std::size_t) { return error[k] * weighted[k] / size; });

  Misfit misfit;
  int n_observed = 0;
  for (int step = 0; step < error.steps(); ++step) {
    const bool is_observed = solved.settings.observed_share(step) > 0;
    n_observed += is_observed ? 1 : 0;
    misfit.rms += is_observed ? by_step[step] : 0;
    by_step[step] = is_observed ? std::sqrt(std::abs(by_step[step])) : std::nan("");
    for (LocalIndex i = 0; is_observed && i < error.n_owned(); ++i)
      if (sizes[i] > 0) misfit.max = std::max(misfit.max, std::abs(error.step(step)[i]));
  }
  return {std::sqrt(std::abs(misfit.rms) / n_observed), error.comm().max(misfit.max)};
}

std::optional<Misfit> sensor_misfit(const std::vector<SensorReading>& sensors,
                                    const std::vector<double>& computed) {
  Misfit misfit;
  int count = 0;
  for (std::size_t k = 0; k < sensors.size(); ++k) {
    if (!sensors[k].value) continue;
    const double error = computed[k] - *sensors[k].value;
    misfit = {misfit.rms + square(error), std::max(misfit.max, std::abs(error))};
    ++count;
  }
  if (count == 0) return std::nullopt;
  return Misfit{std::sqrt(misfit.rms / count), misfit.max};
}

}  // namespace

Courses measure(const SolvedProblem& solved, Findings& findings) {
  const ProblemSettings& settings = solved.settings;
  Courses courses;
  findings.dimension = solved.mesh().dimension();
  findings.state_range = value_range(solved.x.state);
  if (settings.tracks_field()) findings.field_misfit = field_misfit(solved, courses.misfits);
  if (settings.has_sensors()) {
    courses.readings = PlacedSensors(settings, solved.mesh()).computed(solved.x.state);
    findings.sensor_misfit = sensor_misfit(settings.sensors, courses.readings);
  }
  if (solved.drive.empty()) return courses;
  courses.control_totals =
      sums_by_step(solved.drive, [&](std::size_t k, std::size_t) { return solved.drive[k]; });
  findings.control_total =
      solved.operators().step_length *
      std::accumulate(courses.control_totals.begin(), courses.control_totals.end(), 0.0);
  return courses;
}

}  // namespace spoc
