#include "spoc/tasks/common/console.h"

#include <fmt/format.h>

#include "spoc/base/text.h"
#include "spoc/output/text/result_tables.h"
#include "spoc/output/text/wording.h"

namespace spoc {
namespace {

void print_timer(Log& log, const TimerNode& node, int depth, double total) {
  log.line(fmt::format("  {:<32} {:>7} {:>10.3f} {:>6.1f}%",
                       std::string(2 * static_cast<std::size_t>(depth), ' ') + node.name,
                       node.calls, node.seconds, 100 * node.seconds / total));
  for (const TimerNode& child : node.children)
    if (child.seconds >= 0.005 * total) print_timer(log, child, depth + 1, total);
}

}  // namespace

void print_step(Log& log, std::size_t index, const Assignments& assignments) {
  std::string text = fmt::format("\nStep {}", index);
  for (const auto& [path, value] : assignments)
    text += fmt::format("; {} = {}", path, printable(value));
  log.line(text);
}

void print_remarks(Log& log, const Remarks& remarks) {
  for (const std::string& note : remarks.notes) log.line("Note: " + note + '.');
  for (const std::string& warning : remarks.warnings) log.line("Warning: " + warning + '.');
}

void print_sizes(Log& log, const Settings& settings, const Discretization& discretization) {
  constexpr double idle_process_mb = 170;
  const MeshLevel& mesh = discretization.meshes()->finest();
  const int steps = settings.problem.time.steps;
  log.line(fmt::format(
      "{}D, {} cells, {} nodes, {}; method {}, {} multigrid; memory estimate {:.0f} MB per rank",
      mesh.dimension(), mesh.cells->n_global() / mesh.cells_per_element(), mesh.nodes->n_global(),
      steps == 0 ? "steady" : fmt::format("{} time steps", steps), settings.method_name(),
      settings.solver.multigrid == Multigrid::geometric ? "geometric" : "algebraic",
      discretization.size().bytes_per_rank / 1e6 + idle_process_mb));
}

void print_search_header(Log& log) {
  log.line();
  log.line(fmt::format("{:>11} {:>17} {:>17} {:>9} {:>9}", "searched", "best", "bound", "gap",
                       "seconds"));
}

void print_search_row(Log& log, const HistoryRow& row) {
  const IterationRecord& it = row.iteration;
  log.line(fmt::format("{:>11} {:>17.10e} {:>17} {:>9.2e} {:>9.3f}", it.counts.newton, it.objective,
                       std::isnan(it.lower_bound) ? "-" : fmt::format("{:.10e}", it.lower_bound),
                       it.residual, row.seconds));
}

void print_iteration_header(Log& log) {
  log.line();
  log.line(fmt::format("{:>11} {:>6} {:>7} {:>7} {:>17} {:>9} {:>9} {:>9}", "nodes", "outer",
                       "newton", "krylov", "objective", "residual", "penalty", "seconds"));
}

void print_iteration(Log& log, const HistoryRow& row) {
  const IterationRecord& it = row.iteration;
  log.line(fmt::format("{:>11} {:>6} {:>7} {:>7} {:>17.10e} {:>9.2e} {:>9.2e} {:>9.3f}", it.nodes,
                       it.counts.outer, it.counts.newton, it.counts.krylov, it.objective,
                       it.residual, it.penalty, row.seconds));
}

void print_result(Log& log, const RunRecord& record, const Vocabulary& words) {
  log.line('\n' + verdict_of(record.status, record) + '.');
  for (const auto& rows : {describe_findings(record, words), describe_solve(record, words)}) {
    for (const auto& [name, text] : rows) log.line(fmt::format("  {:<21} {}", name, text));
    if (!rows.empty()) log.line();
  }
  for (const TextTable& table : tables_of(record, words, 10))
    log.line(table.title + '\n' + table.as_text() + '\n');
}

void print_timers(Log& log, const TimerNode& root, const RunRecord& record, bool is_shown) {
  const double total = record.seconds.total;
  Log table;
  table.line();
  table.line(fmt::format("  {:<32} {:>7} {:>10} {:>7}", "timer", "calls", "seconds", "share"));
  for (const TimerNode& node : root.children) print_timer(table, node, 0, total);
  print_timer(table, {"total", total, 1, {}}, 0, total);
  table.line(fmt::format(
      "  {:.3g} nodes x steps solved per second; peak memory {:.0f} MB per rank",
      static_cast<double>(record.nodes) * std::max(1, record.time_steps) / record.seconds.solve,
      record.peak_memory_mb));
  std::vector<std::string> peaks;
  for (const TimerNode& node : root.children)
    if (starts_with_any(node.name, {"mesh", "assembly", "solve", "output"}))
      peaks.push_back(fmt::format("{} {:.0f}", node.name, node.peak_bytes / 1e6));
  table.line("  peak MB of rank 0 after " + join(peaks));
  const std::string text = table.text().substr(0, table.text().size() - 1);
  if (is_shown)
    log.line(text);
  else
    log.keep(text);
}

}  // namespace spoc
