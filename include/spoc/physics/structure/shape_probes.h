#pragma once

#include "spoc/algebra/linear/general_matrix.h"
#include "spoc/physics/equation/problem_settings.h"
#include "spoc/physics/general/general_space.h"

namespace spoc {

/// The sensors that read a displacement. A probe is one direction at one place, and belongs to the
/// rank that owns its cell.
struct ShapeProbes {
  struct Reading {
    std::size_t table_row;
    GlobalIndex probe;
    /// As in Outputs
    int step;
    double share;
    double scale;
    Point direction;
  };

  /// Collective. A sensor outside the mesh is an InputError, and so is one without a normal.
  ShapeProbes(const ProblemSettings& settings, const MeshLabels& labels, const GeneralSpace& space);

  std::shared_ptr<const Layout> layout;
  /// From the displacement to this rank's probes, which count from its first
  Entries entries;
  /// Of all ranks
  std::vector<Reading> readings;
  std::vector<std::string> notes;
};

}  // namespace spoc
