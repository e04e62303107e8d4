#include "spoc/output/text/result_tables.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <utility>

#include "spoc/base/text.h"
#include "spoc/output/text/measurement_wording.h"

namespace spoc {
namespace {

std::vector<std::string> header(std::vector<std::string> names, int dimension,
                                const Vocabulary& words, const std::vector<std::string>& last) {
  add_place_headings(dimension, words, names);
  names.insert(names.end(), last.begin(), last.end());
  return names;
}

/// A further column, if any of the actuators has a value for it.
void add_loads(const std::vector<Actuator>& actuators, const Vocabulary& words, TextTable& table) {
  if (std::none_of(actuators.begin(), actuators.end(),
                   [](const Actuator& actuator) { return actuator.surface_load.has_value(); }))
    return;
  table.rows[0].push_back(words.power_per_area.heading("load per area"));
  for (std::size_t k = 0; k < actuators.size(); ++k) {
    const std::optional<double>& load = actuators[k].surface_load;
    table.rows[k + 1].push_back(load ? fmt::format("{:.4g}", *load) : "-");
  }
}

TextTable actuator_table(const RunRecord& record, const Vocabulary& words) {
  const int dimension = record.findings.dimension;
  const Findings& findings = record.findings;
  TextTable table{findings.shown_case.empty()
                      ? "Actuators"
                      : "Actuators, in the case '" + printable(findings.shown_case) + "'",
                  {header({"no.", "name"}, dimension, words,
                          {words.power.heading(record.time_steps > 0 ? "mean power" : "power")})}};
  for (const Actuator& actuator : *record.findings.actuators) {
    std::vector<std::string> row{std::to_string(table.rows.size()), printable(actuator.name)};
    add_place(actuator.place, dimension, row);
    row.push_back(fmt::format("{:.6g}", actuator.power));
    for (int k = 0; actuator.standard_errors && k <= dimension; ++k)
      if ((*actuator.standard_errors)[k < dimension ? k : 3] > 0)
        row[2 + k] += fmt::format(" +- {:.2g}", (*actuator.standard_errors)[k < dimension ? k : 3]);
    if (actuator.zone > 0) row.push_back(std::to_string(actuator.zone));
    table.rows.push_back(std::move(row));
  }
  if (findings.actuators->front().zone > 0) table.rows[0].emplace_back("zone");
  add_loads(*findings.actuators, words, table);
  return table;
}

TextTable member_table(const std::vector<Actuator>& actuators, const Vocabulary& words) {
  TextTable table{"Within the zones", {{"zone", "name", "share", words.power.heading("power")}}};
  for (const Actuator& zone : actuators)
    for (const auto& [name, share] : zone.members)
      table.rows.push_back({printable(zone.name), printable(name), fmt::format("{:.4g}", share),
                            fmt::format("{:.6g}", share * zone.power)});
  return table;
}

/// The first ones, and the one that is shown
TextTable case_table(const Findings& findings, const Vocabulary& words, std::size_t most) {
  const UnitLabel& misfit = words.misfit(findings.field_misfit.has_value());
  const bool is_cut = findings.cases.size() > most;
  TextTable table{is_cut ? fmt::format("Some of the {} cases", findings.cases.size()) : "Cases",
                  {{}}};
  for (std::size_t k = 0; k < findings.cases.size(); ++k) {
    const CaseFindings& one = findings.cases[k];
    if (k >= most && one.name != findings.shown_case) continue;
    std::vector<std::string> row;
    const auto add = [&](const std::string& name, const std::string& text) {
      if (k == 0) table.rows[0].push_back(name);
      row.push_back(text);
    };
    const auto add_number = [&](const std::string& name, double value) {
      add(name, fmt::format("{:.5g}", value));
    };
    add("case", printable(one.name));
    add_number("weight", one.weight);
    if (one.value) add_number("quantity", *one.value);
    if (one.objective && one.misfit) add_number("objective", *one.objective);
    if (one.misfit) add_number(misfit.heading("RMS misfit"), one.misfit->rms);
    if (one.misfit) add_number(misfit.heading("largest"), one.misfit->max);
    if (one.state_range)
      add_number(words.state.heading("highest " + words.names.state), (*one.state_range)[1]);
    if (one.powers && one.powers->size() <= most)
      for (const auto& [name, power] : *one.powers)
        add_number(words.power.heading(printable(name)), power);
    table.rows.push_back(std::move(row));
  }
  return table;
}

TextTable alternative_table(const RunRecord& record) {
  const Selection& selection = *record.findings.selection;
  const auto names_not_in = [](const std::vector<Actuator>& these,
                               const std::vector<Actuator>& others) {
    std::vector<std::string> names;
    for (const Actuator& actuator : these)
      if (std::none_of(others.begin(), others.end(),
                       [&](const Actuator& other) { return other.name == actuator.name; }))
        names.push_back(printable(actuator.name));
    return names.empty() ? "-" : join(names);
  };
  TextTable table{selection.are_alternatives_proved
                      ? "The next best choices"
                      : "Other good choices, not proved to be the next best",
                  {{"no.", "objective", "more by", "without", "with"}}};
  const double best = record.figures.objective;
  for (const Alternative& other : selection.alternatives)
    table.rows.push_back(
        {std::to_string(table.rows.size() + 1), fmt::format("{:.6g}", other.objective),
         selection.floor || best == 0
             ? "-"
             : fmt::format("{:.2f}%", 100 * std::max(other.objective / best - 1, 0.0)),
         names_not_in(*record.findings.actuators, other.actuators),
         names_not_in(other.actuators, *record.findings.actuators)});
  return table;
}

TextTable patch_table(const Findings& findings, const Vocabulary& words, std::size_t most) {
  TextTable table{(findings.n_patches > most
                       ? fmt::format("The {} largest of {} patches of ", most, findings.n_patches)
                       : "Patches of ") +
                      words.names.control,
                  {header({"no."}, findings.dimension, words,
                          {words.size.heading("size"), words.total.heading("total")})}};
  for (std::size_t k = 0; k < std::min(most, findings.patches->size()); ++k) {
    const Patch& patch = (*findings.patches)[k];
    std::vector<std::string> row{std::to_string(k + 1)};
    add_place(patch.centre, findings.dimension, row);
    row.push_back(fmt::format("{:.4g}", patch.size));
    row.push_back(fmt::format("{:.5g}", patch.total));
    table.rows.push_back(std::move(row));
  }
  return table;
}

TextTable balance_table(const Findings& findings, const Vocabulary& words) {
  TextTable table{"Balance", {{"through", words.balance.heading("enters")}}};
  double sum = 0;
  for (const auto& [name, amount] : findings.balance) {
    if (amount != 0)
      table.rows.push_back({name == "control" ? words.names.control : printable(name),
                            fmt::format("{:.6g}", amount)});
    sum += amount;
  }
  table.rows.push_back({"sum", fmt::format("{:.2g}", sum)});
  return table;
}

}  // namespace

void add_place_headings(int dimension, const Vocabulary& words, std::vector<std::string>& row) {
  for (int d = 0; d < dimension; ++d) row.push_back(words.length.heading({"xyz"[d]}));
}

void add_place(const Point& place, int dimension, std::vector<std::string>& row) {
  for (int d = 0; d < dimension; ++d) row.push_back(fmt::format("{:.5g}", place[d]));
}

std::vector<TextTable> tables_of(const RunRecord& record, const Vocabulary& words,
                                 std::size_t most_patches) {
  const Findings& findings = record.findings;
  std::vector<TextTable> tables = measurement_tables(findings, words);
  if (findings.actuators && !findings.actuators->empty())
    tables.push_back(actuator_table(record, words));
  if (TextTable members = member_table(findings.actuators.value_or(std::vector<Actuator>()), words);
      members.rows.size() > 1)
    tables.push_back(std::move(members));
  if (!findings.cases.empty()) tables.push_back(case_table(findings, words, most_patches));
  if (findings.actuators && findings.selection && !findings.selection->alternatives.empty())
    tables.push_back(alternative_table(record));
  if (findings.n_patches > 0) tables.push_back(patch_table(findings, words, most_patches));
  if (!findings.balance.empty()) tables.push_back(balance_table(findings, words));
  return tables;
}

std::optional<TextTable> reading_table(const ProblemSettings& problem,
                                       const std::vector<double>& computed,
                                       const Vocabulary& words) {
  constexpr std::size_t most_rows = 40;
  const std::vector<SensorReading>& sensors = problem.sensors;
  std::vector<std::size_t> listed;
  for (std::size_t k = 0; k < computed.size(); ++k)
    if (sensors[k].candidate < 0) listed.push_back(k);
  if (listed.empty()) return std::nullopt;
  const auto misfit = [&](std::size_t k) { return computed[k] - *sensors[k].value; };
  const bool has_values = std::any_of(listed.begin(), listed.end(),
                                      [&](std::size_t k) { return sensors[k].value.has_value(); });
  TextTable table{"Readings", {{"name"}}};
  if (listed.size() > most_rows) {
    const auto weight = [&](std::size_t k) {
      return sensors[k].value ? std::abs(misfit(k)) / sensors[k].sigma : -1;
    };
    table.title = fmt::format(has_values ? "The {} of {} readings with the largest misfit"
                                         : "The first {} of {} readings",
                              most_rows, listed.size());
    std::stable_sort(listed.begin(), listed.end(),
                     [&](std::size_t a, std::size_t b) { return weight(a) > weight(b); });
    listed.resize(most_rows);
  }
  for (const std::size_t k : listed) {
    const SensorReading& sensor = sensors[k];
    std::vector<std::string> row{printable(sensor.name)};
    const auto add = [&](const std::string& heading, const std::string& text) {
      if (k == listed[0]) table.rows[0].push_back(heading);
      row.push_back(text);
    };
    if (k == listed[0]) add_place_headings(problem.mesh.dimension, words, table.rows[0]);
    add_place(sensor.place, problem.mesh.dimension, row);
    if (!problem.time.is_steady()) add(words.time.heading("t"), fmt::format("{:.5g}", sensor.time));
    if (problem.n_shape_sensors > 0) add("field", sensor.quantity.name());
    const UnitLabel& unit = words.sensor_misfit;
    if (has_values)
      add(unit.heading("measured"), sensor.value ? fmt::format("{:.6g}", *sensor.value) : "-");
    add(unit.heading("computed"), fmt::format("{:.6g}", computed[k]));
    if (has_values)
      add(unit.heading("difference"), sensor.value ? fmt::format("{:+.3g}", misfit(k)) : "-");
    if (has_values && problem.sensors_have_sigma)
      add("in sigmas", sensor.value ? fmt::format("{:+.2f}", misfit(k) / sensor.sigma) : "-");
    table.rows.push_back(std::move(row));
  }
  return table;
}

}  // namespace spoc
