#include "spoc/fem/mesh_hierarchy.h"

#include <algorithm>

#include "spoc/base/timer.h"

namespace spoc::fem {
namespace {

/// After uniform refinement, p4est's order lists the children parent by parent.
Parents uniform_parents(const MeshLevel& coarse, const MeshLevel& fine) {
  std::vector<GlobalIndex> indices;
  Parents parents;
  for (LocalIndex cell = 0; cell < fine.cells->n_owned(); ++cell) {
    indices.push_back(fine.cells->global_index(cell) / fine.n_corners());
    parents.child.push_back(
        static_cast<std::int8_t>(fine.cells->global_index(cell) % fine.n_corners()));
  }
  parents.layout =
      std::make_shared<linalg::Layout>(fine.cells->comm(), coarse.cells->n_owned(), indices);
  for (const GlobalIndex index : indices)
    parents.cell.push_back(parents.layout->local_index(index));
  return parents;
}

linalg::InterpolationRows interpolation_rows(const MeshLevel& coarse, const MeshLevel& fine,
                                             const Parents& parents) {
  const int n_corners = fine.n_corners();
  Vector parent_nodes(parents.layout, n_corners);
  for (LocalIndex cell = 0; cell < coarse.cells->n_owned(); ++cell)
    for (int c = 0; c < n_corners; ++c)
      parent_nodes.step(c)[cell] =
          static_cast<double>(coarse.nodes->global_index(coarse.nodes_of(cell)[c]));
  parent_nodes.update_ghosts();

  std::vector<std::pair<LocalIndex, int>> cell_and_corner(fine.nodes->n_owned());
  for (LocalIndex cell = 0; cell < fine.cells->n_owned(); ++cell)
    for (int c = 0; c < n_corners; ++c)
      if (const LocalIndex node = fine.nodes_of(cell)[c]; node < fine.nodes->n_owned())
        cell_and_corner[node] = {cell, c};

  linalg::InterpolationRows rows;
  for (const auto& [cell, corner] : cell_and_corner) {
    // A child's corner is the mean of the parent's corners that differ from the child's position
    // only in the directions in which the corner does.
    const int child = parents.child[cell];
    for (int c = 0; c < n_corners; ++c)
      if (((c ^ child) & ~(corner ^ child)) == 0)
        rows.columns.push_back(static_cast<GlobalIndex>(parent_nodes.step(c)[parents.cell[cell]]));
    const auto first = static_cast<std::ptrdiff_t>(rows.row_start.back());
    std::sort(rows.columns.begin() + first, rows.columns.end());
    rows.weights.resize(rows.columns.size(), 1 / static_cast<double>(rows.columns.size() - first));
    rows.row_start.push_back(rows.columns.size());
  }
  return rows;
}

}  // namespace

MeshHierarchy::MeshHierarchy(const Forest& forest)
    : levels{{forest.extract(), {}, nullptr}}, labels(forest.labels) {}

void MeshHierarchy::refine(Forest& forest) {
  forest.refine_all();
  MeshLevel fine = forest.extract();
  const ScopedTimer timer("interpolation");
  Parents parents = uniform_parents(finest(), fine);
  auto transfer = std::make_shared<linalg::Transfer>(finest().nodes, fine.nodes,
                                                     interpolation_rows(finest(), fine, parents));
  levels.push_back({std::move(fine), std::move(parents), std::move(transfer)});
}

}  // namespace spoc::fem
