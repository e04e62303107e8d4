#include "spoc/mesh/forest.h"

#include <deal.II/distributed/tria.h>
#include <deal.II/dofs/dof_accessor.h>
#include <deal.II/dofs/dof_handler.h>
#include <deal.II/fe/fe_q.h>

#include <deal.II/base/geometry_info.h>
#include "spoc/base/timer.h"
#include "spoc/mesh/coarse_mesh.h"
#include "spoc/mesh/periodic.h"
#include "spoc/mesh/tiles.h"

#include <optional>

namespace spoc {
namespace {

/// Calls `visit(cell, key)` for the owned cells below `cell`, in p4est's order.
template <class Cell, class Visit>
void for_each_owned_leaf(const Cell& cell, const CellKey& key, Visit& visit) {
  constexpr int dim = Cell::AccessorType::dimension;
  if (cell->has_children())
    for (int child = 0; child < 1 << dim; ++child)
      for_each_owned_leaf<Cell>(cell->child(child), key.child(child, dim), visit);
  else if (cell->is_locally_owned())
    visit(cell, key);
}

/// The middles of the refined edges and faces of active cells.
template <int dim>
std::vector<bool> hanging_vertices(const dealii::Triangulation<dim>& mesh) {
  std::vector<bool> is_hanging(mesh.n_vertices());
  for (const auto& cell : mesh.active_cell_iterators()) {
    if (cell->is_artificial()) continue;
    for (unsigned int line = 0; line < dealii::GeometryInfo<dim>::lines_per_cell; ++line)
      if (cell->line(line)->has_children())
        is_hanging[cell->line(line)->child(0)->vertex_index(1)] = true;
    for (int side = 0; dim == 3 && side < 2 * dim; ++side)
      if (cell->face(side)->has_children())
        is_hanging[cell->face(side)->child(0)->vertex_index(3)] = true;
  }
  return is_hanging;
}

template <int dim>
class CellCollector {
 public:
  using Cell = typename dealii::DoFHandler<dim>::cell_iterator;
  static constexpr int n_corners = 1 << dim;

  /// `is_hanging` may be empty if no vertex is.
  CellCollector(const dealii::DoFHandler<dim>& dofs, std::size_t n_cells,
                std::vector<bool> is_hanging, const std::vector<SideTags>& tree_sides,
                const Bulges& bulges)
      : depth_(static_cast<int>(dofs.get_triangulation().n_global_levels()) - 1),
        is_hanging_(std::move(is_hanging)),
        tree_sides_(tree_sides),
        bulges_(bulges) {
    const dealii::IndexSet& nodes = dofs.locally_owned_dofs();
    first_node_ = nodes.n_elements() == 0 ? 0 : *nodes.begin();
    result.reference.dimension = dim;
    result.points.resize(nodes.n_elements());
    result.line_keys.assign(nodes.n_elements(), OwnedCells::unused);
    result.reserve(n_cells);
  }

  void operator()(const Cell& cell, const CellKey& key) {
    // The cell's lower corner in its tree, in units of its width
    std::array<std::uint64_t, dim> position{};
    for (int level = 1; level <= key.depth; ++level)
      for (int d = 0; d < dim; ++d)
        position[d] = 2 * position[d] + (key.child_number(level, dim) >> d & 1);
    const std::uint64_t last = (std::uint64_t{1} << key.depth) - 1;
    for (int side = 0; side < 2 * dim; ++side)
      if (const int tag = tree_sides_[key.tree][side];
          tag >= 0 && position[side / 2] == (side % 2 == 0 ? 0 : last))
        result.boundary.push_back({static_cast<LocalIndex>(result.keys.size()), side, tag});
    result.cell_tags.push_back(static_cast<int>(cell->material_id()));
    result.keys.push_back(key);

    HangingCorners& hanging = result.hanging.emplace_back();
    cell->get_dof_indices(nodes_);
    for (int corner = 0; corner < n_corners; ++corner) {
      if (!is_hanging_.empty() && is_hanging_[cell->vertex_index(corner)]) {
        hanging = {static_cast<std::uint8_t>(hanging.mask | 1 << corner),
                   static_cast<std::uint8_t>(key.child_number(key.depth, dim))};
        result.cell_nodes.push_back(cell->parent()->vertex_dof_index(corner, 0, 0));
        continue;
      }
      result.cell_nodes.push_back(nodes_[corner]);
      const auto node = static_cast<std::uint64_t>(nodes_[corner] - first_node_);
      if (node >= result.points.size() || result.line_keys[node] != OwnedCells::unused) continue;
      std::uint64_t line_key = key.tree;
      for (int d = dim - 1; d >= 0; --d) {
        line_key = line_key * ((std::uint64_t{1} << depth_) + 1) +
                   ((position[d] + (corner >> d & 1)) << (depth_ - key.depth));
        result.points[node][d] = cell->vertex(corner)[d];
      }
      result.line_keys[node] = std::min(line_key, OwnedCells::unused - 1);
      if (!bulges_.empty()) add_bulge(cell, position, corner, result.points[node]);
    }
  }

  OwnedCells result;

 private:
  /// The triangulation itself stays straight.
  void add_bulge(Cell cell, const std::array<std::uint64_t, dim>& position, int corner,
                 Point& place) const {
    Point local{};
    for (int d = 0; d < dim; ++d)
      local[d] = std::ldexp(static_cast<double>(position[d] + (corner >> d & 1)), -cell->level());
    while (cell->level() > 0) cell = cell->parent();
    const CornerWeights values = result.reference.shape_values(local);
    std::array<int, 8> corners{};
    CornerWeights weights{};
    for (int c = 0; c < n_corners; ++c) {
      corners[result.reference.file_corner(c)] = static_cast<int>(cell->vertex_index(c));
      weights[result.reference.file_corner(c)] = values[c];
    }
    const Point bulge =
        bulges_.at(dim == 2 ? Shape::quadrilateral : Shape::hexahedron, corners, weights);
    for (int d = 0; d < dim; ++d) place[d] += bulge[d];
  }

  int depth_;
  std::vector<bool> is_hanging_;
  const std::vector<SideTags>& tree_sides_;
  const Bulges& bulges_;
  GlobalIndex first_node_ = 0;
  std::vector<dealii::types::global_dof_index> nodes_ =
      std::vector<dealii::types::global_dof_index>(n_corners);
};

template <int dim>
class DistributedForest : public Forest {
 public:
  DistributedForest(const Communicator& comm, const MeshSettings& settings, const LabelCheck& check)
      : comm_(comm),
        is_axisymmetric_(settings.is_axisymmetric),
        is_flat_(settings.geometry != Geometry::ball),
        mesh_(comm.handle()) {
    CoarseTags tags = create_coarse_mesh(comm, settings, check, mesh_);
    labels = tags.labels;
    bulges_ = std::move(tags.bulges);
    is_flat_ = is_flat_ && bulges_.empty();
    n_unsplit_points_ = tags.n_unsplit_points;
    for (const auto cell : mesh_.get_p4est_tree_to_coarse_cell_permutation())
      tree_sides_.push_back(tags.sides[cell]);
  }

  GlobalIndex n_cells() const override {
    return static_cast<GlobalIndex>(mesh_.n_global_active_cells()) << dim * tile_depth_;
  }

  int dimension() const override { return dim; }
  const Communicator& comm() const override { return comm_; }

  void refine(const std::vector<bool>& flags) override {
    const ScopedTimer timer("refinement");
    if (tiles_) throw RunError("tiles can only be refined everywhere");
    auto flag = flags.begin();
    auto set_flag = [&](const auto& cell, const CellKey&) {
      if (*flag++) cell->set_refine_flag();
    };
    for_each_leaf<typename dealii::Triangulation<dim>::cell_iterator>(nullptr, set_flag);
    mesh_.execute_coarsening_and_refinement();
    is_uniform_ = false;
  }

  void refine_all() override {
    const ScopedTimer timer("refinement");
    // So many tiles for each rank balance the work to a few percent.
    constexpr GlobalIndex enough_tiles = 64;
    if (!tiles_ && is_flat_ && is_uniform_ && n_cells() > enough_tiles * (comm_.size() - 1))
      tiles_ = extract();
    if (tiles_)
      ++tile_depth_;
    else
      mesh_.refine_global(1);
  }

  MeshLevel extract() const override {
    const ScopedTimer timer("numbering");
    if (tiles_) return refine_tiles(*tiles_, tile_depth_);
    MeshLevel level = make_mesh_level(comm_, owned_cells());
    if (n_unsplit_points_ == 0 || mesh_.n_global_levels() > 1) return level;
    auto note_file_corner = [&](const auto& cell, const CellKey&) {
      std::int8_t corner = 0;
      while (static_cast<int>(cell->vertex_index(corner)) >= n_unsplit_points_) ++corner;
      level.file_corners.push_back(corner);
    };
    for_each_leaf<typename dealii::Triangulation<dim>::cell_iterator>(nullptr, note_file_corner);
    return level;
  }

 private:
  template <class Cell, class Visit>
  void for_each_leaf(const typename Cell::AccessorType::AccessorData* data, Visit& visit) const {
    const auto& coarse_cells = mesh_.get_p4est_tree_to_coarse_cell_permutation();
    for (std::uint32_t tree = 0; tree < coarse_cells.size(); ++tree)
      for_each_owned_leaf(Cell(&mesh_, 0, static_cast<int>(coarse_cells[tree]), data),
                          {0, tree, 0, 0}, visit);
  }

  OwnedCells owned_cells() const {
    dealii::DoFHandler<dim> dofs(mesh_);
    dofs.distribute_dofs(element_);
    CellCollector<dim> collector(dofs, mesh_.n_locally_owned_active_cells(),
                                 is_uniform_ ? std::vector<bool>() : hanging_vertices(mesh_),
                                 tree_sides_, bulges_);
    collector.result.is_axisymmetric = is_axisymmetric_;
    for_each_leaf<typename CellCollector<dim>::Cell>(&dofs, collector);
    return std::move(collector.result);
  }

  Communicator comm_;
  bool is_axisymmetric_;
  bool is_flat_;
  int n_unsplit_points_ = 0;
  /// The cells of `mesh_` once they are tiles, and the refinements inside them
  std::optional<MeshLevel> tiles_;
  int tile_depth_ = 0;
  std::vector<SideTags> tree_sides_;
  Bulges bulges_;
  bool is_uniform_ = true;
  dealii::FE_Q<dim> element_{1};
  dealii::parallel::distributed::Triangulation<dim> mesh_;
};

}  // namespace

// A mesh has a few more nodes than cells, and global indices travel as doubles.
double Forest::max_cells() {
  return 0.9 * std::min(0x1p53, static_cast<double>(
                                    std::numeric_limits<dealii::types::global_dof_index>::max()));
}

std::unique_ptr<Forest> Forest::create(const Communicator& comm, const MeshSettings& settings,
                                       const LabelCheck& check) {
  const auto open = [&]() -> std::unique_ptr<Forest> {
    if (settings.dimension == 1) return create_interval(comm, settings, check);
    if (settings.wants_simplices)
      return create_simplices(comm, settings, create_coarse_simplices(comm, settings, check));
    if (settings.dimension == 2)
      return std::make_unique<DistributedForest<2>>(comm, settings, check);
    return std::make_unique<DistributedForest<3>>(comm, settings, check);
  };
  return with_periodic_boundaries(open(), settings);
}

}  // namespace spoc
