#pragma once

#include "spoc/output/files/vtu_writer.h"
#include "spoc/output/report/chart.h"

namespace spoc {

/// Collective. A chart of each field of a one-dimensional mesh, with a curve for each of the steps,
/// which have these times. Nodes are averaged over at most 400 parts of the interval.
std::vector<Chart> take_curves(const MeshLevel& mesh, const std::vector<NamedField>& fields,
                               const std::vector<int>& steps, const std::vector<double>& times);

}  // namespace spoc
