#pragma once

#include <array>
#include <cmath>

namespace spoc {

/// What is certain about a function on a small piece of space or time, between any samples too. It
/// comes from interval arithmetic on the function's Taylor series, without regard to rounding.
struct Enclosure {
  static constexpr int order = 7;
  using Terms = std::array<double, order + 1>;

  double low = 0;
  double high = 0;
  /// Entry k > 0 bounds the term of order k on any way from the piece's centre. From 1 on they are
  /// infinite across a jump, and from 2 on across a kink.
  Terms terms{};
  /// As for the root of what may be negative. The rest then holds where it is a number.
  bool may_be_nan = false;

  static Enclosure constant(double value) { return {value, value, {}}; }
  static Enclosure linear(double low, double high, double change) {
    return {low, high, {0, change}};
  }
  /// Of which only these are known
  static Enclosure rough(double low, double high, double change = HUGE_VAL);
  static Enclosure unknown() { return rough(-HUGE_VAL, HUGE_VAL); }

  double magnitude() const { return std::max(-low, high); }
  double width() const { return low == high ? 0 : high - low; }
  bool is_finite() const { return std::isfinite(high - low); }
  bool may_jump() const { return std::isinf(terms[1]); }
  bool is_smooth() const { return std::isfinite(terms[2]); }
  /// Some polynomial of this degree, below `order`, is that close to the function.
  double distance_from_degree(int degree) const;
};

Enclosure operator-(const Enclosure& a);
Enclosure operator+(const Enclosure& a, const Enclosure& b);
Enclosure operator-(const Enclosure& a, const Enclosure& b);
Enclosure operator*(const Enclosure& a, const Enclosure& b);
Enclosure operator/(const Enclosure& a, const Enclosure& b);
Enclosure power_of(const Enclosure& base, const Enclosure& exponent);
Enclosure least_of(const Enclosure& a, const Enclosure& b);
Enclosure greatest_of(const Enclosure& a, const Enclosure& b);
Enclosure magnitude_of(const Enclosure& a);

/// f(a), where f has its values in [low, high], and `factors[k]` bounds its derivative k over k!.
/// The first that is 0 ends them.
Enclosure composed(const Enclosure& a, double low, double high, const Enclosure::Terms& factors);
/// A function of `cause` that is constant but for jumps, with its values in [low, high].
Enclosure stepped(const Enclosure& cause, double low, double high);
/// `yes` where `test` is not 0, and else `no`.
Enclosure chosen(const Enclosure& test, const Enclosure& yes, const Enclosure& no);

}  // namespace spoc
