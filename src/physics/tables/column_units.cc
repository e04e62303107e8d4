#include "spoc/physics/tables/column_units.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <regex>

#include "spoc/base/config/unit_symbols.h"
#include "spoc/base/text.h"

namespace spoc {
namespace {

/// A multiple of an SI unit, or a unit of another system, alone or in a quotient.
bool is_scaled(const std::string& unit) {
  static const std::regex scaled(
      R"((^|[ /*.]|·)((p|n|u|µ|μ|m|c|d|k|K|M|G)(m|s|W|w|J|K|Pa|N|V|A)|k?Wh|min|h|hrs?|hours?|d|days?|)"
      R"(in|inch|ft|mil|(°|deg ?)?F|[Bb][Tt][Uu]|hp|k?cal|bar|psi|%)($|[ /*.^0-9]|²|³|·))");
  return unit.size() < 40 && std::regex_search(unit, scaled);
}

/// Columns of one family are of one kind; the others have none.
enum class Family : std::uint8_t { none, place, time, reading, power };

Family family_of(const Heading& heading) {
  static const std::regex place("[xyz]([_ ]?(2|end))?|radius");
  static const std::regex power("power|(lower|upper)( bound)?");
  const std::string& name = heading.name;
  if (name.size() > 20) return Family::none;
  if (std::regex_match(name, place)) return Family::place;
  if (std::regex_match(name, power)) return Family::power;
  if (name == "time" || heading.spelling == "t") return Family::time;
  return name == "value" || name == "sigma" ? Family::reading : Family::none;
}

/// "T (in)" may be an inlet's, "T (min)" a minimum, and "time [m]" in minutes.
bool is_doubtful(const Heading& heading) {
  const std::optional<Unit> unit = Unit::parse(heading.unit);
  const auto is = [&](Unit::Kind kind) { return unit && unit->is_like(Unit::of(kind)); };
  const Family family = family_of(heading);
  if (family == Family::place) return !is(Unit::length);
  if (family == Family::time) return !is(Unit::time) && !is(Unit::temperature);
  return heading.has_round_brackets &&
         (heading.unit == "in" || heading.unit == "min" || heading.unit == "d");
}

std::string describe(const Heading& heading) {
  const auto [factor, offset] = *heading.conversion;
  std::vector<std::string> steps;
  if (factor != 1) steps.push_back(fmt::format("times {:.6g}", factor));
  if (offset != 0)
    steps.push_back(fmt::format("{} {:.6g}", offset > 0 ? "plus" : "less", std::abs(offset)));
  return fmt::format("{} [{}] {}", heading.spelling, heading.unit, join(steps, " "));
}

/// Whether it has no unit, and one of its family was scaled. A sigma belongs to the values, under
/// any name.
bool lacks_unit(const Heading& heading, const std::vector<Heading>& used) {
  const Family family = family_of(heading);
  return heading.unit.empty() && family != Family::none &&
         std::any_of(used.begin(), used.end(), [&](const Heading& other) {
           return other.conversion && other.conversion->factor != 1 &&
                  (family_of(other) == family ||
                   (heading.name == "sigma" && family_of(other) == Family::none));
         });
}

}  // namespace

void convert_columns(const Units& units, Table& table) {
  for (std::size_t c = 0; c < table.headings.size(); ++c) {
    Heading& heading = table.headings[c];
    if (!is_doubtful(heading)) heading.conversion = units.conversion_from(heading.unit);
    if (!heading.conversion) {
      const bool is_temperature = Units{"", "", heading.unit, "", ""}.absolute_zero().has_value();
      heading.needs_conversion =
          is_scaled(heading.unit) ||
          (Unit::parse(heading.unit) && !is_temperature && units.has_scaled_unit());
      continue;
    }
    if (heading.name == "sigma") heading.conversion->offset = 0;
    for (double& value : table.columns[c]) value = (*heading.conversion)(value);
  }
}

void remark_on_units(const std::vector<Heading>& used, const std::string& file, Remarks& remarks) {
  std::vector<std::string> converted;
  std::vector<std::string> left;
  std::vector<std::string> bare;
  for (const Heading& heading : used) {
    if (heading.conversion && !heading.conversion->changes_nothing())
      converted.push_back(describe(heading));
    if (heading.needs_conversion)
      left.push_back(fmt::format("{} [{}]", heading.spelling, heading.unit));
    if (lacks_unit(heading, used)) bare.push_back(heading.spelling);
  }
  if (!converted.empty())
    remarks.note(fmt::format("in {}, these columns are converted to the model's units: {}",
                             printable(file), first_few(converted)));
  if (!left.empty())
    remarks.warn(fmt::format(
        "in {}, units are not converted: the numbers of {} are taken as they stand; if the whole "
        "model is in those units, leave them out of the header, and if not, give the model's in "
        "the subsection Units",
        printable(file), first_few(left)));
  if (!bare.empty())
    remarks.warn(fmt::format(
        "in {}, these columns have no unit and are taken in the model's, while others of their "
        "kind are converted: {}",
        printable(file), first_few(bare)));
}

}  // namespace spoc
