// p4est has no one-dimensional meshes. Cell k has the nodes k and k + 1, and no node hangs.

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
  /// One more than there are cells, like `end_tags`
  std::vector<double> ends;
  /// -1 for a point that is in no group
  std::vector<int> end_tags;
  std::vector<int> cell_tags;
  MeshLabels labels;
};

Intervals box_intervals(const MeshSettings& settings) {
  const unsigned n = settings.subdivisions[0];
  const double start = settings.lower_corner[0];
  Intervals box{{}, std::vector<int>(n + 1, -1), std::vector<int>(n), {}};
  for (unsigned k = 0; k <= n; ++k)
    box.ends.push_back(start + (settings.upper_corner[0] - start) * (static_cast<double>(k) / n));
  box.end_tags.front() = 0;
  box.end_tags.back() = 1;
  box.labels.boundaries = Groups::one_per_tag({"left", "right"});
  return box;
}

Intervals sorted_intervals(const ImportedMesh& mesh, const MeshSettings& settings) {
  std::vector<std::size_t> order(mesh.cells.size());
  std::iota(order.begin(), order.end(), 0);
  std::sort(order.begin(), order.end(), [&](std::size_t a, std::size_t b) {
    return mesh.points[mesh.cells[a][0]] < mesh.points[mesh.cells[b][0]];
  });
  Intervals line{{}, {}, {}, mesh.labels};
  int last_point = -1;
  const auto add_end = [&](int point) {
    const auto tag = mesh.face_tags.find({-1, -1, -1, point});
    line.ends.push_back(mesh.points[point][0]);
    line.end_tags.push_back(tag == mesh.face_tags.end() ? -1 : tag->second);
    last_point = point;
  };
  add_end(mesh.cells[order[0]][0]);
  for (const std::size_t cell : order) {
    if (mesh.cells[cell][0] != last_point)
      throw InputError(fmt::format(
          "{}: Mesh/File: {}: the lines must form one interval, but are not joined at x = {:g}",
          settings.file_place, settings.file.string(), line.ends.back()));
    add_end(mesh.cells[cell][1]);
    line.cell_tags.push_back(mesh.cell_tags[cell]);
  }
  return line;
}

class IntervalForest : public Forest {
 public:
  IntervalForest(const Communicator& comm, Intervals coarse, bool is_quadratic)
      : comm_(comm), coarse_(std::move(coarse)), is_quadratic_(is_quadratic) {
    labels = coarse_.labels;
    std::vector<CellKey> trees(comm.is_root() ? coarse_.cell_tags.size() : 0);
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
      owned.cell_nodes.insert(owned.cell_nodes.end(), {index, index + 1});
      const CellKey& key = keys_[cell];
      const double start = std::ldexp(static_cast<double>(key.path), -CellKey::max_depth(1));
      const bool ends_tree = start + std::ldexp(1.0, -static_cast<int>(key.depth)) == 1;
      add_node(coarse_.ends[key.tree] +
               start * (coarse_.ends[key.tree + 1] - coarse_.ends[key.tree]));
      owned.cell_tags.push_back(coarse_.cell_tags[key.tree]);
      if (index == 0) owned.boundary.push_back({cell, 0, coarse_.end_tags[0]});
      if (const int tag = coarse_.end_tags[key.tree + 1]; ends_tree && tag >= 0)
        owned.boundary.push_back({cell, 1, tag});
      if (index + 1 == n_cells_) add_node(coarse_.ends.back());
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
