#pragma once

#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "spoc/base/config/field.h"
#include "spoc/base/data_store.h"

namespace spoc {

/// A function of place that has no value where the data do not reach.
using Interpolant = std::function<std::optional<double>(const Point&)>;

/// The data at one time.
struct Slice {
  Interpolant at;
  /// Empty unless they are a full grid.
  std::function<Enclosure(const Piece&)> enclosure = {};
};

struct DataPoint {
  Point place;
  double value;
  /// In the file, for messages.
  std::size_t line;
};

/// Collective; rank 0 has the points. Multilinear on a rectilinear grid, and otherwise a linear
/// least-squares fit to the nearest points that passes through the data. Two values at one place,
/// or a missing point inside a grid, are InputErrors that start with `name`.
Slice interpolate_points(const std::shared_ptr<DataStore>& store, std::vector<DataPoint> points,
                         int dimension, const std::string& name);

}  // namespace spoc
