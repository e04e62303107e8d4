#pragma once

#include "spoc/mesh/import/mesh_settings.h"
#include "spoc/physics/equation/boundary_conditions.h"
#include "spoc/physics/equation/medium.h"
#include "spoc/physics/equation/quantity.h"

namespace spoc {

/// One part of Structure/Fixed.
struct Support {
  BoundaryList boundaries;
  /// A bit for each axis
  unsigned axes = 0;
  bool holds_normal = false;
};

/// The displacement that follows the state.
struct StructureSettings {
  bool is_active = false;
  /// In all cells, unless a material has another value
  Solid solid;
  Field reference_state;
  std::vector<Support> supports;
  BoundaryList pressure;
  /// Empty, or one for each direction
  std::vector<Field> gravity;
  bool is_plane_stress = false;
  /// Objective/Field. Unless that is the state, the components of Objective/Desired state are here.
  Quantity observed;
  std::vector<Field> target;

  void declare(Parameters& parameters, const MeshSettings& mesh);
  /// After the keys are stored
  void find_activity(const Parameters& parameters, const Materials& materials);
  /// An InputError for a key that lacks another.
  void check(const Parameters& parameters, const MeshSettings& mesh,
             const Materials& materials) const;
};

/// Whether the key's value enters the matrices of the structure.
bool is_stiffness_key(const std::string& path);

}  // namespace spoc
