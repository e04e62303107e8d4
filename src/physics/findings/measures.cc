// The state's range, the misfits and the total of the control.
#include <cmath>
#include <numeric>

#include "spoc/base/all_to_all.h"
#include "spoc/physics/findings/goodness_of_fit.h"
#include "spoc/physics/findings/solved_problem.h"
#include "spoc/physics/matrices/sensors.h"
#include "spoc/physics/outputs/state_outputs.h"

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

/// With the end of the last step in place of its last stage, if that alone is observed.
Vector as_observed(Vector v, const ProblemSettings& settings) {
  for (LocalIndex i = 0; settings.observes_end_of_stages() && i < v.n_owned(); ++i) {
    double& last = v.step(v.steps() - 1)[i];
    last += two_stages::end_weights[0] * (v.step(v.steps() - 2)[i] - last);
  }
  return v;
}

/// Without what is ignored
struct JointErrors {
  double tracking_term;
  Vector field;
  /// Of the readings that have a value
  std::vector<double> misfits = {};
};

JointErrors joint_errors(const SolvedProblem& solved) {
  const StateOutputs seen(solved.settings, solved.mesh(), solved.problem, solved.account);
  const OutputMap::Errors found = seen.errors_of(seen.values_of(solved.x.state));
  JointErrors errors{found.tracking_term, seen.by_node(found.field)};
  for (Eigen::Index k = 0; k < found.misfits.size(); ++k)
    if (seen.outputs().readings[k].scale > 0) errors.misfits.push_back(found.misfits[k]);
  return errors;
}

std::optional<Observed> observed_state(const SolvedProblem& solved) {
  const Operators& op = solved.operators();
  if (op.observed_mass == nullptr) return std::nullopt;
  const Vector areas = op.observed_mass->row_sums();
  const double size = total_of(areas);
  if (size == 0) return std::nullopt;
  const ProblemSettings& settings = solved.settings;
  const Vector at_end =
      settings.observes_end_of_stages() ? as_observed(solved.x.state, settings) : Vector();
  const Vector& state = at_end.empty() ? solved.x.state : at_end;
  // Ties go to the earlier step and the lesser place, so that the ranks have no say.
  struct Found {
    double value = HUGE_VAL;
    int step = 0;
    Point place{};
    bool operator<(const Found& other) const {
      return std::tie(value, step, place) < std::tie(other.value, other.step, other.place);
    }
  };
  std::array<Found, 2> ends;
  double sum = 0;
  int n_steps = 0;
  for (int step = 0; step < op.steps; ++step) {
    if (settings.observed_share(step) == 0) continue;
    ++n_steps;
    for (LocalIndex i = 0; i < state.n_owned(); ++i) {
      if (!(op.observed_weights[i] > 0)) continue;
      const double value = state.step(step)[i];
      sum += areas[i] * value;
      if (value <= ends[0].value)
        ends[0] = std::min(ends[0], {value, step, solved.mesh().points[i]});
      if (-value <= ends[1].value)
        ends[1] = std::min(ends[1], {-value, step, solved.mesh().points[i]});
    }
  }
  const auto extreme = [&](const Found& own, double sign) {
    const std::vector<Found> all = all_gather(op.comm(), std::vector{own});
    const Found& found = *std::min_element(all.begin(), all.end());
    Observed::Extreme result{sign * found.value, found.place};
    if (!settings.time.is_steady())
      result.time = at_end.empty() ? settings.time.time_of(found.step) : settings.time.end_time;
    return result;
  };
  return Observed{extreme(ends[0], 1), extreme(ends[1], -1), op.comm().sum(sum) / (size * n_steps)};
}

Misfit field_misfit(const SolvedProblem& solved, const Vector& error,
                    std::vector<double>& by_step) {
  const SparseMatrix& mass = *solved.operators().observed_mass;
  const Vector& sizes = solved.operators().observed_weights;
  const double size = sum_over_entries(sizes, [&](std::size_t k, std::size_t) { return sizes[k]; });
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

/// With lumped masses, which add up to the same total.
std::optional<std::array<double, 2>> totals_by_sign(const SolvedProblem& solved) {
  const Vector& u = solved.x.control;
  if (const std::array<double, 2> range = value_range(u); range[0] >= 0 || range[1] <= 0)
    return std::nullopt;
  const Vector sizes = solved.problem.controls().mass->row_sums();
  const auto total = [&](double low, double high) {
    return solved.operators().step_length * sum_over_entries(u, [&](std::size_t k, std::size_t i) {
             return sizes[i] * clamp(u[k], low, high);
           });
  };
  return std::array{total(-HUGE_VAL, 0), total(0, HUGE_VAL)};
}

std::vector<double> sensor_errors(const std::vector<SensorReading>& sensors,
                                  const std::vector<double>& computed) {
  std::vector<double> errors;
  for (std::size_t k = 0; k < sensors.size(); ++k)
    if (sensors[k].value) errors.push_back(computed[k] - *sensors[k].value);
  return errors;
}

}  // namespace

Vector field_error(const SolvedProblem& solved) {
  if (solved.settings.ignored != Ignored::none) return joint_errors(solved).field;
  return difference(solved.x.state, solved.target());
}

Courses measure(const SolvedProblem& solved, Findings& findings) {
  const ProblemSettings& settings = solved.settings;
  Courses courses;
  findings.dimension = solved.mesh().dimension();
  findings.state_range = value_range(solved.x.state);
  findings.observed = observed_state(solved);
  std::optional<JointErrors> errors;
  if (settings.has_joint_tracking()) errors = joint_errors(solved);
  if (settings.tracks_worst_point()) findings.peak = errors->tracking_term;
  if (settings.tracks_field())
    findings.field_misfit = field_misfit(
        solved, errors ? std::move(errors->field) : as_observed(field_error(solved), settings),
        courses.misfits);
  if (settings.has_sensors()) {
    courses.readings = PlacedSensors(settings, solved.mesh())
                           .computed(solved.x.state, solved.account.initial_state);
    findings.sensor_misfit =
        misfit_of(errors ? errors->misfits : sensor_errors(settings.sensors, courses.readings));
  }
  if (solved.drive.empty()) return courses;
  if (settings.has_density) findings.control_by_sign = totals_by_sign(solved);
  courses.control_totals =
      sums_by_step(solved.drive, [&](std::size_t k, std::size_t) { return solved.drive[k]; });
  findings.control_total =
      solved.operators().step_length *
      std::accumulate(courses.control_totals.begin(), courses.control_totals.end(), 0.0);
  return courses;
}

}  // namespace spoc
