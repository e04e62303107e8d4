#pragma once

#include "spoc/base/config/field.h"
#include "spoc/physics/tables/point_table.h"

namespace spoc {

/// The rows of a measured curve, as state and value, in rising order.
using CurvePoints = std::vector<std::array<double, 2>>;

/// Whether a table has a column `state`, and no place or time that this could be the value of.
bool is_curve(const PointTable& table);

/// `column` names the values, and may be empty if they are the only other column of numbers.
CurvePoints read_curve(PointTable& table, const std::string& column, const TimeSettings& time);

/// Linear between the points, and constant beyond them.
Field curve_through(CurvePoints points, const std::string& file, const std::string& origin);

}  // namespace spoc
