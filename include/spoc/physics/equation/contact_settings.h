#pragma once

#include "spoc/base/config/parameters.h"
#include "spoc/mesh/import/mesh_settings.h"

namespace spoc {

/// The conductances of Equation/Contact. Its pairs of boundaries are the mesh's business.
struct ContactSettings {
  /// One for each entry of the list
  std::vector<Field> conductances;

  void declare(Parameters& parameters, MeshSettings& mesh);

  Field conductance_of(const ContactPair& pair) const {
    return pair.entry >= 0 ? conductances[pair.entry]
                           : Field::constant(pair.conductance, pair.origin);
  }
};

}  // namespace spoc
