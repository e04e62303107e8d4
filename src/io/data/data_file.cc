#include "spoc/io/data/data_file.h"

#include <fmt/format.h>

#include <cmath>

#include "spoc/base/text.h"
#include "spoc/io/data/point_table.h"
#include "spoc/io/data/stored_field.h"

namespace spoc {
namespace {

using Series = std::map<double, Interpolant>;

Series read_table(const Communicator& comm, const FileReference& file, int dimension,
                  std::vector<std::string>& notes) {
  PointTable rows(comm, file.path, "data file", dimension);
  rows.choose_values(file.column);
  for (const std::string& note : rows.notes({}, false))
    if (std::count(notes.begin(), notes.end(), note) == 0) notes.push_back(note);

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

  double at(const Interpolant& slice, const Point& place) const {
    const std::optional<double> value = slice(place);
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
};

}  // namespace

Field load_data_file(const Communicator& comm, const FileReference& file,
                     const ProblemSettings& problem, std::vector<std::string>& notes) {
  const std::string ending = folded(std::filesystem::path(file.path).extension().string());
  const int dimension = problem.mesh.dimension;
  const auto data = std::make_shared<FileData>(FileData{{}, file.origin, problem});
  try {
    data->series = ending == ".pvd" || ending == ".vtu"
                       ? read_stored_field(comm, file.path, folded(file.column), dimension)
                       : read_table(comm, file, dimension, notes);
  } catch (const InputError& error) {
    throw InputError(file.origin + ": " + error.what());
  }
  return {[data](const Point& place, double time) { return data->at(place, time); }, true,
          data->series.size() > 1, file.origin};
}

}  // namespace spoc
