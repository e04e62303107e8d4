#pragma once

#include <map>

#include "spoc/physics/accuracy/elliptic_equation.h"

namespace spoc {

/// A function in the cells at the Dirichlet boundary that adds to the interpolated boundary values
/// what they lack.
class DirichletLift {
 public:
  /// Collective. Where the values jump or no such function is known, an InputError says so.
  DirichletLift(const EllipticEquation& equation, const Groups& boundaries, const Vector& state);

  bool reaches(LocalIndex cell) const { return pieces_.count(cell) > 0; }
  /// Its value and gradient, in a cell that it reaches.
  std::pair<double, Point> at(LocalIndex cell, const Frame& frame) const;

 private:
  /// In 2D a cell carries the defect of its own side inwards. In 3D, edges have defects too, so the
  /// field's own interpolation error fades out across all cells at the boundary.
  struct Piece {
    const Field* field;
    int side;
  };

  double value(LocalIndex cell, const Point& local) const;
  double defect(const Field& field, const Corners& corners, const Point& local) const;

  const MeshLevel& mesh_;
  Vector is_free_;
  std::multimap<LocalIndex, Piece> pieces_;
};

}  // namespace spoc
