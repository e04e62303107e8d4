#include "spoc/physics/tables/curve.h"

#include <algorithm>

#include <fmt/format.h>

namespace spoc {

bool is_curve(const PointTable& table) {
  return table.table.column("state") >= 0 && table.time_column < 0 && !table.has_places() &&
         table.table.column("y") < 0 && table.table.column("z") < 0;
}

CurvePoints read_curve(PointTable& table, const std::string& column, const TimeSettings& time) {
  // It has the role that the time has in a series.
  table.time_column = table.table.column("state");
  table.choose_values(column, time);
  std::map<double, double> values;
  for (std::size_t row = 0; row < table.n_rows(); ++row) {
    const double state = table.number(table.time_column, row);
    const double value = table.number(table.value_column, row);
    if (values.try_emplace(state, value).first->second != value)
      throw InputError(fmt::format(
          "{}: the curve is ambiguous: the state {:g} has another value already; for a jump, give "
          "two states close together",
          table.origin(row), state));
  }
  CurvePoints points;
  for (const auto& [state, value] : values) points.push_back({state, value});
  return points;
}

Field curve_through(CurvePoints points, const std::string& file, const std::string& origin) {
  const auto law = std::make_shared<StateLaw>();
  law->curves = {{file, points.front()[0], points.back()[0]}};
  law->function = [points = std::move(points)](const Point&, double, double state) -> Jet {
    const auto after = std::partition_point(points.begin(), points.end(),
                                            [state](const auto& p) { return p[0] <= state; });
    if (after == points.begin()) return {points.front()[1]};
    if (after == points.end()) return {points.back()[1]};
    const auto [start, value] = *std::prev(after);
    const double slope = ((*after)[1] - value) / ((*after)[0] - start);
    return {value + slope * (state - start), slope};
  };
  Field field{[law](const Point& place, double time) { return law->stand_in(place, time); }, false,
              false, origin};
  field.law = law;
  return field;
}

}  // namespace spoc
