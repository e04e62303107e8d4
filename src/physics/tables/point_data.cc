#include "spoc/physics/tables/point_data.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "spoc/base/all_to_all.h"
#include "spoc/base/error.h"
#include "spoc/mesh/cells/reference_cell.h"
#include "spoc/physics/tables/nearest.h"

namespace spoc {
namespace {

class Scattered {
 public:
  Scattered(const std::shared_ptr<DataStore>& store, const std::vector<DataPoint>& points,
            int dimension)
      : dimension_(dimension) {
    std::vector<Point> places;
    places.reserve(points.size());
    for (const DataPoint& point : points) places.push_back(point.place);
    std::vector<double> values;
    for (const std::size_t k : order_in_space(places)) {
      places[values.size()] = points[k].place;
      values.push_back(points[k].value);
    }
    values_ = {store, values};
    tree_ = std::make_unique<NearestPoints>(store, places);
  }

  std::optional<double> operator()(const Point& place) const {
    const auto near = tree_->find(place, 6 * dimension_ + 1);
    if (near[0].distance <= 1e-9 * near.back().distance) return values_[near[0].index];
    if (near[0].distance > 0.5 * near.back().distance && !reaches(near[0])) return std::nullopt;

    // The weights are infinite at a data point, and vanish where the set of neighbours changes.
    const double radius = 1.001 * near.back().distance;
    std::array<std::array<double, 4>, 4> normal{};
    std::array<double, 4> rhs{};
    const double nearest_value = values_[near[0].index];
    for (const NearestPoints::Match& match : near) {
      const double change = values_[match.index] - nearest_value;
      const double root = radius / match.distance - 1;
      std::array<double, 4> basis{root};
      for (int d = 0; d < dimension_; ++d)
        basis[d + 1] = root * (match.place[d] - place[d]) / radius;
      for (int a = 0; a <= dimension_; ++a) {
        rhs[a] += basis[a] * root * change;
        for (int b = 0; b <= dimension_; ++b) normal[a][b] += basis[a] * basis[b];
      }
    }
    // Points on one line give no slope across it.
    const double ridge = 1e-9 * (normal[1][1] + normal[2][2] + normal[3][3]);
    for (int a = 1; a <= dimension_; ++a) normal[a][a] += ridge;
    return nearest_value + solve_small(normal, rhs, dimension_ + 1)[0];
  }

 private:
  /// The data reach a little further than the spacing around their nearest point. Among many random
  /// points some cluster by chance, so a wider neighbourhood may give the spacing too.
  bool reaches(const NearestPoints::Match& nearest) const {
    constexpr unsigned widening = 8;
    const unsigned few = 4 * dimension_ + 1;
    const std::vector<NearestPoints::Match> around = tree_->find(nearest.place, widening * few);
    double radius = around[std::min<std::size_t>(few, around.size()) - 1].distance;
    if (around.size() == std::size_t{widening} * few)
      radius = std::max(radius, around.back().distance / std::pow(widening, 1.0 / dimension_));
    return nearest.distance <= 1.5 * radius;
  }

  int dimension_;
  StoredArray<double> values_;
  std::unique_ptr<NearestPoints> tree_;
};

/// The distinct values of each coordinate, with NaN at the crossings that have no data.
struct GridTable {
  GridTable() = default;
  GridTable(const std::vector<DataPoint>& points, int dimension) {
    Point rounding{};
    double size = 1;
    for (int d = 0; d < dimension; ++d) {
      std::vector<double>& axis = axes[d];
      for (const DataPoint& point : points) axis.push_back(point.place[d]);
      std::sort(axis.begin(), axis.end());
      rounding[d] = 1e-9 * (axis.back() - axis.front());
      axis.erase(std::unique(axis.begin(), axis.end(),
                             [&](double a, double b) { return b - a <= rounding[d]; }),
                 axis.end());
      strides[d] = static_cast<std::size_t>(size);
      size *= axis.size() < 2 ? HUGE_VAL : static_cast<double>(axis.size());
      if (size > 3.0 * static_cast<double>(points.size())) return;
    }
    values.assign(static_cast<std::size_t>(size), std::nan(""));
    for (const DataPoint& point : points) {
      std::size_t index = 0;
      for (int d = 0; d < dimension; ++d)
        index += strides[d] *
                 (std::lower_bound(axes[d].begin(), axes[d].end(), point.place[d] - rounding[d]) -
                  axes[d].begin());
      values[index] = point.value;
    }
  }

  bool is_full() const {
    return !values.empty() &&
           std::none_of(values.begin(), values.end(), [](double v) { return std::isnan(v); });
  }

  /// A lone missing point between present ones. Larger holes may well lie outside the domain.
  std::optional<Point> gap(int dimension) const {
    for (std::size_t index = 0; index < values.size(); ++index) {
      if (!std::isnan(values[index])) continue;
      Point place{};
      bool is_lone = true;
      for (int d = 0; d < dimension; ++d) {
        const std::size_t k = index / strides[d] % axes[d].size();
        place[d] = axes[d][k];
        if (k > 0 && std::isnan(values[index - strides[d]])) is_lone = false;
        if (k + 1 < axes[d].size() && std::isnan(values[index + strides[d]])) is_lone = false;
      }
      if (is_lone && values.size() >= 9) return place;
    }
    return std::nullopt;
  }

  std::array<std::vector<double>, 3> axes;
  std::array<std::size_t, 3> strides{};
  /// Empty if the points form no grid
  std::vector<double> values;
};

class Grid {
 public:
  /// Collective; rank 0 has the table.
  Grid(const std::shared_ptr<DataStore>& store, const GridTable& table, int dimension)
      : dimension_(dimension), values_(store, table.values) {
    std::size_t size = 1;
    for (int d = 0; d < dimension && is_grid(); ++d) {
      axes_[d] = all_gather(store->comm(), table.axes[d]);
      strides_[d] = size;
      size *= axes_[d].size();
    }
  }

  bool is_grid() const { return values_.size() > 0; }

  /// Values at cell centres reach half a spacing beyond the outermost ones. NaN beside a hole.
  std::optional<double> operator()(const Point& place) const {
    std::size_t first = 0;
    Point shares{};
    for (int d = 0; d < dimension_; ++d) {
      const std::vector<double>& axis = axes_[d];
      const std::size_t k =
          std::upper_bound(axis.begin() + 1, axis.end() - 1, place[d]) - axis.begin() - 1;
      const double spacing = axis[k + 1] - axis[k];
      const double reach = std::min(0.501 * spacing, 0.15 * (axis.back() - axis.front()));
      if (place[d] < axis[k] - reach || place[d] > axis[k + 1] + reach) return std::nullopt;
      shares[d] = std::clamp((place[d] - axis[k]) / spacing, 0.0, 1.0);
      first += k * strides_[d];
    }
    double sum = 0;
    for (int corner = 0; corner < 1 << dimension_; ++corner) {
      double weight = 1;
      std::size_t index = first;
      for (int d = 0; d < dimension_; ++d) {
        const bool is_high = (corner >> d & 1) != 0;
        weight *= is_high ? shares[d] : 1 - shares[d];
        index += is_high ? strides_[d] : 0;
      }
      if (weight > 0) sum += weight * values_[index];
    }
    return sum;
  }

  /// The values lie between those at the grid's points around the piece, and the slopes between
  /// those along its edges.
  Enclosure over(const Piece& piece) const {
    const auto [low, high] = piece.box();
    std::array<std::size_t, 3> first{};
    std::array<std::size_t, 3> last{};
    bool is_in_one_cell = true;
    for (int d = 0; d < dimension_; ++d) {
      const std::vector<double>& axis = axes_[d];
      first[d] = std::upper_bound(axis.begin() + 1, axis.end() - 1, low[d]) - axis.begin() - 1;
      last[d] = std::max<std::size_t>(
          std::lower_bound(axis.begin() + 1, axis.end() - 1, high[d]) - axis.begin(), first[d] + 1);
      is_in_one_cell = is_in_one_cell && low[d] >= axis[first[d]] && high[d] <= axis[first[d] + 1];
    }
    Enclosure result{HUGE_VAL, -HUGE_VAL, {}};
    Point slopes{};
    std::array<std::size_t, 3> at{};
    for (at[2] = first[2]; at[2] <= last[2]; ++at[2])
      for (at[1] = first[1]; at[1] <= last[1]; ++at[1])
        for (at[0] = first[0]; at[0] <= last[0]; ++at[0]) {
          const std::size_t index = at[0] * strides_[0] + at[1] * strides_[1] + at[2] * strides_[2];
          const double value = values_[index];
          result.low = std::min(result.low, value);
          result.high = std::max(result.high, value);
          for (int d = 0; d < dimension_; ++d)
            if (at[d] < last[d])
              slopes[d] = std::max(slopes[d], std::abs(values_[index + strides_[d]] - value) /
                                                  (axes_[d][at[d] + 1] - axes_[d][at[d]]));
        }
    double change = 0;
    for (int d = 0; d < dimension_ && !piece.is_along_time; ++d)
      change += slopes[d] * (high[d] - low[d]);
    if (!is_in_one_cell) return Enclosure::rough(result.low, result.high, change);
    std::fill_n(result.terms.begin() + 1, dimension_, change);
    return result;
  }

 private:
  int dimension_;
  std::array<std::vector<double>, 3> axes_;
  std::array<std::size_t, 3> strides_{};
  StoredArray<double> values_;
};

/// Sorting also makes the result independent of the order of the rows.
void remove_repeats(std::vector<DataPoint>& points, const std::string& name) {
  std::stable_sort(points.begin(), points.end(),
                   [](const DataPoint& a, const DataPoint& b) { return a.place < b.place; });
  const auto same_place = [&](const DataPoint& a, const DataPoint& b) {
    if (a.place == b.place && a.value != b.value)
      throw InputError(
          fmt::format("{}:{}: the data are ambiguous: line {} has another value at the same point; "
                      "a time series needs a column t",
                      name, b.line, a.line));
    return a.place == b.place;
  };
  points.erase(std::unique(points.begin(), points.end(), same_place), points.end());
}

GridTable checked_table(std::vector<DataPoint>& points, int dimension, const std::string& name) {
  remove_repeats(points, name);
  if (static_cast<int>(points.size()) <= dimension)
    throw InputError(fmt::format("{}: {} points cannot cover a domain of dimension {}", name,
                                 points.size(), dimension));
  GridTable table(points, dimension);
  if (const std::optional<Point> gap = table.gap(dimension))
    throw InputError(fmt::format("{}: the grid has a gap: there is no row for x = {:g}, y = {:g}{}",
                                 name, (*gap)[0], (*gap)[1],
                                 dimension == 3 ? fmt::format(", z = {:g}", (*gap)[2]) : ""));
  return table;
}

}  // namespace

Slice interpolate_points(const std::shared_ptr<DataStore>& store, std::vector<DataPoint> points,
                         int dimension, const std::string& name) {
  const Communicator& comm = store->comm();
  GridTable table;
  comm.agree_on<InputError>([&] {
    if (comm.is_root()) table = checked_table(points, dimension, name);
  });
  const auto grid = std::make_shared<const Grid>(store, table, dimension);
  if (comm.any(table.is_full()))
    return {[grid](const Point& place) { return (*grid)(place); },
            [grid](const Piece& piece) { return grid->over(piece); }};
  return {[grid, scattered = std::make_shared<const Scattered>(store, points, dimension)](
              const Point& place) {
    const std::optional<double> value = grid->is_grid() ? (*grid)(place) : std::nullopt;
    return value && !std::isnan(*value) ? value : (*scattered)(place);
  }};
}

}  // namespace spoc
