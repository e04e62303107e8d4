// Enclosures of random formulas against muparser's values.
#include "draws.h"
#include "spoc/base/config/expression.h"

namespace spoc::test {
namespace {

std::string draw_formula(Dice& dice, int depth) {
  if (depth == 0) return dice.pick({"x", "y", "t", "pi", "0.3", "2", "1e-1", "(x - y)", "-x"});
  const std::string a = draw_formula(dice, depth - 1);
  if (dice.chance(0.35))
    return dice.pick({"sin",  "cos",   "tan",   "exp",   "log",   "sqrt", "abs",  "tanh",
                      "atan", "erf",   "erfc",  "floor", "sign",  "asin", "acos", "sinh",
                      "cosh", "asinh", "acosh", "atanh", "log10", "ceil", "rint", ""}) +
           '(' + a + ')';
  const std::string b = draw_formula(dice, static_cast<int>(dice.uniform(0, depth)));
  if (dice.chance(0.2))
    return dice.pick({"min", "max", "hypot", "atan2", "pow", "avg"}) + '(' + a + ", " + b + ')';
  if (dice.chance(0.1)) return a + " ? " + b + " : " + draw_formula(dice, depth - 1);
  return a + dice.pick({"+", " - ", "*", "/", "^2*", "^", "+", "*", "<", ">=", "&&", "||", "!="}) +
         b;
}

void check_enclosure_draw(unsigned seed, Tally& tally) {
  Dice dice(seed);
  const std::string formula = draw_formula(dice, 1 + static_cast<int>(seed % 3));
  const Field field = compile_expression(formula, {}, "test");
  if (field.is_constant()) return;
  ASSERT_TRUE(field.has_enclosure()) << formula;
  const Point centre{dice.uniform(-2, 2), dice.uniform(-2, 2), 0};
  const double r = dice.decades(-2, 0);
  const double time = dice.uniform();
  const Enclosure found = field.over(
      Piece::between({centre[0] - r, centre[1] - r, 0}, {centre[0] + r, centre[1] + r, 0}, time));

  // The difference of order k, over steps h, is h^k times a derivative.
  const Point way{dice.uniform(-r, r), dice.uniform(-r, r), 0};
  constexpr int n_steps = 6;
  std::vector<double> values;
  for (int k = 0; k <= n_steps; ++k) {
    const double s = 2.0 * k / n_steps - 1;
    values.push_back(field({centre[0] + s * way[0], centre[1] + s * way[1], 0}, time));
    if (!std::isfinite(values.back())) return;
  }
  const auto [least, most] = std::minmax_element(values.begin(), values.end());
  const double rounding = 1e-10 * (1 + std::max(-*least, *most));
  tally.expect(found.low <= *least + rounding && *most <= found.high + rounding,
               "range of " + formula);
  double factor = 1;
  for (int order = 1; order <= n_steps; ++order) {
    factor *= order * 2.0 / n_steps;
    for (int k = 0; k + order <= n_steps; ++k) {
      values[k] = values[k + 1] - values[k];
      tally.expect(std::abs(values[k]) <= factor * found.terms[order] + rounding,
                   fmt::format("term {} of {}", order, formula));
    }
  }
}

TEST(Enclosure, HoldsValuesAndDifferences) { Tally::of(3000, check_enclosure_draw); }

}  // namespace
}  // namespace spoc::test
