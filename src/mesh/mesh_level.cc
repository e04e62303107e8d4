#include "spoc/mesh/mesh_level.h"

#include <algorithm>
#include <numeric>

#include "spoc/base/all_to_all.h"

namespace spoc {
namespace {

struct GhostCell {
  GlobalIndex index;
  std::array<GlobalIndex, max_corners> nodes;
  int tag;
  HangingCorners hanging;
  /// -1 for a side without a tag.
  std::array<int, max_sides> boundary_tags;
};

/// Alone, a rank has no ghosts, and need not copy and search the long list.
std::shared_ptr<Layout> layout_for(const Communicator& comm, std::size_t n_owned,
                                   const std::vector<GlobalIndex>& needed) {
  return comm.size() == 1 ? std::make_shared<Layout>(comm, n_owned)
                          : std::make_shared<Layout>(comm, n_owned, needed);
}

void renumber_by_keys(const Communicator& comm, OwnedCells& owned) {
  const std::size_t n = owned.points.size();
  const std::vector<std::uint64_t>& keys = owned.line_keys;
  if (!comm.any(!std::is_sorted(keys.begin(), keys.end()) ||
                (n > 0 && keys.back() == OwnedCells::unused)))
    return;
  std::vector<std::pair<std::uint64_t, LocalIndex>> order(n);
  for (std::size_t i = 0; i < n; ++i) order[i] = {owned.line_keys[i], i};
  std::stable_sort(order.begin(), order.end(),
                   [](const auto& a, const auto& b) { return a.first < b.first; });

  const auto old_layout = layout_for(comm, n, owned.cell_nodes);
  Vector new_index(old_layout, 1);
  std::vector<Point> points(
      n - std::count(owned.line_keys.begin(), owned.line_keys.end(), OwnedCells::unused));
  const GlobalIndex first = comm.offsets(static_cast<GlobalIndex>(points.size()))[comm.rank()];
  for (std::size_t i = 0; i < points.size(); ++i) {
    new_index[order[i].second] = static_cast<double>(first + i);
    points[i] = owned.points[order[i].second];
  }
  new_index.update_ghosts();
  for (GlobalIndex& node : owned.cell_nodes)
    node = static_cast<GlobalIndex>(new_index[old_layout->local_index(node)]);
  owned.points = std::move(points);
}

/// Sends each cell to the other owners of its element's nodes; the cells arrive sorted by index.
std::vector<GhostCell> exchange_ghost_cells(const Communicator& comm, const OwnedCells& owned) {
  const auto node_offsets = comm.offsets(static_cast<GlobalIndex>(owned.points.size()));
  const auto n_cells = static_cast<LocalIndex>(owned.cell_tags.size());
  const GlobalIndex first_cell = comm.offsets(n_cells)[comm.rank()];
  const int n_corners = owned.reference.n_corners();
  std::vector<std::vector<GhostCell>> outgoing(comm.size());
  const int per_element = owned.is_quadratic ? owned.reference.n_children() : 1;
  auto face = owned.boundary.begin();
  for (LocalIndex cell = 0; cell < n_cells && comm.size() > 1; ++cell) {
    GhostCell record{first_cell + cell,
                     {},
                     owned.cell_tags[cell],
                     owned.hanging[cell],
                     {-1, -1, -1, -1, -1, -1}};
    std::copy_n(&owned.cell_nodes[static_cast<std::size_t>(cell) * n_corners], n_corners,
                record.nodes.begin());
    for (; face != owned.boundary.end() && face->cell == cell; ++face)
      record.boundary_tags[face->side] = face->tag;
    const GlobalIndex* const element_nodes =
        &owned.cell_nodes[static_cast<std::size_t>(cell - cell % per_element) * n_corners];
    for (int k = 0; k < per_element * n_corners; ++k) {
      const int rank = owner_of(element_nodes[k], node_offsets);
      if (rank != comm.rank() &&
          (outgoing[rank].empty() || outgoing[rank].back().index != record.index))
        outgoing[rank].push_back(record);
    }
  }
  return all_to_all(comm, outgoing);
}

std::vector<Point> with_ghost_points(std::vector<Point> points,
                                     const std::shared_ptr<const Layout>& nodes) {
  if (nodes->comm().size() == 1) return points;
  Vector coordinates(nodes, 3);
  for (int d = 0; d < 3; ++d)
    for (LocalIndex i = 0; i < nodes->n_owned(); ++i) coordinates.step(d)[i] = points[i][d];
  coordinates.update_ghosts();
  points.reserve(nodes->n_local());
  for (LocalIndex i = nodes->n_owned(); i < nodes->n_local(); ++i)
    points.push_back({coordinates.step(0)[i], coordinates.step(1)[i], coordinates.step(2)[i]});
  return points;
}

void drop_axis(MeshLevel& mesh) {
  const double rounding = 1e-9 * mesh.extent().high[0];
  const auto is_on_axis = [&](const BoundaryFace& face) {
    const Corners corners = mesh.corners(face.cell);
    for (int c = 0; c < mesh.n_corners(); ++c)
      if (mesh.reference.side_has_corner(face.side, c) && std::abs(corners[c][0]) > rounding)
        return false;
    return true;
  };
  mesh.boundary.erase(std::remove_if(mesh.boundary.begin(), mesh.boundary.end(), is_on_axis),
                      mesh.boundary.end());
}

}  // namespace

CornerWeights HangingCorners::to_corners(const CornerWeights& at_nodes) const {
  CornerWeights result = at_nodes;
  for (int corner = 0; corner < max_corners; ++corner) {
    if (!has(corner)) continue;
    const CornerWeights weights = weights_in_parent_cube(child, corner);
    result[corner] = std::inner_product(weights.begin(), weights.end(), at_nodes.begin(), 0.0);
  }
  return result;
}

Corners HangingCorners::to_corners(const Corners& at_nodes) const {
  Corners result{};
  for (int d = 0; d < 3; ++d) {
    CornerWeights coordinates{};
    for (int c = 0; c < max_corners; ++c) coordinates[c] = at_nodes[c][d];
    coordinates = to_corners(coordinates);
    for (int c = 0; c < max_corners; ++c) result[c][d] = coordinates[c];
  }
  return result;
}

CornerWeights HangingCorners::to_nodes(const CornerWeights& at_corners) const {
  if (mask == 0) return at_corners;
  CornerWeights result{};
  for (int corner = 0; corner < max_corners; ++corner) {
    const CornerWeights weights = weights_in_parent_cube(has(corner) ? child : corner, corner);
    for (int c = 0; c < max_corners; ++c) result[c] += weights[c] * at_corners[corner];
  }
  return result;
}

std::vector<std::pair<LocalIndex, int>> MeshLevel::node_homes() const {
  std::vector<std::pair<LocalIndex, int>> homes(nodes->n_owned());
  for (LocalIndex cell = cells->n_owned() - 1; cell >= 0; --cell)
    for (int c = 0; c < n_corners(); ++c)
      if (const LocalIndex node = nodes_of(cell)[c];
          node < nodes->n_owned() && !hanging[cell].has(c))
        homes[node] = {cell, c};
  return homes;
}

Point MeshLevel::centre(LocalIndex cell) const {
  Point mean{};
  for (const Point& corner : corners(cell))
    for (int d = 0; d < 3; ++d) mean[d] += corner[d] / n_corners();
  return mean;
}

Point MeshLevel::element_centre(LocalIndex cell) const {
  if (!is_quadratic) return centre(cell);
  const LocalIndex first = cell - cell % cells_per_element();
  Point mean{};
  for (int c = 0; c < n_corners(); ++c) {
    const Point corner = corners(first + c)[c];
    for (int d = 0; d < 3; ++d) mean[d] += corner[d] / n_corners();
  }
  return mean;
}

void MeshLevel::set_unwrapped(MeshLevel open) {
  unwrapped = std::make_shared<MeshLevel>(std::move(open));
  Vector places(cells, 3);
  for (int c = 0; c < n_corners(); ++c) {
    for (LocalIndex cell = 0; cell < cells->n_owned(); ++cell)
      for (int d = 0; d < 3; ++d)
        places.step(d)[cell] = unwrapped->points[unwrapped->nodes_of(cell)[c]][d];
    places.update_ghosts();
    for (LocalIndex cell = 0; cell < cells->n_local(); ++cell) {
      const Point place{places.step(0)[cell], places.step(1)[cell], places.step(2)[cell]};
      if (place != points[nodes_of(cell)[c]])
        wrapped_corners.try_emplace(cell, corners(cell)).first->second[c] = place;
    }
  }
}

void MeshLevel::add_ghost_nodes(std::vector<GlobalIndex> needed) {
  if (nodes->comm().size() == 1) return;
  for (LocalIndex i = nodes->n_owned(); i < nodes->n_local(); ++i)
    needed.push_back(nodes->global_index(i));
  const auto wider = std::make_shared<Layout>(nodes->comm(), nodes->n_owned(), std::move(needed));
  for (LocalIndex& node : cell_nodes) node = wider->local_index(nodes->global_index(node));
  nodes = wider;
  points.resize(nodes->n_owned());
  points = with_ghost_points(std::move(points), nodes);
}

std::vector<LocalIndex> MeshLevel::joined_nodes() const {
  std::vector<LocalIndex> joined;
  for (const auto& [cell, corner] : unwrapped->node_homes())
    joined.push_back(nodes_of(cell)[corner]);
  return joined;
}

Vector MeshLevel::on_unwrapped(const Vector& v) const {
  if (v.shared_layout() == cells) return v.on_layout(unwrapped->cells);
  const std::vector<LocalIndex> joined = joined_nodes();
  Vector result(unwrapped->nodes, v.steps());
  for (int step = 0; step < v.steps(); ++step)
    for (LocalIndex i = 0; i < result.n_owned(); ++i)
      result.step(step)[i] = v.step(step)[joined[i]];
  result.update_ghosts();
  return result;
}

const std::vector<CellRun>& MeshLevel::cell_runs() const {
  constexpr LocalIndex run_length = 256;
  if (!known_runs.empty()) return known_runs;
  for (LocalIndex cell = 0; cell < cells->n_owned(); ++cell) {
    if (cell % run_length == 0) known_runs.emplace_back().first = cell;
    const Corners places = corners(cell);
    Extent own;
    for (int c = 0; c < n_corners(); ++c) own.include(places[c]);
    CellRun& run = known_runs.back();
    run.end = cell + 1;
    run.extent.include(own.low);
    run.extent.include(own.high);
    for (int d = 0; d < 3; ++d)
      run.largest_size[d] = std::max(run.largest_size[d], own.high[d] - own.low[d]);
  }
  return known_runs;
}

Extent MeshLevel::extent() const {
  if (unwrapped != nullptr) return unwrapped->extent();
  Extent box;
  for (const Point& point : points) box.include(point);
  return box.over_ranks(nodes->comm());
}

MeshLevel make_mesh_level(const Communicator& comm, OwnedCells owned) {
  renumber_by_keys(comm, owned);
  const std::vector<GhostCell> ghosts = exchange_ghost_cells(comm, owned);

  MeshLevel level;
  level.reference = owned.reference;
  level.is_axisymmetric = owned.is_axisymmetric;
  level.is_quadratic = owned.is_quadratic;
  level.cell_tags = std::move(owned.cell_tags);
  level.boundary = std::move(owned.boundary);
  level.hanging = std::move(owned.hanging);
  level.keys = std::move(owned.keys);
  const std::size_t n_owned_cells = level.cell_tags.size();
  std::vector<GlobalIndex> ghost_indices;
  for (const GhostCell& ghost : ghosts) {
    for (int side = 0; side < level.reference.n_sides(); ++side)
      if (ghost.boundary_tags[side] >= 0)
        level.boundary.push_back(
            {static_cast<LocalIndex>(level.cell_tags.size()), side, ghost.boundary_tags[side]});
    ghost_indices.push_back(ghost.index);
    level.cell_tags.push_back(ghost.tag);
    level.hanging.push_back(ghost.hanging);
    owned.cell_nodes.insert(owned.cell_nodes.end(), ghost.nodes.begin(),
                            ghost.nodes.begin() + level.n_corners());
  }
  level.cells = std::make_shared<Layout>(comm, n_owned_cells, ghost_indices);
  level.nodes = layout_for(comm, owned.points.size(), owned.cell_nodes);
  level.cell_nodes.reserve(owned.cell_nodes.size());
  for (const GlobalIndex node : owned.cell_nodes)
    level.cell_nodes.push_back(level.nodes->local_index(node));
  level.points = with_ghost_points(std::move(owned.points), level.nodes);
  if (level.is_axisymmetric) drop_axis(level);
  return level;
}

}  // namespace spoc
