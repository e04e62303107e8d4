#include "spoc/fem/mesh_settings.h"

#include <fmt/core.h>

#include <cmath>

#include "spoc/base/text.h"

namespace spoc::fem {
namespace {

/// A single number stands for all coordinates.
Point read_point(const Parameter& key, const Scope& scope, int dimension) {
  const bool has_semicolons = key.text.find(';') != std::string::npos;
  const std::vector<std::string> parts = split(key.text, has_semicolons ? ';' : ',');
  if (parts.size() != 1 && static_cast<int>(parts.size()) != dimension)
    key.reject(fmt::format("it needs {} coordinates, separated by ';'", dimension));
  // "0,5" could be one number or two.
  if (!has_semicolons && parts.size() == 2 &&
      key.text.find_first_not_of("+-0123456789,") == std::string::npos)
    key.reject("separate the coordinates by ';' or by a comma and a blank; decimals take a point");
  Point point{};
  for (int d = 0; d < dimension; ++d) {
    point[d] = evaluate_number(parts[parts.size() == 1 ? 0 : d], scope, key.origin());
    if (!std::isfinite(point[d])) key.reject("the coordinates must be finite");
  }
  return point;
}

}  // namespace

void MeshSettings::declare(Parameters& parameters) {
  parameters.add("Mesh/Dimension", dimension, Range::from_to(2, 3),
                 "The number of space dimensions.");
  parameters.add("Mesh/Geometry", geometry,
                 {{"box", Geometry::box},
                  {"ball", Geometry::ball},
                  {"l-shape", Geometry::l_shape},
                  {"file", Geometry::file}},
                 "The domain. An l-shape is the box without its upper quarter (3D: eighth).");
  const std::string point_form = "coordinates separated by ';', or one number for all";
  parameters.add("Mesh/Lower corner", "0", point_form, "Of the box or the l-shape.",
                 [this](const Parameter& key, const Scope& scope) {
                   lower_corner = read_point(key, scope, dimension);
                 });
  parameters.add("Mesh/Upper corner", "1", point_form, "Of the box or the l-shape.",
                 [this](const Parameter& key, const Scope& scope) {
                   upper_corner = read_point(key, scope, dimension);
                   for (int d = 0; d < dimension; ++d)
                     if (!(upper_corner[d] > lower_corner[d]))
                       key.reject("each coordinate must be above that of Mesh/Lower corner");
                 });
  parameters.add("Mesh/Center", "0", point_form, "Of the ball.",
                 [this](const Parameter& key, const Scope& scope) {
                   centre = read_point(key, scope, dimension);
                 });
  parameters.add("Mesh/Radius", radius, Range::above(0), "Of the ball.");
  parameters.add_input_path(
      "Mesh/File", file,
      "For Geometry = file: Gmsh (.msh), legacy VTK (.vtk), UCD (.ucd) or Abaqus (.inp).");
  parameters.add(
      "Mesh/Refinements", refinements, Range::at_least(0),
      "How often every cell is halved in each direction. For a mesh from a file the default is 0.");
}

void MeshSettings::complete(const Parameters& parameters) {
  file_place = parameters["Mesh/File"].place;
  if (geometry == Geometry::file && file.empty())
    parameters["Mesh/Geometry"].reject("it needs Mesh/File");
  if (geometry != Geometry::file && !file.empty() && !parameters["Mesh/Geometry"].is_set())
    parameters["Mesh/File"].reject("it needs Mesh/Geometry = file");
  if (geometry == Geometry::file && !parameters["Mesh/Refinements"].is_set()) refinements = 0;
}

}  // namespace spoc::fem
