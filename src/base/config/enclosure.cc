#include "spoc/base/config/enclosure.h"

#include <algorithm>

namespace spoc {
namespace {

constexpr int order = Enclosure::order;
using Terms = Enclosure::Terms;

/// An infinite bound stands for some finite number, so 0 times it is 0.
double times(double a, double b) { return a == 0 || b == 0 ? 0 : a * b; }

Terms series_product(const Terms& a, const Terms& b) {
  Terms product{};
  for (int i = 0; i <= order; ++i)
    for (int j = 0; a[i] != 0 && i + j <= order; ++j) product[i + j] += times(a[i], b[j]);
  return product;
}

Enclosure checked(Enclosure a) {
  if (!(a.low <= a.high)) return Enclosure::unknown();
  if (a.low == a.high) a.terms = {};
  return a;
}

Enclosure constant_power(const Enclosure& base, double exponent) {
  const bool is_whole = exponent == std::floor(exponent);
  const double low = is_whole ? base.low : std::max(base.low, 0.0);
  const bool has_zero = low <= 0 && base.high >= 0;
  const double least = has_zero ? 0 : std::min(std::abs(low), std::abs(base.high));
  const double most = std::max(-low, base.high);
  Terms factors{};
  double binomial = 1;
  for (int k = 1; k <= order && binomial != 0; ++k) {
    binomial *= (exponent - k + 1) / k;
    factors[k] = times(std::abs(binomial), std::pow(exponent > k ? most : least, exponent - k));
  }
  if (has_zero && low < 0 && exponent < 0) return composed(base, -HUGE_VAL, HUGE_VAL, factors);
  const auto [first, last] = std::minmax({std::pow(low, exponent), std::pow(base.high, exponent),
                                          std::pow(has_zero ? 0 : low, exponent)});
  Enclosure result = base.high < low ? Enclosure::unknown() : composed(base, first, last, factors);
  result.may_be_nan = base.low < low;
  return result;
}

}  // namespace

Enclosure Enclosure::rough(double low, double high, double change) {
  Enclosure result{low, high, {}};
  if (change == 0 || low == high) return result;
  std::fill(result.terms.begin() + 2, result.terms.end(), HUGE_VAL);
  result.terms[1] = change;
  return result;
}

double Enclosure::distance_from_degree(int degree) const {
  return std::min(width() / 2, *std::min_element(terms.begin() + 1, terms.begin() + degree + 2));
}

Enclosure operator-(const Enclosure& a) { return {-a.high, -a.low, a.terms}; }

Enclosure operator+(const Enclosure& a, const Enclosure& b) {
  Enclosure sum{a.low + b.low, a.high + b.high, {}};
  for (int k = 1; k <= order; ++k) sum.terms[k] = a.terms[k] + b.terms[k];
  return checked(sum);
}

Enclosure operator-(const Enclosure& a, const Enclosure& b) { return a + -b; }

Enclosure operator*(const Enclosure& a, const Enclosure& b) {
  Terms first = a.terms;
  Terms second = b.terms;
  first[0] = a.magnitude();
  second[0] = b.magnitude();
  const auto [low, high] = std::minmax(
      {times(a.low, b.low), times(a.low, b.high), times(a.high, b.low), times(a.high, b.high)});
  Enclosure product{low, high, series_product(first, second)};
  product.terms[0] = 0;
  return checked(product);
}

Enclosure operator/(const Enclosure& a, const Enclosure& b) { return a * constant_power(b, -1); }

Enclosure power_of(const Enclosure& base, const Enclosure& exponent) {
  if (exponent.low == exponent.high) return constant_power(base, exponent.low);
  if (!(base.low > 0)) return Enclosure::unknown();
  Terms factors{};
  for (int k = 1; k <= order; ++k) factors[k] = std::pow(base.low, -k) / k;
  const Enclosure logarithm =
      exponent * composed(base, std::log(base.low), std::log(base.high), factors);
  factors[0] = std::exp(logarithm.high);
  for (int k = 1; k <= order; ++k) factors[k] = factors[k - 1] / k;
  return composed(logarithm, std::exp(logarithm.low), factors[0], factors);
}

Enclosure least_of(const Enclosure& a, const Enclosure& b) {
  if (a.high <= b.low) return a;
  if (b.high <= a.low) return b;
  return Enclosure::rough(std::min(a.low, b.low), std::min(a.high, b.high),
                          std::max(a.terms[1], b.terms[1]));
}

Enclosure greatest_of(const Enclosure& a, const Enclosure& b) { return -least_of(-a, -b); }

Enclosure magnitude_of(const Enclosure& a) {
  return a.low >= 0 ? a : a.high <= 0 ? -a : Enclosure::rough(0, a.magnitude(), a.terms[1]);
}

Enclosure composed(const Enclosure& a, double low, double high, const Terms& factors) {
  Terms series{};
  Terms power = a.terms;
  for (int k = 1; k <= order && factors[k] != 0; ++k) {
    if (k > 1) power = series_product(a.terms, power);
    for (int j = k; j <= order; ++j) series[j] += times(factors[k], power[j]);
  }
  return checked({low, high, series});
}

Enclosure stepped(const Enclosure& cause, double low, double high) {
  return Enclosure::rough(low, high, cause.terms[1] == 0 ? 0 : HUGE_VAL);
}

Enclosure chosen(const Enclosure& test, const Enclosure& yes, const Enclosure& no) {
  if (test.low > 0 || test.high < 0) return yes;
  if (test.low == 0 && test.high == 0) return no;
  Enclosure result = stepped(test, std::min(yes.low, no.low), std::max(yes.high, no.high));
  for (int k = 1; k <= order; ++k)
    result.terms[k] = std::max({result.terms[k], yes.terms[k], no.terms[k]});
  return result;
}

}  // namespace spoc
