#include "spoc/mesh/import/mesh_settings.h"

#include <fmt/format.h>

#include <cmath>

#include "spoc/base/text.h"
#include "spoc/mesh/cells/cell_key.h"

namespace spoc {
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
  parameters.add("Mesh/Dimension", dimension, Range::from_to(1, 3),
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
  parameters.add(
      "Mesh/Subdivisions", "1", "whole numbers separated by ';', or one for all directions",
      "The cells of the box in each direction, before it is refined.",
      [this](const Parameter& key, const Scope& scope) {
        const Point counts = read_point(key, scope, dimension);
        double total = 1;
        for (int d = 0; d < dimension; ++d) {
          if (counts[d] < 1 || counts[d] != std::floor(counts[d]) || (total *= counts[d]) > 1e6)
            key.reject(
                "it needs whole numbers >= 1, and at most 1e6 cells in all; Mesh/Refinements gives "
                "more");
          subdivisions[d] = static_cast<unsigned>(counts[d]);
        }
      });
  parameters.add("Mesh/Center", "0", point_form, "Of the ball.",
                 [this](const Parameter& key, const Scope& scope) {
                   centre = read_point(key, scope, dimension);
                 });
  parameters.add("Mesh/Radius", radius, Range::above(0), "Of the ball.");
  parameters.add_input_path("Mesh/File", file,
                            "For Geometry = file: Gmsh (.msh), Abaqus or CalculiX (.inp), VTK "
                            "(.vtk, .vtu), Exodus II (.e, .exo) or UCD (.ucd).");
  parameters.add("Mesh/Scale", scale, Range::above(0),
                 "Multiplies the coordinates in Mesh/File; 1e-3 turns millimetres into metres.");
  parameters.add("Mesh/Elements", "q1", "one of q1, p1, q2, p2",
                 "q1 splits triangles and tetrahedra into quadrilaterals and hexahedra. p1 keeps "
                 "them, and cuts all other cells into them. q2 and p2 do the same with a quadratic "
                 "state, and follow a file's mid-side nodes.",
                 [this](const Parameter& key, const Scope&) {
                   const std::size_t choice = key.choice({"q1", "p1", "q2", "p2"});
                   wants_simplices = choice % 2 == 1;
                   is_quadratic = choice >= 2;
                 });
  parameters.add("Mesh/Periodic", "auto",
                 "auto, none, or pairs of boundaries as 'left: right; bottom: top'",
                 "Joins boundaries whose meshes are translates of each other. auto follows a Gmsh "
                 "file's $Periodic.",
                 [this](const Parameter& key, const Scope&) {
                   periodic_pairs.clear();
                   periodic_origin = key.origin();
                   takes_periodic_from_file = folded(key.text) == "auto";
                   if (takes_periodic_from_file || folded(key.text) == "none") return;
                   for (const std::string& pair : split(key.text, ';')) {
                     const std::vector<std::string> names = split(pair, ':');
                     if (pair.empty()) continue;
                     if (names.size() != 2)
                       key.reject("each pair must read 'one boundary: the other'");
                     periodic_pairs.push_back({names[0], names[1]});
                   }
                 });
  parameters.add("Mesh/Coordinates", is_axisymmetric,
                 {{"cartesian", false}, {"axisymmetric", true}},
                 "axisymmetric turns a 2D mesh about the axis x = 0.");
  parameters.add(
      "Mesh/Refinements", refinements, Range::at_least(0),
      "How often every cell is halved in each direction. For a mesh from a file the default is 0.");
}

void MeshSettings::complete(const Parameters& parameters) {
  file_place = parameters["Mesh/File"].place;
  has_chosen_coordinates = parameters["Mesh/Coordinates"].is_set();
  if (dimension == 1 && geometry != Geometry::box && geometry != Geometry::file)
    parameters["Mesh/Geometry"].reject("in one dimension it must be box or file");
  if (geometry != Geometry::box && subdivisions != MeshSettings().subdivisions)
    parameters["Mesh/Subdivisions"].reject("it needs Mesh/Geometry = box");
  if (dimension == 1 && refinements > CellKey::max_depth(1))
    parameters["Mesh/Refinements"].reject("in one dimension the limit is 28");
  if (is_axisymmetric && dimension != 2)
    parameters["Mesh/Coordinates"].reject("it needs Mesh/Dimension = 2");
  if (geometry != Geometry::file && scale != 1)
    parameters["Mesh/Scale"].reject("it needs Mesh/Geometry = file");
  if (geometry == Geometry::file && file.empty())
    parameters["Mesh/Geometry"].reject("it needs Mesh/File");
  if (geometry != Geometry::file && !file.empty() && !parameters["Mesh/Geometry"].is_set())
    parameters["Mesh/File"].reject("it needs Mesh/Geometry = file");
  if (geometry == Geometry::file && !parameters["Mesh/Refinements"].is_set()) refinements = 0;
}

}  // namespace spoc
