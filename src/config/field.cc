#include "spoc/config/field.h"

#include <fmt/format.h>

#include <cmath>

#include "spoc/base/error.h"

namespace spoc {

Field Field::constant(double number, std::string origin) {
  return {[number](const Point&, double) { return number; }, false, false, std::move(origin)};
}

double Field::finite_at(const Point& point, double time) const {
  const double result = value(point, time);
  if (!std::isfinite(result)) reject(point, time, "it must be a finite number");
  return result;
}

void Field::reject(const Point& point, double time, const std::string& rule) const {
  const double found = value(point, time);
  std::string text = std::isnan(found) ? "NaN" : fmt::format("{:g}", found);
  if (varies_in_space) {
    text += fmt::format(" at x = {:g}, y = {:g}", point[0], point[1]);
    if (point[2] != 0) text += fmt::format(", z = {:g}", point[2]);
  }
  if (varies_in_time) text += fmt::format("{} t = {:g}", varies_in_space ? "," : " at", time);
  throw InputError(fmt::format("{}: the value is {}; {}", origin, text, rule));
}

}  // namespace spoc
