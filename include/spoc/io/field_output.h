#pragma once

#include "spoc/fem/problem_settings.h"
#include "spoc/io/vtu_writer.h"
#include "spoc/optim/result.h"

namespace spoc::io {

/// Collective. Writes `stem`.pvd and one VTU file per time step, with state, control, adjoint,
/// desired_state and active_set, and those of a polished solution unless it is empty.
void write_fields(const OutputDirectory& directory, const std::string& stem,
                  const fem::MeshLevel& mesh, const fem::TimeSettings& time,
                  const optim::Problem& problem, const optim::Result& result,
                  const optim::Iterate& polished);

}  // namespace spoc::io
