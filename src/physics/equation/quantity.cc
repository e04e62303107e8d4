#include "spoc/physics/equation/quantity.h"

#include <algorithm>
#include <array>

#include "spoc/base/text.h"

namespace spoc {

std::optional<int> axis_named(const std::string& name, int dimension, bool is_axisymmetric) {
  const std::string letter = folded(name);
  if (is_axisymmetric && (letter == "r" || letter == "z")) return letter == "r" ? 0 : 1;
  for (int axis = 0; axis < dimension; ++axis)
    if (letter == std::string(1, "xyz"[axis])) return axis;
  return std::nullopt;
}

std::optional<Quantity> Quantity::named(const std::string& text, int dimension,
                                        bool is_axisymmetric) {
  std::string spaced = text;
  std::replace_if(
      spaced.begin(), spaced.end(), [](char c) { return c == '_' || c == '-'; }, ' ');
  std::vector<std::string> words = split(folded(spaced), ' ');
  if (words.size() == 1 && words[0] == "state") return Quantity{};
  if (words.size() == 1 && words[0] == "slope") return Quantity{Kind::slope};
  if (words.size() == 1 && words[0] == "displacement") return Quantity{Kind::displacement};
  words.erase(std::remove(words.begin(), words.end(), "displacement"), words.end());
  if (words.size() != 1) return std::nullopt;
  if (words[0] == "normal") return Quantity{Kind::normal};
  if (const auto axis = axis_named(words[0], dimension, is_axisymmetric))
    return Quantity{Kind::component, *axis};
  return std::nullopt;
}

std::string Quantity::name() const {
  constexpr std::array names{"state", "normal displacement", "slope", "displacement"};
  return kind == Kind::component ? "xyz"[axis] + std::string(" displacement")
                                 : names.at(static_cast<std::size_t>(kind));
}

}  // namespace spoc
