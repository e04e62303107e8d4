#pragma once

#include <string>

#include "spoc/output/files/vtu_writer.h"
#include "spoc/physics/equation/problem_settings.h"

namespace spoc {

/// Collective. Stages `stem`.pvd and one .vtu or .pvtu file per time step.
void write_fields(OutputDirectory& directory, const std::string& stem, const MeshLevel& mesh,
                  const TimeSettings& time, const std::vector<NamedField>& fields,
                  bool is_converged);

}  // namespace spoc
