#include "spoc/mesh/readers/vtk_grid.h"

#include <fmt/format.h>
#include <algorithm>
#include <cmath>
#include "spoc/base/error.h"
#include "spoc/base/text.h"
#include "spoc/mesh/cells/reference_cell.h"

namespace spoc {
namespace {

/// The best first. The first three rank alike: deal.II's, Gmsh's and meshio's for a Gmsh mesh.
const std::vector<std::string> group_arrays{
    "materialid",  "cellentityids", "gmsh:physical", "medit:ref",    "cell_tags",
    "objectid",    "materialids",   "material_id",   "name_to_read", "avsucd:material",
    "nastran:ref", "netgen:index",  "su2:tag",       "tetgen:ref",   "ugrid:ref"};
constexpr std::ptrdiff_t last_of_the_best = 2;

std::ptrdiff_t rank_of(const std::string& array_name) {
  return std::max(last_of_the_best,
                  std::find(group_arrays.begin(), group_arrays.end(), folded(array_name)) -
                      group_arrays.begin());
}

std::optional<Shape> shape_of_vtk_type(int type) {
  static const std::vector<std::pair<Shape, std::vector<int>>> types_by_shape{
      {Shape::point, {1}},
      {Shape::line, {3, 21, 35, 68, 75}},
      {Shape::triangle, {5, 22, 34, 69, 76}},
      {Shape::quadrilateral, {8, 9, 23, 28, 30, 70, 77}},
      {Shape::tetrahedron, {10, 24, 71, 78}},
      {Shape::hexahedron, {11, 12, 25, 29, 33, 72, 79}},
      {Shape::prism, {13, 26, 31, 32, 73, 80}},
      {Shape::pyramid, {14, 27, 37, 74, 81}}};
  for (const auto& [shape, types] : types_by_shape)
    if (std::count(types.begin(), types.end(), type) > 0) return shape;
  return std::nullopt;
}

/// VTK 9 exchanged the last two edges of its Lagrange hexahedron, and not all writers mark which
/// order they have. The places tell.
void sort_last_edges(const RawMesh& mesh, std::vector<std::int64_t>& nodes) {
  const auto distance = [&](int middle, int corner) {
    const auto from = mesh.nodes.find(nodes[middle]);
    const auto to = mesh.nodes.find(nodes[corner]);
    return from == mesh.nodes.end() || to == mesh.nodes.end()
               ? 0
               : length_of(from_to(from->second, to->second));
  };
  const auto detour = [&](int first, int second) {
    return distance(first, 2) + distance(first, 6) + distance(second, 3) + distance(second, 7);
  };
  if (detour(19, 18) < detour(18, 19)) std::swap(nodes[18], nodes[19]);
}

}  // namespace

void VtkGrid::fail(const std::string& reason) const { throw InputError(name_ + ": " + reason); }

int VtkGrid::whole(double value) const {
  if (!(std::abs(value) < 0x1p31)) fail(fmt::format("{} cannot be an index", value));
  return static_cast<int>(value);
}

bool VtkGrid::names_groups(const std::string& array_name) {
  return rank_of(array_name) < static_cast<std::ptrdiff_t>(group_arrays.size());
}

void VtkGrid::offer_cell_array(const std::string& array_name, std::vector<double> values) {
  if (!names_groups(array_name)) {
    if (std::all_of(values.begin(), values.end(), [](double v) { return v == std::floor(v); }))
      other_arrays_.push_back(array_name);
  } else if (rank_of(array_name) <= rank_of(group_array_)) {
    group_array_ = folded(array_name);
    groups_ = std::move(values);
  }
}

void VtkGrid::add_cells(const std::vector<double>& ends, const std::vector<double>& connectivity,
                        std::int64_t first_point) {
  std::size_t next = 0;
  for (const double end : ends) {
    if (!(end >= static_cast<double>(next) && end <= static_cast<double>(connectivity.size())))
      fail("a cell's length does not fit the list of cells");
    for (std::int64_t& node : cells.emplace_back(static_cast<std::size_t>(end) - next))
      node = first_point + whole(connectivity[next++]);
  }
}

bool VtkGrid::shares_points() const {
  std::set<std::int64_t> seen;
  for (const std::vector<std::int64_t>& cell : cells)
    for (const std::int64_t node : cell)
      if (!seen.insert(node).second) return true;
  return false;
}

void VtkGrid::merge_points() {
  std::map<Point, std::int64_t> first_at;
  for (std::vector<std::int64_t>& cell : cells)
    for (std::int64_t& node : cell) {
      if (node < 0 || static_cast<std::size_t>(node) >= coordinates.size() / 3) continue;
      const Point place{coordinates[3 * node], coordinates[3 * node + 1],
                        coordinates[3 * node + 2]};
      if (!std::isfinite(place[0] + place[1] + place[2])) continue;
      const std::int64_t first = first_at.try_emplace(place, node).first->second;
      has_merged_points_ = has_merged_points_ || first != node;
      node = first;
    }
}

// A fan around the first corner covers a polygon once if all its triangles turn the same way.
void VtkGrid::add_polygon(std::size_t cell, const std::vector<int>& groups, RawMesh& mesh) const {
  const std::vector<std::int64_t>& nodes = cells[cell];
  const auto number = static_cast<std::int64_t>(cell);
  if (nodes.size() <= 4) {
    mesh.add(number, nodes.size() == 4 ? Shape::quadrilateral : Shape::triangle, nodes, groups);
    return;
  }
  for (const std::int64_t node : nodes)
    if (mesh.nodes.count(node) == 0)
      fail(fmt::format("cell {} has the unknown point {}", cell, node));
  std::set<bool> turns;
  const Point& apex = mesh.nodes[nodes[0]];
  for (std::size_t k = 2; k < nodes.size(); ++k) {
    const Point& a = mesh.nodes[nodes[k - 1]];
    const Point& b = mesh.nodes[nodes[k]];
    turns.insert((a[0] - apex[0]) * (b[1] - apex[1]) > (a[1] - apex[1]) * (b[0] - apex[0]));
    mesh.add(number, Shape::triangle, {nodes[0], nodes[k - 1], nodes[k]}, groups);
  }
  if (turns.size() > 1)
    fail(fmt::format("cell {} is a polygon that is not convex; triangulate it", cell));
}

void VtkGrid::add_element(std::size_t cell, RawMesh& mesh) const {
  const int type = whole(types[cell]);
  const auto number = static_cast<std::int64_t>(cell);
  std::vector<std::int64_t> nodes = cells[cell];
  std::vector<int> groups;
  if (!groups_.empty()) {
    // MED numbers the families of cells downwards from -1.
    const int id = whole(group_array_ == "cell_tags" ? std::abs(groups_[cell]) : groups_[cell]);
    if (id >= 0) groups.push_back(id);
  }
  if (type == polygon) return add_polygon(cell, groups, mesh);
  if (type == poly_vertex || type == poly_line || type == triangle_strip) {
    const Shape shape = type == poly_vertex ? Shape::point
                        : type == poly_line ? Shape::line
                                            : Shape::triangle;
    for (auto first = nodes.begin(); nodes.end() - first >= corners_of(shape); ++first)
      mesh.add(number, shape, {first, first + corners_of(shape)}, groups);
    return;
  }
  const std::optional<Shape> shape = shape_of_vtk_type(type);
  if (!shape) fail(fmt::format("cell {} has the unsupported VTK type {}", cell, type));
  // Pixels and voxels list their corners row by row.
  if (type == pixel || type == voxel)
    for (std::size_t c = 2; c + 1 < nodes.size(); c += 4) std::swap(nodes[c], nodes[c + 1]);
  // The other nodes of the later types follow another order, or lie off the cell, so they must not
  // pass for those of a quadratic cell.
  constexpr int lagrange_hexahedron = 72;
  if (type == lagrange_hexahedron && nodes.size() == 27)
    sort_last_edges(mesh, nodes);
  else if (type >= lagrange_hexahedron &&
           nodes.size() > static_cast<std::size_t>(corners_of(*shape)))
    nodes.resize(corners_of(*shape) + 1);
  mesh.add(number, *shape, nodes, std::move(groups));
}

RawMesh VtkGrid::mesh() const {
  if (types.size() != cells.size()) fail("the lists of cells and of their types differ in length");
  if (!groups_.empty() && groups_.size() != cells.size())
    fail(fmt::format("the array '{}' has {} values for {} cells", group_array_, groups_.size(),
                     cells.size()));
  RawMesh result;
  result.elements.reserve(cells.size());
  for (std::size_t k = 0; k < coordinates.size() / 3; ++k)
    result.nodes[static_cast<std::int64_t>(k)] = {coordinates[3 * k], coordinates[3 * k + 1],
                                                  coordinates[3 * k + 2]};
  for (std::size_t cell = 0; cell < cells.size(); ++cell) add_element(cell, result);
  if (rank_of(group_array_) > last_of_the_best)
    for (const RawMesh::Element& element : result.elements)
      for (const int id : element.groups)
        result.weak_groups.insert({dimension_of(element.shape), id});
  if (has_merged_points_)
    result.notes.emplace_back("points that the file has several times are merged");
  if (groups_.empty() && !other_arrays_.empty())
    result.notes.push_back(
        fmt::format("the cell arrays {} give no groups; an array named MaterialID would",
                    first_few(other_arrays_)));
  return result;
}

}  // namespace spoc
