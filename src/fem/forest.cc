#include "spoc/fem/forest.h"

#include <deal.II/distributed/tria.h>
#include <deal.II/dofs/dof_accessor.h>
#include <deal.II/dofs/dof_handler.h>
#include <deal.II/fe/fe_q.h>

#include "spoc/base/timer.h"
#include "spoc/fem/coarse_mesh.h"

namespace spoc::fem {
namespace {

/// Walks the trees in p4est's order and collects the owned cells.
template <int dim>
class CellCollector {
 public:
  using Cell = typename dealii::DoFHandler<dim>::cell_iterator;
  static constexpr int n_corners = 1 << dim;
  using Position = std::array<std::uint64_t, dim>;

  CellCollector(const dealii::DoFHandler<dim>& dofs, std::size_t n_cells, int depth)
      : depth_(depth) {
    const dealii::IndexSet& nodes = dofs.locally_owned_dofs();
    first_node_ = nodes.n_elements() == 0 ? 0 : *nodes.begin();
    result.dimension = dim;
    result.points.resize(nodes.n_elements());
    result.line_keys.assign(nodes.n_elements(), unseen);
    result.cell_nodes.reserve(n_cells * n_corners);
    result.cell_tags.reserve(n_cells);
  }

  /// `position` is the cell's lower corner in its tree, in units of the cell's width.
  void visit(const Cell& cell, std::uint64_t tree, const Position& position) {
    if (cell->has_children()) {
      for (int child = 0; child < n_corners; ++child) {
        Position inner{};
        for (int d = 0; d < dim; ++d) inner[d] = 2 * position[d] + (child >> d & 1);
        visit(cell->child(child), tree, inner);
      }
    } else if (cell->is_locally_owned()) {
      add(cell, tree, position);
    }
  }

  OwnedCells result;

 private:
  static constexpr std::uint64_t unseen = -1;

  void add(const Cell& cell, std::uint64_t tree, const Position& position) {
    const std::uint64_t last = (std::uint64_t{1} << cell->level()) - 1;
    for (int side = 0; side < 2 * dim; ++side)
      if (position[side / 2] == (side % 2 == 0 ? 0 : last) && cell->at_boundary(side))
        result.boundary.push_back({static_cast<LocalIndex>(result.cell_tags.size()), side,
                                   static_cast<int>(cell->face(side)->boundary_id())});
    result.cell_tags.push_back(static_cast<int>(cell->material_id()));

    cell->get_dof_indices(nodes_);
    for (int corner = 0; corner < n_corners; ++corner) {
      result.cell_nodes.push_back(nodes_[corner]);
      const auto node = static_cast<std::uint64_t>(nodes_[corner] - first_node_);
      if (node >= result.points.size() || result.line_keys[node] != unseen) continue;
      std::uint64_t key = tree;
      for (int d = dim - 1; d >= 0; --d) {
        key = key * ((std::uint64_t{1} << depth_) + 1) +
              ((position[d] + (corner >> d & 1)) << (depth_ - cell->level()));
        result.points[node][d] = cell->vertex(corner)[d];
      }
      result.line_keys[node] = key;
    }
  }

  int depth_;
  GlobalIndex first_node_ = 0;
  std::vector<dealii::types::global_dof_index> nodes_ =
      std::vector<dealii::types::global_dof_index>(n_corners);
};

template <int dim>
class DistributedForest : public Forest {
 public:
  DistributedForest(const Communicator& comm, const MeshSettings& settings)
      : comm_(comm), mesh_(comm.handle()) {
    labels = create_coarse_mesh(comm, settings, mesh_);
  }

  GlobalIndex n_cells() const override {
    return static_cast<GlobalIndex>(mesh_.n_global_active_cells());
  }

  void refine_all() override {
    const ScopedTimer timer("refinement");
    mesh_.refine_global(1);
  }

  MeshLevel extract() const override {
    const ScopedTimer timer("numbering");
    return make_mesh_level(comm_, owned_cells());
  }

 private:
  OwnedCells owned_cells() const {
    dealii::DoFHandler<dim> dofs(mesh_);
    dofs.distribute_dofs(element_);
    CellCollector<dim> collector(dofs, mesh_.n_locally_owned_active_cells(),
                                 static_cast<int>(mesh_.n_global_levels()) - 1);
    const auto& coarse_cells = mesh_.get_p4est_tree_to_coarse_cell_permutation();
    for (std::size_t tree = 0; tree < coarse_cells.size(); ++tree)
      collector.visit({&mesh_, 0, static_cast<int>(coarse_cells[tree]), &dofs}, tree, {});
    return std::move(collector.result);
  }

  Communicator comm_;
  dealii::FE_Q<dim> element_{1};
  dealii::parallel::distributed::Triangulation<dim> mesh_;
};

}  // namespace

// A mesh has a few more nodes than cells, and global indices travel as doubles.
double Forest::max_cells() {
  return 0.9 * std::min(0x1p53, static_cast<double>(
                                    std::numeric_limits<dealii::types::global_dof_index>::max()));
}

std::unique_ptr<Forest> Forest::create(const Communicator& comm, const MeshSettings& settings) {
  if (settings.dimension == 2) return std::make_unique<DistributedForest<2>>(comm, settings);
  return std::make_unique<DistributedForest<3>>(comm, settings);
}

}  // namespace spoc::fem
