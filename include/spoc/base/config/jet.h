#pragma once

namespace spoc {

/// A value with its first two derivatives in the state.
struct Jet {
  double value = 0;
  double slope = 0;
  double curvature = 0;

  static Jet of_state(double state) { return {state, 1, 0}; }
  bool is_constant() const { return slope == 0 && curvature == 0; }

  /// The chain rule, for a function that has this jet at `value`.
  Jet through(const Jet& outer) const {
    if (is_constant()) return {outer.value};
    return {outer.value, outer.slope * slope,
            outer.curvature * slope * slope + outer.slope * curvature};
  }
};

inline Jet operator+(const Jet& a, const Jet& b) {
  return {a.value + b.value, a.slope + b.slope, a.curvature + b.curvature};
}
inline Jet operator-(const Jet& a, const Jet& b) {
  return {a.value - b.value, a.slope - b.slope, a.curvature - b.curvature};
}
inline Jet operator*(double factor, const Jet& a) {
  return {factor * a.value, factor * a.slope, factor * a.curvature};
}
inline Jet operator*(const Jet& a, const Jet& b) {
  return {a.value * b.value, a.slope * b.value + a.value * b.slope,
          a.curvature * b.value + 2 * a.slope * b.slope + a.value * b.curvature};
}
inline Jet operator/(const Jet& a, const Jet& b) {
  const double value = a.value / b.value;
  const double slope = (a.slope - value * b.slope) / b.value;
  return {value, slope, (a.curvature - 2 * slope * b.slope - value * b.curvature) / b.value};
}

}  // namespace spoc
