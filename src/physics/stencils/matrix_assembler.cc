#include "spoc/physics/stencils/matrix_assembler.h"

#include <numeric>

namespace spoc {
namespace {

/// Two nodes couple if they share a cell, or a patch of contact.
CsrPattern make_pattern(const MeshLevel& mesh) {
  const LocalIndex n_rows = mesh.nodes->n_owned();
  const std::size_t n_corners = mesh.n_corners();
  std::vector<std::size_t> first_cell(n_rows + 2, 0);
  for (const LocalIndex node : mesh.cell_nodes)
    if (node < n_rows) ++first_cell[node + 2];
  std::partial_sum(first_cell.begin(), first_cell.end(), first_cell.begin());
  std::vector<LocalIndex> cells(first_cell.back());
  for (std::size_t k = 0; k < mesh.cell_nodes.size(); ++k)
    if (const LocalIndex node = mesh.cell_nodes[k]; node < n_rows)
      cells[first_cell[node + 1]++] = static_cast<LocalIndex>(k / n_corners);

  CsrPattern pattern;
  pattern.row_start.reserve(n_rows + 1);
  pattern.columns.reserve(static_cast<std::size_t>(n_rows) * (mesh.dimension() == 3 ? 27 : 9));
  std::vector<LocalIndex> last_seen_in(mesh.nodes->n_local(), -1);
  auto link = mesh.contact_links.begin();
  for (LocalIndex row = 0; row < n_rows; ++row) {
    for (; link != mesh.contact_links.end() && (*link)[0] == row; ++link) {
      last_seen_in[(*link)[1]] = row;
      pattern.columns.push_back((*link)[1]);
    }
    for (std::size_t k = first_cell[row]; k < first_cell[row + 1]; ++k)
      for (int c = 0; c < mesh.n_corners(); ++c) {
        const LocalIndex column = mesh.nodes_of(cells[k])[c];
        if (std::exchange(last_seen_in[column], row) != row) pattern.columns.push_back(column);
      }
    std::sort(pattern.columns.begin() + static_cast<std::ptrdiff_t>(pattern.row_start.back()),
              pattern.columns.end());
    pattern.end_row();
  }
  return pattern;
}

}  // namespace

MatrixAssembler::MatrixAssembler(const MeshLevel& mesh, std::shared_ptr<const RunPattern> pattern)
    : mesh_(mesh),
      csr_(pattern != nullptr ? pattern->to_csr() : make_pattern(mesh)),
      pattern_(pattern != nullptr ? std::move(pattern)
                                  : std::make_shared<RunPattern>(mesh.nodes, csr_)) {}

// The spare entry marks a transpose as present on ranks without rows too.
MatrixValues MatrixAssembler::zeros(bool is_symmetric) const {
  const std::size_t size = csr_.columns.size() + 1;
  return {std::vector<double>(size), std::vector<double>(is_symmetric ? 0 : size)};
}

void MatrixAssembler::move_to(LocalIndex cell) {
  const LocalIndex* const nodes = mesh_.nodes_of(cell);
  hanging_ = mesh_.hanging[cell];
  owned_corners_.clear();
  for (int i = 0; i < mesh_.n_corners(); ++i) {
    if (nodes[i] >= csr_.n_rows()) continue;
    owned_corners_.push_back(i);
    // Corners that follow each other are mostly neighbours in the row too.
    const std::size_t end = csr_.row_start[nodes[i] + 1];
    std::size_t next = end;
    for (int j = 0; j < mesh_.n_corners(); ++j) {
      if (next == end || csr_.columns[next] != nodes[j]) next = csr_.position(nodes[i], nodes[j]);
      positions_[i][j] = next++;
    }
  }
}

void MatrixAssembler::add(const CellMatrix& matrix, MatrixValues& values) const {
  if (hanging_.mask == 0) return add_to_rows(matrix, values);
  add_to_rows(for_nodes(matrix, hanging_), values);
}

void MatrixAssembler::add_to_rows(const CellMatrix& matrix, MatrixValues& values) const {
  for (const int i : owned_corners_) {
    for (int j = 0; j < mesh_.n_corners(); ++j) values.plain[positions_[i][j]] += matrix[i][j];
    if (values.transposed.empty()) continue;
    for (int j = 0; j < mesh_.n_corners(); ++j) values.transposed[positions_[i][j]] += matrix[j][i];
  }
}

}  // namespace spoc
