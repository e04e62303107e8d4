#include "spoc/output/text/vocabulary.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>

#include "spoc/base/text.h"

namespace spoc {
namespace {

std::string grouped(const std::string& unit) {
  return unit.find_first_of("/ ") == std::string::npos ? unit : '(' + unit + ')';
}

std::string raised(const std::string& unit, int exponent) {
  constexpr std::array marks{"", "", "²", "³"};
  return unit.empty() || exponent == 0 ? "" : unit + marks.at(exponent);
}

/// Both are empty unless they are given two units.
std::string quotient(const std::string& above, const std::string& below) {
  return above.empty() || below.empty() ? "" : grouped(above) + '/' + grouped(below);
}

/// In a plane problem, the power may be one per length already.
std::string per_extent(const Units& units, int extent) {
  const std::size_t slash = units.power.rfind('/');
  if (slash != std::string::npos && units.power.substr(slash + 1) == units.length && extent < 3)
    return quotient(units.power.substr(0, slash), raised(units.length, extent + 1));
  return extent == 0 ? units.power : quotient(units.power, raised(units.length, extent));
}

std::string over_time(const std::string& rate, const std::string& time) {
  if (rate.empty() || time.empty()) return "";
  const std::string ending = '/' + time;
  if (rate.size() > ending.size() && rate.substr(rate.size() - ending.size()) == ending)
    return rate.substr(0, rate.size() - ending.size());
  if (const std::size_t watt = std::min(rate.find('/'), rate.size()) - 1;
      time == "s" && watt < rate.size() && rate[watt] == 'W')
    return std::string(rate).replace(watt, 1, "J");
  return grouped(rate) + ' ' + time;
}

}  // namespace

void Names::declare(Parameters& parameters) {
  parameters.add("Output/Title", "", "any text, or nothing for the name of the parameter file",
                 "For the screen and the report.",
                 [this](const Parameter& key, const Scope&) { title = unquoted(key.text); });
  const auto add = [&](const char* path, std::string& name, const char* meaning) {
    parameters.add(path, name, "any text", meaning, [&name](const Parameter& key, const Scope&) {
      if (!key.text.empty()) name = printable(unquoted(key.text));
    });
  };
  add("Output/State name", state, "What results call the state, such as temperature.");
  add("Output/Control name", control, "What results call the control, such as heating.");
}

std::string UnitLabel::after(const std::string& number) const {
  return text.empty() ? number : number + ' ' + text;
}

std::string UnitLabel::number(double value, int digits) const {
  return after(fmt::format("{:.{}g}", value, digits));
}

std::string UnitLabel::heading(const std::string& name) const {
  return text.empty() ? name : name + " [" + text + ']';
}

Vocabulary Vocabulary::of(const Names& names, const ProblemSettings& problem) {
  const Units& units = problem.units;
  Vocabulary words;
  words.names = names;
  words.length = {units.length};
  words.time = {units.time};
  words.state = {units.state == "degC" ? "°C" : units.state == "degF" ? "°F" : units.state};
  words.power = {units.power};
  words.stress = {units.stress};

  const int extent = (problem.mesh.is_axisymmetric ? 3 : problem.mesh.dimension) -
                     (problem.has_boundary_control() ? 1 : 0);
  words.size = {raised(units.length, extent)};
  const std::string density = per_extent(units, extent);
  words.control = {problem.controls_values()      ? words.state.text
                   : problem.controls_coefficient ? quotient(density, words.state.text)
                                                  : density};
  if (!problem.controls_values() && !problem.controls_coefficient) words.effort = words.power;
  const auto in_all = [&](const UnitLabel& rate) {
    return problem.time.is_steady() ? rate : UnitLabel{over_time(rate.text, units.time)};
  };
  words.total = in_all(words.effort);
  words.balance = in_all(words.power);
  words.power_per_area = {quotient(units.power, raised(units.length, 2))};

  words.field_misfit = problem.tracks_shape() ? words.length : words.state;
  if (problem.has_sensors() != problem.has_shape_sensors())
    words.sensor_misfit = problem.has_sensors() ? words.state : words.length;
  return words;
}

}  // namespace spoc
