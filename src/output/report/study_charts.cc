#include "spoc/output/report/study_charts.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <functional>
#include <set>
#include <utility>

#include "spoc/base/text.h"

namespace spoc {
namespace {

using Records = std::vector<RunRecord>;
using Place = std::array<double, 2>;

/// What errors are drawn over. An error of order p falls with its power `p / order_per_slope`.
struct Resolution {
  std::string label;
  std::function<double(const RunRecord&)> of;
  double order_per_slope;
};

Resolution resolution_of(const StudyResult& outcome, const Vocabulary& words) {
  const Records& records = outcome.records;
  const auto any = [&](auto holds) { return std::any_of(records.begin(), records.end(), holds); };
  if (!any([&](const RunRecord& r) { return r.has_result() && r.nodes != records[0].nodes; }))
    return {"time steps", [](const RunRecord& r) { return r.time_steps; }, -1};
  if (outcome.study_type == "adaptive" ||
      any([](const RunRecord& r) { return r.has_result() && !r.mesh_width; }))
    return {"nodes", [](const RunRecord& r) { return static_cast<double>(r.nodes); },
            -static_cast<double>(records[0].findings.dimension)};
  return {words.length.heading("h"), [](const RunRecord& r) { return r.mesh_width.value_or(0); },
          1};
}

/// The values of a sweep's keys, but for the mesh
std::string variant_of(const StudyResult& outcome, const RunRecord& record) {
  std::string name;
  for (const auto& [path, value] : record.assignments)
    if (!outcome.has_cycles() && path != "Mesh/Refinements") name += printable(value) + ": ";
  return name;
}

/// A little below a curve's last piece
Chart::Series slope_beside(const Chart::Series& curve, long order, const Resolution& resolution) {
  const Place& last = curve.points.back();
  const double start = curve.points[curve.points.size() - 2][0];
  const double low = last[1] / 2;
  const double slope = static_cast<double>(order) / resolution.order_per_slope;
  return {fmt::format("order {}", order),
          {{start, low * std::pow(start / last[0], slope)}, {last[0], low}},
          Chart::Style::guide};
}

std::vector<std::string> errors_to_draw(const StudyTable& table) {
  std::vector<std::string> keys;
  for (const std::string& name : study_column_names())
    if (const std::size_t end = name.rfind("_error"); end != std::string::npos && table.shows(name))
      keys.push_back(name.substr(0, end));
  return keys.empty() ? std::vector<std::string>{"control", "state", "adjoint"} : keys;
}

/// A curve for each value of the outer keys of a sweep.
Chart sweep_chart(Chart chart, const StudyResult& outcome,
                  const std::function<Place(const RunRecord&)>& place) {
  for (const RunRecord& record : outcome.records) {
    std::string name;
    for (std::size_t k = 0; k + 1 < record.assignments.size(); ++k)
      name += (k > 0 ? ", " : "") + record.assignments[k].second;
    if (chart.series.empty() || chart.series.back().name != name)
      chart.series.push_back({name, {}});
    if (record.status == Status::converged) chart.series.back().points.push_back(place(record));
  }
  std::size_t n_points = 0;
  for (Chart::Series& series : chart.series) {
    std::sort(series.points.begin(), series.points.end());
    series.points.erase(std::unique(series.points.begin(), series.points.end()),
                        series.points.end());
    n_points += series.points.size();
  }
  if (outcome.best_step() && n_points > 1)
    chart.series.push_back({"least objective",
                            {place(outcome.records[*outcome.best_step()])},
                            Chart::Style::highlight});
  return chart;
}

Chart trade_off_chart(const StudyResult& outcome, const Vocabulary& words) {
  const Records& records = outcome.records;
  const auto any = [&](auto holds) { return std::any_of(records.begin(), records.end(), holds); };
  const bool has_actuators =
      any([](const RunRecord& r) { return r.findings.actuators.has_value(); });
  const bool has_misfit = any([](const RunRecord& r) { return r.findings.misfit().has_value(); });
  const UnitLabel& unit =
      words.misfit(any([](const RunRecord& r) { return r.findings.field_misfit.has_value(); }));
  const Chart frame{
      "Trade-off",
      {{{has_actuators ? "number of actuators"
                       : "support: share of the region with " + words.names.control,
         false},
        {has_misfit ? unit.heading("RMS misfit") : "objective without the L1 term", false}}},
      {}};
  return sweep_chart(frame, outcome, [&](const RunRecord& r) {
    const Findings& found = r.findings;
    return Place{found.actuators ? static_cast<double>(found.actuators->size()) : r.figures.support,
                 found.misfit() ? found.misfit()->rms : r.figures.objective - r.figures.l1_term};
  });
}

Chart end_time_chart(const StudyResult& outcome, const Vocabulary& words) {
  const UnitLabel& unit = words.misfit(outcome.shown().findings.field_misfit.has_value());
  return sweep_chart({"Misfit over the time allowed",
                      {{{words.time.heading("end time"), true}, {unit.heading("misfit"), false}}},
                      {}},
                     outcome, [](const RunRecord& r) {
                       const Findings& found = r.findings;
                       return Place{std::stod(r.assignments.back().second),
                                    found.peak.value_or(found.misfit().value_or(Misfit()).rms)};
                     });
}

/// A simulation's hottest point, over the values of the last swept key.
Chart response_chart(const StudyResult& outcome, const Vocabulary& words) {
  const Assignments& keys = outcome.records.back().assignments;
  if (keys.empty()) return {};
  const std::string& name = words.names.state;
  return sweep_chart(
      {"Largest " + name, {{{keys.back().first, false}, {words.state.heading(name), false}}}, {}},
      outcome, [](const RunRecord& r) {
        return Place{parse_number(r.assignments.back().second).value_or(HUGE_VAL),
                     r.findings.state_range ? (*r.findings.state_range)[1] : HUGE_VAL};
      });
}

}  // namespace

std::optional<Chart> order_chart(const StudyResult& outcome, const StudyTable& table,
                                 const Vocabulary& words) {
  const Resolution resolution = resolution_of(outcome, words);
  Chart chart{"Errors", {{{resolution.label, true}, {"error", true}}}, {}};
  std::vector<Chart::Series> guides;
  std::set<long> guided;
  for (const std::string& key : errors_to_draw(table)) {
    std::map<std::string, std::vector<const RunRecord*>> variants;
    for (const RunRecord& record : outcome.records)
      if (record.status == Status::converged && record.errors.count(key) > 0)
        variants[variant_of(outcome, record)].push_back(&record);
    for (const auto& [variant, records] : variants) {
      if (records.size() < 2 || records.back()->orders.count(key) == 0) continue;
      const double order = records.back()->orders.at(key);
      Chart::Series& curve = chart.series.emplace_back();
      curve.name = fmt::format("{}{}, order {:.2f}", variant, name_of_error(key, words), order);
      for (const RunRecord* record : records)
        curve.points.push_back({resolution.of(*record), record->errors.at(key)});
      if (order > 0.5 && order < 10 && guided.insert(std::lround(order)).second)
        guides.push_back(slope_beside(curve, std::lround(order), resolution));
    }
  }
  if (chart.series.empty()) return std::nullopt;
  chart.series.insert(chart.series.end(), guides.begin(), guides.end());
  return chart;
}

std::vector<Chart> study_charts(const StudyResult& outcome, const StudyTable& table,
                                const Vocabulary& words) {
  if (outcome.records.size() < 2) return {};
  if (outcome.study_type == "time") return {end_time_chart(outcome, words)};
  if (const std::optional<Chart> orders = order_chart(outcome, table, words)) return {*orders};
  if (outcome.has_cycles()) return {};
  return {outcome.records.back().is_simulation() ? response_chart(outcome, words)
                                                 : trade_off_chart(outcome, words)};
}

}  // namespace spoc
