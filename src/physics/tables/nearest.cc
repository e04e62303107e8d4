#include "spoc/physics/tables/nearest.h"

// Boost 1.74 includes its own deprecated headers.
#define BOOST_ALLOW_DEPRECATED_HEADERS
#include <boost/geometry/algorithms/comparable_distance.hpp>
#include <boost/geometry/algorithms/distance.hpp>
#include <boost/geometry/algorithms/intersects.hpp>
#include <boost/geometry/geometries/box.hpp>
#include <boost/geometry/geometries/point.hpp>
#include <boost/geometry/index/rtree.hpp>
#include <boost/geometry/strategies/strategies.hpp>

#include "spoc/base/all_to_all.h"
#include "spoc/mesh/cells/extent.h"

namespace spoc {
namespace {

namespace geometry = boost::geometry;
using BoostPoint = geometry::model::point<double, 3, geometry::cs::cartesian>;
using BoostBox = geometry::model::box<BoostPoint>;

constexpr std::size_t cluster_size = 24;

struct IndexedPoint {
  Point place;
  std::size_t index;
};

/// Where a cluster's points are stored
struct Cluster {
  std::size_t first : 56;
  std::size_t count : 8;
};

BoostPoint moved(const Point& p, double by = 0) { return {p[0] + by, p[1] + by, p[2] + by}; }

bool is_nearer(const NearestPoints::Match& a, const NearestPoints::Match& b) {
  return std::tie(a.distance, a.index) < std::tie(b.distance, b.index);
}

/// Halves the points across their longest extent, again and again, so that the clusters' boxes do
/// not overlap.
void sort_into_clusters(IndexedPoint* first, std::size_t count) {
  if (count <= cluster_size) return;
  Extent box;
  std::for_each_n(first, count, [&](const IndexedPoint& point) { box.include(point.place); });
  const Point sizes = from_to(box.low, box.high);
  const auto axis = std::max_element(sizes.begin(), sizes.end()) - sizes.begin();
  const std::size_t half = (count / cluster_size + 1) / 2 * cluster_size;
  std::nth_element(first, first + half, first + count,
                   [axis](const IndexedPoint& a, const IndexedPoint& b) {
                     return a.place[axis] < b.place[axis];
                   });
  sort_into_clusters(first, half);
  sort_into_clusters(first + half, count - half);
}

std::vector<IndexedPoint> in_clusters(const std::vector<Point>& points, std::size_t first_index) {
  std::vector<IndexedPoint> sorted;
  sorted.reserve(points.size());
  for (const Point& point : points) sorted.push_back({point, first_index + sorted.size()});
  sort_into_clusters(sorted.data(), sorted.size());
  return sorted;
}

}  // namespace

std::vector<std::size_t> order_in_space(const std::vector<Point>& points) {
  std::vector<std::size_t> order;
  order.reserve(points.size());
  for (const IndexedPoint& point : in_clusters(points, 0)) order.push_back(point.index);
  return order;
}

struct NearestPoints::Tree {
  using Entry = std::pair<BoostBox, Cluster>;

  /// `matches` has the nearest so far, by their squared distances.
  void search(const Cluster& cluster, const Point& place, unsigned count,
              std::vector<Match>& matches) const {
    std::array<IndexedPoint, cluster_size> members{};
    points.copy(cluster.first, cluster.count, members.data());
    for (std::size_t k = 0; k < cluster.count; ++k) {
      const Point way = from_to(place, members[k].place);
      const Match match{way[0] * way[0] + way[1] * way[1] + way[2] * way[2], members[k].index,
                        members[k].place};
      if (matches.size() == count && !is_nearer(match, matches.back())) continue;
      if (matches.size() == count) matches.pop_back();
      matches.insert(std::upper_bound(matches.begin(), matches.end(), match, is_nearer), match);
    }
  }

  StoredArray<IndexedPoint> points;
  geometry::index::rtree<Entry, geometry::index::linear<16>> clusters;
};

NearestPoints::NearestPoints(const std::shared_ptr<DataStore>& store,
                             const std::vector<Point>& own_points) {
  struct BoxedCluster {
    Extent box;
    Cluster cluster;
  };
  const Communicator& comm = store->comm();
  const std::size_t first = comm.offsets(static_cast<std::int64_t>(own_points.size()))[comm.rank()];
  const std::vector<IndexedPoint> sorted = in_clusters(own_points, first);
  std::vector<BoxedCluster> own;
  for (std::size_t k = 0; k < sorted.size(); ++k) {
    if (k % cluster_size == 0) own.push_back({{}, {first + k, 0}});
    own.back().box.include(sorted[k].place);
    ++own.back().cluster.count;
  }
  std::vector<Tree::Entry> entries;
  for (const auto& [box, cluster] : all_gather(comm, own))
    entries.emplace_back(BoostBox(moved(box.low), moved(box.high)), cluster);
  tree_ = std::make_unique<Tree>(Tree{{store, sorted}, {entries.begin(), entries.end()}});
}

NearestPoints::~NearestPoints() = default;

// The nearest clusters give a radius, and then those within it are searched.
std::vector<NearestPoints::Match> NearestPoints::find(const Point& place, unsigned count) const {
  const BoostPoint centre = moved(place);
  std::vector<Match> matches;
  matches.reserve(count);
  std::vector<Tree::Entry> nearest;
  for (unsigned wanted = count / cluster_size + 1;
       matches.size() < std::min<std::size_t>(count, tree_->points.size()); wanted *= 2) {
    nearest.clear();
    matches.clear();
    tree_->clusters.query(geometry::index::nearest(centre, wanted), std::back_inserter(nearest));
    for (const Tree::Entry& entry : nearest) tree_->search(entry.second, place, count, matches);
    if (nearest.size() < wanted) break;
  }
  if (matches.size() == count) {
    const double radius = std::sqrt(matches.back().distance);
    std::vector<Tree::Entry> others;
    tree_->clusters.query(
        geometry::index::intersects(BoostBox(moved(place, -radius), moved(place, radius))),
        std::back_inserter(others));
    for (const Tree::Entry& entry : others) {
      const auto is_it = [&](const Tree::Entry& done) {
        return done.second.first == entry.second.first;
      };
      if (geometry::comparable_distance(centre, entry.first) <= matches.back().distance &&
          std::none_of(nearest.begin(), nearest.end(), is_it))
        tree_->search(entry.second, place, count, matches);
    }
  }
  for (Match& match : matches) match.distance = std::sqrt(match.distance);
  return matches;
}

}  // namespace spoc
