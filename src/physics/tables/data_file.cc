#include "spoc/physics/tables/data_file.h"

#include <fmt/format.h>

#include <cmath>

#include "spoc/base/text.h"
#include "spoc/physics/tables/point_table.h"
#include "spoc/physics/tables/stored_field.h"

namespace spoc {
namespace {

using Series = std::map<double, Slice>;

/// A table of times and values, which hold everywhere.
Series time_table(const PointTable& rows) {
  Series series;
  for (std::size_t row = 0; row < rows.n_rows(); ++row) {
    const double time = rows.number(rows.time_column, row);
    const double value = rows.number(rows.value_column, row);
    const auto [entry, is_new] = series.try_emplace(
        time, Slice{[value](const Point&) { return value; },
                    [value](const Piece&) { return Enclosure::constant(value); }});
    if (!is_new && entry->second.at({}) != value)
      throw InputError(
          fmt::format("{}: the data are ambiguous: t = {:g} has another value already; for a jump, "
                      "give two times close together",
                      rows.origin(row), time));
  }
  return series;
}

Series read_table(const Communicator& comm, const FileReference& file,
                  const ProblemSettings& problem, bool& has_places, Remarks& remarks) {
  const int dimension = problem.mesh.dimension;
  PointTable rows(comm, file.path, "data file", dimension);
  rows.require_rows();
  has_places = rows.has_places() || rows.table.column("y") >= 0 || rows.table.column("z") >= 0;
  if (has_places) rows.require_places();
  rows.choose_values(file.column, problem.time);
  remarks.add(rows.remarks({}, false));
  if (!has_places && rows.time_column >= 0) return time_table(rows);
  rows.require_places();

  std::map<double, std::vector<DataPoint>> points;
  for (std::size_t row = 0; row < rows.n_rows(); ++row) {
    const DataPoint point{rows.place(row), rows.number(rows.value_column, row),
                          rows.table.lines[row]};
    points[rows.time_column < 0 ? 0 : rows.number(rows.time_column, row)].push_back(point);
  }
  Series series;
  for (auto& [time, slice] : points)
    series[time] = interpolate_points(
        std::move(slice), dimension,
        points.size() == 1 ? file.path : fmt::format("{} (at t = {:g})", file.path, time));
  return series;
}

struct FileData {
  Series series;
  std::string origin;
  const ProblemSettings& problem;

  double at(const Slice& slice, const Point& place) const {
    const std::optional<double> value = slice.at(place);
    if (!value)
      throw InputError(fmt::format(
          "{}: the data do not cover the domain: there are none near x = {:g}, y = {:g}{}", origin,
          place[0], place[1],
          problem.mesh.dimension == 3 ? fmt::format(", z = {:g}", place[2]) : ""));
    return *value;
  }

  double at(const Point& place, double time) const {
    const double first = series.begin()->first;
    const double last = series.rbegin()->first;
    if (series.size() == 1) return at(series.begin()->second, place);
    if (problem.time.is_steady())
      throw InputError(origin +
                       ": the data are a time series, which is ambiguous in a steady problem");
    const double rounding = 1e-5 * (last - first);
    if (time < first - rounding || time > last + rounding)
      throw InputError(fmt::format("{}: the data do not cover t = {:g}; they run from {:g} to {:g}",
                                   origin, time, first, last));
    const auto after = series.lower_bound(std::min(time, last));
    if (after == series.begin() || after->first <= time) return at(after->second, place);
    const auto before = std::prev(after);
    const double share = (time - before->first) / (after->first - before->first);
    return (1 - share) * at(before->second, place) + share * at(after->second, place);
  }

  /// The hull of the parts between each two times of the data.
  Enclosure over(const Piece& piece) const {
    if (series.size() == 1) return series.begin()->second.enclosure(piece);
    auto before = series.upper_bound(std::min(piece.start, std::prev(series.end(), 2)->first));
    if (before != series.begin()) --before;
    std::optional<Enclosure> hull;
    for (auto after = std::next(before);
         after != series.end() && (!hull || before->first < piece.end); before = after++) {
      const auto share = [&](double time) {
        return std::clamp((time - before->first) / (after->first - before->first), 0.0, 1.0);
      };
      const Enclosure first = before->second.enclosure(piece);
      const Enclosure second = after->second.enclosure(piece);
      const auto at_share = [&](double s) {
        return Enclosure::constant(1 - s) * first + Enclosure::constant(s) * second;
      };
      const Enclosure early = at_share(share(piece.start));
      const Enclosure late = at_share(share(piece.end));
      Enclosure part = chosen({0, 1, {}}, early, late);
      if (piece.is_along_time)
        part.terms[1] = (second - first).magnitude() * (piece.end - piece.start) /
                        (2 * (after->first - before->first));
      hull = hull ? chosen({0, 1, {}}, *hull, part) : part;
      if (piece.is_along_time && before->first > piece.start)
        hull = Enclosure::rough(hull->low, hull->high, hull->terms[1]);
    }
    return *hull;
  }
};

}  // namespace

Field load_data_file(const Communicator& comm, const FileReference& file,
                     const ProblemSettings& problem, Remarks& remarks) {
  const std::string ending = folded(std::filesystem::path(file.path).extension().string());
  const int dimension = problem.mesh.dimension;
  const auto data = std::make_shared<FileData>(FileData{{}, file.origin, problem});
  bool has_places = true;
  try {
    if (ending == ".pvd" || ending == ".vtu")
      for (auto& [time, field] : read_stored_field(comm, file.path, folded(file.column), dimension))
        data->series[time] = {std::move(field)};
    else
      data->series = read_table(comm, file, problem, has_places, remarks);
  } catch (const InputError& error) {
    throw InputError(file.origin + ": " + error.what());
  }
  Field field{[data](const Point& place, double time) { return data->at(place, time); }, has_places,
              data->series.size() > 1, file.origin};
  if (std::all_of(data->series.begin(), data->series.end(),
                  [](const auto& entry) { return entry.second.enclosure != nullptr; }))
    field.enclosure = [data](const Piece& piece) { return data->over(piece); };
  return field;
}

}  // namespace spoc
