#pragma once

#include "spoc/mesh/cells/reference_cell.h"

namespace spoc {

/// VTK's number for a kind of cell.
inline int vtk_type_of(const ReferenceCell& cell) {
  constexpr std::array cubes{3, 9, 12};
  constexpr std::array simplices{3, 5, 10};
  return (cell.is_simplex ? simplices : cubes).at(cell.dimension - 1);
}

}  // namespace spoc
