#include "spoc/physics/matrices/field_values.h"

#include <cmath>

#include <fmt/format.h>

#include "spoc/base/error.h"

namespace spoc {
namespace {

double value_or_nan(const Field& field, const Point& place, double time) {
  try {
    return field(place, time);
  } catch (const InputError&) {
    return std::nan("");
  }
}

/// `accepts(value)` says whether a value keeps to `rule`. One that does not and is not needed
/// becomes NaN.
template <class Accepts>
Vector checked_values(const Field& field, const MeshLevel& mesh, const TimeSettings& time,
                      const IsNeeded& is_needed, Accepts accepts, const char* rule) {
  Vector values(mesh.nodes, time.n_vectors());
  const LocalIndex n = values.n_owned();
  const LocalIndex n_distinct = field.varies_in_space ? n : std::min(n, 1);
  const bool may_miss = is_needed && !field.is_constant();
  values.comm().agree_on<InputError>([&] {
    for (int step = 0; step < values.steps(); ++step) {
      double* const out = values.step(step);
      const double t = time.time_of(step);
      if (step > 0 && !field.varies_in_time) {
        std::copy_n(values.step(0), n, out);
      } else {
        for (LocalIndex i = 0; i < n_distinct; ++i)
          out[i] = may_miss ? value_or_nan(field, mesh.points[i], t) : field(mesh.points[i], t);
        if (n_distinct < n) std::fill_n(out + 1, n - 1, out[0]);
      }
      for (LocalIndex i = 0; i < n; ++i) {
        if (accepts(out[i])) continue;
        if (!may_miss || is_needed(step, i)) field.reject(mesh.points[i], t, rule);
        out[i] = std::nan("");
      }
    }
  });
  return values;
}

Vector with_gaps_filled(Vector values) {
  const auto [sum, count] = sums_over_entries(
      values, [&](std::size_t k, std::size_t) { return std::isnan(values[k]) ? 0 : values[k]; },
      [&](std::size_t k, std::size_t) { return std::isnan(values[k]) ? 0.0 : 1.0; });
  for_each_entry(values, [&, mean = ratio(sum, count)](std::size_t k, std::size_t) {
    if (std::isnan(values[k])) values[k] = mean;
  });
  return values;
}

}  // namespace

Vector interpolate(const Field& field, const MeshLevel& mesh, const TimeSettings& time,
                   const IsNeeded& is_needed) {
  Vector values = checked_values(
      field, mesh, time, is_needed, [](double v) { return std::isfinite(v); },
      "it must be a finite number");
  if (is_needed) values = with_gaps_filled(std::move(values));
  return values;
}

Vector interpolate_weight(const Field& field, const MeshLevel& mesh, const TimeSettings& time,
                          const IsNeeded& is_needed) {
  Vector values = checked_values(
      field, mesh, time, is_needed, [](double v) { return v >= 0 && v < HUGE_VAL; },
      "it must be a finite number >= 0");
  if (is_needed) values = with_gaps_filled(std::move(values));
  return values;
}

Box interpolate(const Bounds& bounds, const MeshLevel& mesh, const TimeSettings& time,
                const IsNeeded& is_needed) {
  Box box{checked_values(
              bounds.lower, mesh, time, is_needed, [](double v) { return v < HUGE_VAL; },
              "it must be a number or -inf"),
          checked_values(
              bounds.upper, mesh, time, is_needed, [](double v) { return v > -HUGE_VAL; },
              "it must be a number or inf")};
  box.lower.comm().agree_on<InputError>([&] {
    for (int step = 0; step < box.lower.steps(); ++step)
      for (LocalIndex i = 0; i < box.lower.n_owned(); ++i) {
        double& lower = box.lower.step(step)[i];
        double& upper = box.upper.step(step)[i];
        if (lower <= upper) continue;
        if (!is_needed || is_needed(step, i))
          bounds.lower.reject(
              mesh.points[i], time.time_of(step),
              fmt::format("a lower bound must not lie above the upper bound, {:g} ({})", upper,
                          bounds.upper.origin));
        lower = upper = 0;
      }
  });
  return box;
}

}  // namespace spoc
