#include "spoc/base/config/formula_derivatives.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "spoc/base/config/formula_reader.h"

namespace spoc {
namespace {

using OfNumber = Jet (*)(double);
using OfJets = Jet (*)(const Jet* arguments, int count);

Jet logarithm(double x) { return {std::log(x), 1 / x, -1 / (x * x)}; }
Jet exponential(double x) { return std::exp(x) * Jet{1, 1, 1}; }
Jet root(double x) { return std::sqrt(x) * Jet{1, 0.5 / x, -0.25 / (x * x)}; }
Jet arc_tangent(double x) {
  return {std::atan(x), 1 / (1 + x * x), -2 * x / std::pow(1 + x * x, 2)};
}

/// A function whose slope is sign * radicand^(-1/2), where the radicand's slope is 2 * half_rise.
Jet with_inverse_root(double value, double sign, double radicand, double half_rise) {
  const double slope = sign / std::sqrt(radicand);
  return {value, slope, -slope * half_rise / radicand};
}

Jet with_bell(double value, double sign, double x) {
  const double slope = sign * M_2_SQRTPI * std::exp(-x * x);
  return {value, slope, -2 * x * slope};
}

const std::map<std::string, OfNumber>& functions_of_numbers() {
  static const std::map<std::string, OfNumber> table{
      {"sin",
       [](double x) {
         return Jet{std::sin(x), std::cos(x), -std::sin(x)};
       }},
      {"cos",
       [](double x) {
         return Jet{std::cos(x), -std::sin(x), -std::cos(x)};
       }},
      {"tan",
       [](double x) {
         const double v = std::tan(x);
         return Jet{v, 1 + v * v, 2 * v * (1 + v * v)};
       }},
      {"sinh",
       [](double x) {
         return Jet{std::sinh(x), std::cosh(x), std::sinh(x)};
       }},
      {"cosh",
       [](double x) {
         return Jet{std::cosh(x), std::sinh(x), std::cosh(x)};
       }},
      {"tanh",
       [](double x) {
         const double v = std::tanh(x);
         return Jet{v, 1 - v * v, -2 * v * (1 - v * v)};
       }},
      {"asin", [](double x) { return with_inverse_root(std::asin(x), 1, 1 - x * x, -x); }},
      {"acos", [](double x) { return with_inverse_root(std::acos(x), -1, 1 - x * x, -x); }},
      {"asinh", [](double x) { return with_inverse_root(std::asinh(x), 1, x * x + 1, x); }},
      {"acosh", [](double x) { return with_inverse_root(std::acosh(x), 1, x * x - 1, x); }},
      {"atan", arc_tangent},
      {"atanh",
       [](double x) {
         return Jet{std::atanh(x), 1 / (1 - x * x), 2 * x / std::pow(1 - x * x, 2)};
       }},
      {"exp", exponential},
      {"ln", logarithm},
      {"log", logarithm},
      {"log2", [](double x) { return M_LOG2E * logarithm(x); }},
      {"log10", [](double x) { return M_LOG10E * logarithm(x); }},
      {"sqrt", root},
      {"erf", [](double x) { return with_bell(std::erf(x), 1, x); }},
      {"erfc", [](double x) { return with_bell(std::erfc(x), -1, x); }},
      {"abs",
       [](double x) {
         return Jet{std::abs(x), x < 0 ? -1.0 : 1.0};
       }},
      {"sign", [](double x) { return Jet{x < 0   ? -1.0
                                         : x > 0 ? 1.0
                                                 : 0.0}; }},
      {"rint", [](double x) { return Jet{std::floor(x + 0.5)}; }},
      {"floor", [](double x) { return Jet{std::floor(x)}; }},
      {"ceil", [](double x) { return Jet{std::ceil(x)}; }}};
  return table;
}

Jet power(const Jet* a, int /*count*/) {
  const double base = a[0].value;
  const double n = a[1].value;
  const double value = std::pow(base, n);
  if (!a[1].is_constant())
    return (a[1] * a[0].through(logarithm(base))).through({value, value, value});
  if (base == 0) return a[0].through({value, n == 1 ? 1.0 : 0.0, n == 2 ? 2.0 : 0.0});
  return a[0].through({value, n * value / base, n * (n - 1) * (value / base) / base});
}

Jet angle(const Jet* a, int /*count*/) {
  const bool is_flat = std::abs(a[0].value) <= std::abs(a[1].value);
  const Jet ratio = is_flat ? a[0] / a[1] : -1 * (a[1] / a[0]);
  Jet result = ratio.through(arc_tangent(ratio.value));
  result.value = std::atan2(a[0].value, a[1].value);
  return result;
}

Jet sum(const Jet* a, int count) { return std::accumulate(a, a + count, Jet()); }
bool is_less(const Jet& a, const Jet& b) { return a.value < b.value; }

template <class Relation>
Jet truth(const Jet* a, int /*count*/) {
  return {Relation()(a[0].value, a[1].value) ? 1.0 : 0.0};
}

const std::map<std::string, OfJets>& functions_of_jets() {
  static const std::map<std::string, OfJets> table{
      {"+", [](const Jet* a, int) { return a[0] + a[1]; }},
      {"-", [](const Jet* a, int) { return a[0] - a[1]; }},
      {"*", [](const Jet* a, int) { return a[0] * a[1]; }},
      {"/", [](const Jet* a, int) { return a[0] / a[1]; }},
      {"^", power},
      {"pow", power},
      {"atan2", angle},
      {"hypot",
       [](const Jet* a, int) {
         const Jet squares = a[0] * a[0] + a[1] * a[1];
         return squares.through(root(squares.value));
       }},
      {"<", truth<std::less<>>},
      {">", truth<std::greater<>>},
      {"<=", truth<std::less_equal<>>},
      {">=", truth<std::greater_equal<>>},
      {"==", truth<std::equal_to<>>},
      {"!=", truth<std::not_equal_to<>>},
      {"&&", truth<std::logical_and<>>},
      {"||", truth<std::logical_or<>>},
      {"if", [](const Jet* a, int) { return a[0].value != 0 ? a[1] : a[2]; }},
      {"min", [](const Jet* a, int count) { return *std::min_element(a, a + count, is_less); }},
      {"max", [](const Jet* a, int count) { return *std::max_element(a, a + count, is_less); }},
      {"sum", sum},
      {"avg", [](const Jet* a, int count) { return 1.0 / count * sum(a, count); }}};
  return table;
}

/// One step of a formula, with what its name stands for.
struct Instruction {
  enum class Kind : std::uint8_t { number, state, coordinate, time, file, of_number, of_jets };
  Kind kind = Kind::number;
  double number = 0;
  /// The axis of a coordinate, or the count of the arguments
  int index = 0;
  OfNumber of_number = nullptr;
  OfJets of_jets = nullptr;
  std::shared_ptr<const Field> file = {};
};

std::optional<Instruction> instruction_for(const FormulaStep& step,
                                           const std::map<std::string, Field>& names,
                                           const std::vector<std::string>& names_of_state) {
  using Kind = Instruction::Kind;
  const std::string& name = step.name;
  if (name.empty()) return Instruction{Kind::number, step.number};
  if (step.n_arguments > 0) {
    if (const auto found = functions_of_numbers().find(name); found != functions_of_numbers().end())
      return Instruction{Kind::of_number, 0, 1, found->second};
    const auto found = functions_of_jets().find(name);
    if (found == functions_of_jets().end()) return std::nullopt;
    return Instruction{Kind::of_jets, 0, step.n_arguments, nullptr, found->second};
  }
  if (std::count(names_of_state.begin(), names_of_state.end(), name) > 0)
    return Instruction{Kind::state};
  if (name == "t") return Instruction{Kind::time};
  if (name == "x" || name == "y" || name == "z")
    return Instruction{Kind::coordinate, 0, name[0] - 'x'};
  const auto found = names.find(name);
  if (found == names.end()) return std::nullopt;
  if (found->second.is_constant()) return Instruction{Kind::number, found->second({}, 0)};
  return Instruction{Kind::file, 0, 0, nullptr, nullptr, std::make_shared<Field>(found->second)};
}

Jet run(const std::vector<Instruction>& program, Jet* stack, const Point& place, double time,
        double state) {
  Jet* top = stack;
  for (const Instruction& step : program) {
    switch (step.kind) {
      case Instruction::Kind::number:
        *top = {step.number};
        break;
      case Instruction::Kind::state:
        *top = Jet::of_state(state);
        break;
      case Instruction::Kind::coordinate:
        *top = {place[step.index]};
        break;
      case Instruction::Kind::time:
        *top = {time};
        break;
      case Instruction::Kind::file:
        *top = step.file->at_state(place, time, state);
        break;
      case Instruction::Kind::of_number:
        --top;
        *top = top->through(step.of_number(top->value));
        break;
      case Instruction::Kind::of_jets:
        top -= step.index;
        *top = step.of_jets(top, step.index);
    }
    if (!std::isfinite(top->slope + top->curvature))
      *top = {top->value, std::isfinite(top->slope) ? top->slope : 0};
    ++top;
  }
  return *stack;
}

}  // namespace

StateLaw::Function differentiated_formula(const std::string& formula,
                                          const std::map<std::string, Field>& names,
                                          const std::vector<std::string>& names_of_state) {
  std::vector<Instruction> program;
  for (const FormulaStep& step : read_formula(formula)) {
    std::optional<Instruction> instruction = instruction_for(step, names, names_of_state);
    if (!instruction) return nullptr;
    program.push_back(std::move(*instruction));
  }
  if (program.empty()) return nullptr;
  return [program, stack = std::vector<Jet>(program.size())](const Point& place, double time,
                                                             double state) mutable {
    return run(program, stack.data(), place, time, state);
  };
}

}  // namespace spoc
