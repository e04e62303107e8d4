#pragma once

#include "spoc/algebra/linear/vector.h"

namespace spoc {

/// The mass matrices M_K of all cells that touch this rank's nodes, its own first.
struct CellMasses {
  int n_corners = 0;
  std::vector<LocalIndex> nodes;
  /// Where each cell's matrix starts in `entries`; equal neighbours share one.
  std::vector<std::size_t> starts;
  std::vector<double> entries;
  /// By cell.
  Vector volumes;

  /// sum_K u_K M_K y
  Vector times(const Vector& u, const Vector& y) const;
  /// The mean of y z over each cell.
  Vector mean_products(const Vector& y, const Vector& z) const;
};

}  // namespace spoc
