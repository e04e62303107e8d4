#include "spoc/tasks/plan/candidate_table.h"

#include <algorithm>
#include <map>
#include <utility>

#include <fmt/format.h>
#include <set>

#include "spoc/base/error.h"
#include "spoc/physics/tables/point_table.h"

namespace spoc {
namespace {

class CandidateReader {
 public:
  CandidateReader(const Communicator& comm, const ActuatorSettings& settings,
                  const ProblemSettings& problem)
      : rows(comm, settings.key.text, "table of candidates", problem),
        settings_(settings),
        dimension_(problem.mesh.dimension) {
    rows.require_places();
    if (rows.table.headings.empty() && static_cast<int>(rows.table.columns.size()) != dimension_)
      throw InputError(
          fmt::format("{}: without a header, the {} columns are ambiguous; add one that names x, "
                      "y[, z] and the others",
                      settings.key.text, rows.table.columns.size()));
  }

  /// The first of these spellings that the table has, or -1.
  int column(const std::vector<std::string>& names) {
    for (const std::string& name : names)
      if (const int found = rows.table.column(name); found >= 0) {
        if (std::count(used.begin(), used.end(), name) == 0) used.push_back(name);
        return found;
      }
    return -1;
  }

  Candidate candidate(std::size_t row) {
    Candidate result;
    result.origin = rows.origin(row);
    result.name = rows.table.text(column({"name"}), row);
    result.group = rows.table.text(column({"group"}), row);
    result.place = rows.place(row);
    result.radius = rows.number_if_any(column({"radius"}), row).value_or(settings_.radius);
    if (!(result.radius >= 0 && result.radius < HUGE_VAL))
      throw InputError(result.origin + ": the radius must be a finite number >= 0");
    result.lower = rows.number_if_any(column({"lower", "lower bound"}), row);
    result.upper = rows.number_if_any(column({"upper", "upper bound"}), row);
    result.rod_end = rod_end(row);
    return result;
  }

  PointTable rows;
  std::vector<std::string> used;

 private:
  std::optional<Point> rod_end(std::size_t row) {
    Point end{};
    int n_given = 0;
    for (int d = 0; d < 3; ++d) {
      const std::string axis(1, "xyz"[d]);
      const int found =
          column({axis + "2", axis + "_2", axis + "_end", axis + " end", axis + "end"});
      if (d >= dimension_ || !rows.number_if_any(found, row)) continue;
      end[d] = rows.number(found, row);
      ++n_given;
    }
    if (n_given > 0 && n_given < dimension_)
      throw InputError(rows.origin(row) +
                       ": the second end of a rod needs all its coordinates: x2, y2[, z2]");
    return n_given > 0 ? std::optional(end) : std::nullopt;
  }

  const ActuatorSettings& settings_;
  int dimension_;
};

void check_schedule(Candidate& candidate, const TimeSettings& time) {
  std::vector<std::array<double, 2>>& schedule = candidate.schedule;
  std::sort(schedule.begin(), schedule.end());
  if (schedule.size() < 2) return;
  const auto reject = [&](const std::string& reason) {
    throw InputError(fmt::format("{}: the power of '{}' {}", candidate.origin,
                                 printable(candidate.name), reason));
  };
  if (time.is_steady()) reject("is a time series, but Time/Steps is 0");
  if (schedule.back()[0] < (1 - 1e-5) * time.end_time)
    reject(fmt::format("ends at t = {:g}, before the run does", schedule.back()[0]));
  for (std::size_t k = 1; k < schedule.size(); ++k)
    if (schedule[k][0] == schedule[k - 1][0])
      reject(fmt::format("is given twice for t = {:g}", schedule[k][0]));
}

auto shape_of(const Candidate& candidate) {
  return std::tuple(candidate.place, candidate.rod_end, candidate.radius, candidate.group);
}

/// The case whose rows are read: that of the settings, or else the table's first. A simulation must
/// know every case of the table, and find all its own there.
std::string case_to_read(const PointTable& rows, int column, const CaseSettings& cases,
                         bool has_powers) {
  if (column < 0 || rows.n_rows() == 0) return "";
  if (!has_powers || cases.member) return has_powers ? *cases.member : rows.table.text(column, 0);
  std::set<std::string> names;
  for (std::size_t row = 0; row < rows.n_rows(); ++row) names.insert(rows.table.text(column, row));
  for (const CaseSpec& spec : cases.list)
    if (names.count(spec.name) == 0)
      throw InputError(fmt::format("there are no powers for the case '{}', only for {}",
                                   printable(spec.name), first_few({names.begin(), names.end()})));
  if (cases.list.empty() && names.size() > 1)
    throw InputError(
        "the table has powers for several cases, and the parameter file has no cases: " +
        first_few({names.begin(), names.end()}));
  return cases.list.empty() ? *names.begin() : cases.list[0].name;
}

/// A zone stands where its first row does.
std::vector<Candidate> in_zones(std::vector<Candidate> rows,
                                const std::vector<std::string>& zones) {
  std::vector<Candidate> candidates;
  std::map<std::string, std::size_t> by_name;
  for (std::size_t k = 0; k < rows.size(); ++k) {
    const auto [entry, is_new] =
        by_name.try_emplace(zones[k].empty() ? rows[k].name : zones[k], candidates.size());
    if (!is_new && (zones[k].empty() || candidates[entry->second].members.empty()))
      throw InputError(fmt::format("{}: '{}' names both a zone and a candidate without one",
                                   rows[k].origin, printable(entry->first)));
    if (zones[k].empty()) {
      candidates.push_back(std::move(rows[k]));
      candidates.back().share = 1;
      continue;
    }
    if (!(rows[k].share > 0 && rows[k].share < HUGE_VAL))
      throw InputError(rows[k].origin + ": the share must be a finite number > 0");
    if (is_new) {
      Candidate& zone = candidates.emplace_back();
      std::tie(zone.name, zone.origin) = std::pair(zones[k], rows[k].origin);
    }
    candidates[entry->second].members.push_back(std::move(rows[k]));
  }
  for (Candidate& zone : candidates) {
    double sum = 0;
    for (const Candidate& member : zone.members) sum += member.share;
    for (Candidate& member : zone.members) member.share /= sum;
  }
  return candidates;
}

// With a column t, the rows of one name are one actuator, and so are unnamed rows of one shape.
std::vector<Candidate> read_all(CandidateReader& reader, const TimeSettings& time,
                                const CaseSettings& cases, bool is_simulation) {
  const PointTable& rows = reader.rows;
  const int power_column = is_simulation ? reader.column({"power"}) : -1;
  const bool has_times = rows.time_column >= 0;
  const int zone_column = reader.column({"zone"});
  const int share_column = zone_column >= 0 ? reader.column({"share"}) : -1;
  const int case_column = reader.column({"case"});
  const std::string wanted_case = case_to_read(rows, case_column, cases, power_column >= 0);
  std::vector<std::string> zones;
  std::vector<Candidate> candidates;
  std::map<std::string, std::size_t> by_name;
  std::map<decltype(shape_of({})), std::string> given_names;
  for (std::size_t row = 0; row < rows.n_rows(); ++row) {
    if (rows.table.text(case_column, row) != wanted_case) continue;
    Candidate candidate = reader.candidate(row);
    candidate.share = rows.number_if_any(share_column, row).value_or(1);
    if (candidate.name.empty()) {
      candidate.name = fmt::format("A{}", candidates.size() + 1);
      if (has_times)
        candidate.name = given_names.try_emplace(shape_of(candidate), candidate.name).first->second;
    }
    const auto [entry, is_new] = by_name.try_emplace(candidate.name, candidates.size());
    if (is_new) {
      candidates.push_back(candidate);
      zones.push_back(power_column < 0 ? rows.table.text(zone_column, row) : "");
    }
    Candidate& first = candidates[entry->second];
    if (!is_new && (!has_times || first.place != candidate.place ||
                    first.lower != candidate.lower || first.upper != candidate.upper))
      throw InputError(fmt::format("{}: two candidates have the name '{}'; the other is at {}",
                                   candidate.origin, printable(candidate.name), first.origin));
    if (power_column >= 0)
      first.schedule.push_back(
          {has_times ? rows.number(rows.time_column, row) : 0, rows.number(power_column, row)});
  }
  for (Candidate& candidate : candidates) check_schedule(candidate, time);
  return in_zones(std::move(candidates), zones);
}

}  // namespace

std::vector<Candidate> read_candidates(const Communicator& comm, const ActuatorSettings& settings,
                                       const ProblemSettings& problem, const CaseSettings& cases,
                                       bool is_simulation, Remarks& remarks) {
  try {
    CandidateReader reader(comm, settings, problem);
    // A design in which all are off has a header and no rows.
    if (!is_simulation || reader.rows.table.column("power") < 0) reader.rows.require_rows();
    reader.rows.settle_time_column(problem.time);
    std::vector<Candidate> candidates = read_all(reader, problem.time, cases, is_simulation);
    if (candidates.empty())
      remarks.warn(
          fmt::format("{} has no rows, so there are no actuators", printable(settings.key.text)));
    else
      remarks.add(reader.rows.remarks(reader.used, true));
    return candidates;
  } catch (const InputError& error) {
    throw InputError(
        fmt::format("{}: {}: {}", settings.key.place, settings.key.path, error.what()));
  }
}

double scheduled_power(const Candidate& candidate, const TimeSettings& time, int step) {
  const std::vector<std::array<double, 2>>& schedule = candidate.schedule;
  if (schedule.size() == 1) return schedule[0][1];
  // Both stages of a step have its mean.
  const double length = time.end_time / time.steps;
  const double end = time.end_of(step / time.vectors_per_step());
  double reached = end - length;
  double energy = 0;
  for (const auto& entry : schedule) {
    const double until = &entry == &schedule.back() ? end : std::clamp(entry[0], reached, end);
    energy += entry[1] * (until - std::exchange(reached, until));
  }
  return energy / length;
}

}  // namespace spoc
