#include "spoc/base/config/units.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "spoc/base/config/unit_symbols.h"
#include "spoc/base/text.h"

namespace spoc {
namespace {

/// The length and time that the declared units of those make up, if `unit` has no other kinds.
std::optional<Unit> in_length_and_time(const Unit& unit, const Units& units) {
  Unit own;
  for (const auto& [kind, text] :
       {std::pair(Unit::length, &units.length), std::pair(Unit::time, &units.time)})
    if (const std::optional<Unit> declared = Unit::parse(*text))
      own = own.times(*declared, unit.exponents.at(kind));
  return own.is_like(unit) ? std::optional(own) : std::nullopt;
}

/// The model's unit of the same kind
std::optional<Unit> own_unit_like(const Unit& unit, const Units& units) {
  for (const std::string* text : {&units.length, &units.state, &units.power, &units.stress})
    if (const std::optional<Unit> declared = Unit::parse(*text);
        declared && declared->is_like(unit))
      return declared;
  const Unit state = Unit::parse(units.state).value_or(Unit());
  const Unit power = Unit::parse(units.power).value_or(Unit());
  for (const int of_state : {0, -1, 1})
    for (const int of_power : {0, 1, -1}) {
      const Unit part = Unit().times(state, of_state).times(power, of_power);
      if (const std::optional<Unit> rest = in_length_and_time(unit.times(part, -1), units))
        return part.times(*rest);
    }
  return std::nullopt;
}

bool is_nearly(double value, double other) { return std::abs(value - other) <= 1e-13 * other; }

}  // namespace

void Units::declare(Parameters& parameters) {
  const auto add_known = [&](const char* path, std::string& text, Unit::Kind kind,
                             const std::string& examples, const char* meaning) {
    parameters.add(path, "", "a unit such as " + examples, meaning,
                   [&text, kind, examples](const Parameter& key, const Scope&) {
                     text = unquoted(key.text);
                     const std::optional<Unit> unit = Unit::parse(text);
                     if (!text.empty() && !(unit && unit->is_like(Unit::of(kind))))
                       key.reject("it must be a unit such as " + examples);
                   });
  };
  const auto add_any = [&](const char* path, std::string& text, const std::string& examples,
                           const char* meaning) {
    parameters.add(
        path, "", "any text, such as " + examples, meaning,
        [&text](const Parameter& key, const Scope&) { text = printable(unquoted(key.text)); });
  };
  add_known("Units/Length", length, Unit::length, "m, mm or in",
            "Of the mesh after Mesh/Scale. These keys say what the model's numbers are in; they "
            "label the results, and the columns of a table are converted to them.");
  add_known("Units/Time", time, Unit::time, "s, min or h", "Of all times.");
  add_any("Units/State", state, "K, degC or mg/l", "Of the state and its targets.");
  add_any("Units/Power", power, "W, kW or g/s",
          "Of an actuator's power, and of a density's integral.");
  add_known("Units/Stress", stress, Unit::pressure, "Pa or MPa", "Of stresses and moduli.");
}

double Units::Conversion::operator()(double value) const {
  // 33.9 / 1000 is the number nearest 0.0339, and 33.9 * 0.001 is not.
  const double divisor = std::round(1 / factor);
  return (is_nearly(1 / factor, divisor) ? value / divisor : value * factor) + offset;
}

std::optional<Units::Conversion> Units::conversion_from(const std::string& unit) const {
  if (unit.empty()) return std::nullopt;
  if (unit == state || unit == power) return Conversion();
  const std::optional<Unit> given = Unit::parse(unit);
  const std::optional<Unit> own = given ? own_unit_like(*given, *this) : std::nullopt;
  if (!own) return std::nullopt;
  return Conversion{is_nearly(given->size, own->size) ? 1 : given->size / own->size,
                    (given->zero - own->zero) / own->size};
}

bool Units::has_scaled_unit() const {
  const auto all = {&length, &time, &state, &power, &stress};
  return std::any_of(all.begin(), all.end(), [](const std::string* text) {
    return !is_nearly(Unit::parse(*text).value_or(Unit()).size, 1);
  });
}

std::optional<double> Units::absolute_zero() const {
  const std::optional<Unit> unit = Unit::parse(state);
  if (!unit || !unit->is_like(Unit::of(Unit::temperature))) return std::nullopt;
  return 0 - unit->zero / unit->size;
}

double Units::radiation_factor() const {
  Units all = *this;
  if (length.empty()) all.length = "m";
  if (time.empty()) all.time = "s";
  if (state.empty()) all.state = "K";
  if (power.empty()) all.power = "W";
  const auto factor_from = [&](const char* unit) {
    return all.conversion_from(unit).value_or(Conversion()).factor;
  };
  return factor_from("W/m^2") / std::pow(factor_from("K"), 4);
}

}  // namespace spoc
