#pragma once

#include <array>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "spoc/base/config/enclosure.h"
#include "spoc/base/config/jet.h"
#include "spoc/base/error.h"

namespace spoc {

/// Coordinates beyond the dimension are 0.
using Point = std::array<double, 3>;

/// The convex hull of some points, over a span of time.
struct Piece {
  std::array<Point, 8> corners{};
  int n_corners = 1;
  double start = 0;
  double end = 0;
  /// Whether an enclosure's terms are about changes in time, in place of those in space.
  bool is_along_time = false;

  /// A box along the axes
  static Piece between(const Point& low, const Point& high, double time);
  /// Of the smallest such box around it, the lowest and the highest corner.
  std::array<Point, 2> box() const;
  /// A little smaller, so that what happens on its edge does not count.
  Piece interior() const;
};

/// How a coefficient follows the state.
struct StateLaw {
  using Function = std::function<Jet(const Point& place, double time, double state)>;
  /// A measured curve in it, which keeps its end values beyond these states
  struct Curve {
    std::string file;
    double low;
    double high;
  };

  Function function;
  std::vector<Curve> curves = {};
  /// A typical state of the model
  double reference = 0;
  /// The stand-in once it is known, unless that varies in space or time
  std::optional<double> uniform_stand_in = {};

  /// What the matrices take for the coefficient: its value at the reference, or near that if it is
  /// positive only there.
  double stand_in(const Point& place, double time) const;
};

/// A coefficient has no valid value at some state. An iteration may still find one at which it has.
class StateFault : public InputError {
 public:
  using InputError::InputError;
};

/// A scalar function of place and time that knows where the user defined it.
struct Field {
  std::function<double(const Point&, double)> value;
  bool varies_in_space = false;
  bool varies_in_time = false;
  /// "file:line: key = text", the start of any message about this field.
  std::string origin;
  /// Empty if the field is known only where it is sampled.
  std::function<Enclosure(const Piece&)> enclosure = {};
  /// Whether it is a formula with y in it, and no file.
  bool is_formula_in_y = false;
  /// Null unless it depends on the state. Then `value` is the law's stand-in.
  std::shared_ptr<StateLaw> law = {};

  static Field constant(double number, std::string origin = "");

  double operator()(const Point& point, double time) const { return value(point, time); }
  Jet at_state(const Point& point, double time, double state) const {
    return law != nullptr ? law->function(point, time, state) : Jet{value(point, time)};
  }
  bool is_constant() const { return !varies_in_space && !varies_in_time && law == nullptr; }
  bool is_zero() const { return is_constant() && value({}, 0) == 0; }

  bool has_enclosure() const { return is_constant() || enclosure; }
  Enclosure over(const Piece& piece) const;

  /// The value; an InputError on this rank alone if it is not finite.
  double finite_at(const Point& point, double time) const;

  /// Throws an InputError on this rank alone: the value at this place breaks `rule`.
  [[noreturn]] void reject(const Point& point, double time, const std::string& rule) const;
  /// The same two at a state, with a StateFault.
  Jet finite_at(const Point& point, double time, double state) const;
  [[noreturn]] void reject(const Point& point, double time, double state,
                           const std::string& rule) const;
};

/// A value that is not finite is an InputError that names its own field.
Field operator+(const Field& a, const Field& b);
Field operator*(const Field& a, const Field& b);

}  // namespace spoc
