#pragma once

#include "spoc/mesh/cell_finder.h"
#include "spoc/mesh/hierarchy/mesh_hierarchy.h"
#include "spoc/physics/elements/space.h"
#include "spoc/physics/model/linear_model.h"
#include "spoc/tasks/plan/actuator_settings.h"

namespace spoc {

/// Spreads a unit of power over the nodes of the finest mesh. All members are collective.
class Footprints {
 public:
  Footprints(std::shared_ptr<const Space> space, const MeshLabels& labels)
      : space_(std::move(space)), mesh_(space_->mesh()), labels_(labels) {}

  /// Each sums to 1 over the ranks. What would lie outside the mesh goes to the rest. A candidate
  /// that is not in the mesh is an InputError, and a group gets its centre as its place.
  std::vector<Footprint> of(std::vector<Candidate>& candidates,
                            std::vector<double>& shares_outside);

  /// For points that are known to lie in the mesh.
  std::vector<Footprint> at(const std::vector<Point>& places, double radius);

 private:
  using Shares = std::map<LocalIndex, double>;

  void check_places(const std::vector<Candidate>& candidates) const;
  void add(const Location& location, double weight, Shares& shares) const;
  Shares of_group(Candidate& candidate) const;
  /// The shares sum to the part that lies in the mesh.
  Shares of_body(const Candidate& candidate);
  /// Where a body is too small to hold any sample, its centre stands for it.
  std::vector<Footprint> normalised(std::vector<Shares> shares, const std::vector<Point>& centres);
  const CellFinder& finder();

  std::shared_ptr<const Space> space_;
  const MeshLevel& mesh_;
  const MeshLabels& labels_;
  std::optional<CellFinder> finder_;
};

}  // namespace spoc
