#pragma once

#include <string>
#include <vector>

#include "spoc/mesh/mesh_level.h"
#include "spoc/output/files/output_directory.h"

namespace spoc {

/// In a list, those that follow each other with one name are the components of one field.
struct NamedField {
  std::string name;
  const Vector* values;
};

/// Collective. Stages one step of the fields as `stem`.vtu, in double precision,
/// each node once, whatever the number of ranks. The fields' ghosts must be fresh. One field may be
/// by cell.
void write_vtu(OutputDirectory& directory, const std::string& stem, const MeshLevel& mesh,
               const std::vector<NamedField>& fields, int step, bool is_converged);

/// Collective. The same as `stem`.pvtu, with each rank's piece in a folder of the directory. A
/// point's GlobalNodeId is its index in the single file.
void write_pvtu(OutputDirectory& directory, const std::string& stem, const std::string& folder,
                const MeshLevel& mesh, const std::vector<NamedField>& fields, int step,
                bool is_converged);

struct TimedFile {
  double time;
  std::string name;
};

/// ParaView's index of a time series.
std::string format_pvd(const std::vector<TimedFile>& files);

}  // namespace spoc
