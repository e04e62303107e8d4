#pragma once

#include <deque>

#include "spoc/physics/terms/term.h"

namespace spoc {

/// The integral of a capacity over the state. The axis is cut into panels, which are halved until a
/// Gauss rule fits, so that a narrow peak of latent heat counts in full however long a step is.
class Enthalpy {
 public:
  explicit Enthalpy(Field capacity) : capacity_(std::move(capacity)) {}

  double between(const Site& site, double from, double to);

 private:
  struct Knot {
    double state;
    double enthalpy;
  };

  double gauss_rule(const Site& site, double from, double to) const;
  /// Calls `take(end, integral)` for the parts of a panel, in its direction.
  template <class Take>
  void divide(const Site& site, double from, double to, double whole, int depth, Take& take) const;
  double tabulated(double state);

  Field capacity_;
  /// For a capacity that depends on the state alone: in rising order, as far as has been asked for
  std::deque<Knot> knots_;
};

}  // namespace spoc
