#include "spoc/output/text/study_columns.h"

#include <fmt/format.h>

#include <cmath>
#include <optional>
#include <utility>

#include "spoc/base/escaping.h"
#include "spoc/base/text.h"

namespace spoc {
namespace {

using Record = const RunRecord&;
using Figure = std::optional<double>;

Figure entry_of(const std::map<std::string, double>& values, const std::string& name) {
  return values.count(name) > 0 ? Figure(values.at(name)) : std::nullopt;
}

class ColumnList {
 public:
  ColumnList(const StudyResult& outcome, const Vocabulary& words)
      : last_(outcome.records.back()), words_(words), is_sweep_(!outcome.has_cycles()) {
    add_keys();
    add_sizes();
    for (const char* field : {"control", "state", "adjoint"})
      add_error(field, !is_sweep_ || field == std::string("control"));
    add_objective();
    add_answer();
    add_further_errors();
    add_effort();
  }

  std::vector<StudyColumn> columns;

 private:
  StudyColumn& add_text(const std::string& name, const std::function<std::string(Record)>& text) {
    return columns.emplace_back(
        StudyColumn{name, replaced(name, {{'_', " "}}), true, [text](Record r) {
                      return StudyColumn::Cell{text(r), text(r)};
                    }});
  }

  StudyColumn& add(const std::string& name, bool is_shown, const char* format,
                   const std::function<Figure(Record)>& value) {
    const auto cell = [format, value](Record r) -> StudyColumn::Cell {
      const Figure number = r.has_result() ? value(r) : std::nullopt;
      if (!number || !std::isfinite(*number)) return {};
      return {fmt::format("{}", *number), fmt::format(fmt::runtime(format), *number)};
    };
    return columns.emplace_back(StudyColumn{name, replaced(name, {{'_', " "}}), is_shown, cell});
  }

  void add_keys() {
    for (std::size_t k = 0; is_sweep_ && k < last_.assignments.size(); ++k) {
      const std::string& path = last_.assignments[k].first;
      const auto cell = [k](Record r) -> StudyColumn::Cell {
        const std::string text = k < r.assignments.size() ? r.assignments[k].second : "";
        const Figure number = parse_number(text);
        return {text, number ? fmt::format("{:.4g}", *number) : printable(text)};
      };
      const std::string name = replaced(path.substr(path.rfind('/') + 1), {{'_', " "}});
      columns.push_back(
          {path, path == "Time/End time" ? words_.time.heading(name) : name, true, cell});
    }
  }

  void add_sizes() {
    add("nodes", true, "{:.0f}", [](Record r) { return static_cast<double>(r.nodes); });
    add("time_steps", true, "{:.0f}",
        [](Record r) { return r.time_steps > 0 ? Figure(r.time_steps) : std::nullopt; });
  }

  void add_error(const std::string& key, bool is_shown) {
    add(key + "_error", is_shown, "{:.3e}", [key](Record r) {
      return entry_of(r.errors, key);
    }).heading = name_of_error(key, words_) + " error";
    add(key + "_order", is_shown, "{:.2f}", [key](Record r) {
      return entry_of(r.orders, key);
    }).heading = "order";
  }

  void add_further_errors() {
    add("h", false, "{:.4g}", [](Record r) { return r.mesh_width; }).heading =
        words_.length.heading("h");
    for (const char* key : {"state_h1", "adjoint_h1", "control_linf", "state_linf", "adjoint_linf"})
      add_error(key, false);
  }

  void add_objective() {
    add("objective", true, "{:.8g}", [](Record r) { return r.figures.objective; });
    add("estimated_error", !is_sweep_ && last_.errors.empty(), "{:.1e}", [](Record r) {
      const auto& error = r.findings.discretization_error;
      return error ? Figure(error->total().objective) : std::nullopt;
    });
    for (const int end : {0, 1})
      add(end == 0 ? "optimum_lower" : "optimum_upper", false, "{:.8g}", [end](Record r) {
        return r.findings.optimum ? Figure((*r.findings.optimum)[end]) : std::nullopt;
      });
    add("polished_objective", true, "{:.8g}",
        [](Record r) { return r.polished ? Figure(r.polished->objective) : std::nullopt; });
  }

  void add_answer() {
    add("control_l2", false, "{:.5g}", [](Record r) { return r.figures.control_l2; });
    add("control_l1", false, "{:.5g}", [](Record r) { return r.figures.control_l1; });
    add("support", is_sweep_ && !last_.findings.actuators, "{:.4f}",
        [](Record r) { return r.figures.support; });
    add("actuators", true, "{:.0f}", [](Record r) {
      return r.findings.actuators ? Figure(r.findings.actuators->size()) : std::nullopt;
    });
    add_text("proved", [](Record r) {
      return !r.findings.selection ? "" : r.findings.selection->is_proved ? "yes" : "no";
    });
    add("control_total", is_sweep_, "{:.5g}", [](Record r) {
      return r.findings.control_total;
    }).heading = words_.total.heading(words_.names.control + " total");
    const UnitLabel& unit =
        words_.misfit(last_.findings.field_misfit || !last_.findings.sensor_misfit);
    add("misfit_rms", is_sweep_, "{:.4g}", [](Record r) {
      return r.findings.misfit() ? Figure(r.findings.misfit()->rms) : std::nullopt;
    }).heading = unit.heading("misfit rms");
    add("misfit_max", is_sweep_ && last_.findings.peak, "{:.4g}", [](Record r) {
      return r.findings.misfit() ? Figure(r.findings.misfit()->max) : std::nullopt;
    }).heading = unit.heading("misfit max");
    for (const int end : {0, 1})
      add(end == 0 ? "state_min" : "state_max", last_.is_simulation(), "{:.6g}", [end](Record r) {
        return r.findings.state_range ? Figure((*r.findings.state_range)[end]) : std::nullopt;
      }).heading = words_.state.heading(words_.names.state + (end == 0 ? " min" : " max"));
    add("kkt_residual", false, "{:.1e}", [](Record r) { return r.figures.residual; });
    add("duality_gap", false, "{:.1e}", [](Record r) { return r.figures.duality_gap; });
  }

  // A file of a study is known by its last four columns.
  void add_effort() {
    add("warm_start", false, "{:.0f}", [](Record r) { return r.counts.warm_start; });
    add("warm_start_krylov", false, "{:.0f}", [](Record r) { return r.counts.warm_start_krylov; });
    add("newton_steps", false, "{:.0f}", [](Record r) { return r.counts.newton_steps(); });
    add("newton_krylov", false, "{:.0f}", [](Record r) { return r.counts.newton_krylov(); });
    add("outer", true, "{:.0f}", [](Record r) { return r.counts.outer; });
    add("newton", true, "{:.0f}", [](Record r) { return r.counts.newton; });
    add("krylov", true, "{:.0f}", [](Record r) { return r.counts.krylov; });
    add("seconds", true, "{:.3f}", [](Record r) { return r.seconds.solve; });
    add_text("status", [](Record r) { return name_of(r.status); });
  }

  const RunRecord& last_;
  const Vocabulary& words_;
  bool is_sweep_;
};

}  // namespace

std::vector<StudyColumn> study_columns(const StudyResult& outcome, const Vocabulary& words) {
  return ColumnList(outcome, words).columns;
}

std::vector<std::string> study_column_names() {
  StudyResult blank;
  blank.records.emplace_back();
  std::vector<std::string> names;
  for (const StudyColumn& column : study_columns(blank, {})) names.push_back(column.name);
  return names;
}

std::string name_of_error(const std::string& key, const Vocabulary& words) {
  const std::string field = key.substr(0, key.find('_'));
  const std::string norm = key.substr(field.size());
  const std::string& name = field == "state"     ? words.names.state
                            : field == "control" ? words.names.control
                                                 : field;
  return name + (norm == "_h1" ? " H1" : norm == "_linf" ? " max" : "");
}

}  // namespace spoc
