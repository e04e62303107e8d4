#pragma once

#include "spoc/mesh/cell_finder.h"
#include "spoc/mesh/hierarchy/mesh_hierarchy.h"
#include "spoc/physics/equation/problem_settings.h"
#include "spoc/physics/model/forward_model.h"

namespace spoc {

/// Where free actuators may stand: in the cells of Control/Region, or on the faces of
/// Control/Boundary. All members are collective, and give all ranks the same.
class AllowedPlaces {
 public:
  AllowedPlaces(const ProblemSettings& settings, const MeshHierarchy& meshes,
                const ForwardModel& model);

  /// The mean size of the cells.
  double cell_size() const { return cell_size_; }
  /// By owned node: whether it is a corner of an allowed cell or face, and has no Dirichlet value.
  const std::vector<bool>& nodes() const { return is_allowed_; }

  /// By local cell: its allowed sides, or -1 for all of it
  const std::multimap<LocalIndex, int>& parts() const { return parts_; }

  struct Sites {
    std::vector<Point> places;
    /// No allowed node is farther from them.
    double reach = 0;
  };
  /// Up to `count` nodes, each as far as can be from those before.
  Sites sites(std::size_t count) const;

  /// For each point itself if it is allowed, or else an allowed one nearby.
  std::vector<Point> projected(const std::vector<Point>& points) const;

 private:
  /// `side` is -1 for the whole cell.
  Point projected_on(LocalIndex cell, int side, const Point& point) const;

  const MeshLevel& mesh_;
  std::multimap<LocalIndex, int> parts_;
  std::vector<bool> is_allowed_;
  double cell_size_ = 0;
  std::optional<CellFinder> finder_;
};

}  // namespace spoc
