#include "spoc/optimization/potential/cell_masses.h"

namespace spoc {
namespace {

template <int N, class Body>
void for_each_row_of(const CellMasses& masses, LocalIndex n_cells, const Vector& y, Body body) {
  for (LocalIndex cell = 0; cell < n_cells; ++cell) {
    const LocalIndex* const nodes = &masses.nodes[static_cast<std::size_t>(cell) * N];
    const double* entry = &masses.entries[masses.starts[cell]];
    std::array<double, N> values{};
    for (int j = 0; j < N; ++j) values[j] = y[nodes[j]];
    for (int i = 0; i < N; ++i) {
      double row = 0;
      for (int j = 0; j < N; ++j) row += *entry++ * values[j];
      body(cell, nodes[i], row);
    }
  }
}

/// Calls `body(cell, node, that row of M_K y)` for the first cells.
template <class Body>
void for_each_cell_row(const CellMasses& masses, LocalIndex n_cells, const Vector& y, Body body) {
  y.update_ghosts();
  if (masses.n_corners == 2) return for_each_row_of<2>(masses, n_cells, y, body);
  if (masses.n_corners == 3) return for_each_row_of<3>(masses, n_cells, y, body);
  if (masses.n_corners == 4) return for_each_row_of<4>(masses, n_cells, y, body);
  for_each_row_of<8>(masses, n_cells, y, body);
}

}  // namespace

Vector CellMasses::times(const Vector& u, const Vector& y) const {
  u.update_ghosts();
  Vector result = Vector::zeros_like(y);
  for_each_cell_row(
      *this, u.layout().n_local(), y,
      [&](LocalIndex cell, LocalIndex node, double row) { result[node] += u[cell] * row; });
  return result;
}

Vector CellMasses::mean_products(const Vector& y, const Vector& z) const {
  z.update_ghosts();
  Vector result = Vector::zeros_like(volumes);
  for_each_cell_row(*this, volumes.n_owned(), y, [&](LocalIndex cell, LocalIndex node, double row) {
    result[cell] += z[node] * row;
  });
  for_each_entry(result, [&](std::size_t k, std::size_t) { result[k] /= volumes[k]; });
  return result;
}

}  // namespace spoc
