#include "spoc/mesh/tiles.h"

#include <numeric>
#include <unordered_map>

#include "spoc/mesh/node_names.h"

namespace spoc {
namespace {

/// A node's place in the lattice of a tile
using Place = std::array<std::size_t, 3>;

class TileRefiner {
 public:
  TileRefiner(const MeshLevel& tiles, int depth)
      : tiles_(tiles),
        dimension_(tiles.dimension()),
        depth_(depth),
        size_(std::size_t{1} << depth) {
    for (int d = 0; d < 3; ++d) {
      counts_[d] = d < dimension_ ? size_ + 1 : 1;
      strides_[d] = d == 0 ? 1 : strides_[d - 1] * counts_[d - 1];
    }
    lattice_points_.resize(strides_[2] * counts_[2]);
    lattice_nodes_.resize(lattice_points_.size());
    for (int c = 0; c < tiles.n_corners(); ++c)
      for (int d = 0; d < dimension_; ++d) corner_offsets_[c] += (c >> d & 1) * strides_[d];
  }

  OwnedCells run() {
    const std::size_t n_tiles = tiles_.cells->n_owned();
    const std::size_t n_cells = n_tiles << dimension_ * depth_;
    cells_.reference = tiles_.reference;
    cells_.is_axisymmetric = tiles_.is_axisymmetric;
    cells_.hanging.resize(n_cells);
    cells_.keys.reserve(n_cells);
    cells_.cell_tags.reserve(n_cells);
    cells_.cell_nodes.reserve(n_cells * tiles_.n_corners());
    cells_.points.reserve(n_tiles * lattice_points_.size());
    cells_.line_keys.reserve(n_tiles * lattice_points_.size());
    auto face = tiles_.boundary.begin();
    for (LocalIndex tile = 0; tile < tiles_.cells->n_owned(); ++tile) {
      faces_.clear();
      for (; face != tiles_.boundary.end() && face->cell == tile; ++face) faces_.push_back(*face);
      place_nodes(tile);
      add_nodes(tile);
      add_cells(tiles_.keys[tile], {}, size_);
      cells_.cell_tags.resize(cells_.keys.size(), tiles_.cell_tags[tile]);
    }
    if (tiles_.nodes->comm().size() > 1) number_over_ranks();
    return std::move(cells_);
  }

 private:
  /// Calls `body(place, index)` for the places that are multiples of `steps`, from `first` on.
  template <class Body>
  void for_each_place(const Place& first, const Place& steps, Body body) const {
    for (std::size_t z = first[2]; z < counts_[2]; z += steps[2])
      for (std::size_t y = first[1]; y < counts_[1]; y += steps[1])
        for (std::size_t x = first[0]; x < counts_[0]; x += steps[0])
          body(Place{x, y, z}, x + y * strides_[1] + z * strides_[2]);
  }

  /// By repeated halving, one direction after the other, which rounds as refining cell by cell
  /// does.
  void place_nodes(LocalIndex tile) {
    const Corners corners = tiles_.corners(tile);
    for (int c = 0; c < tiles_.n_corners(); ++c)
      lattice_points_[size_ * corner_offsets_[c]] = corners[c];
    Place steps{size_, size_, size_};
    for (int d = 0; d < dimension_; ++d)
      for (; steps[d] > 1; steps[d] /= 2) {
        Place first{};
        first[d] = steps[d] / 2;
        for_each_place(
            first, steps, [&, offset = first[d] * strides_[d]](const Place&, std::size_t k) {
              for (int a = 0; a < 3; ++a)
                lattice_points_[k][a] =
                    (lattice_points_[k - offset][a] + lattice_points_[k + offset][a]) / 2;
            });
      }
  }

  NodeName name_of(LocalIndex tile, const Place& place) const {
    NodeName name;
    for (int c = 0; c < tiles_.n_corners(); ++c) {
      std::size_t weight = 1;
      for (int d = 0; d < dimension_; ++d) {
        const std::size_t share = (c >> d & 1) != 0 ? place[d] : size_ - place[d];
        weight *= share == size_ ? 1 : share;
      }
      if (weight > 0)
        name.add(static_cast<std::uint32_t>(tiles_.nodes->global_index(tiles_.nodes_of(tile)[c])),
                 static_cast<std::uint32_t>(weight));
    }
    return name;
  }

  void add_nodes(LocalIndex tile) {
    const CellKey& key = tiles_.keys[tile];
    Place origin{};
    for (int level = 1; level <= key.depth; ++level)
      for (int d = 0; d < dimension_; ++d)
        origin[d] = 2 * origin[d] + size_ * (key.child_number(level, dimension_) >> d & 1);
    const std::uint64_t line_length = (size_ << key.depth) + 1;
    for_each_place({}, {1, 1, 1}, [&](const Place& place, std::size_t k) {
      const auto next = static_cast<GlobalIndex>(cells_.points.size());
      bool is_on_side = false;
      std::uint64_t line_key = key.tree;
      for (int d = dimension_ - 1; d >= 0; --d) {
        is_on_side = is_on_side || place[d] == 0 || place[d] == size_;
        line_key = line_key * line_length + origin[d] + place[d];
      }
      lattice_nodes_[k] =
          is_on_side ? side_nodes_.try_emplace(name_of(tile, place), next).first->second : next;
      if (lattice_nodes_[k] != next) return;
      cells_.points.push_back(lattice_points_[k]);
      cells_.line_keys.push_back(line_key);
    });
  }

  /// The leaves of the cell that has this lower corner and width, in the order of their keys.
  void add_cells(const CellKey& key, const Place& place, std::size_t width) {
    for (int child = 0; child < 1 << dimension_; ++child) {
      Place corner = place;
      for (int d = 0; d < dimension_; ++d) corner[d] += (child >> d & 1) * width / 2;
      if (width > 2)
        add_cells(key.child(child, dimension_), corner, width / 2);
      else
        add_leaf(key.child(child, dimension_), corner);
    }
  }

  void add_leaf(const CellKey& key, const Place& place) {
    for (const BoundaryFace& face : faces_)
      if (place[face.side / 2] == (face.side % 2 == 0 ? 0 : size_ - 1))
        cells_.boundary.push_back(
            {static_cast<LocalIndex>(cells_.keys.size()), face.side, face.tag});
    cells_.keys.push_back(key);
    const std::size_t first = place[0] + place[1] * strides_[1] + place[2] * strides_[2];
    for (int c = 0; c < 1 << dimension_; ++c)
      cells_.cell_nodes.push_back(lattice_nodes_[first + corner_offsets_[c]]);
  }

  /// A node on a side belongs to the lowest rank that has it. Its copies on other ranks stay as
  /// unused numbers.
  void number_over_ranks() {
    const Communicator& comm = tiles_.nodes->comm();
    const GlobalIndex first =
        comm.offsets(static_cast<GlobalIndex>(cells_.points.size()))[comm.rank()];
    std::vector<NodeName> names;
    std::vector<GlobalIndex> own_numbers;
    for (const auto& [name, node] : side_nodes_) {
      names.push_back(name);
      own_numbers.push_back(first + node);
    }
    const std::vector<GlobalIndex> claimed = first_claims(comm, names, own_numbers);
    std::vector<GlobalIndex> numbers(cells_.points.size());
    std::iota(numbers.begin(), numbers.end(), first);
    for (std::size_t k = 0; k < names.size(); ++k) {
      numbers[own_numbers[k] - first] = claimed[k];
      if (claimed[k] != own_numbers[k])
        cells_.line_keys[own_numbers[k] - first] = OwnedCells::unused;
    }
    for (GlobalIndex& node : cells_.cell_nodes) node = numbers[node];
  }

  const MeshLevel& tiles_;
  int dimension_;
  int depth_;
  /// The cells along a tile's edge
  std::size_t size_;
  Place counts_{};
  Place strides_{};
  std::array<std::size_t, max_corners> corner_offsets_{};
  /// Of the present tile
  std::vector<Point> lattice_points_;
  std::vector<GlobalIndex> lattice_nodes_;
  std::vector<BoundaryFace> faces_;
  std::unordered_map<NodeName, GlobalIndex, NodeName::Hash> side_nodes_;
  OwnedCells cells_;
};

}  // namespace

MeshLevel refine_tiles(const MeshLevel& tiles, int depth) {
  return make_mesh_level(tiles.nodes->comm(), TileRefiner(tiles, depth).run());
}

}  // namespace spoc
