#pragma once

#include "spoc/tasks/actuators/design.h"
#include "spoc/tasks/actuators/places/allowed_places.h"

namespace spoc {

/// The cells or faces of linear elements in which free actuators may stand, with their corners as
/// the candidates of a dense problem. Every rank has all of it, in an order that does not depend on
/// the ranks.
class AllowedCells {
 public:
  /// Collective.
  AllowedCells(const AllowedPlaces& allowed, const MeshLevel& mesh);

  /// By cell, the numbers of its corners
  const std::vector<std::vector<int>>& corners() const { return corners_; }
  std::vector<Footprint> footprints() const;
  /// The point of a cell at which its corners have these shares, by their numbers.
  Point place_in(int cell, const std::map<int, double>& shares) const;
  /// Whether no point of one cell is `distance` from any of the other.
  bool are_closer(int first, int second, double distance) const;

  /// Gives each corner the widest bounds and the least L1 weight of its cells.
  void set_limits(const PlacementTask& task, std::size_t c, const PowerLimits& limits,
                  PowerProblem& problem) const;

 private:
  const Layout& layout_;
  std::vector<std::vector<int>> corners_;
  std::vector<std::vector<Point>> places_;
  std::vector<GlobalIndex> nodes_;
};

}  // namespace spoc
