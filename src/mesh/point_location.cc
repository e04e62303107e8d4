#include "spoc/mesh/point_location.h"

#include <algorithm>
#include <numeric>

#include <fmt/format.h>

#include "spoc/base/text.h"

namespace spoc {
namespace {

constexpr double reach = 0.5;
/// A circle with twelve edges is about this far from them.
constexpr double tolerance_in_files = 0.08;

/// Of the ranks that have a cell for a point, the nearest keeps it.
void choose_owners(const Communicator& comm, std::vector<Location>& locations) {
  struct Bid {
    double distance;
    int rank;
  };
  std::vector<Bid> bids;
  bids.reserve(locations.size());
  for (const Location& location : locations) bids.push_back({location.distance, comm.rank()});
  MPI_Allreduce(MPI_IN_PLACE, bids.data(), static_cast<int>(bids.size()), MPI_DOUBLE_INT,
                MPI_MINLOC, comm.handle());
  for (std::size_t k = 0; k < bids.size(); ++k) {
    locations[k].distance = bids[k].distance;
    if (bids[k].rank != comm.rank()) locations[k].cell = -1;
  }
}

}  // namespace

Extent surroundings_of(const MeshLevel& mesh, const Corners& corners, double margin) {
  Extent box;
  for (int c = 0; c < mesh.n_corners(); ++c) box.include(corners[c]);
  for (int d = 0; d < mesh.dimension(); ++d) {
    const double added = margin * (box.high[d] - box.low[d]);
    box.low[d] -= added;
    box.high[d] += added;
  }
  return box;
}

Location locate_in(const MeshLevel& mesh, LocalIndex cell, const Point& place) {
  Point local = mesh.reference.local_place(mesh.corners(cell), place);
  const double distance = mesh.reference.move_inside(local);
  return {distance, cell, place, local};
}

NodeWeights weights_in_element(const MeshLevel& mesh, LocalIndex cell, const Point& local) {
  if (mesh.is_quadratic) {
    const QuadraticElement element(mesh, cell);
    return {element.shape.n_nodes(), element.nodes, element.shape.shape_values(local)};
  }
  NodeWeights result{mesh.n_corners()};
  const CornerWeights weights = mesh.hanging[cell].to_nodes(mesh.reference.shape_values(local));
  std::copy_n(mesh.nodes_of(cell), result.count, result.nodes.begin());
  std::copy_n(weights.begin(), result.count, result.weights.begin());
  return result;
}

// The cells are straight, so they only tell roughly where a point lies in a curved element. One
// inside a cell may even lie a little inside the next element; the polynomial still holds there.
NodeWeights weights_at(const MeshLevel& mesh, const Location& location) {
  if (location.cell < 0) return {};
  Point local = location.local;
  if (mesh.is_quadratic) {
    const QuadraticElement element(mesh, location.cell);
    local = element.shape.local_place(
        element.places, location.place,
        mesh.reference.place_in_parent(location.cell % mesh.cells_per_element(), local));
    if (location.is_moved()) mesh.reference.move_inside(local);
  }
  return weights_in_element(mesh, location.cell, local);
}

std::vector<Location> locate(const MeshLevel& mesh, const std::vector<Point>& points,
                             bool is_from_file) {
  std::vector<std::size_t> by_x(points.size());
  std::iota(by_x.begin(), by_x.end(), 0);
  std::sort(by_x.begin(), by_x.end(), [&](auto a, auto b) { return points[a][0] < points[b][0]; });

  std::vector<Location> locations(points.size());
  for (LocalIndex cell = 0; cell < mesh.cells->n_owned(); ++cell) {
    // An element may have been split once, into cubes, before it was refined.
    const double cells_per_element =
        is_from_file ? std::ldexp(mesh.reference.is_simplex ? 1 : 2, mesh.keys[cell].depth) : 1;
    const double widths = std::max(reach, tolerance_in_files * cells_per_element);
    const Extent box = surroundings_of(mesh, mesh.corners(cell), widths);
    auto next = std::partition_point(by_x.begin(), by_x.end(),
                                     [&](auto k) { return points[k][0] < box.low[0]; });
    for (; next != by_x.end() && points[*next][0] <= box.high[0]; ++next) {
      const Point& point = points[*next];
      Location& best = locations[*next];
      if (best.distance == 0 || point[1] < box.low[1] || point[1] > box.high[1] ||
          point[2] < box.low[2] || point[2] > box.high[2])
        continue;
      Location found = locate_in(mesh, cell, point);
      if (!(found.distance <= widths)) continue;
      found.distance /= cells_per_element;
      if (found.distance < best.distance) best = found;
    }
  }
  choose_owners(mesh.nodes->comm(), locations);
  for (Location& location : locations)
    if (is_from_file) location.tolerance = tolerance_in_files;
  return locations;
}

std::string describe_place(const Point& place, int dimension) {
  std::vector<std::string> parts(dimension);
  for (int d = 0; d < dimension; ++d) parts[d] = fmt::format("{} = {:.6g}", "xyz"[d], place[d]);
  return join(parts);
}

std::string describe_outside(const MeshLevel& mesh, const Point& place) {
  const Extent extent = mesh.extent();
  std::vector<std::string> ranges(mesh.dimension());
  for (int d = 0; d < mesh.dimension(); ++d)
    ranges[d] = fmt::format("{} from {:g} to {:g}", "xyz"[d], extent.low[d], extent.high[d]);
  return fmt::format("at {} lies outside the mesh, which has {}",
                     describe_place(place, mesh.dimension()), join(ranges));
}

}  // namespace spoc
