// p4est has no one-dimensional meshes. The nodes are numbered from left to right, and none hangs.

#include <algorithm>
#include <cmath>

#include <fmt/format.h>
#include <numeric>
#include "spoc/base/all_to_all.h"
#include "spoc/mesh/forest.h"

namespace spoc {
namespace {

/// The coarse cells from left to right.
struct Intervals {
  struct Cell {
    std::array<double, 2> ends;
    /// -1 for a point that is in no group, or that the cell before has listed
    std::array<int, 2> end_tags;
    int tag = 0;
    /// How many cells up to this one do not start at the last node of the one before
    int n_breaks = 0;
  };

  std::vector<Cell> cells;
  MeshLabels labels;
};

Intervals box_intervals(const MeshSettings& settings) {
  const unsigned n = settings.subdivisions[0];
  const double start = settings.lower_corner[0];
  const auto end = [&](unsigned k) {
    return start + (settings.upper_corner[0] - start) * (static_cast<double>(k) / n);
  };
  Intervals box;
  for (unsigned k = 0; k < n; ++k)
    box.cells.push_back({{end(k), end(k + 1)}, {k == 0 ? 0 : -1, k + 1 == n ? 1 : -1}});
  box.labels.boundaries = Groups::one_per_tag({"left", "right"});
  return box;
}

Intervals sorted_intervals(const ImportedMesh& mesh, const MeshSettings& settings) {
  std::vector<std::size_t> order(mesh.cells.size());
  std::iota(order.begin(), order.end(), 0);
  std::sort(order.begin(), order.end(), [&](std::size_t a, std::size_t b) {
    return mesh.points[mesh.cells[a][0]] < mesh.points[mesh.cells[b][0]];
  });
  const auto tag_of = [&](int point) {
    const auto tag = mesh.face_tags.find({-1, -1, -1, point});
    return tag == mesh.face_tags.end() ? -1 : tag->second;
  };
  Intervals line{{}, mesh.labels};
  int last_point = -1;
  int n_breaks = 0;
  for (const std::size_t cell : order) {
    const int start = mesh.cells[cell][0];
    const int end = mesh.cells[cell][1];
    if (start != last_point && last_point >= 0) {
      if (!mesh.labels.boundaries.is_in_contact(tag_of(start)))
        throw InputError(fmt::format(
            "{}: Mesh/File: {}: the lines must form one interval, but are not joined at x = {:g}",
            settings.file_place, settings.file.string(), mesh.points[last_point][0]));
      ++n_breaks;
    }
    line.cells.push_back({{mesh.points[start][0], mesh.points[end][0]},
                          {start == last_point ? -1 : tag_of(start), tag_of(end)},
                          mesh.cell_tags[cell],
                          n_breaks});
    last_point = end;
  }
  return line;
}

class IntervalForest : public Forest {
 public:
  IntervalForest(const Communicator& comm, Intervals coarse, bool is_quadratic)
      : comm_(comm), coarse_(std::move(coarse)), is_quadratic_(is_quadratic) {
    labels = coarse_.labels;
    std::vector<CellKey> trees(comm.is_root() ? coarse_.cells.size() : 0);
    for (std::uint32_t tree = 0; tree < trees.size(); ++tree) trees[tree].tree = tree;
    partition(trees);
  }

  GlobalIndex n_cells() const override { return n_cells_; }
  int dimension() const override { return 1; }
  const Communicator& comm() const override { return comm_; }
  void refine_all() override { refine(std::vector<bool>(keys_.size(), true)); }

  void refine(const std::vector<bool>& flags) override {
    std::vector<CellKey> keys;
    for (std::size_t k = 0; k < keys_.size(); ++k)
      if (flags[k])
        keys.insert(keys.end(), {keys_[k].child(0, 1), keys_[k].child(1, 1)});
      else
        keys.push_back(keys_[k]);
    partition(keys);
  }

  MeshLevel extract() const override {
    OwnedCells owned;
    owned.reference.dimension = 1;
    owned.keys = keys_;
    owned.hanging.resize(keys_.size());
    const auto add_node = [&](double x) {
      owned.line_keys.push_back(owned.points.size());
      owned.points.push_back({x});
    };
    GlobalIndex index = comm_.offsets(static_cast<GlobalIndex>(keys_.size()))[comm_.rank()];
    for (LocalIndex cell = 0; cell < static_cast<LocalIndex>(keys_.size()); ++cell, ++index) {
      const CellKey& key = keys_[cell];
      const Intervals::Cell& tree = coarse_.cells[key.tree];
      owned.cell_nodes.insert(owned.cell_nodes.end(),
                              {index + tree.n_breaks, index + tree.n_breaks + 1});
      const double start = std::ldexp(static_cast<double>(key.path), -CellKey::max_depth(1));
      const bool ends_tree = start + std::ldexp(1.0, -static_cast<int>(key.depth)) == 1;
      add_node(tree.ends[0] + start * (tree.ends[1] - tree.ends[0]));
      owned.cell_tags.push_back(tree.tag);
      if (start == 0 && tree.end_tags[0] >= 0)
        owned.boundary.push_back({cell, 0, tree.end_tags[0]});
      if (ends_tree && tree.end_tags[1] >= 0) owned.boundary.push_back({cell, 1, tree.end_tags[1]});
      if (index + 1 == n_cells_ ||
          (ends_tree && coarse_.cells[key.tree + 1].n_breaks > tree.n_breaks))
        add_node(tree.ends[1]);
    }
    return make_mesh_level(comm_, std::move(owned));
  }

 private:
  void partition(const std::vector<CellKey>& keys) {
    const auto offsets = comm_.offsets(static_cast<GlobalIndex>(keys.size()));
    n_cells_ = offsets.back();
    std::vector<std::vector<CellKey>> outgoing(comm_.size());
    GlobalIndex index = offsets[comm_.rank()];
    for (const CellKey& key : keys) {
      // The halves of a quadratic element stay together.
      const GlobalIndex leader = is_quadratic_ ? index - index % 2 : index;
      outgoing[leader * comm_.size() / n_cells_].push_back(key);
      ++index;
    }
    keys_ = all_to_all(comm_, outgoing);
  }

  Communicator comm_;
  Intervals coarse_;
  bool is_quadratic_;
  GlobalIndex n_cells_ = 0;
  std::vector<CellKey> keys_;
};

}  // namespace

std::unique_ptr<Forest> Forest::create_interval(const Communicator& comm,
                                                const MeshSettings& settings,
                                                const LabelCheck& check) {
  return std::make_unique<IntervalForest>(
      comm,
      settings.geometry == Geometry::file
          ? sorted_intervals(import_mesh(comm, settings, check), settings)
          : box_intervals(settings),
      settings.is_quadratic);
}

}  // namespace spoc
