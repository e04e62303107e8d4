#include "spoc/output/files/record_json.h"

#include <cmath>

#include "spoc/output/files/findings_json.h"

namespace spoc {
namespace {

Json or_null(const std::optional<double>& value) { return value ? Json(*value) : Json(); }

std::optional<double> optional_number(const Json& json) {
  return json.is_null() ? std::nullopt : std::optional(json.get<double>());
}

Json to_json(const Figures& figures) {
  Json json{{"objective", figures.objective},   {"control_l2", figures.control_l2},
            {"control_l1", figures.control_l1}, {"support", figures.support},
            {"kkt_residual", figures.residual}, {"duality_gap", or_null(figures.duality_gap)},
            {"l1_term", figures.l1_term}};
  if (figures.state_violation) json["state_bound_violation"] = *figures.state_violation;
  if (figures.equality_violation) json["equality_violation"] = *figures.equality_violation;
  return json;
}

Figures figures_from_json(const Json& json) {
  return {number(json.at("objective")),
          number(json.at("control_l2")),
          number(json.at("control_l1")),
          number(json.at("support")),
          number(json.at("kkt_residual")),
          optional_number(json.at("duality_gap")),
          number(json.at("l1_term")),
          json.value("convex", true),
          optional_number(json.value("state_bound_violation", Json())),
          optional_number(json.value("equality_violation", Json()))};
}

std::map<std::string, double> numbers_by_name(const Json& json, const char* key) {
  std::map<std::string, double> result;
  if (json.contains(key))
    for (const auto& entry : json.at(key).items()) result[entry.key()] = number(entry.value());
  return result;
}

}  // namespace

Json to_json(const RunRecord& record) {
  const RunRecord::Seconds& seconds = record.seconds;
  Json json{{"format", 1},
            {"status", name_of(record.status)},
            {"method", record.method},
            {"ranks", record.ranks},
            {"nodes", record.nodes},
            {"time_steps", record.time_steps}};
  if (record.mesh_width) json["h"] = *record.mesh_width;
  json.update(to_json(record.figures));
  json["convex"] = record.figures.is_convex;
  if (record.stopped_by != StopCause::none) json["stopped_by"] = name_of(record.stopped_by);
  json["l1_threshold"] = or_null(record.l1_threshold);
  json["iterations"] = {{"outer", record.counts.outer},
                        {"newton", record.counts.newton},
                        {"krylov", record.counts.krylov},
                        {"check", record.check_cycles},
                        {"warm_start", record.counts.warm_start},
                        {"warm_start_krylov", record.counts.warm_start_krylov},
                        {"newton_steps", record.counts.newton_steps()},
                        {"newton_krylov", record.counts.newton_krylov()}};
  json["seconds"] = {{"mesh", seconds.mesh},   {"assembly", seconds.assembly},
                     {"solve", seconds.solve}, {"output", seconds.output},
                     {"total", seconds.total}, {"hierarchy", seconds.hierarchy}};
  json["peak_memory_mb"] = record.peak_memory_mb;
  json["communication"] = {{"messages", record.traffic.messages},
                           {"bytes", record.traffic.bytes},
                           {"reductions", record.traffic.reductions}};
  json.update(to_json(record.findings));
  if (!record.errors.empty()) json["errors"] = record.errors;
  if (!record.orders.empty()) json["orders"] = record.orders;
  if (record.polished) {
    json["polished"] = to_json(*record.polished);
    json["polished"]["objective_before"] = record.figures.objective - record.figures.l1_term;
  }
  for (const auto& [key, text] : record.assignments) json["parameters"][key] = text;
  if (!record.failure.empty()) json["error"] = record.failure;
  return json;
}

RunRecord record_from_json(const Json& json) {
  RunRecord record;
  for (int status = 0; status <= static_cast<int>(Status::unbounded); ++status)
    if (json.at("status") == name_of(static_cast<Status>(status)))
      record.status = static_cast<Status>(status);
  record.failure = json.value("error", "");
  record.stopped_by = stop_cause_named(json.value("stopped_by", ""));
  if (json.contains("parameters"))
    for (const auto& entry : json.at("parameters").items())
      record.assignments.emplace_back(entry.key(), entry.value());
  record.method = json.at("method");
  record.ranks = json.at("ranks");
  record.nodes = json.at("nodes");
  record.time_steps = json.at("time_steps");
  record.mesh_width = optional_number(json.value("h", Json()));
  record.figures = figures_from_json(json);
  record.findings = findings_from_json(json);
  record.l1_threshold = optional_number(json.at("l1_threshold"));
  if (json.contains("polished")) record.polished = figures_from_json(json.at("polished"));
  const Json& counts = json.at("iterations");
  record.counts = {counts.at("outer"), counts.at("newton"), counts.at("krylov"),
                   counts.value("warm_start", 0), counts.value("warm_start_krylov", 0)};
  record.check_cycles = counts.at("check");
  record.errors = numbers_by_name(json, "errors");
  record.orders = numbers_by_name(json, "orders");
  const Json& seconds = json.at("seconds");
  record.seconds = {seconds.at("mesh"),   seconds.at("assembly"), seconds.at("solve"),
                    seconds.at("output"), seconds.at("total"),    seconds.value("hierarchy", 0.0)};
  record.peak_memory_mb = number(json.at("peak_memory_mb"));
  const Json& sent = json.at("communication");
  record.traffic = {sent.at("messages"), sent.at("bytes"), sent.at("reductions")};
  return record;
}

Json to_json(const std::vector<RunRecord>& records) {
  Json json = Json::array();
  for (const RunRecord& record : records) {
    json.push_back(to_json(record));
    json.back()["history"] = to_json(record.history);
  }
  return json;
}

std::vector<RunRecord> records_from_json(const Json& json) {
  std::vector<RunRecord> records;
  for (const Json& record : json) {
    records.push_back(record_from_json(record));
    records.back().history = history_from_json(record.at("history"));
  }
  return records;
}

Json to_json(const std::vector<HistoryRow>& history) {
  Json rows = Json::array();
  for (const auto& [row, seconds] : history)
    rows.push_back({row.nodes, row.is_finest, row.counts.outer, row.counts.newton,
                    row.counts.krylov, row.objective, row.residual, row.penalty, seconds,
                    row.lower_bound});
  return rows;
}

std::vector<HistoryRow> history_from_json(const Json& json) {
  std::vector<HistoryRow> history;
  for (const Json& row : json)
    history.push_back({{row.at(0),
                        row.at(1),
                        {row.at(2), row.at(3), row.at(4)},
                        number(row.at(5)),
                        number(row.at(6)),
                        number(row.at(7)),
                        row.size() > 9 ? number(row.at(9)) : std::nan("")},
                       row.at(8)});
  return history;
}

}  // namespace spoc
