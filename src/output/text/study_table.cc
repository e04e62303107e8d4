#include "spoc/output/text/study_table.h"

#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "spoc/base/escaping.h"
#include "spoc/base/text.h"

namespace spoc {
namespace {

std::string shown_cell(const StudyColumn& column, const RunRecord& record) {
  const std::string text = column.cell(record).rounded;
  return text.empty() ? "-" : text;
}

bool is_key(const StudyColumn& column) { return column.name.find('/') != std::string::npos; }

}  // namespace

StudyTable::StudyTable(const StudyResult& outcome, const Vocabulary& words,
                       const std::vector<std::string>& chosen)
    : outcome_(outcome), is_chosen_(!chosen.empty()) {
  const std::vector<RunRecord>& records = outcome.records;
  for (StudyColumn& column : study_columns(outcome, words))
    if (std::any_of(records.begin(), records.end(),
                    [&](const RunRecord& record) { return !column.cell(record).exact.empty(); }))
      all_.push_back(std::move(column));

  for (const StudyColumn& column : all_)
    if (is_chosen_ ? is_key(column) : column.is_shown) shown_.push_back(column);
  for (const std::string& name : chosen)
    if (const StudyColumn* const column = find(name))
      shown_.push_back(*column);
    else
      empty_columns_.push_back(name);
  const bool all_converged = std::all_of(records.begin(), records.end(), [](const RunRecord& r) {
    return r.status == Status::converged;
  });
  if (!shows("status") && (!all_converged || shown_.empty())) shown_.push_back(*find("status"));
}

const StudyColumn* StudyTable::find(const std::string& name) const {
  const auto found = std::find_if(all_.begin(), all_.end(),
                                  [&](const StudyColumn& column) { return column.name == name; });
  return found == all_.end() ? nullptr : &*found;
}

bool StudyTable::shows(const std::string& name) const {
  return std::any_of(shown_.begin(), shown_.end(),
                     [&](const StudyColumn& column) { return column.name == name; });
}

TextTable StudyTable::shown() const {
  TextTable table{"Study: " + outcome_.study_type, {}};
  table.rows.resize(outcome_.records.size() + 1);
  for (const StudyColumn& column : shown_) {
    table.rows[0].push_back(column.heading);
    for (std::size_t k = 0; k < outcome_.records.size(); ++k)
      table.rows[k + 1].push_back(shown_cell(column, outcome_.records[k]));
  }
  if (outcome_.best_step()) table.marked_row = *outcome_.best_step() + 1;
  return table;
}

std::string StudyTable::as_csv() const {
  std::vector<std::vector<std::string>> rows(outcome_.records.size() + 1);
  for (const StudyColumn& column : all_) {
    rows[0].push_back(csv_escaped(column.name));
    for (std::size_t k = 0; k < outcome_.records.size(); ++k)
      rows[k + 1].push_back(csv_escaped(column.cell(outcome_.records[k]).exact));
  }
  std::string text;
  for (const auto& row : rows) text += join(row, ",") + '\n';
  return text;
}

std::string StudyTable::grid_cell(const RunRecord& record,
                                  const std::vector<StudyColumn>& figures) const {
  if (record.status != Status::converged) return replaced(name_of(record.status), {{'_', " "}});
  std::vector<std::string> parts;
  parts.reserve(figures.size());
  for (const StudyColumn& column : figures) parts.push_back(shown_cell(column, record));
  return join(parts, " / ");
}

std::optional<TextTable> StudyTable::grid() const {
  const std::size_t n_keys = std::count_if(all_.begin(), all_.end(), is_key);
  if (outcome_.study_type != "sweep" || n_keys < 2) return std::nullopt;
  std::vector<StudyColumn> figures;
  for (const StudyColumn& column : is_chosen_ ? shown_ : all_)
    if (is_chosen_ ? !is_key(column) && column.name != "status"
                   : column.name == "outer" || column.name == "newton" || column.name == "krylov")
      figures.push_back(column);
  std::vector<std::string> headings;
  headings.reserve(figures.size());
  for (const StudyColumn& column : figures) headings.push_back(column.heading);
  const StudyColumn& across = all_[n_keys - 1];
  TextTable table{join(headings, " / ") + ", by " + across.heading, {{}}};
  const auto down = [&](const RunRecord& record) {
    std::vector<std::string> values;
    for (std::size_t k = 0; k + 1 < n_keys; ++k) values.push_back(all_[k].cell(record).exact);
    return values;
  };

  // The last key changes fastest, so a row is a run of steps.
  for (std::size_t k = 0; k + 1 < n_keys; ++k) table.rows[0].push_back(all_[k].heading);
  for (std::size_t step = 0; step < outcome_.records.size(); ++step) {
    const RunRecord& record = outcome_.records[step];
    if (step == 0 || down(record) != down(outcome_.records[step - 1])) {
      table.rows.emplace_back();
      for (std::size_t k = 0; k + 1 < n_keys; ++k)
        table.rows.back().push_back(shown_cell(all_[k], record));
    }
    table.rows.back().push_back(grid_cell(record, figures));
    if (table.rows.back().size() > table.rows[0].size())
      table.rows[0].push_back(across.heading + " " + shown_cell(across, record));
  }
  for (std::vector<std::string>& row : table.rows) row.resize(table.rows[0].size(), "-");
  return table;
}

std::string describe_best_step(const StudyResult& outcome) {
  if (!outcome.best_step()) return "";
  std::vector<std::string> values;
  for (const auto& [path, value] : outcome.records[*outcome.best_step()].assignments)
    values.push_back(path.substr(path.rfind('/') + 1) + " = " + printable(value));
  return fmt::format("Step {}, with {}, has the least objective.", *outcome.best_step(),
                     join(values));
}

}  // namespace spoc
