#include "spoc/physics/tables/nearest.h"

// Boost 1.74 includes its own deprecated headers.
#define BOOST_ALLOW_DEPRECATED_HEADERS
#include <boost/geometry/algorithms/comparable_distance.hpp>
#include <boost/geometry/algorithms/distance.hpp>
#include <boost/geometry/geometries/point.hpp>
#include <boost/geometry/index/rtree.hpp>
#include <boost/geometry/strategies/strategies.hpp>

namespace spoc {
namespace {

namespace geometry = boost::geometry;
using BoostPoint = geometry::model::point<double, 3, geometry::cs::cartesian>;
using IndexedPoint = std::pair<BoostPoint, std::size_t>;

}  // namespace

struct NearestPoints::Tree {
  geometry::index::rtree<IndexedPoint, geometry::index::linear<16>> entries;
};

NearestPoints::NearestPoints(const std::vector<Point>& points) {
  std::vector<IndexedPoint> entries;
  entries.reserve(points.size());
  for (const Point& p : points) entries.emplace_back(BoostPoint(p[0], p[1], p[2]), entries.size());
  tree_ = std::make_unique<Tree>(Tree{{entries.begin(), entries.end()}});
}

NearestPoints::~NearestPoints() = default;

std::vector<NearestPoints::Match> NearestPoints::find(const Point& place, unsigned count) const {
  const BoostPoint centre(place[0], place[1], place[2]);
  std::vector<IndexedPoint> found;
  tree_->entries.query(geometry::index::nearest(centre, count), std::back_inserter(found));
  std::vector<Match> matches;
  matches.reserve(found.size());
  for (const IndexedPoint& entry : found)
    matches.push_back({geometry::distance(centre, entry.first), entry.second});
  std::sort(matches.begin(), matches.end(), [](const Match& a, const Match& b) {
    return std::tie(a.distance, a.index) < std::tie(b.distance, b.index);
  });
  return matches;
}

}  // namespace spoc
