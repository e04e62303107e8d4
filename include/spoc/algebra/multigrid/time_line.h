#pragma once

namespace spoc {

/// One step of the exact solve along a node's time line,
///     (d + k) y_j - k y_(j-1) - c p_j = r_j,      o y_j + (d + k) p_j - k p_(j+1) = s_j.
/// Forward elimination gives y_j = y + y_gain p_(j+1) and p_j = p + p_gain p_(j+1).
struct LineStep {
  double y = 0;
  double p = 0;
  double y_gain = 0;
  double p_gain = 0;

  /// `previous_y` and `previous_gain` are those of step j - 1, or 0.
  static LineStep eliminate(double d, double k, double c, double o, double r, double s,
                            double previous_y, double previous_gain) {
    const double a = d + k;
    c += k * previous_gain;
    r += k * previous_y;
    const double inverse = 1 / (a * a + o * c);
    return {(a * r + c * s) * inverse, (a * s - o * r) * inverse, c * k * inverse, a * k * inverse};
  }
};

}  // namespace spoc
