#pragma once

#include <string>
#include <vector>

#include "spoc/fem/mesh_level.h"
#include "spoc/io/output_directory.h"

namespace spoc::io {

struct NamedField {
  std::string name;
  const linalg::Vector* values;
};

/// Collective. Writes one step of the fields as a single VTU piece in double precision, each node
/// once, whatever the number of ranks. The fields' ghosts must be fresh. One field may be by cell.
void write_vtu(const OutputDirectory& directory, const std::string& name,
               const fem::MeshLevel& mesh, const std::vector<NamedField>& fields, int step,
               bool is_converged);

struct TimedFile {
  double time;
  std::string name;
};

/// ParaView's index of a time series.
std::string format_pvd(const std::vector<TimedFile>& files);

}  // namespace spoc::io
