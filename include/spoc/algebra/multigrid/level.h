#pragma once

#include <memory>

#include "spoc/algebra/multigrid/transfer.h"
#include "spoc/algebra/operators/operators.h"

namespace spoc {

/// A mesh's operators, and through `coarser` the whole multigrid hierarchy below it.
struct Level {
  Operators operators;
  std::shared_ptr<const Level> coarser;
  std::shared_ptr<const Transfer> from_coarser;
  /// From the next coarser mesh, which need not be `coarser`. They are one object if the control
  /// lives
  /// on the nodes of the state.
  std::shared_ptr<const Transfer> state_from_coarser_mesh;
  std::shared_ptr<const Transfer> control_from_coarser_mesh;
  /// Whether this level comes from Galerkin products and not from a mesh.
  bool is_aggregated = false;
};

}  // namespace spoc
