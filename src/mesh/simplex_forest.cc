// p4est has no simplices. Every tree has the same depth, so a rank can work out its own leaves from
// its coarse cells alone.

#include <numeric>
#include <unordered_map>
#include "spoc/base/error.h"
#include "spoc/base/timer.h"
#include "spoc/mesh/forest.h"
#include "spoc/mesh/import/simplex_trees.h"
#include "spoc/mesh/node_names.h"

namespace spoc {
namespace {

/// The barycentric coordinates of a cell's corners in its tree, times 2^depth.
using LatticePoint = std::array<std::uint32_t, 4>;
using LatticeCell = std::array<LatticePoint, 4>;
using Tree = SimplexTrees::Tree;

class SimplexForest : public Forest {
 public:
  SimplexForest(const Communicator& comm, const MeshSettings& settings, ImportedMesh coarse)
      : comm_(comm),
        settings_(settings),
        reference_(coarse.reference),
        coarse_(comm, taking_labels(std::move(coarse))) {}

  GlobalIndex n_cells() const override { return coarse_.n_all_trees << dimension() * depth_; }
  int dimension() const override { return settings_.dimension; }
  const Communicator& comm() const override { return comm_; }
  void refine_all() override { ++depth_; }

  void refine(const std::vector<bool>& flags) override {
    if (comm_.any(std::count(flags.begin(), flags.end(), false) > 0))
      throw RunError("a mesh of simplices can only be refined everywhere");
    refine_all();
  }

  MeshLevel extract() const override {
    const ScopedTimer timer("numbering");
    Leaves leaves;
    std::tie(leaves.first, leaves.end) = own_leaves();
    leaves.index_of_point.assign(coarse_.points.size(), -1);
    leaves.cells.reference = reference_;
    leaves.cells.is_axisymmetric = settings_.is_axisymmetric;
    leaves.cells.reserve(leaves.end - leaves.first);
    const LatticeCell root{{{1, 0, 0, 0}, {0, 1, 0, 0}, {0, 0, 1, 0}, {0, 0, 0, 1}}};
    for (std::size_t k = 0; k < coarse_.trees.size(); ++k) {
      const auto tree = static_cast<std::uint32_t>(coarse_.first_tree + k);
      descend({0, tree, 0, 0}, tree, root, leaves);
    }
    leaves.index_of = {};

    OwnedCells& owned = leaves.cells;
    const NodeNumbers nodes(comm_, with_point_ids(leaves.names));
    for (GlobalIndex& node : owned.cell_nodes) node = nodes.numbers[node];
    for (std::size_t k = 0; k < leaves.names.size(); ++k) {
      if (!nodes.is_owned[k]) continue;
      owned.points.push_back(place_of(leaves.names[k]));
      owned.line_keys.push_back(leaves.line_keys[k]);
    }
    return make_mesh_level(comm_, std::move(owned));
  }

 private:
  /// This rank's range of the leaves, with its nodes in the order in which the cells reach them.
  struct Leaves {
    GlobalIndex first = 0;
    GlobalIndex end = 0;
    OwnedCells cells;
    std::vector<NodeName> names;
    std::vector<std::uint64_t> line_keys;
    /// -1 until a cell reaches the node
    std::vector<LocalIndex> index_of_point;
    std::unordered_map<NodeName, LocalIndex, NodeName::Hash> index_of;
  };

  ImportedMesh taking_labels(ImportedMesh coarse) {
    labels = std::move(coarse.labels);
    return coarse;
  }

  /// Few trees are cut between ranks, but the cells of a quadratic element stay together.
  std::pair<GlobalIndex, GlobalIndex> own_leaves() const {
    const int shift = dimension() * depth_;
    const auto n_trees = static_cast<GlobalIndex>(coarse_.trees.size());
    if (!coarse_.has_all)
      return {coarse_.first_tree << shift, (coarse_.first_tree + n_trees) << shift};
    const int unit = settings_.is_quadratic && depth_ > 0 ? reference_.n_children() : 1;
    const auto start = [&](int rank) { return n_cells() / unit * rank / comm_.size() * unit; };
    return {start(comm_.rank()), start(comm_.rank() + 1)};
  }

  /// As all ranks name these nodes
  std::vector<NodeName> with_point_ids(std::vector<NodeName> names) const {
    for (NodeName& name : names)
      for (std::size_t k = 0; k < 4 && name.weights[k] > 0; ++k)
        name.points[k] = coarse_.point_ids[name.points[k]];
    return names;
  }

  /// `index` counts the cells of the key's depth.
  void descend(const CellKey& key, GlobalIndex index, const LatticeCell& cell,
               Leaves& leaves) const {
    const int shift = dimension() * (depth_ - key.depth);
    if ((index + 1) << shift <= leaves.first || index << shift >= leaves.end) return;
    if (key.depth == depth_) return add_leaf(key, cell, leaves);
    for (int number = 0; number < reference_.n_children(); ++number) {
      LatticeCell child{};
      for (int c = 0; c < reference_.n_corners(); ++c)
        for (const int end : reference_.parent_edge(number, c))
          for (int k = 0; k < 4; ++k) child[c][k] += cell[end][k];
      descend(key.child(number, dimension()), index * reference_.n_children() + number, child,
              leaves);
    }
  }

  void add_leaf(const CellKey& key, const LatticeCell& cell, Leaves& leaves) const {
    OwnedCells& owned = leaves.cells;
    const Tree& root = coarse_.trees[key.tree - coarse_.first_tree];
    const int n_corners = dimension() + 1;
    for (int side = 0; side < n_corners; ++side)
      if (const int tag = tag_of_side(root, cell, side); tag >= 0)
        owned.boundary.push_back({static_cast<LocalIndex>(owned.keys.size()), side, tag});
    owned.keys.push_back(key);
    owned.cell_tags.push_back(root.tag);
    owned.hanging.emplace_back();

    for (int c = 0; c < n_corners; ++c) {
      const NodeName name = name_of(root, cell[c]);
      const bool is_coarse_point = name.weights[1] == 0;
      LocalIndex& index = is_coarse_point ? leaves.index_of_point[name.points[0]]
                                          : leaves.index_of.try_emplace(name, -1).first->second;
      const bool is_new = index < 0;
      if (is_new) index = static_cast<LocalIndex>(leaves.names.size());
      owned.cell_nodes.push_back(index);
      if (!is_new) continue;
      std::uint64_t line_key = key.tree;
      for (int k = dimension(); k > 0; --k)
        line_key = line_key * ((std::uint64_t{1} << depth_) + 1) + cell[c][k];
      leaves.names.push_back(name);
      leaves.line_keys.push_back(line_key);
    }
  }

  /// A side lies in side s of its tree if the coordinate s of all its corners is 0.
  int tag_of_side(const Tree& root, const LatticeCell& cell, int side) const {
    for (int s = 0; s <= dimension(); ++s) {
      bool lies_in_it = root.side_tags[s] >= 0;
      for (int c = 0; c <= dimension(); ++c)
        lies_in_it = lies_in_it && (c == side || cell[c][s] == 0);
      if (lies_in_it) return root.side_tags[s];
    }
    return -1;
  }

  NodeName name_of(const Tree& root, const LatticePoint& weights) const {
    NodeName name;
    for (int c = 0; c <= dimension(); ++c)
      if (weights[c] > 0) name.add(static_cast<std::uint32_t>(root.corners[c]), weights[c]);
    return name;
  }

  /// Coordinates that all the name's points share stay exact.
  Point place_of(const NodeName& name) const {
    const Point& first = coarse_.points[name.points[0]];
    Point place = first;
    for (std::size_t k = 1; k < 4 && name.weights[k] > 0; ++k)
      for (int d = 0; d < 3; ++d)
        place[d] +=
            std::ldexp(name.weights[k], -depth_) * (coarse_.points[name.points[k]][d] - first[d]);
    if (settings_.geometry == Geometry::ball) move_towards_sphere(name, place);
    if (!coarse_.bulges.empty()) add_bulges(name, place);
    return place;
  }

  void add_bulges(const NodeName& name, Point& place) const {
    for (std::size_t a = 1; a < 4 && name.weights[a] > 0; ++a)
      for (std::size_t b = 0; b < a; ++b) {
        const Point bulge = coarse_.bulges.of_edge(static_cast<int>(name.points[a]),
                                                   static_cast<int>(name.points[b]));
        const double share =
            4 * std::ldexp(name.weights[a], -depth_) * std::ldexp(name.weights[b], -depth_);
        for (int d = 0; d < 3; ++d) place[d] += share * bulge[d];
      }
  }

  /// With b the weight of the points on the sphere and p their mean, a node moves by b^2 times the
  /// way from p to the sphere.
  void move_towards_sphere(const NodeName& name, Point& place) const {
    double share = 0;
    Point sum{};
    for (std::size_t k = 0; k < 4 && name.weights[k] > 0; ++k) {
      const Point radial = from_to(settings_.centre, coarse_.points[name.points[k]]);
      if (length_of(radial) < 0.999 * settings_.radius) continue;
      const double weight = std::ldexp(name.weights[k], -depth_);
      share += weight;
      for (int d = 0; d < 3; ++d) sum[d] += weight * radial[d];
    }
    for (int d = 0; d < 3 && share > 0; ++d)
      place[d] += share * sum[d] * (share * settings_.radius / length_of(sum) - 1);
  }

  Communicator comm_;
  MeshSettings settings_;
  ReferenceCell reference_;
  SimplexTrees coarse_;
  int depth_ = 0;
};

}  // namespace

std::unique_ptr<Forest> Forest::create_simplices(const Communicator& comm,
                                                 const MeshSettings& settings,
                                                 ImportedMesh coarse) {
  return std::make_unique<SimplexForest>(comm, settings, std::move(coarse));
}

}  // namespace spoc
