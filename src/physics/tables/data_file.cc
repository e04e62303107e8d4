#include "spoc/physics/tables/data_file.h"

#include <fmt/format.h>

#include <cmath>

#include "spoc/base/bytes.h"
#include "spoc/base/text.h"
#include "spoc/physics/tables/curve.h"
#include "spoc/physics/tables/point_table.h"
#include "spoc/physics/tables/stored_field.h"

namespace spoc {
namespace {

using Series = std::map<double, Slice>;

/// A table's rows by time. Without places, one value holds everywhere.
struct TableRows {
  bool has_places = true;
  std::map<double, std::vector<DataPoint>> points;
  /// In place of those
  CurvePoints curve;
  Remarks remarks;
};

void add_times_and_values(const PointTable& table, TableRows& rows) {
  for (std::size_t row = 0; row < table.n_rows(); ++row) {
    const double time = table.number(table.time_column, row);
    const DataPoint point{{}, table.number(table.value_column, row), table.table.lines[row]};
    if (rows.points.try_emplace(time, 1, point).first->second[0].value != point.value)
      throw InputError(
          fmt::format("{}: the data are ambiguous: t = {:g} has another value already; for a jump, "
                      "give two times close together",
                      table.origin(row), time));
  }
}

/// On this rank alone
TableRows read_rows(const FileReference& file, const ProblemSettings& problem) {
  PointTable table(Communicator(MPI_COMM_SELF), file.path, "data file", problem);
  table.require_rows();
  TableRows rows;
  if (is_curve(table)) {
    rows.curve = read_curve(table, file.column, problem.time);
    rows.remarks = table.remarks({}, false);
    return rows;
  }
  rows.has_places =
      table.has_places() || table.table.column("y") >= 0 || table.table.column("z") >= 0;
  if (rows.has_places) table.require_places();
  table.choose_values(file.column, problem.time);
  rows.remarks = table.remarks({}, false);
  if (!rows.has_places && table.time_column >= 0) {
    add_times_and_values(table, rows);
    return rows;
  }
  table.require_places();
  for (std::size_t row = 0; row < table.n_rows(); ++row) {
    const DataPoint point{table.place(row), table.number(table.value_column, row),
                          table.table.lines[row]};
    rows.points[table.time_column < 0 ? 0 : table.number(table.time_column, row)].push_back(point);
  }
  return rows;
}

/// Rank 0 reads them. The others get all but the points that have places.
TableRows read_rows(const Communicator& comm, const FileReference& file,
                    const ProblemSettings& problem) {
  TableRows rows;
  comm.agree_on<InputError>([&] {
    if (comm.is_root()) rows = read_rows(file, problem);
  });
  ByteWriter out;
  out.record(rows.has_places);
  out.texts(rows.remarks.notes);
  out.texts(rows.remarks.warnings);
  out.records(rows.curve);
  for (const auto& [time, points] : rows.points) {
    out.number(time);
    out.records(rows.has_places ? std::vector<DataPoint>() : points);
  }
  const std::string bytes = comm.broadcast(std::move(out.bytes));
  if (comm.is_root()) return rows;
  ByteReader in(bytes);
  rows.has_places = in.record<bool>();
  rows.remarks = {in.texts(), in.texts()};
  rows.curve = in.records<CurvePoints::value_type>();
  while (!in.is_at_end()) {
    const double time = in.number();
    rows.points[time] = in.records<DataPoint>();
  }
  return rows;
}

Series series_of(const Communicator& comm, TableRows&& rows, const std::string& path,
                 int dimension) {
  const auto store = std::make_shared<DataStore>(comm);
  Series series;
  for (auto& [time, points] : rows.points) {
    if (rows.has_places) {
      series[time] = interpolate_points(
          store, std::move(points), dimension,
          rows.points.size() == 1 ? path : fmt::format("{} (at t = {:g})", path, time));
      continue;
    }
    const double value = points[0].value;
    series[time] = {[value](const Point&) { return value; },
                    [value](const Piece&) { return Enclosure::constant(value); }};
  }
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
    if (ending == ".pvd" || ending == ".vtu" || ending == ".pvtu") {
      for (auto& [time, field] : read_stored_field(comm, file.path, folded(file.column), dimension))
        data->series[time] = {std::move(field)};
    } else {
      TableRows rows = read_rows(comm, file, problem);
      has_places = rows.has_places;
      remarks.add(rows.remarks);
      if (!rows.curve.empty()) return curve_through(std::move(rows.curve), file.path, file.origin);
      data->series = series_of(comm, std::move(rows), file.path, dimension);
    }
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
