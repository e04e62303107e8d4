#include "spoc/output/report/result_charts.h"

#include <algorithm>
#include <map>

#include <fmt/format.h>

#include <numeric>

#include "spoc/base/text.h"

namespace spoc {
namespace {

Chart::Series over_time(const std::string& name, const std::vector<double>& values,
                        const TimeSettings& time) {
  Chart::Series series{name, {}};
  for (std::size_t step = 0; step < values.size(); ++step)
    series.points.push_back({time.time_of(static_cast<int>(step)), values[step]});
  return series;
}

Chart time_chart(const std::string& title, const std::string& label, const Vocabulary& words,
                 std::vector<Chart::Series> series) {
  return {title, {{{words.time.heading("t"), false}, {label, false}}}, std::move(series)};
}

/// Those that are missed by most come first.
Chart sensor_chart(const std::vector<SensorReading>& readings, const std::vector<double>& computed,
                   const Vocabulary& words) {
  constexpr std::size_t most_sensors = 8;
  struct Sensor {
    Chart::Series computed;
    Chart::Series measured{"", {}, Chart::Style::rings};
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
                 words.sensor_misfit.heading(is_of_state ? words.names.state : "reading") +
                     " (rings: measured)",
                 words, {});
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

/// A proof ends it with both curves at one point.
Chart search_chart(const RunRecord& record) {
  Chart chart{"The search",
              {{{"seconds", false}, {"objective", false}}},
              {{"best choice so far", {}}, {"no choice is below", {}}}};
  for (const auto& [row, seconds] : record.history) {
    chart.series[0].points.push_back({seconds, row.objective});
    chart.series[1].points.push_back({seconds, row.lower_bound});
  }
  if (record.history.empty()) return chart;
  const double last = record.figures.objective;
  chart.axes[1].is_logarithmic = last > 0 && record.history[0].iteration.objective > 10 * last;
  const double end = record.history.back().seconds;
  chart.series[0].points.push_back({end, last});
  chart.series[1].points.push_back({end, record.findings.selection->lower_bound});
  return chart;
}

}  // namespace

std::vector<Chart> time_charts(const ProblemSettings& settings, const Findings& findings,
                               const Courses& courses, const Vocabulary& words) {
  const TimeSettings& time = settings.time;
  if (time.is_steady()) return {};
  std::vector<Chart> charts{time_chart(
      "Total power", words.effort.heading(words.names.control + ", summed over the domain"), words,
      {over_time("", courses.control_totals, time)})};
  std::vector<Chart::Series> schedules;
  for (std::size_t k = 0; k < courses.schedules.size(); ++k)
    schedules.push_back(
        over_time(fmt::format("{}: {}", k + 1, printable((*findings.actuators)[k].name)),
                  courses.schedules[k], time));
  charts.push_back(
      time_chart("Actuators", words.power.heading("power"), words, std::move(schedules)));
  charts.push_back(
      time_chart("Misfit", words.misfit(settings.has_target()).heading("RMS misfit"), words,
                 {over_time(settings.tracks_shape() ? "shape" : "desired " + words.names.state,
                            courses.misfits, time),
                  over_time("without " + words.names.control, courses.free_misfits, time),
                  sensor_misfits(settings.sensors, courses.readings)}));
  charts.push_back(sensor_chart(settings.sensors, courses.readings, words));
  return charts;
}

Chart history_chart(const RunRecord& record) {
  // A residual of 0 has no logarithm.
  constexpr double least_residual = 1e-16;
  if (record.findings.selection) return search_chart(record);
  Chart chart{"Convergence",
              {{{"outer iteration, over all meshes", false}, {"optimality residual", true}}},
              {{"finest mesh", {}}, {"coarser meshes", {}}}};
  for (std::size_t k = 0; k < record.history.size(); ++k) {
    const IterationRecord& row = record.history[k].iteration;
    chart.series[row.is_finest ? 0 : 1].points.push_back(
        {static_cast<double>(k + 1), std::max(row.residual, least_residual)});
  }
  return chart;
}

}  // namespace spoc
