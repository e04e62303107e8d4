#pragma once

#include "spoc/mesh/abaqus/element_types.h"
#include "spoc/mesh/abaqus/part.h"

namespace spoc {

// Each reads the data lines of the deck's present keyword.

void read_elements(Deck& deck, const AbaqusType& type, Part& part);
/// *ELGEN
void generate_elements(Deck& deck, Part& part);
/// *ELCOPY
void copy_elements(Deck& deck, Part& part);
/// *ELSET and *NSET
void read_set(Deck& deck, Part& part);
/// Returns false for an analytic surface, which has no part in the mesh.
bool read_surface(Deck& deck, Part& part);

}  // namespace spoc
