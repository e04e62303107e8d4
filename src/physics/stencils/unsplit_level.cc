#include "spoc/physics/stencils/unsplit_level.h"

#include <algorithm>

#include "spoc/algebra/multigrid/galerkin.h"
#include "spoc/algebra/multigrid/smoother.h"

namespace spoc {

// Each piece has one node of the file, and every node is the mean of those of the pieces around it.
Level& with_unsplit_level(const MeshLevel& mesh, Level& level) {
  const Communicator& comm = mesh.nodes->comm();
  if (!comm.any(!mesh.file_corners.empty()) ||
      level.operators.n_free_nodes() <= largest_dense_level)
    return level;
  Vector is_from_file(mesh.nodes, 1);
  for (LocalIndex cell = 0; cell < mesh.cells->n_owned(); ++cell)
    is_from_file[mesh.nodes_of(cell)[mesh.file_corners[cell]]] = 1;
  is_from_file.add_ghosts_to_owners();
  is_from_file.update_ghosts();

  const LocalIndex n = mesh.nodes->n_owned();
  const Vector is_free = level.operators.free_node_mask();
  const auto is_coarse = [&](LocalIndex i) { return is_from_file[i] * is_free[i] > 0; };
  GlobalIndex n_coarse = 0;
  for (LocalIndex i = 0; i < n; ++i) n_coarse += is_coarse(i) ? 1 : 0;
  const std::vector<GlobalIndex> starts = comm.offsets(n_coarse);
  if (starts.back() == 0) return level;
  Vector number(mesh.nodes, 1);
  GlobalIndex next = starts[comm.rank()];
  for (LocalIndex i = 0; i < n; ++i) number[i] = is_coarse(i) ? static_cast<double>(next++) : -1;
  number.update_ghosts();

  std::vector<std::vector<LocalIndex>> parents(n);
  for (LocalIndex cell = 0; cell < mesh.cells->n_local(); ++cell) {
    const LocalIndex* const first = mesh.nodes_of(cell);
    const LocalIndex* const end = first + mesh.n_corners();
    const LocalIndex parent =
        *std::find_if(first, end, [&](LocalIndex i) { return is_from_file[i] > 0; });
    for (const LocalIndex* node = first; node != end; ++node)
      if (*node < n && std::count(parents[*node].begin(), parents[*node].end(), parent) == 0)
        parents[*node].push_back(parent);
  }
  InterpolationRows rows;
  for (LocalIndex i = 0; i < n; ++i) {
    for (const LocalIndex parent : parents[i]) {
      if (is_free[i] == 0 || number[parent] < 0) continue;
      rows.columns.push_back(static_cast<GlobalIndex>(number[parent]));
      rows.weights.push_back(1 / static_cast<double>(parents[i].size()));
    }
    rows.row_start.push_back(rows.columns.size());
  }
  return add_galerkin_level(level, rows, n_coarse);
}

}  // namespace spoc
