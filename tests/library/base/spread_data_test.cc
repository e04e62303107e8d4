// What is spread over the ranks, against the same on one.

#include <numeric>
#include <random>

#include "spoc/algebra/linear/key_ranges.h"
#include "spoc/base/data_store.h"
#include "spoc/base/hash.h"
#include "spoc/mesh/cells/reference_cell.h"
#include "spoc/physics/tables/nearest.h"
#include "support.h"

namespace spoc::test {
namespace {

TEST(Spread, KeyRangesAreEqualThoughTheRanksHaveUnequalShares) {
  const Communicator comm;
  std::vector<std::uint64_t> keys(comm.rank() == 1 ? 0 : 30000 * (1 + comm.rank()));
  for (std::size_t k = 0; k < keys.size(); ++k)
    keys[k] = static_cast<std::uint64_t>(0x1p59 * std::pow(uniform_of(3 * k + comm.rank()), 3));
  std::sort(keys.begin(), keys.end());
  const KeyRanges ranges(comm, keys);
  std::vector<double> counts(comm.size());
  for (const std::uint64_t key : keys) ++counts[ranges.rank_of(key)];
  comm.sum_in_place(counts.data(), counts.size());
  const double mean = comm.sum(static_cast<double>(keys.size())) / comm.size();
  for (const double count : counts) EXPECT_NEAR(count, mean, 1e-3 * mean);
}

TEST(Spread, AStoreGivesBackEachRanksPartBeforeAndAfterItGrowsLarge) {
  const Communicator comm;
  const auto store = std::make_shared<DataStore>(comm);
  std::vector<StoredArray<Point>> arrays;
  for (const std::int64_t count : {7, 500001, 0, 333}) {
    std::vector<Point> part;
    for (auto [k, end] = comm.share_of(count); k < end; ++k)
      part.push_back({1.0 * k, 0.5, 1.0 * count});
    arrays.emplace_back(store, part);
    EXPECT_EQ(arrays.back().size(), count);
    std::size_t n_wrong = 0;
    for (const StoredArray<Point>& array : arrays)
      for (std::size_t k = 0; k < array.size(); ++k)
        n_wrong += array[k] == Point{1.0 * k, 0.5, 1.0 * array.size()} ? 0 : 1;
    EXPECT_EQ(n_wrong, 0);
  }
}

TEST(Spread, NearestPointsAreThoseOfAFullSearch) {
  const Communicator comm;
  for (const std::int64_t n_points : {2, 30, 3000}) {
    std::mt19937 generator(n_points);
    std::lognormal_distribution<double> coordinate;
    const auto draw = [&] { return Point{coordinate(generator), coordinate(generator), 0}; };
    std::vector<Point> points(n_points);
    std::generate(points.begin(), points.end(), draw);
    const auto [first, end] = comm.share_of(n_points);
    const NearestPoints tree(std::make_shared<DataStore>(comm),
                             {points.begin() + first, points.begin() + end});
    for (const unsigned count : {1U, 1U, 13U, 24U, 25U, 400U}) {
      const Point place = draw();
      std::vector<std::size_t> expected(n_points);
      std::iota(expected.begin(), expected.end(), 0);
      std::sort(expected.begin(), expected.end(), [&](std::size_t a, std::size_t b) {
        return length_of(from_to(place, points[a])) < length_of(from_to(place, points[b]));
      });
      expected.resize(std::min<std::size_t>(count, n_points));
      std::vector<std::size_t> found;
      for (const NearestPoints::Match& match : tree.find(place, count))
        found.push_back(match.index);
      EXPECT_EQ(found, expected);
    }
  }
}

}  // namespace
}  // namespace spoc::test
