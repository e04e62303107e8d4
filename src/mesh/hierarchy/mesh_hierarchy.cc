#include "spoc/mesh/hierarchy/mesh_hierarchy.h"

#include <algorithm>

#include "spoc/base/timer.h"
#include "spoc/base/watchdog.h"
#include "spoc/mesh/cell_directory.h"
#include "spoc/mesh/contact/contact_search.h"
#include "spoc/mesh/quadratic_elements.h"

namespace spoc {
namespace {

struct Parent {
  GlobalIndex index;
  int child;
};

Parents make_parents(const MeshLevel& coarse, const std::vector<Parent>& of_cells) {
  std::vector<GlobalIndex> indices(of_cells.size());
  std::transform(of_cells.begin(), of_cells.end(), indices.begin(),
                 [](const Parent& parent) { return parent.index; });
  Parents parents{
      std::make_shared<Layout>(coarse.cells->comm(), coarse.cells->n_owned(), std::move(indices)),
      {},
      {}};
  for (const Parent& parent : of_cells) {
    parents.cell.push_back(parents.layout->local_index(parent.index));
    parents.child.push_back(static_cast<std::int8_t>(parent.child));
  }
  return parents;
}

/// After uniform refinement, the keys' order lists the children parent by parent.
Parents uniform_parents(const MeshLevel& coarse, const MeshLevel& fine) {
  const int n_children = fine.reference.n_children();
  std::vector<Parent> of_cells(fine.cells->n_owned());
  for (LocalIndex cell = 0; cell < fine.cells->n_owned(); ++cell) {
    const GlobalIndex index = fine.cells->global_index(cell);
    of_cells[cell] = {index / n_children, static_cast<int>(index % n_children)};
  }
  return make_parents(coarse, of_cells);
}

Parents looked_up_parents(const MeshLevel& coarse, const MeshLevel& fine) {
  return make_parents(coarse, CellDirectory(coarse.cells->comm(), coarse.keys, coarse.dimension())
                                  .ask<Parent>(fine.keys, [&](LocalIndex leaf, const CellKey& key) {
                                    return Parent{
                                        coarse.cells->global_index(leaf),
                                        key.depth == coarse.keys[leaf].depth
                                            ? -1
                                            : key.child_number(key.depth, coarse.dimension())};
                                  }));
}

/// For uniform meshes, without the search of interpolation_between.
InterpolationRows interpolation_rows(const MeshLevel& coarse, const MeshLevel& fine,
                                     const Parents& parents) {
  const int n_corners = fine.n_corners();
  Vector parent_nodes(parents.layout, n_corners);
  for (LocalIndex cell = 0; cell < coarse.cells->n_owned(); ++cell)
    for (int c = 0; c < n_corners; ++c)
      parent_nodes.step(c)[cell] =
          static_cast<double>(coarse.nodes->global_index(coarse.nodes_of(cell)[c]));
  parent_nodes.update_ghosts();

  InterpolationRows rows;
  for (const auto& [cell, corner] : fine.node_homes()) {
    std::array<GlobalIndex, max_corners> nodes{};
    for (int c = 0; c < n_corners; ++c)
      nodes[c] = static_cast<GlobalIndex>(parent_nodes.step(c)[parents.cell[cell]]);
    rows.add_row(nodes, fine.reference.weights_in_parent(parents.child[cell], corner));
  }
  return rows;
}

}  // namespace

MeshHierarchy::MeshHierarchy(const Forest& forest)
    : levels{{with_contacts(forest.extract(), forest.labels), {}, nullptr}},
      labels(forest.labels) {}

MeshHierarchy::MeshHierarchy(Forest& forest, const std::vector<CellKey>& leaves)
    : MeshHierarchy(forest) {
  const Communicator& comm = forest.comm();
  const CellDirectory directory(comm, leaves, forest.dimension());
  int deepest = 0;
  for (const CellKey& leaf : leaves) deepest = std::max<int>(deepest, leaf.wanted_depth);
  for (int left = static_cast<int>(comm.max(deepest)) - 1; left >= 0; --left) {
    const std::vector<CellKey>& cells = finest().keys;
    const std::vector<int> wanted = directory.wanted_depths(cells);
    std::vector<bool> flags(cells.size());
    for (std::size_t cell = 0; cell < cells.size(); ++cell)
      flags[cell] = wanted[cell] - left > cells[cell].depth;
    Watchdog::check("refinement", static_cast<int>(levels.size()));
    forest.refine(flags);
    MeshLevel fine = with_contacts(forest.extract(), labels);
    const ScopedTimer timer("interpolation");
    Parents parents = looked_up_parents(finest(), fine);
    auto transfer = std::make_shared<Transfer>(interpolation_between(finest(), fine));
    levels.push_back({std::move(fine), std::move(parents), std::move(transfer)});
  }
}

void MeshHierarchy::make_finest_quadratic() {
  Level& level = levels.back();
  const MeshLevel& elements = levels[levels.size() - 2].mesh;
  level.mesh = with_contacts(as_quadratic(level.mesh), labels);
  level.from_coarser = std::make_shared<Transfer>(
      elements.nodes, level.mesh.nodes, interpolation_rows(elements, level.mesh, level.parents));
}

void MeshHierarchy::refine(Forest& forest) {
  Watchdog::check("refinement", static_cast<int>(levels.size()));
  forest.refine_all();
  MeshLevel fine = with_contacts(forest.extract(), labels);
  const ScopedTimer timer("interpolation");
  Parents parents = uniform_parents(finest(), fine);
  auto transfer = std::make_shared<Transfer>(finest().nodes, fine.nodes,
                                             interpolation_rows(finest(), fine, parents));
  levels.push_back({std::move(fine), std::move(parents), std::move(transfer)});
}

}  // namespace spoc
