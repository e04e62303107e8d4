#pragma once

#include <map>
#include <string>
#include <vector>

#include "spoc/mesh/cells/groups.h"
#include "spoc/physics/equation/solid.h"
#include "spoc/physics/terms/term_keys.h"

namespace spoc {

/// What "subsection Material NAME" sets.
struct Material {
  /// By the last part of their paths.
  std::map<std::string, Parameter> keys;
  Terms terms;
  Solid solid;
};

/// By the name of the cell group.
using Materials = std::map<std::string, Material>;

/// Declares the keys of the cells' terms under Equation, or those of all materials.
void declare_cell_terms(Parameters& parameters, Terms& terms, const int& dimension);
void declare_materials(Parameters& parameters, Materials& materials, const int& dimension);

/// The medium for each cell tag: `base`, with the terms of its materials. A material that the mesh
/// lacks is an InputError, and so are two that share cells and disagree.
std::vector<Terms> media_by_tag(const Terms& base, const Materials& materials,
                                const Groups& groups);

}  // namespace spoc
