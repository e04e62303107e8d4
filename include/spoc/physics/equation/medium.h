#pragma once

#include <map>
#include <string>
#include <vector>

#include "spoc/base/config/parameters.h"
#include "spoc/mesh/cells/groups.h"

namespace spoc {

using Tensor = std::array<Point, 3>;

inline Point operator*(const Tensor& tensor, const Point& v) {
  Point product{};
  for (int i = 0; i < 3; ++i)
    for (int j = 0; j < 3; ++j) product[i] += tensor[i][j] * v[j];
  return product;
}

/// A symmetric, positive definite tensor.
struct Diffusion {
  /// One, one per dimension, or all row by row.
  std::vector<Field> entries;
  int dimension = 0;

  bool is_scalar() const { return entries.size() == 1; }
  /// A bad value is an InputError on this rank alone.
  Tensor at(const Point& place, double time) const;
};

/// The coefficients of  capacity dy/dt - div(diffusion grad y) + wind . grad y + reaction y =
/// source.
struct Medium {
  Diffusion diffusion;
  Field capacity;
  /// One component per dimension; none if there is no wind.
  std::vector<Field> wind;
  Field reaction;
  Field source;

  /// All but the source.
  std::vector<const Field*> matrix_fields() const;
  double capacity_at(const Point& place, double time) const;
};

/// What "subsection Material NAME" sets.
struct Material {
  /// By the last part of their paths.
  std::map<std::string, Parameter> keys;
  /// Only the members of those keys are filled.
  Medium values;
};

/// By the name of the cell group.
using Materials = std::map<std::string, Material>;

/// Declares the medium's keys under Equation, or those of all materials.
void declare_medium(Parameters& parameters, Medium& medium, const int& dimension);
void declare_materials(Parameters& parameters, Materials& materials, const int& dimension);

/// `base` with the values that a material sets.
Medium with_material(Medium base, const Material& material);

/// The medium for each cell tag. A material that the mesh lacks is an InputError, and so are two
/// that share cells and disagree.
std::vector<Medium> media_by_tag(const Medium& base, const Materials& materials,
                                 const Groups& groups);

}  // namespace spoc
