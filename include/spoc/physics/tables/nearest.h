#pragma once

#include <memory>
#include <vector>

#include "spoc/base/config/field.h"
#include "spoc/base/data_store.h"

namespace spoc {

/// Finds the nearest of many points. They lie in a store in small clusters, and Boost's R-tree has
/// the clusters' boxes, behind an interface that keeps its headers in one file.
class NearestPoints {
 public:
  /// Collective. An index counts the points of all ranks in their order.
  NearestPoints(const std::shared_ptr<DataStore>& store, const std::vector<Point>& own_points);
  ~NearestPoints();
  NearestPoints(const NearestPoints&) = delete;
  NearestPoints& operator=(const NearestPoints&) = delete;

  struct Match {
    double distance;
    std::size_t index;
    Point place;
  };
  /// Nearest first.
  std::vector<Match> find(const Point& place, unsigned count) const;

 private:
  struct Tree;
  std::unique_ptr<Tree> tree_;
};

/// The indices of the points in an order in which neighbours mostly follow each other.
std::vector<std::size_t> order_in_space(const std::vector<Point>& points);

}  // namespace spoc
