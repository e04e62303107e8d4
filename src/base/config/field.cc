#include "spoc/base/config/field.h"

#include <fmt/format.h>

#include <cmath>

#include "spoc/base/error.h"

namespace spoc {
namespace {

template <class Operation>
Field combined(const Field& a, const Field& b, Operation operation) {
  const bool names_first = !a.has_enclosure() || (b.has_enclosure() && !b.varies_in_space);
  Field result{[=](const Point& place, double time) {
                 return operation(a.finite_at(place, time), b.finite_at(place, time));
               },
               a.varies_in_space || b.varies_in_space, a.varies_in_time || b.varies_in_time,
               names_first ? a.origin : b.origin};
  if (a.has_enclosure() && b.has_enclosure())
    result.enclosure = [=](const Piece& piece) { return operation(a.over(piece), b.over(piece)); };
  return result;
}

}  // namespace

Field operator+(const Field& a, const Field& b) { return combined(a, b, std::plus<>()); }
Field operator*(const Field& a, const Field& b) { return combined(a, b, std::multiplies<>()); }

Piece Piece::between(const Point& low, const Point& high, double time) {
  Piece piece{{}, 8, time, time};
  for (int c = 0; c < piece.n_corners; ++c)
    for (int d = 0; d < 3; ++d) piece.corners[c][d] = (c >> d & 1) == 0 ? low[d] : high[d];
  return piece;
}

std::array<Point, 2> Piece::box() const {
  std::array ends{corners[0], corners[0]};
  for (int c = 1; c < n_corners; ++c)
    for (int d = 0; d < 3; ++d) {
      ends[0][d] = std::min(ends[0][d], corners[c][d]);
      ends[1][d] = std::max(ends[1][d], corners[c][d]);
    }
  return ends;
}

// A mesher's nodes can be off a straight edge by a thousand times the rounding.
Piece Piece::interior() const {
  constexpr double inset = 1e-7;
  Piece inner = *this;
  for (int c = 0; c < n_corners; ++c)
    for (int other = 0; other < n_corners; ++other)
      for (int d = 0; d < 3; ++d)
        inner.corners[c][d] += inset * (corners[other][d] - corners[c][d]) / n_corners;
  inner.start += inset * (end - start);
  inner.end -= inset * (end - start);
  return inner;
}

Enclosure Field::over(const Piece& piece) const {
  return is_constant() ? Enclosure::constant(value({}, 0))
         : enclosure   ? enclosure(piece)
                       : Enclosure::unknown();
}

Field Field::constant(double number, std::string origin) {
  return {[number](const Point&, double) { return number; }, false, false, std::move(origin)};
}

double Field::finite_at(const Point& point, double time) const {
  const double result = value(point, time);
  if (!std::isfinite(result)) reject(point, time, "it must be a finite number");
  return result;
}

double StateLaw::stand_in(const Point& place, double time) const {
  if (uniform_stand_in) return *uniform_stand_in;
  for (const double shift : {0.0, 1.0, -1.0, 10.0, -10.0, 100.0, -100.0})
    if (const double value = function(place, time, reference + shift).value;
        value > 0 && value < HUGE_VAL)
      return value;
  return function(place, time, reference).value;
}

Jet Field::finite_at(const Point& point, double time, double state) const {
  const Jet result = at_state(point, time, state);
  if (!std::isfinite(result.value)) reject(point, time, state, "it must be a finite number");
  return result;
}

void Field::reject(const Point& point, double time, double state, const std::string& rule) const {
  const double found = at_state(point, time, state).value;
  throw StateFault(
      fmt::format("{}: the value is {} at x = {:g}, y = {:g}{}{}, where the state reaches {:g}; {}",
                  origin, std::isnan(found) ? "NaN" : fmt::format("{:g}", found), point[0],
                  point[1], point[2] != 0 ? fmt::format(", z = {:g}", point[2]) : "",
                  time != 0 ? fmt::format(", t = {:g}", time) : "", state, rule));
}

void Field::reject(const Point& point, double time, const std::string& rule) const {
  if (law != nullptr) reject(point, time, law->reference, rule);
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
