#include "spoc/tasks/actuators/power_limits.h"

#include <fmt/format.h>

#include <algorithm>

#include "spoc/base/error.h"

namespace spoc {
namespace {

using Eigen::Index;

/// The rows that tie powers to each other. Each is scaled so that its limit is `scale`.
struct PowerRows {
  int steps;
  double scale;
  std::vector<double> totals;
  double largest_change;
  /// The sign that a power's bounds give it, or 0
  DenseVector signs;

  void add_totals(const DenseVector& q, double level, std::vector<StateRow>& rows) const {
    for (int j = 0; j < steps; ++j) {
      if (!(totals[j] > 0 && totals[j] < HUGE_VAL)) continue;
      StateRow row{DenseVector::Zero(q.size()), scale};
      for (Index v = j; v < q.size(); v += steps)
        row.coefficients[v] = scale / totals[j] * (q[v] > 0 ? 1 : q[v] < 0 ? -1 : signs[v]);
      if (row.excess(q) > level) rows.push_back(std::move(row));
    }
  }

  // The first power has its limit as a bound.
  void add_changes(const DenseVector& q, double level, std::vector<StateRow>& rows) const {
    if (!(largest_change > 0 && largest_change < HUGE_VAL)) return;
    for (Index v = 0; v < q.size(); ++v) {
      const double change = v % steps > 0 ? (q[v] - q[v - 1]) / largest_change : 0;
      if (!(scale * (std::abs(change) - 1) > level)) continue;
      StateRow& row = rows.emplace_back(StateRow{DenseVector::Zero(q.size()), scale});
      row.coefficients[v] = std::copysign(scale / largest_change, change);
      row.coefficients[v - 1] = -row.coefficients[v];
    }
  }
};

}  // namespace

const char* key_of(Limit limit) {
  constexpr std::array keys{"Actuators/Count",      "Actuators/Spacing",   "Actuators/Overlap",
                            "Actuators/Zones",      "Actuators/Sizes",     "Actuators/Total power",
                            "Actuators/Rate limit", "Control/Lower bound", "Control/Upper bound",
                            "State/Rate limit",     "State/Lower bound",   "State/Upper bound"};
  return keys[static_cast<std::size_t>(limit)];
}

Limits limits_in(const Settings& settings) {
  const ActuatorSettings& actuators = settings.actuators;
  const ProblemSettings& problem = settings.problem;
  const auto is_given = [](const Field& bound) {
    return !bound.is_constant() || std::isfinite(bound({}, 0));
  };
  Limits limits;
  for (const auto& [limit, is_there] :
       {std::pair(Limit::count, actuators.count.has_value()),
        {Limit::spacing, actuators.spacing > 0},
        {Limit::overlap, actuators.excludes_overlaps},
        {Limit::zones, actuators.zones.has_value()},
        {Limit::sizes, !actuators.sizes.empty()},
        {Limit::total_power, actuators.has_total_power()},
        {Limit::power_rate, actuators.rate_limit < HUGE_VAL},
        {Limit::least_power, is_given(problem.control_bounds.lower)},
        {Limit::most_power, is_given(problem.control_bounds.upper)},
        {Limit::state_rate, problem.has_rate_limit()},
        {Limit::least_state, is_given(problem.state_bounds.lower)},
        {Limit::most_state, is_given(problem.state_bounds.upper)}})
    if (is_there) limits.insert(limit);
  for (const Candidate& candidate : actuators.candidates)
    for (const Candidate* body : candidate.bodies()) {
      if (body->lower) limits.insert(Limit::least_power);
      if (body->upper) limits.insert(Limit::most_power);
    }
  return limits;
}

std::array<double, 2> PowerLimits::bounds_of(const Candidate& candidate, int interval) const {
  const Bounds& given = settings_.problem.control_bounds;
  std::array bounds{-HUGE_VAL, HUGE_VAL};
  for (const Candidate* body : candidate.bodies())
    for (int step = intervals_.starts[interval]; step < intervals_.starts[interval + 1]; ++step) {
      const double time = settings_.problem.time.time_of(step);
      const double lower = body->lower ? *body->lower : given.lower(body->centre(), time);
      const double upper = body->upper ? *body->upper : given.upper(body->centre(), time);
      if (!(lower <= upper && lower < HUGE_VAL && upper > -HUGE_VAL))
        throw InputError(fmt::format(
            "{}: no power lies between the lower bound {:g} and the upper bound {:g}",
            body->lower || body->upper ? body->origin : given.lower.origin, lower, upper));
      if (has(Limit::least_power)) bounds[0] = std::max(bounds[0], lower / body->share);
      if (has(Limit::most_power)) bounds[1] = std::min(bounds[1], upper / body->share);
    }
  return narrowed(bounds, interval);
}

std::array<double, 2> PowerLimits::narrowed(std::array<double, 2> bounds, int interval) const {
  const double reach = std::min(total_power(interval), (interval + 1) * largest_change());
  bounds = {std::max(bounds[0], -reach), std::min(bounds[1], reach)};
  if (!has(Limit::sizes)) return bounds;
  std::array hull{HUGE_VAL, -HUGE_VAL};
  for (const double size : settings_.actuators.sizes)
    if (size >= bounds[0] && size <= bounds[1])
      hull = {std::min(hull[0], size), std::max(hull[1], size)};
  return hull;
}

double PowerLimits::total_power(int interval) const {
  const Field& given = settings_.actuators.total_power;
  double least = HUGE_VAL;
  for (int step = intervals_.starts[interval];
       has(Limit::total_power) && step < intervals_.starts[interval + 1]; ++step) {
    const double time = settings_.problem.time.time_of(step);
    if (!(given({}, time) >= 0)) given.reject({}, time, "it must be a number >= 0");
    least = std::min(least, given({}, time));
  }
  return least;
}

double PowerLimits::largest_change() const {
  const TimeSettings& time = settings_.problem.time;
  return has(Limit::power_rate) ? settings_.actuators.rate_limit * time.end_time / time.steps
                                : HUGE_VAL;
}

void PowerLimits::add_rows(PowerProblem& problem, int n_stacked) const {
  if (!has(Limit::total_power) && !has(Limit::power_rate)) return;
  PowerRows own{
      problem.steps,
      problem.state_scale,
      {},
      n_stacked * largest_change(),
      (problem.lower.array() >= 0).cast<double>() - (problem.upper.array() <= 0).cast<double>()};
  for (int j = 0; j < problem.steps; ++j) own.totals.push_back(total_power(j));
  problem.broken_rows = [own = std::move(own), of_state = problem.broken_rows](const DenseVector& q,
                                                                               double level) {
    std::vector<StateRow> rows = of_state ? of_state(q, level) : std::vector<StateRow>();
    own.add_totals(q, level, rows);
    own.add_changes(q, level, rows);
    return rows;
  };
}

}  // namespace spoc
