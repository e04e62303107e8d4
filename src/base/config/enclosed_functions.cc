#include "spoc/base/config/enclosed_functions.h"

#include <algorithm>
#include <map>
#include <numeric>

namespace spoc {
namespace {

using Arguments = std::vector<Enclosure>;

/// size ratio^k, and over k! too with `is_entire`
Enclosure::Terms falling_factors(double size, double ratio, bool is_entire) {
  Enclosure::Terms factors{size};
  for (int k = 1; k <= Enclosure::order; ++k)
    factors[k] = factors[k - 1] * ratio / (is_entire ? k : 1);
  return factors;
}

/// By Cauchy's estimate: within `radius` in the complex plane, f is within `size` of a constant.
Enclosure monotone(const Enclosure& a, double (*f)(double), double size, double radius) {
  const auto [low, high] = std::minmax({f(a.low), f(a.high)});
  return composed(a, low, high, falling_factors(size, radius > 0 ? 1 / radius : HUGE_VAL, false));
}

Enclosure exponential(const Enclosure& a) {
  return composed(a, std::exp(a.low), std::exp(a.high), falling_factors(std::exp(a.high), 1, true));
}

Enclosure logarithm(const Enclosure& a) {
  return a.low > 0 ? monotone(a, std::log, M_LN2, a.low / 2) : Enclosure::unknown();
}

Enclosure cosine(const Enclosure& a) {
  const auto reaches = [&](double phase) {
    return !a.is_finite() ||
           std::ceil((a.low - phase) / (2 * M_PI)) <= (a.high - phase) / (2 * M_PI);
  };
  return composed(a, reaches(M_PI) ? -1 : std::min(std::cos(a.low), std::cos(a.high)),
                  reaches(0) ? 1 : std::max(std::cos(a.low), std::cos(a.high)),
                  falling_factors(1, 1, true));
}

Enclosure sine(const Enclosure& a) { return cosine(a - Enclosure::constant(M_PI_2)); }

Enclosure square_root(const Enclosure& a) { return power_of(a, Enclosure::constant(0.5)); }

Enclosure squared(const Enclosure& a) { return power_of(a, Enclosure::constant(2)); }

double least_magnitude(const Enclosure& a) { return std::max({a.low, -a.high, 0.0}); }

Enclosure arc_tangent(const Enclosure& a) {
  const double distance = std::hypot(1, least_magnitude(a));
  return monotone(a, std::atan, 1 / distance, distance / 2);
}

/// For functions that are singular at -1 and 1 alone.
Enclosure within_one(const Enclosure& a, double (*f)(double)) {
  Enclosure inside = a;
  inside.low = std::max(a.low, -1.0);
  inside.high = std::min(a.high, 1.0);
  Enclosure result = monotone(inside, f, 1, (1 - a.magnitude()) / 2);
  result.may_be_nan = a.magnitude() > 1;
  return result;
}

Enclosure angle(const Enclosure& y, const Enclosure& x) {
  if (x.low > 0) return arc_tangent(y / x);
  if (y.low > 0 || y.high < 0)
    return Enclosure::constant(y.low > 0 ? M_PI_2 : -M_PI_2) - arc_tangent(x / y);
  return stepped(x + y, -M_PI, M_PI);
}

Enclosure error_function(const Enclosure& a, double (*f)(double)) {
  const double beyond = std::max(least_magnitude(a) - 1, 0.0);
  return monotone(a, f, M_E * std::exp(-beyond * beyond), 1);
}

Enclosure truth(const Enclosure& cause, bool is_surely_true, bool is_surely_false) {
  return stepped(cause, is_surely_true ? 1 : 0, is_surely_false ? 0 : 1);
}

Enclosure is_below(const Enclosure& a, const Enclosure& b) {
  return truth(a - b, a.high < b.low, a.low >= b.high);
}

Enclosure is_equal(const Enclosure& a, const Enclosure& b) {
  return truth(a - b, a.low == b.high && a.high == b.low, a.high < b.low || b.high < a.low);
}

Enclosure is_true(const Enclosure& a) {
  return chosen(a, Enclosure::constant(1), Enclosure::constant(0));
}

Enclosure negated(const Enclosure& a) { return Enclosure::constant(1) - a; }

Enclosure staircase(const Enclosure& a, double (*f)(double)) {
  return stepped(a, f(a.low), f(a.high));
}

EnclosedFunction folding(Enclosure (*combine)(const Enclosure&, const Enclosure&)) {
  return [combine](const Arguments& a) {
    return std::accumulate(a.begin() + 1, a.end(), a[0], combine);
  };
}

template <class Function>
EnclosedFunction unary(Function f) {
  return [f](const Arguments& a) { return f(a[0]); };
}

std::map<std::string, EnclosedFunction> operators() {
  using E = const Enclosure&;
  return {{"+", folding(operator+)},
          {"-", folding(operator-)},
          {"*", folding(operator*)},
          {"/", folding(operator/)},
          {"^", folding(power_of)},
          {"<", folding(is_below)},
          {">", folding([](E a, E b) { return is_below(b, a); })},
          {"<=", folding([](E a, E b) { return negated(is_below(b, a)); })},
          {">=", folding([](E a, E b) { return negated(is_below(a, b)); })},
          {"==", folding(is_equal)},
          {"!=", folding([](E a, E b) { return negated(is_equal(a, b)); })},
          {"&&", folding([](E a, E b) { return least_of(is_true(a), is_true(b)); })},
          {"||", folding([](E a, E b) { return greatest_of(is_true(a), is_true(b)); })},
          {"if", [](const Arguments& a) { return chosen(a[0], a[1], a[2]); }}};
}

std::map<std::string, EnclosedFunction> functions() {
  using E = const Enclosure&;
  const auto number = Enclosure::constant;
  return {{"pow", folding(power_of)},
          {"min", folding(least_of)},
          {"max", folding(greatest_of)},
          {"sum", folding(operator+)},
          {"avg",
           [=](const Arguments& a) {
             return folding(operator+)(a) / number(static_cast<double>(a.size()));
           }},
          {"atan2", folding(angle)},
          {"hypot", folding([](E a, E b) { return square_root(squared(a) + squared(b)); })},
          {"abs", unary(magnitude_of)},
          {"sqrt", unary(square_root)},
          {"exp", unary(exponential)},
          {"ln", unary(logarithm)},
          {"log", unary(logarithm)},
          {"log2", unary([=](E a) { return logarithm(a) * number(M_LOG2E); })},
          {"log10", unary([=](E a) { return logarithm(a) * number(M_LOG10E); })},
          {"sin", unary(sine)},
          {"cos", unary(cosine)},
          {"tan", unary([](E a) { return sine(a) / cosine(a); })},
          {"atan", unary(arc_tangent)},
          {"asin", unary([](E a) { return within_one(a, std::asin); })},
          {"acos", unary([](E a) { return within_one(a, std::acos); })},
          {"atanh", unary([](E a) { return within_one(a, std::atanh); })},
          {"sinh", unary([=](E a) { return (exponential(a) - exponential(-a)) * number(0.5); })},
          {"cosh", unary([=](E a) { return (exponential(a) + exponential(-a)) * number(0.5); })},
          {"tanh", unary([](E a) {
             return monotone(a, std::tanh, 10 * std::exp(-2 * least_magnitude(a)), M_PI_4);
           })},
          {"asinh", unary([](E a) {
             return monotone(a, std::asinh, 1, std::hypot(1, least_magnitude(a)) / 2);
           })},
          {"acosh", unary([](E a) { return monotone(a, std::acosh, 1, (a.low - 1) / 2); })},
          {"erf", unary([](E a) { return error_function(a, std::erf); })},
          {"erfc", unary([](E a) { return error_function(a, std::erfc); })},
          {"floor", unary([](E a) { return staircase(a, std::floor); })},
          {"ceil", unary([](E a) { return staircase(a, std::ceil); })},
          {"rint",
           unary([](E a) { return staircase(a, [](double v) { return std::floor(v + 0.5); }); })},
          {"sign", unary([](E a) {
             return staircase(a, [](double v) { return v < 0 ? -1.0 : v > 0 ? 1.0 : 0.0; });
           })}};
}

}  // namespace

EnclosedFunction enclosed_function(const std::string& name) {
  static const std::array tables{operators(), functions()};
  for (const auto& table : tables)
    if (const auto found = table.find(name); found != table.end()) return found->second;
  return {};
}

}  // namespace spoc
