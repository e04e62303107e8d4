// p4est has no simplices. Every tree has the same depth, so a rank can work out its own leaves from
// the coarse mesh alone.

#include <deal.II/base/point.h>
#include <deal.II/base/utilities.h>
#include <numeric>
#include <unordered_map>
#include "spoc/base/error.h"
#include "spoc/base/timer.h"
#include "spoc/mesh/forest.h"
#include "spoc/mesh/node_names.h"

namespace spoc {
namespace {

/// The barycentric coordinates of a cell's corners in its tree, times 2^depth.
using LatticePoint = std::array<std::uint32_t, 4>;
using LatticeCell = std::array<LatticePoint, 4>;

/// The cells along a Hilbert curve through their centres, so that each range of them is compact.
template <int dim>
std::vector<std::size_t> hilbert_order(const ImportedMesh& mesh) {
  constexpr int bits = 20;
  Point low = mesh.points[0];
  Point high = low;
  for (const Point& point : mesh.points)
    for (int d = 0; d < dim; ++d) {
      low[d] = std::min(low[d], point[d]);
      high[d] = std::max(high[d], point[d]);
    }
  const Point sizes = from_to(low, high);
  const double unit = *std::max_element(sizes.begin(), sizes.end()) / ((1 << bits) - 1);

  std::vector<std::array<std::uint64_t, dim>> centres(mesh.cells.size());
  for (std::size_t cell = 0; cell < centres.size(); ++cell)
    for (int d = 0; d < dim; ++d) {
      double sum = 0;
      for (int c = 0; c <= dim; ++c) sum += mesh.points[mesh.cells[cell][c]][d] - low[d];
      centres[cell][d] = static_cast<std::uint64_t>(sum / (dim + 1) / unit);
    }
  const auto places = dealii::Utilities::inverse_Hilbert_space_filling_curve<dim>(centres, bits);
  std::vector<std::size_t> order(centres.size());
  std::iota(order.begin(), order.end(), 0);
  std::stable_sort(order.begin(), order.end(),
                   [&](std::size_t a, std::size_t b) { return places[a] < places[b]; });
  return order;
}

class SimplexForest : public Forest {
 public:
  SimplexForest(const Communicator& comm, const MeshSettings& settings, ImportedMesh coarse)
      : comm_(comm),
        settings_(settings),
        coarse_(std::move(coarse)),
        sides_(coarse_.side_tags()),
        cell_of_tree_(settings.dimension == 2 ? hilbert_order<2>(coarse_)
                                              : hilbert_order<3>(coarse_)) {
    labels = coarse_.labels;
  }

  GlobalIndex n_cells() const override {
    return static_cast<GlobalIndex>(coarse_.cells.size()) << dimension() * depth_;
  }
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
    // The cells of a quadratic element stay together.
    const int unit = settings_.is_quadratic && depth_ > 0 ? coarse_.reference.n_children() : 1;
    leaves.first = n_cells() / unit * comm_.rank() / comm_.size() * unit;
    leaves.end = n_cells() / unit * (comm_.rank() + 1) / comm_.size() * unit;
    leaves.index_of_point.assign(coarse_.points.size(), -1);
    leaves.cells.reference = coarse_.reference;
    leaves.cells.is_axisymmetric = settings_.is_axisymmetric;
    const LatticeCell root{{{1, 0, 0, 0}, {0, 1, 0, 0}, {0, 0, 1, 0}, {0, 0, 0, 1}}};
    for (std::uint32_t tree = 0; tree < cell_of_tree_.size(); ++tree)
      descend({0, tree, 0, 0}, tree, root, leaves);
    leaves.index_of = {};

    OwnedCells& owned = leaves.cells;
    const NodeNumbers nodes(comm_, leaves.names);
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

  /// `index` counts the cells of the key's depth.
  void descend(const CellKey& key, GlobalIndex index, const LatticeCell& cell,
               Leaves& leaves) const {
    const int shift = dimension() * (depth_ - key.depth);
    if ((index + 1) << shift <= leaves.first || index << shift >= leaves.end) return;
    if (key.depth == depth_) return add_leaf(key, cell, leaves);
    const ReferenceCell& reference = coarse_.reference;
    for (int number = 0; number < reference.n_children(); ++number) {
      LatticeCell child{};
      for (int c = 0; c < reference.n_corners(); ++c)
        for (const int end : reference.parent_edge(number, c))
          for (int k = 0; k < 4; ++k) child[c][k] += cell[end][k];
      descend(key.child(number, dimension()), index * reference.n_children() + number, child,
              leaves);
    }
  }

  void add_leaf(const CellKey& key, const LatticeCell& cell, Leaves& leaves) const {
    OwnedCells& owned = leaves.cells;
    const std::size_t root = cell_of_tree_[key.tree];
    const int n_corners = dimension() + 1;
    for (int side = 0; side < n_corners; ++side)
      if (const int tag = tag_of_side(root, cell, side); tag >= 0)
        owned.boundary.push_back({static_cast<LocalIndex>(owned.keys.size()), side, tag});
    owned.keys.push_back(key);
    owned.cell_tags.push_back(coarse_.cell_tags[root]);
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
  int tag_of_side(std::size_t root, const LatticeCell& cell, int side) const {
    for (int s = 0; s <= dimension(); ++s) {
      bool lies_in_it = sides_[root][s] >= 0;
      for (int c = 0; c <= dimension(); ++c)
        lies_in_it = lies_in_it && (c == side || cell[c][s] == 0);
      if (lies_in_it) return sides_[root][s];
    }
    return -1;
  }

  NodeName name_of(std::size_t root, const LatticePoint& weights) const {
    NodeName name;
    for (int c = 0; c <= dimension(); ++c)
      if (weights[c] > 0) name.add(static_cast<std::uint32_t>(coarse_.cells[root][c]), weights[c]);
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
  ImportedMesh coarse_;
  std::vector<SideTags> sides_;
  std::vector<std::size_t> cell_of_tree_;
  int depth_ = 0;
};

}  // namespace

std::unique_ptr<Forest> Forest::create_simplices(const Communicator& comm,
                                                 const MeshSettings& settings,
                                                 ImportedMesh coarse) {
  return std::make_unique<SimplexForest>(comm, settings, std::move(coarse));
}

}  // namespace spoc
