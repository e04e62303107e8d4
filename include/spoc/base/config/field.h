#pragma once

#include <array>
#include <functional>
#include <string>

#include "spoc/base/config/enclosure.h"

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

  static Field constant(double number, std::string origin = "");

  double operator()(const Point& point, double time) const { return value(point, time); }
  bool is_constant() const { return !varies_in_space && !varies_in_time; }
  bool is_zero() const { return is_constant() && value({}, 0) == 0; }

  bool has_enclosure() const { return is_constant() || enclosure; }
  Enclosure over(const Piece& piece) const;

  /// The value; an InputError on this rank alone if it is not finite.
  double finite_at(const Point& point, double time) const;

  /// Throws an InputError on this rank alone: the value at this place breaks `rule`.
  [[noreturn]] void reject(const Point& point, double time, const std::string& rule) const;
};

/// A value that is not finite is an InputError that names its own field.
Field operator+(const Field& a, const Field& b);
Field operator*(const Field& a, const Field& b);

}  // namespace spoc
