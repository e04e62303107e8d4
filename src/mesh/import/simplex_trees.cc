#include "spoc/mesh/import/simplex_trees.h"

#include <numeric>
#include <tuple>
#include <utility>

#include "spoc/algebra/linear/key_ranges.h"
#include "spoc/base/all_to_all.h"
#include "spoc/base/timer.h"
#include "spoc/mesh/cells/hilbert_curve.h"

namespace spoc {
namespace {

using Tree = SimplexTrees::Tree;

struct PlacedTree {
  std::uint64_t key;
  std::int64_t position;
  Tree tree;

  bool operator<(const PlacedTree& other) const {
    return std::tie(key, position) < std::tie(other.key, other.position);
  }
};

struct BentEdge {
  std::array<int, 2> ends;
  Point bulge;
};

/// The pieces of one element keep their order.
std::vector<PlacedTree> sorted_along_curve(const Communicator& comm, const ImportedMesh& mesh) {
  const int dimension = mesh.reference.dimension;
  Extent box;
  for (const Point& point : mesh.points) box.include(point);
  box = box.over_ranks(comm);
  const std::vector<std::uint64_t> keys =
      hilbert_keys(box, dimension, mesh.cells.size(), [&](std::size_t cell) {
        Point sum{};
        for (int c = 0; c <= dimension; ++c)
          for (int d = 0; d < dimension; ++d)
            sum[d] += mesh.points[mesh.cells[cell][c]][d] - box.low[d];
        for (double& coordinate : sum) coordinate /= dimension + 1;
        return sum;
      });
  const std::vector<SideTags> sides = mesh.side_tags();
  std::vector<PlacedTree> trees(keys.size());
  for (std::size_t cell = 0; cell < trees.size(); ++cell) {
    constexpr std::int64_t most_pieces = 8;
    const std::int64_t first = most_pieces * mesh.cell_positions[cell];
    trees[cell] = {keys[cell], std::max(first, cell == 0 ? 0 : trees[cell - 1].position + 1), {}};
    std::copy_n(mesh.cells[cell].begin(), 4, trees[cell].tree.corners.begin());
    std::copy_n(sides[cell].begin(), 4, trees[cell].tree.side_tags.begin());
    trees[cell].tree.tag = mesh.cell_tags[cell];
  }
  std::sort(trees.begin(), trees.end());
  return trees;
}

/// Trees with all that they need, which name their corners by ids
struct Parcel {
  std::vector<PlacedTree> trees;
  std::vector<NumberedNode> points;
  std::vector<BentEdge> edges;
};

Parcel parcel_of(const ImportedMesh& mesh, std::vector<PlacedTree> trees) {
  Parcel parcel{std::move(trees), {}, {}};
  const int n_corners = mesh.reference.n_corners();
  std::vector<bool> is_packed(parcel.trees.empty() ? 0 : mesh.points.size());
  for (PlacedTree& placed : parcel.trees) {
    const std::array<int, 4> points = placed.tree.corners;
    for (int a = 0; a < n_corners; ++a) {
      const int id = placed.tree.corners[a] = mesh.point_ids[points[a]];
      if (!is_packed[points[a]]) parcel.points.push_back({id, mesh.points[points[a]]});
      is_packed[points[a]] = true;
      for (int b = 0; b < a && !mesh.bulges.empty(); ++b)
        if (const Point bulge = mesh.bulges.of_edge(points[a], points[b]); bulge != Point{})
          parcel.edges.push_back({{id, mesh.point_ids[points[b]]}, bulge});
    }
  }
  return parcel;
}

/// Returns the trees that others have for this rank, and leaves it those that stay.
Parcel exchange_trees(const Communicator& comm, const ImportedMesh& mesh,
                      std::vector<PlacedTree>& trees) {
  std::vector<std::uint64_t> keys;
  keys.reserve(trees.size());
  for (const PlacedTree& placed : trees) keys.push_back(placed.key);
  const KeyRanges ranges(comm, keys);
  const auto start_of = [&](int rank) {
    return std::partition_point(trees.begin(), trees.end(), [&](const PlacedTree& placed) {
      return ranges.rank_of(placed.key) < rank;
    });
  };
  std::vector<std::vector<PlacedTree>> leaving(comm.size());
  std::vector<std::vector<NumberedNode>> points(comm.size());
  std::vector<std::vector<BentEdge>> edges(comm.size());
  for (int rank = 0; rank < comm.size(); ++rank) {
    if (rank == comm.rank()) continue;
    Parcel parcel = parcel_of(mesh, {start_of(rank), start_of(rank + 1)});
    leaving[rank] = std::move(parcel.trees);
    points[rank] = std::move(parcel.points);
    edges[rank] = std::move(parcel.edges);
  }
  trees.erase(start_of(comm.rank() + 1), trees.end());
  trees.erase(trees.begin(), start_of(comm.rank()));
  return {all_to_all(comm, leaving), all_to_all(comm, points), all_to_all(comm, edges)};
}

Parcel gather_trees(const Communicator& comm, const ImportedMesh& mesh,
                    std::vector<PlacedTree>& trees) {
  const Parcel own = parcel_of(mesh, std::exchange(trees, {}));
  return {all_gather(comm, own.trees), all_gather(comm, own.points), all_gather(comm, own.edges)};
}

}  // namespace

SimplexTrees::SimplexTrees(const Communicator& comm, ImportedMesh mesh) {
  // So many for each rank balance the work to a percent.
  constexpr std::int64_t enough_trees = 100;
  const ScopedTimer timer("partition");
  const int n_corners = mesh.reference.n_corners();
  std::vector<PlacedTree> staying = sorted_along_curve(comm, mesh);
  mesh.cells = std::vector<std::array<int, 8>>();
  n_all_trees = comm.offsets(static_cast<std::int64_t>(staying.size())).back();
  has_all = n_all_trees < enough_trees * comm.size();
  Parcel arrived = (has_all ? gather_trees : exchange_trees)(comm, mesh, staying);

  point_ids = mesh.point_ids;
  for (const NumberedNode& point : arrived.points)
    point_ids.push_back(static_cast<int>(point.number));
  const auto first_new = point_ids.begin() + static_cast<std::ptrdiff_t>(mesh.point_ids.size());
  std::sort(first_new, point_ids.end());
  std::inplace_merge(point_ids.begin(), first_new, point_ids.end());
  point_ids.erase(std::unique(point_ids.begin(), point_ids.end()), point_ids.end());
  const auto point_with = [&](std::int64_t id) {
    return static_cast<int>(std::lower_bound(point_ids.begin(), point_ids.end(), id) -
                            point_ids.begin());
  };
  points.resize(point_ids.size());
  std::vector<int> new_point;
  for (std::size_t k = 0; k < mesh.points.size(); ++k)
    points[new_point.emplace_back(point_with(mesh.point_ids[k]))] = mesh.points[k];
  for (const NumberedNode& point : arrived.points) points[point_with(point.number)] = point.place;
  bulges = mesh.bulges.renumbered(new_point);
  for (const BentEdge& edge : arrived.edges)
    bulges.set_edge(point_with(edge.ends[0]), point_with(edge.ends[1]), edge.bulge);

  std::sort(arrived.trees.begin(), arrived.trees.end());
  trees.reserve(staying.size() + arrived.trees.size());
  for (auto own = staying.begin(), other = arrived.trees.begin();
       own != staying.end() || other != arrived.trees.end();) {
    const bool is_own = other == arrived.trees.end() || (own != staying.end() && *own < *other);
    Tree& tree = trees.emplace_back((is_own ? own++ : other++)->tree);
    for (int c = 0; c < n_corners; ++c)
      tree.corners[c] = is_own ? new_point[tree.corners[c]] : point_with(tree.corners[c]);
  }
  if (!has_all) first_tree = comm.offsets(static_cast<std::int64_t>(trees.size()))[comm.rank()];
}

}  // namespace spoc
