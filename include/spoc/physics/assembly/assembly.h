#pragma once

#include <memory>
#include <vector>

#include "spoc/algebra/multigrid/level.h"
#include "spoc/mesh/hierarchy/mesh_hierarchy.h"
#include "spoc/physics/elements/space.h"
#include "spoc/physics/equation/problem_settings.h"

namespace spoc {

struct AssembledLevels {
  /// One for each mesh, coarsest first.
  std::vector<std::shared_ptr<const Level>> levels;
  std::vector<std::shared_ptr<const Space>> spaces;
  /// Whether reaction or Robin terms appear on the finest mesh.
  bool has_zero_order_term = false;
};

/// Which assembler takes the finest mesh, if its elements are linear. Quadratic ones always have
/// the general one, and coarser meshes the stencils.
enum class Assembler : std::uint8_t { stencils, general };

/// Collective. Assembles all matrices of all levels. Coarse levels always use SUPG, which their
/// multigrid cycle needs.
AssembledLevels assemble_levels(const ProblemSettings& problem, const MeshHierarchy& meshes,
                                Assembler assembler = Assembler::stencils);

}  // namespace spoc
