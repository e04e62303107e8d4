#include "spoc/physics/tables/column_units.h"

#include <regex>

#include <fmt/format.h>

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

}  // namespace

void remark_on_units(const std::vector<Heading>& used, const std::string& file, Remarks& remarks) {
  std::vector<std::string> scaled;
  for (const Heading& heading : used)
    if (is_scaled(heading.unit))
      scaled.push_back(fmt::format("{} [{}]", heading.spelling, heading.unit));
  if (!scaled.empty())
    remarks.warn(fmt::format(
        "in {}, units are not converted: the numbers of {} are taken as they stand; if the whole "
        "model is in those units, leave them out of the header",
        printable(file), first_few(scaled)));
}

}  // namespace spoc
