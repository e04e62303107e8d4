#include "spoc/base/config/unit_symbols.h"

#include <cmath>
#include <map>
#include <string>
#include <utility>
#include <vector>

namespace spoc {
namespace {

using Symbols = std::map<std::string, Unit>;

Symbols known_symbols() {
  const auto seconds = [](double count) { return Unit::of(Unit::time, count); };
  const auto joules = [&](double count) { return Unit::of(Unit::power, count).times(seconds(1)); };
  const Unit metre = Unit::of(Unit::length);
  const Unit litre = Unit().times(Unit::of(Unit::length, 0.1), 3);
  const Symbols with_prefixes{{"m", metre},
                              {"s", seconds(1)},
                              {"W", Unit::of(Unit::power)},
                              {"J", joules(1)},
                              {"g", Unit::of(Unit::mass, 1e-3)},
                              {"l", litre},
                              {"L", litre},
                              {"mol", Unit::of(Unit::amount)},
                              {"Pa", Unit::of(Unit::pressure)},
                              {"N", Unit::of(Unit::pressure).times(metre, 2)}};
  const std::map<std::string, double> prefixes{{"", 1},     {"n", 1e-9}, {"u", 1e-6}, {"µ", 1e-6},
                                               {"μ", 1e-6}, {"m", 1e-3}, {"c", 1e-2}, {"d", 0.1},
                                               {"k", 1e3},  {"M", 1e6},  {"G", 1e9}};
  Symbols symbols;
  for (const auto& [symbol, unit] : with_prefixes)
    for (const auto& [prefix, factor] : prefixes)
      symbols[prefix + symbol] = {unit.exponents, factor * unit.size};
  const auto add = [&](const std::vector<std::string>& spellings, const Unit& unit) {
    for (const std::string& spelling : spellings) symbols[spelling] = unit;
  };
  add({"in", "inch"}, Unit::of(Unit::length, 0.0254));
  add({"ft"}, Unit::of(Unit::length, 0.3048));
  add({"sec", "seconds"}, seconds(1));
  add({"min", "minutes"}, seconds(60));
  add({"h", "hr", "hrs", "hour", "hours"}, seconds(3600));
  add({"d", "day", "days"}, seconds(86400));
  // No prefix, as W/mK means W/(m K).
  add({"K"}, Unit::of(Unit::temperature));
  add({"°C", "℃", "degC", "deg C", "C"}, Unit::of(Unit::temperature, 1, 273.15));
  add({"°F", "℉", "degF", "deg F", "F"}, Unit::of(Unit::temperature, 5.0 / 9, 459.67 * 5 / 9));
  add({"BTU", "Btu"}, joules(1055.05585262));
  add({"bar"}, Unit::of(Unit::pressure, 1e5));
  add({"psi"}, Unit::of(Unit::pressure, 6894.757293168));
  return symbols;
}

bool take_prefix(std::string_view& text, std::string_view prefix) {
  if (text.substr(0, prefix.size()) != prefix) return false;
  text.remove_prefix(prefix.size());
  return true;
}

/// The longest one that the text starts with
std::optional<Unit> take_symbol(std::string_view& text) {
  static const Symbols symbols = known_symbols();
  constexpr std::size_t longest = 8;
  for (std::size_t size = std::min(text.size(), longest); size > 0; --size)
    if (const auto found = symbols.find(std::string(text.substr(0, size)));
        found != symbols.end()) {
      text.remove_prefix(size);
      return found->second;
    }
  return std::nullopt;
}

int take_exponent(std::string_view& text) {
  take_prefix(text, "^");
  const int sign = take_prefix(text, "-") || take_prefix(text, "⁻") ? -1 : 1;
  constexpr std::array<std::array<std::string_view, 2>, 4> digits{
      {{"1", "¹"}, {"2", "²"}, {"3", "³"}, {"4", "⁴"}}};
  for (int k = 0; k < 4; ++k)
    if (take_prefix(text, digits.at(k)[0]) || take_prefix(text, digits.at(k)[1]))
      return sign * (k + 1);
  return sign;
}

}  // namespace

Unit Unit::of(Kind kind, double size, double zero) {
  Unit unit{{}, size, zero};
  unit.exponents.at(kind) = 1;
  return unit;
}

Unit Unit::times(const Unit& other, int exponent) const {
  Unit product{exponents, size * std::pow(other.size, exponent)};
  for (int kind = 0; kind < n_kinds; ++kind)
    product.exponents.at(kind) += exponent * other.exponents.at(kind);
  return product;
}

std::optional<Unit> Unit::parse(std::string_view text) {
  if (text == "mK") return of(temperature, 1e-3);
  if (std::string_view rest = text; const std::optional<Unit> alone = take_symbol(rest))
    if (rest.empty()) return alone;
  if (text.substr(0, 2) == "1/") text.remove_prefix(1);
  std::optional<Unit> product;
  for (int side = 1; !text.empty();) {
    if (take_prefix(text, "/")) side = -1;
    if (text.find_first_of(" *.()") == 0) {
      text.remove_prefix(1);
    } else if (!take_prefix(text, "·") && !take_prefix(text, "⋅")) {
      const std::optional<Unit> symbol = take_symbol(text);
      if (!symbol) return std::nullopt;
      product = product.value_or(Unit()).times(*symbol, side * take_exponent(text));
    }
  }
  return product;
}

}  // namespace spoc
