#include "spoc/output/text/measurement_wording.h"

#include <fmt/format.h>

#include <cmath>

#include "spoc/base/text.h"
#include "spoc/output/text/result_tables.h"

namespace spoc {
namespace {

std::string error_text(const FittedValue& one) {
  return std::isfinite(one.standard_error) ? fmt::format("{:.3g}", one.standard_error)
                                           : "undetermined";
}

TextTable estimate_table(const std::string& title, const std::vector<FittedValue>& estimates) {
  TextTable table{title, {{"name", "value", "standard error"}}};
  for (const FittedValue& one : estimates)
    table.rows.push_back({printable(one.name),
                          fmt::format("{:.7g}{}", one.value, one.is_at_bound ? " (bound)" : ""),
                          error_text(one)});
  return table;
}

TextTable correlation_table(const FitFindings& fit) {
  TextTable table{"Correlations", {{""}}};
  for (std::size_t k = 0; k < fit.constants.size(); ++k) {
    table.rows[0].push_back(fit.constants[k].name);
    std::vector<std::string>& row = table.rows.emplace_back(1, fit.constants[k].name);
    for (const double value : fit.correlations[k]) row.push_back(fmt::format("{:.3f}", value));
  }
  return table;
}

TextTable chosen_table(const SensorFindings& sensors, int dimension, const Vocabulary& words) {
  TextTable table{"Sensors", {{"no.", "name"}}};
  add_place_headings(dimension, words, table.rows[0]);
  table.rows[0].push_back(words.sensor_misfit.heading("sigma"));
  for (const auto& [name, place, sigma] : sensors.chosen) {
    std::vector<std::string> row{std::to_string(table.rows.size()), printable(name)};
    add_place(place, dimension, row);
    row.push_back(fmt::format("{:.4g}", sigma));
    table.rows.push_back(std::move(row));
  }
  return table;
}

}  // namespace

std::string measurement_in_words(const Findings& findings) {
  std::vector<std::string> parts;
  if (findings.fit) {
    for (const FittedValue& one : findings.fit->constants)
      parts.push_back(
          fmt::format("{} = {:.6g} {}", one.name, one.value,
                      (std::isfinite(one.standard_error) ? "+- " : "but ") + error_text(one)));
    return "The fit gives " + join(parts) + ". ";
  }
  if (findings.sensors && !findings.sensors->chosen.empty()) {
    for (const SensorFindings::Sensor& one : findings.sensors->chosen) parts.push_back(one.name);
    return "The chosen sensors are " + first_few(parts) + ". ";
  }
  if (findings.reduction)
    return fmt::format(
        "The model has {} states, and its step responses were found within {:.2g} of the full "
        "model's. ",
        findings.reduction->n_states, findings.reduction->error);
  return "";
}

LabelledTexts describe_measurement(const RunRecord& record) {
  const Findings& findings = record.findings;
  if (!findings.fit && !findings.sensors && !findings.reduction) return {};
  LabelledTexts entries{{"method", record.method}};
  if (const std::optional<ReductionFindings>& model = findings.reduction) {
    entries.emplace_back("model", fmt::format("{} states, from a projection with {}",
                                              model->n_states, model->n_projected));
    entries.emplace_back("inputs", first_few(model->inputs));
    entries.emplace_back("outputs", first_few(model->outputs));
    entries.emplace_back("measured error",
                         fmt::format("{:.2e} of an input's largest step response", model->error));
  } else {
    entries.emplace_back("objective",
                         fmt::format("{:.10g}{}", record.figures.objective,
                                     record.status == Status::converged ? "" : " (not optimal)"));
  }
  if (findings.fit)
    entries.emplace_back("optimality residual",
                         fmt::format("{:.2e}, for a local minimum", record.figures.residual));
  if (record.figures.duality_gap)
    entries.emplace_back("gap", fmt::format("{:.2e}", *record.figures.duality_gap));
  entries.emplace_back("stopped by", name_of(record.stopped_by));
  if (!record.failure.empty()) entries.emplace_back("cause", record.failure);
  return entries;
}

std::vector<TextTable> measurement_tables(const Findings& findings, const Vocabulary& words) {
  std::vector<TextTable> tables;
  if (findings.fit) tables.push_back(estimate_table("Fitted constants", findings.fit->constants));
  if (findings.fit && findings.fit->constants.size() > 1)
    tables.push_back(correlation_table(*findings.fit));
  if (findings.sensors && !findings.sensors->chosen.empty()) {
    tables.push_back(chosen_table(*findings.sensors, findings.dimension, words));
    tables.push_back(estimate_table("What these sensors will tell", findings.sensors->unknowns));
  }
  return tables;
}

}  // namespace spoc
