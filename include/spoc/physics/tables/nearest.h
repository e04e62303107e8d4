#pragma once

#include <memory>
#include <vector>

#include "spoc/base/config/field.h"

namespace spoc {

/// Boost's R-tree over points, behind an interface that keeps its headers in one file.
class NearestPoints {
 public:
  explicit NearestPoints(const std::vector<Point>& points);
  ~NearestPoints();

  struct Match {
    double distance;
    std::size_t index;
  };
  /// Nearest first.
  std::vector<Match> find(const Point& place, unsigned count) const;

 private:
  struct Tree;
  std::unique_ptr<Tree> tree_;
};

}  // namespace spoc
