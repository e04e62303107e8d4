#include "spoc/io/run_record.h"

#include <fmt/core.h>

#include <nlohmann/json.hpp>

namespace spoc::io {
namespace {

using Json = nlohmann::ordered_json;

Json to_json(const RunRecord& record) {
  const optim::Figures& figures = record.figures;
  const RunRecord::Seconds& seconds = record.seconds;
  Json json{{"format", 1},
            {"status", name_of(record.status)},
            {"method", record.method},
            {"ranks", record.ranks},
            {"nodes", record.nodes},
            {"time_steps", record.time_steps},
            {"objective", figures.objective},
            {"control_l2", figures.control_l2},
            {"control_l1", figures.control_l1},
            {"support", figures.support},
            {"kkt_residual", figures.residual},
            {"duality_gap", figures.duality_gap ? Json(*figures.duality_gap) : Json()},
            {"iterations",
             {{"outer", record.counts.outer},
              {"newton", record.counts.newton},
              {"krylov", record.counts.krylov},
              {"check", record.check_cycles}}},
            {"seconds",
             {{"mesh", seconds.mesh},
              {"assembly", seconds.assembly},
              {"solve", seconds.solve},
              {"output", seconds.output},
              {"total", seconds.total}}},
            {"peak_memory_mb", record.peak_memory_mb},
            {"communication",
             {{"messages", record.traffic.messages},
              {"bytes", record.traffic.bytes},
              {"reductions", record.traffic.reductions}}}};
  if (!record.errors.empty()) json["errors"] = record.errors;
  json["l1_term"] = figures.l1_term;
  if (record.polished)
    json["polished"] = {{"objective", record.polished->objective},
                        {"objective_before", figures.objective - figures.l1_term},
                        {"control_l2", record.polished->control_l2},
                        {"control_l1", record.polished->control_l1},
                        {"kkt_residual", record.polished->residual}};
  return json;
}

}  // namespace

const char* name_of(optim::Status status) {
  constexpr std::array<const char*, 4> names{"converged", "not_converged", "infeasible", "stopped"};
  return names.at(static_cast<std::size_t>(status));
}

std::string format_summary(const RunRecord& record) { return to_json(record).dump(2) + '\n'; }

std::string format_history(const std::vector<HistoryRow>& rows) {
  std::string text = "iteration,objective,kkt_residual,penalty,newton,krylov,seconds\n";
  for (const auto& [row, seconds] : rows)
    if (row.is_finest)
      text += fmt::format("{},{},{},{},{},{},{:.6f}\n", row.counts.outer, row.objective,
                          row.residual, row.penalty, row.counts.newton, row.counts.krylov, seconds);
  return text;
}

}  // namespace spoc::io
