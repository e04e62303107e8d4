#include "spoc/app/console.h"

#include <fmt/core.h>

namespace spoc::app {
namespace {

void print_timer(Log& log, const TimerNode& node, int depth, double total) {
  log.line(fmt::format("  {:<32} {:>7} {:>10.3f} {:>6.1f}%",
                       std::string(2 * static_cast<std::size_t>(depth), ' ') + node.name,
                       node.calls, node.seconds, 100 * node.seconds / total));
  for (const TimerNode& child : node.children)
    if (child.seconds >= 0.005 * total) print_timer(log, child, depth + 1, total);
}

}  // namespace

void print_iteration_header(Log& log) {
  log.line();
  log.line(fmt::format("{:>11} {:>6} {:>7} {:>7} {:>17} {:>9} {:>9} {:>9}", "nodes", "outer",
                       "newton", "krylov", "objective", "residual", "penalty", "seconds"));
}

void print_iteration(Log& log, const io::HistoryRow& row) {
  const optim::IterationRecord& it = row.iteration;
  log.line(fmt::format("{:>11} {:>6} {:>7} {:>7} {:>17.10e} {:>9.2e} {:>9.2e} {:>9.3f}", it.nodes,
                       it.counts.outer, it.counts.newton, it.counts.krylov, it.objective,
                       it.residual, it.penalty, row.seconds));
}

void print_result(Log& log, const io::RunRecord& record) {
  const optim::Figures& figures = record.figures;
  const auto entry = [&](const std::string& name, const std::string& value) {
    log.line(fmt::format("  {:<21} {}", name, value));
  };
  constexpr std::array<const char*, 4> verdicts{
      "Converged", "NOT CONVERGED; these figures are of the best iterate",
      "INFEASIBLE: no admissible control keeps the state within its bounds",
      "STOPPED before convergence; these figures are of the best iterate"};
  log.line();
  log.line(
      fmt::format("{} ({}).", verdicts.at(static_cast<std::size_t>(record.status)), record.method));
  entry("objective", fmt::format("{:.10g}", figures.objective));
  entry("duality gap", figures.duality_gap ? fmt::format("{:.2e}", *figures.duality_gap)
                                           : "no finite bound is known");
  entry("optimality residual", fmt::format("{:.2e}", figures.residual));
  entry("control norms",
        fmt::format("L2 {:.7g}, L1 {:.7g}", figures.control_l2, figures.control_l1));
  entry("support", fmt::format("{:.2f}% non-zero", 100 * figures.support));
  if (record.polished)
    entry("without the L1 term",
          fmt::format("{:.10g}, and {:.10g} after polishing", figures.objective - figures.l1_term,
                      record.polished->objective));
  for (const auto& [field, error] : record.errors)
    entry(field + " error", fmt::format("{:.4e}", error));
}

void print_timers(Log& log, const TimerNode& root, const io::RunRecord& record) {
  const double total = record.seconds.total;
  log.line();
  log.line(fmt::format("  {:<32} {:>7} {:>10} {:>7}", "timer", "calls", "seconds", "share"));
  for (const TimerNode& node : root.children) print_timer(log, node, 0, total);
  print_timer(log, {"total", total, 1, {}}, 0, total);
  log.line(fmt::format(
      "  {:.3g} nodes x steps solved per second; peak memory {:.0f} MB per rank",
      static_cast<double>(record.nodes) * std::max(1, record.time_steps) / record.seconds.solve,
      record.peak_memory_mb));
}

}  // namespace spoc::app
