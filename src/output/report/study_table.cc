#include "spoc/output/report/study_table.h"

#include <fmt/format.h>

#include <cmath>

#include "spoc/base/escaping.h"
#include "spoc/base/text.h"
#include "spoc/output/report/text_table.h"

namespace spoc {
namespace {

double entry_or_nan(const std::map<std::string, double>& values, const std::string& name) {
  return values.count(name) > 0 ? values.at(name) : std::nan("");
}

/// Numbers are set as mathematics, with powers of ten.
std::string latex_cell(const std::string& text) {
  if (text == "-") return "--";
  if (text.find_first_not_of("0123456789.e+-") != std::string::npos || !parse_number(text))
    return latex_escaped(text);
  const std::size_t e = text.find('e');
  if (e == std::string::npos) return '$' + text + '$';
  const std::string factor = text.substr(0, e);
  return fmt::format("${}10^{{{}}}$", factor == "1" ? "" : factor + " \\cdot ",
                     std::stoi(text.substr(e + 1)));
}

}  // namespace

StudyTable::StudyTable(const StudyResult& outcome) {
  using Record = const RunRecord&;
  const auto add = [&](const std::string& name, bool is_shown,
                       const std::function<Cell(Record)>& cell) {
    Column column{name, is_shown, {}};
    for (Record record : outcome.records) column.cells.push_back(cell(record));
    if (std::any_of(column.cells.begin(), column.cells.end(),
                    [](const Cell& c) { return !c.exact.empty(); }))
      columns_.push_back(std::move(column));
  };
  const auto add_number = [&](const std::string& name, bool is_shown, const char* format,
                              const std::function<double(Record)>& value) {
    add(name, is_shown, [&](Record record) {
      const double number = record.has_result() ? value(record) : std::nan("");
      return std::isfinite(number)
                 ? Cell{fmt::format("{}", number), fmt::format(fmt::runtime(format), number)}
                 : Cell{"", "-"};
    });
  };
  const bool is_sweep = !outcome.has_cycles();
  for (std::size_t k = 0; is_sweep && k < outcome.records.back().assignments.size(); ++k)
    add(outcome.records.back().assignments[k].first, true, [k](Record record) {
      const std::string text = k < record.assignments.size() ? record.assignments[k].second : "";
      return Cell{
          text, parse_number(text) ? fmt::format("{:.4g}", *parse_number(text)) : printable(text)};
    });
  add_number("nodes", true, "{:.0f}", [](Record r) { return static_cast<double>(r.nodes); });
  add_number("time_steps", true, "{:.0f}",
             [](Record r) { return r.time_steps > 0 ? r.time_steps : std::nan(""); });
  for (const std::string field : {"control", "state", "adjoint"}) {
    add_number(field + "_error", !is_sweep || field == "control", "{:.3e}",
               [&](Record r) { return entry_or_nan(r.errors, field); });
    add_number(field + "_order", true, "{:.2f}",
               [&](Record r) { return entry_or_nan(r.orders, field); });
  }
  add_number("objective", true, "{:.8g}", [](Record r) { return r.figures.objective; });
  add_number("estimated_error", !is_sweep && outcome.records.back().errors.empty(), "{:.1e}",
             [](Record r) {
               return r.findings.discretization_error
                          ? r.findings.discretization_error->total().objective
                          : std::nan("");
             });
  for (const int end : {0, 1})
    add_number(end == 0 ? "optimum_lower" : "optimum_upper", false, "{:.8g}", [end](Record r) {
      return r.findings.optimum ? (*r.findings.optimum)[end] : std::nan("");
    });
  add_number("polished_objective", true, "{:.8g}",
             [](Record r) { return r.polished ? r.polished->objective : std::nan(""); });
  add_number("control_l2", false, "{:.5g}", [](Record r) { return r.figures.control_l2; });
  add_number("control_l1", false, "{:.5g}", [](Record r) { return r.figures.control_l1; });
  add_number("support", is_sweep && !outcome.records.back().findings.actuators, "{:.4f}",
             [](Record r) { return r.figures.support; });
  const double none = std::nan("");
  add_number("actuators", true, "{:.0f}", [&](Record r) {
    return r.findings.actuators ? static_cast<double>(r.findings.actuators->size()) : none;
  });
  add("proved", true, [](Record r) {
    const std::string text = !r.findings.selection             ? ""
                             : r.findings.selection->is_proved ? "yes"
                                                               : "no";
    return Cell{text, text};
  });
  add_number("control_total", is_sweep, "{:.5g}",
             [&](Record r) { return r.findings.control_total.value_or(none); });
  add_number("misfit_rms", is_sweep, "{:.4g}",
             [&](Record r) { return r.findings.misfit() ? r.findings.misfit()->rms : none; });
  add_number("misfit_max", is_sweep && outcome.records.back().findings.peak, "{:.4g}",
             [&](Record r) { return r.findings.misfit() ? r.findings.misfit()->max : none; });
  for (const int end : {0, 1})
    add_number(
        end == 0 ? "state_min" : "state_max", outcome.records.back().is_simulation(), "{:.6g}",
        [&](Record r) { return r.findings.state_range ? (*r.findings.state_range)[end] : none; });
  add_number("kkt_residual", false, "{:.1e}", [](Record r) { return r.figures.residual; });
  add_number("duality_gap", false, "{:.1e}",
             [](Record r) { return r.figures.duality_gap.value_or(std::nan("")); });
  add_number("outer", true, "{:.0f}", [](Record r) { return r.counts.outer; });
  add_number("newton", true, "{:.0f}", [](Record r) { return r.counts.newton; });
  add_number("krylov", true, "{:.0f}", [](Record r) { return r.counts.krylov; });
  add_number("seconds", true, "{:.3f}", [](Record r) { return r.seconds.solve; });
  add("status", true, [](Record r) { return Cell{name_of(r.status), name_of(r.status)}; });
}

std::vector<std::vector<std::string>> StudyTable::shown_rows() const {
  std::vector<std::vector<std::string>> rows(columns_[0].cells.size() + 1);
  for (const Column& column : columns_) {
    if (!column.is_shown) continue;
    const bool is_order = column.name.find("_order") != std::string::npos;
    rows[0].push_back(is_order
                          ? "order"
                          : replaced(column.name.substr(column.name.rfind('/') + 1), {{'_', " "}}));
    for (std::size_t k = 0; k < column.cells.size(); ++k)
      rows[k + 1].push_back(column.cells[k].rounded);
  }
  return rows;
}

std::string StudyTable::as_text() const { return TextTable{"", shown_rows()}.as_text(); }

std::string StudyTable::as_csv() const {
  std::vector<std::vector<std::string>> rows(columns_[0].cells.size() + 1);
  for (const Column& column : columns_) {
    rows[0].push_back(csv_escaped(column.name));
    for (std::size_t k = 0; k < column.cells.size(); ++k)
      rows[k + 1].push_back(csv_escaped(column.cells[k].exact));
  }
  std::string text;
  for (const auto& row : rows) text += join(row, ",") + '\n';
  return text;
}

std::string StudyTable::as_latex() const {
  auto rows = shown_rows();
  std::string text = "\\begin{tabular}{" + std::string(rows[0].size(), 'r') + "}\n\\toprule\n";
  for (auto& row : rows) {
    std::transform(row.begin(), row.end(), row.begin(), latex_cell);
    text += join(row, " & ") + (&row == rows.data() ? " \\\\\n\\midrule\n" : " \\\\\n");
  }
  return text + "\\bottomrule\n\\end{tabular}\n% The rules need \\usepackage{booktabs}.\n";
}

std::string StudyTable::as_html() const { return TextTable{"", shown_rows()}.as_html(); }

}  // namespace spoc
