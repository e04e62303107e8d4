#pragma once

#include "spoc/tasks/actuators/design.h"
#include "spoc/tasks/actuators/places/allowed_places.h"

namespace spoc {

/// A design with probes on either side of each actuator, in each direction. Their responses give
/// the derivatives with respect to the positions, over a distance that can smooth the kinks at the
/// faces of the cells. All members are collective.
class PositionModel {
 public:
  PositionModel(const PlacementTask& task, const AllowedPlaces& allowed, const Design& design,
                double distance);

  /// Where a Gauss-Newton step takes the actuators, by at most `reach` times the distance along
  /// each axis.
  std::vector<Point> newton_places(double reach);
  /// The best design in which actuators have moved to their own probes.
  Design best_of_probes(double tolerance);

  /// The derivatives of the readings over their sigma, by the powers and then the shifts of the
  /// positions, actuator by actuator. A shift of 1 is half the way between two probes.
  DenseMatrix sensitivities() const;
  const Point& half_way(Eigen::Index shift) const { return half_ways_[shift]; }

 private:
  /// The Hessian in the same variables, with no weights.
  DenseMatrix information() const;
  RowSource mapped(const RowSource& source) const;
  int probe(Eigen::Index shift, int side) const {
    return static_cast<int>(design_.lineup.size() + 2 * shift + side);
  }

  const PlacementTask& task_;
  const AllowedPlaces& allowed_;
  const Design& design_;
  int dimension_;
  double distance_;
  /// The actuators, then the probes
  Lineup lineup_;
  PowerProblem problem_;
  std::vector<Point> half_ways_;
  /// From the powers and the shifts to the powers of the lineup
  DenseMatrix map_;
};

}  // namespace spoc
