#include "spoc/physics/general/global_matrix.h"

#include <deal.II/lac/affine_constraints.h>
#include <deal.II/lac/dynamic_sparsity_pattern.h>
#include <deal.II/lac/full_matrix.h>
#include <deal.II/lac/sparsity_tools.h>
#include <deal.II/lac/trilinos_sparse_matrix.h>

#include <list>

namespace spoc {

using DofIndex = dealii::types::global_dof_index;
using TrilinosMatrix = dealii::TrilinosWrappers::SparseMatrix;

// The rows are the mesh's nodes. Each hanging corner has a further index, which the constraints
// resolve, so it needs no row and no agreement between the ranks.
struct GlobalPattern::Deal {
  explicit Deal(const GeneralSpace& space) : mesh(space.mesh()) {
    const Layout& nodes = *mesh.nodes;
    dealii::IndexSet owned(nodes.n_global());
    owned.add_range(nodes.first_owned(), nodes.first_owned() + nodes.n_owned());
    dealii::IndexSet relevant = owned;
    std::vector<DofIndex> ghosts;
    for (LocalIndex i = nodes.n_owned(); i < nodes.n_local(); ++i)
      ghosts.push_back(nodes.global_index(i));
    relevant.add_indices(ghosts.begin(), ghosts.end());
    constrain_hanging_corners(relevant);

    dealii::DynamicSparsityPattern sparsity(relevant);
    for (LocalIndex cell = 0; cell < mesh.cells->n_owned(); cell += mesh.cells_per_element()) {
      std::vector<DofIndex> indices = indices_of(cell, space.nodes_of(cell));
      // An element that spans a whole period has a node twice.
      std::sort(indices.begin(), indices.end());
      indices.erase(std::unique(indices.begin(), indices.end()), indices.end());
      constraints.add_entries_local_to_global(indices, indices, sparsity, false);
    }
    for (const auto [row, column] : mesh.contact_links)
      sparsity.add(nodes.global_index(row), nodes.global_index(column));
    dealii::SparsityTools::distribute_sparsity_pattern(sparsity, owned, nodes.comm().handle(),
                                                       relevant);
    zero.reinit(owned, owned, sparsity, nodes.comm().handle());
    find_positions();
  }

  void constrain_hanging_corners(const dealii::IndexSet& relevant) {
    DofIndex end = mesh.nodes->n_global();
    for (LocalIndex cell = 0; cell < mesh.cells->n_owned(); ++cell)
      if (mesh.hanging[cell].mask != 0)
        first_hanging[cell] = std::exchange(end, end + mesh.n_corners());
    dealii::IndexSet lines(end);
    lines.add_indices(relevant);
    lines.add_range(mesh.nodes->n_global(), end);
    constraints.reinit(lines);
    for (const auto& [cell, first] : first_hanging)
      for (int corner = 0; corner < mesh.n_corners(); ++corner) {
        if (!mesh.hanging[cell].has(corner)) continue;
        const CornerWeights weights = weights_in_parent_cube(mesh.hanging[cell].child, corner);
        constraints.add_line(first + corner);
        for (int c = 0; c < mesh.n_corners(); ++c)
          if (weights[c] != 0)
            constraints.add_entry(first + corner, mesh.nodes->global_index(mesh.nodes_of(cell)[c]),
                                  weights[c]);
      }
    constraints.close();
  }

  std::vector<DofIndex> indices_of(LocalIndex cell, const std::vector<LocalIndex>& nodes) const {
    std::vector<DofIndex> indices(nodes.size());
    for (std::size_t i = 0; i < nodes.size(); ++i) indices[i] = mesh.nodes->global_index(nodes[i]);
    for (int c = 0; c < mesh.n_corners(); ++c)
      if (mesh.hanging[cell].has(c)) indices[c] = first_hanging.at(cell) + c;
    return indices;
  }

  /// Trilinos orders the ghosts in its own way.
  void find_positions() {
    const auto& matrix = zero.trilinos_matrix();
    std::vector<LocalIndex> node_of_column(matrix.NumMyCols());
    for (int column = 0; column < matrix.NumMyCols(); ++column)
      node_of_column[column] = mesh.nodes->local_index(matrix.GCID64(column));
    CsrPattern csr;
    for (LocalIndex row = 0; row < mesh.nodes->n_owned(); ++row) {
      int length = 0;
      int* columns = nullptr;
      matrix.Graph().ExtractMyRowView(row, length, columns);
      for (int k = 0; k < length; ++k) csr.columns.push_back(node_of_column[columns[k]]);
      std::sort(csr.columns.end() - length, csr.columns.end());
      csr.end_row();
      for (int k = 0; k < length; ++k)
        positions.push_back(csr.position(row, node_of_column[columns[k]]));
    }
    runs = std::make_shared<RunPattern>(mesh.nodes, csr);
  }

  // The spare entry marks the values as present on ranks without rows too.
  std::vector<double> values_of(const TrilinosMatrix& matrix) const {
    std::vector<double> values(positions.size() + 1);
    auto position = positions.begin();
    for (LocalIndex row = 0; row < mesh.nodes->n_owned(); ++row) {
      int length = 0;
      double* entries = nullptr;
      matrix.trilinos_matrix().ExtractMyRowView(row, length, entries);
      for (int k = 0; k < length; ++k) values[*position++] = entries[k];
    }
    return values;
  }

  const MeshLevel& mesh;
  /// By cell that has hanging corners
  std::map<LocalIndex, DofIndex> first_hanging;
  dealii::AffineConstraints<double> constraints;
  TrilinosMatrix zero;
  std::shared_ptr<const RunPattern> runs;
  /// Of each of Trilinos's entries, in `runs`
  std::vector<std::size_t> positions;
};

GlobalPattern::GlobalPattern(const GeneralSpace& space) : deal_(std::make_unique<Deal>(space)) {}
GlobalPattern::~GlobalPattern() = default;

const std::shared_ptr<const RunPattern>& GlobalPattern::runs() const { return deal_->runs; }

struct GlobalMatrix::Deal {
  const GlobalPattern::Deal& pattern;
  /// The matrix, and perhaps its transpose
  std::list<TrilinosMatrix> matrices = {};
  dealii::FullMatrix<double> local = dealii::FullMatrix<double>(0);
};

GlobalMatrix::GlobalMatrix(const GlobalPattern& pattern, bool is_symmetric)
    : deal_(std::make_unique<Deal>(Deal{*pattern.deal_})) {
  deal_->matrices.resize(is_symmetric ? 1 : 2);
  for (TrilinosMatrix& matrix : deal_->matrices) matrix.reinit(deal_->pattern.zero);
}

GlobalMatrix::~GlobalMatrix() = default;

void GlobalMatrix::add(const ShapeTable& table, const DenseMatrix& matrix) {
  const std::vector<DofIndex> indices = deal_->pattern.indices_of(table.cell, table.nodes);
  const auto n = static_cast<unsigned>(indices.size());
  dealii::FullMatrix<double>& local = deal_->local;
  local.reinit(n, n);
  bool is_transposed = false;
  for (TrilinosMatrix& global : deal_->matrices) {
    for (unsigned i = 0; i < n; ++i)
      for (unsigned j = 0; j < n; ++j) local(i, j) = is_transposed ? matrix(j, i) : matrix(i, j);
    deal_->pattern.constraints.distribute_local_to_global(local, indices, indices, global);
    is_transposed = true;
  }
}

MatrixValues GlobalMatrix::finish() {
  MatrixValues values;
  for (TrilinosMatrix& matrix : deal_->matrices) {
    matrix.compress(dealii::VectorOperation::add);
    (values.empty() ? values.plain : values.transposed) = deal_->pattern.values_of(matrix);
  }
  deal_->matrices.clear();
  return values;
}

}  // namespace spoc
