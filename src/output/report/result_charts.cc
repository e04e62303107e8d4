#include "spoc/output/report/result_charts.h"

#include <algorithm>
#include <map>

#include <fmt/format.h>

#include "spoc/base/text.h"

namespace spoc {
namespace {

using Records = std::vector<RunRecord>;

Chart::Series over_time(const std::string& name, const std::vector<double>& values,
                        const TimeSettings& time) {
  Chart::Series series{name, {}};
  for (std::size_t step = 0; step < values.size(); ++step)
    series.points.push_back({time.time_of(static_cast<int>(step)), values[step]});
  return series;
}

Chart time_chart(const std::string& title, const std::string& label,
                 std::vector<Chart::Series> series) {
  return {title, {{{"t", false}, {label, false}}}, std::move(series)};
}

/// Those that are missed by most come first.
Chart sensor_chart(const std::vector<SensorReading>& readings,
                   const std::vector<double>& computed) {
  constexpr std::size_t most_sensors = 8;
  struct Sensor {
    Chart::Series computed;
    Chart::Series measured{"", {}, true};
    double misfit = 0;
  };
  std::map<std::pair<Point, Quantity>, Sensor> by_place;
  for (std::size_t k = 0; k < computed.size(); ++k) {
    Sensor& sensor = by_place[{readings[k].place, readings[k].quantity}];
    sensor.computed.name = printable(readings[k].name);
    sensor.computed.points.push_back({readings[k].time, computed[k]});
    if (!readings[k].value) continue;
    sensor.measured.points.push_back({readings[k].time, *readings[k].value});
    sensor.misfit = std::max(sensor.misfit, std::abs(computed[k] - *readings[k].value));
  }
  std::vector<Sensor> sensors;
  sensors.reserve(by_place.size());
  for (auto& entry : by_place) sensors.push_back(std::move(entry.second));
  std::stable_sort(sensors.begin(), sensors.end(),
                   [](const Sensor& a, const Sensor& b) { return a.misfit > b.misfit; });
  const bool is_of_state = std::none_of(readings.begin(), readings.end(),
                                        [](const auto& one) { return one.quantity.is_of_shape(); });
  Chart chart =
      time_chart(sensors.size() > most_sensors
                     ? fmt::format("The {} sensors with the largest misfit", most_sensors)
                     : "Sensors",
                 is_of_state ? "state (rings: measured)" : "reading (rings: measured)", {});
  for (std::size_t k = 0; k < std::min(sensors.size(), most_sensors); ++k) {
    std::sort(sensors[k].computed.points.begin(), sensors[k].computed.points.end());
    chart.series.insert(chart.series.end(), {sensors[k].computed, sensors[k].measured});
  }
  return chart;
}

Chart::Series sensor_misfits(const std::vector<SensorReading>& readings,
                             const std::vector<double>& computed) {
  std::map<double, std::vector<double>> errors;
  for (std::size_t k = 0; k < computed.size(); ++k)
    if (readings[k].value) errors[readings[k].time].push_back(computed[k] - *readings[k].value);
  Chart::Series series{"sensors", {}};
  for (const auto& [time, values] : errors)
    series.points.push_back(
        {time, std::sqrt(std::inner_product(values.begin(), values.end(), values.begin(), 0.0) /
                         static_cast<double>(values.size()))});
  return series;
}

Chart order_chart(const Records& records) {
  const bool in_time_only = records.front().nodes == records.back().nodes;
  Chart chart{"Errors", {{{in_time_only ? "time steps" : "nodes", true}, {"L2 error", true}}}, {}};
  for (const std::string field : {"control", "state", "adjoint"}) {
    Chart::Series series{field, {}};
    for (const RunRecord& record : records) {
      if (record.errors.count(field) > 0)
        series.points.push_back(
            {in_time_only ? record.time_steps : static_cast<double>(record.nodes),
             record.errors.at(field)});
      if (record.orders.count(field) > 0)
        series.name = fmt::format("{}, order {:.2f}", field, record.orders.at(field));
    }
    chart.series.push_back(std::move(series));
  }
  return chart;
}

/// A curve for each value of the outer keys of a sweep.
template <class Place>
Chart sweep_chart(Chart chart, const Records& records, Place place) {
  for (const RunRecord& record : records) {
    std::string name;
    for (std::size_t k = 0; k + 1 < record.assignments.size(); ++k)
      name += (k > 0 ? ", " : "") + record.assignments[k].second;
    if (chart.series.empty() || chart.series.back().name != name)
      chart.series.push_back({name, {}});
    if (record.status == Status::converged) chart.series.back().points.push_back(place(record));
  }
  for (Chart::Series& series : chart.series) {
    std::sort(series.points.begin(), series.points.end());
    series.points.erase(std::unique(series.points.begin(), series.points.end()),
                        series.points.end());
  }
  return chart;
}

Chart trade_off_chart(const Records& records) {
  const auto any = [&](auto holds) { return std::any_of(records.begin(), records.end(), holds); };
  const bool has_actuators =
      any([](const RunRecord& r) { return r.findings.actuators.has_value(); });
  const bool has_misfit = any([](const RunRecord& r) { return r.findings.misfit().has_value(); });
  const Chart frame{
      "Trade-off",
      {{{has_actuators ? "number of actuators" : "support: share of the region with control",
         false},
        {has_misfit ? "RMS misfit" : "objective without the L1 term", false}}},
      {}};
  return sweep_chart(frame, records, [&](const RunRecord& r) {
    const Findings& found = r.findings;
    return std::array{
        found.actuators ? static_cast<double>(found.actuators->size()) : r.figures.support,
        found.misfit() ? found.misfit()->rms : r.figures.objective - r.figures.l1_term};
  });
}

Chart end_time_chart(const Records& records) {
  return sweep_chart(
      {"Misfit over the time allowed", {{{"end time", true}, {"misfit", false}}}, {}}, records,
      [](const RunRecord& r) {
        const Findings& found = r.findings;
        return std::array{std::stod(r.assignments.back().second),
                          found.peak.value_or(found.misfit().value_or(Misfit()).rms)};
      });
}

/// A simulation's hottest point, over the values of the last swept key.
Chart response_chart(const Records& records) {
  const Assignments& keys = records.back().assignments;
  if (keys.empty()) return {};
  return sweep_chart({"Largest state", {{{keys.back().first, false}, {"state", false}}}, {}},
                     records, [](const RunRecord& r) {
                       return std::array{
                           parse_number(r.assignments.back().second).value_or(HUGE_VAL),
                           r.findings.state_range ? (*r.findings.state_range)[1] : HUGE_VAL};
                     });
}

}  // namespace

std::vector<Chart> time_charts(const ProblemSettings& settings, const Findings& findings,
                               const Courses& courses) {
  const TimeSettings& time = settings.time;
  if (time.is_steady()) return {};
  std::vector<Chart> charts{time_chart("Total power", "control, summed over the domain",
                                       {over_time("", courses.control_totals, time)})};
  std::vector<Chart::Series> schedules;
  for (std::size_t k = 0; k < courses.schedules.size(); ++k)
    schedules.push_back(
        over_time(fmt::format("{}: {}", k + 1, printable((*findings.actuators)[k].name)),
                  courses.schedules[k], time));
  charts.push_back(time_chart("Actuators", "power", std::move(schedules)));
  charts.push_back(time_chart(
      "Misfit", "RMS misfit",
      {over_time(settings.tracks_shape() ? "shape" : "desired state", courses.misfits, time),
       over_time("without control", courses.free_misfits, time),
       sensor_misfits(settings.sensors, courses.readings)}));
  charts.push_back(sensor_chart(settings.sensors, courses.readings));
  return charts;
}

std::vector<Chart> study_charts(const StudyResult& outcome) {
  const Records& records = outcome.records;
  if (records.size() < 2) return {};
  if (outcome.study_type == "time") return {end_time_chart(records)};
  if (!outcome.has_cycles())
    return {records.back().is_simulation() ? response_chart(records) : trade_off_chart(records)};
  const auto has_errors = [](const RunRecord& record) { return !record.errors.empty(); };
  if (std::count_if(records.begin(), records.end(), has_errors) < 2) return {};
  return {order_chart(records)};
}

Chart history_chart(const RunRecord& record) {
  Chart chart{"Convergence",
              {{{"outer iteration, over all meshes", false}, {"optimality residual", true}}},
              {{"finest mesh", {}}, {"coarser meshes", {}}}};
  for (std::size_t k = 0; k < record.history.size(); ++k) {
    const IterationRecord& row = record.history[k].iteration;
    chart.series[row.is_finest ? 0 : 1].points.push_back(
        {static_cast<double>(k + 1), row.residual});
  }
  return chart;
}

}  // namespace spoc
