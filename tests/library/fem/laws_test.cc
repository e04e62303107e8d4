// Derivatives of formulas in the state, and the integral of a capacity.
#include <random>

#include "spoc/base/config/expression.h"
#include "spoc/physics/terms/enthalpy.h"
#include "support.h"

namespace spoc::test {
namespace {

std::string replaced(std::string text, const std::string& word, const std::string& by) {
  for (std::size_t at = text.find(word); at != std::string::npos; at = text.find(word))
    text.replace(at, word.size(), by);
  return text;
}

// muparser's values of the same formula in z, and their differences, are the reference.
TEST(Laws, EveryFunctionHasItsValueAndTwoDerivatives) {
  std::vector<std::string> formulas{"state^2.5 - 2^state + state^state",
                                    "-state^2 / (1 + x * state)",
                                    "pow(state, -t) * hypot(state, y)",
                                    "atan2(state, 0.1) + atan2(0.1, -state)",
                                    "min(state, 2, 3) * max(state^2, 0.01)",
                                    "sum(state, state^2) * avg(state, 1, pi)",
                                    "state < 1 && x >= 0 ? state^3 : 0",
                                    "if(state == 2 || t != 1, 1 / state, 7)",
                                    "acosh(1 + state)"};
  for (const char* name : {"sin",  "cos",   "tan",   "asin", "acos", "atan", "sinh",  "cosh",
                           "tanh", "asinh", "atanh", "exp",  "ln",   "log",  "log2",  "log10",
                           "sqrt", "erf",   "erfc",  "abs",  "sign", "rint", "floor", "ceil"})
    formulas.push_back(std::string(name) + "(state * state)");
  std::mt19937 random(1);
  std::uniform_real_distribution<double> draw(0.2, 0.65);
  for (const std::string& formula : formulas) {
    const Field law = compile_law(formula, {}, "law");
    const Field plain = compile_expression(replaced(formula, "state", "z"), {}, "plain");
    const Point place{draw(random), draw(random), draw(random)};
    const double h = 1e-4;
    const auto at = [&](double shift) {
      return plain({place[0], place[1], place[2] + shift}, 0.7);
    };
    const Jet jet = law.at_state({place[0], place[1], 0}, 0.7, place[2]);
    const double size = 1 + std::abs(jet.slope) + std::abs(jet.curvature);
    EXPECT_NEAR(jet.value, at(0), 1e-13 * size) << formula;
    EXPECT_NEAR(jet.slope, (at(h) - at(-h)) / (2 * h), 1e-6 * size) << formula;
    EXPECT_NEAR(jet.curvature, (at(h) - 2 * at(0) + at(-h)) / (h * h), 1e-5 * size) << formula;
  }
}

TEST(Laws, EnthalpyHasNarrowPeaksAndJumpsInFull) {
  const std::string formula = "2 + 1e4 * exp(-((state - 933) / 0.05)^2) + (state > 20.123) * 5";
  const auto exact = [](double y) {
    return 2 * y + 250 * std::sqrt(M_PI) * std::erf((y - 933) / 0.05) +
           5 * std::max(y - 20.123, 0.0);
  };
  std::mt19937 random(2);
  std::uniform_real_distribution<double> draw(-50, 1200);
  Enthalpy enthalpy(compile_law(formula, {}, "capacity"));
  for (int count = 0; count < 50; ++count) {
    const double from = draw(random);
    const double to = count % 2 == 0 ? draw(random) : 933 + draw(random) / 1e4;
    EXPECT_NEAR(enthalpy.between({}, from, to), exact(to) - exact(from), 1e-6) << from << " " << to;
  }
}

}  // namespace
}  // namespace spoc::test
