#include "spoc/output/report/report.h"

#include <fmt/format.h>

#include "spoc/base/escaping.h"
#include "spoc/output/report/page_files.h"
#include "spoc/output/report/result_charts.h"
#include "spoc/output/report/study_charts.h"
#include "spoc/output/text/result_tables.h"
#include "spoc/output/text/wording.h"

namespace spoc {
namespace {

std::string as_html(const std::vector<Chart>& charts) {
  std::string html;
  for (const Chart& chart : charts) html += chart.as_svg();
  return html.empty() ? "" : R"(<div class="charts">)" + html + "</div>\n";
}

std::string as_html(const LabelledTexts& entries) {
  std::string html = R"(<table class="figures">)";
  for (const auto& [name, text] : entries)
    html +=
        fmt::format("<tr><th>{}</th><td>{}</td></tr>\n", html_escaped(name), html_escaped(text));
  return html + "</table>";
}

std::string as_section(const TextTable& table) {
  return fmt::format("<section><h2>{}</h2>{}</section>\n", html_escaped(table.title),
                     table.as_html());
}

std::string name_of_shown_step(const StudyResult& outcome) {
  if (!outcome.shown_step) return outcome.study_type.empty() ? "" : "Last step: ";
  std::string values;
  for (const auto& [path, value] : outcome.shown().assignments)
    values += fmt::format(", {} = {}", path, value);
  return fmt::format("The last step has no solution. The best feasible one is step {}{}: ",
                     *outcome.shown_step, values);
}

std::string answer_section(const StudyResult& outcome, const Vocabulary& words) {
  const RunRecord& last = outcome.shown();
  std::string html;
  if (!outcome.shortfall.empty() && outcome.status == Status::not_converged)
    html += R"(<p class="warning">)" + html_escaped(outcome.shortfall) + ".</p>\n";
  if (const std::string answer = answer_in_words(last, words); !answer.empty())
    html += fmt::format(R"(<p class="answer">{}{}</p>)", html_escaped(name_of_shown_step(outcome)),
                        html_escaped(answer));
  html += R"(<div class="cards">)";
  for (const auto& [name, text] : describe_findings(last, words))
    html += fmt::format("<div><span>{}</span>{}</div>\n", html_escaped(name), html_escaped(text));
  html += "</div>";
  for (const std::string& warning : outcome.remarks.warnings)
    html += R"(<p class="warning">Warning: )" + html_escaped(warning) + ".</p>\n";
  for (const std::string& note : outcome.remarks.notes)
    html += "<p>Note: " + html_escaped(note) + ".</p>\n";
  return html;
}

std::string study_section(const StudyResult& outcome, const StudyTable& table,
                          const Vocabulary& words) {
  std::string html = as_section(table.shown());
  if (outcome.best_step())
    html += R"(<p class="marked">)" + html_escaped(describe_best_step(outcome)) + "</p>\n";
  if (const std::optional<TextTable> grid = table.grid()) html += as_section(*grid);
  return html + as_html(study_charts(outcome, table, words));
}

std::string tables_section(const RunRecord& record, const Gallery& gallery,
                           const Vocabulary& words) {
  constexpr std::size_t most_patches = 20;
  std::string html = R"(<div class="tables">)";
  for (const TextTable& table : tables_of(record, words, most_patches)) html += as_section(table);
  for (const TextTable& table : gallery.tables) html += as_section(table);
  return html + "</div>";
}

std::string solver_section(const RunRecord& record, const Vocabulary& words) {
  LabelledTexts entries = describe_solve(record, words);
  entries.insert(
      entries.begin(),
      {"size", fmt::format("{} nodes{}", record.nodes,
                           record.time_steps > 0 ? fmt::format(", {} time steps", record.time_steps)
                                                 : "")});
  return "<section><h2>The solve</h2>" + as_html(entries) + "</section>" +
         as_html(std::vector{history_chart(record)});
}

}  // namespace

std::string format_report(const std::string& title, const StudyResult& outcome,
                          const StudyTable* study, const Gallery& gallery, const Vocabulary& words,
                          const std::string& parameters) {
  const RunRecord& last = outcome.records.back();
  std::string html = fmt::format(
      R"(<!DOCTYPE html><html lang="en"><head><meta charset="utf-8"><meta name="viewport" content="width=device-width">)"
      R"(<title>{0}</title><style>{1}</style></head><body><h1>{0}</h1><p class="verdict {2}">{3}</p>)"
      "\n",
      html_escaped(title), page_style, name_of(outcome.status), verdict_of(outcome.status, last));
  html += answer_section(outcome, words);
  if (study != nullptr) html += study_section(outcome, *study, words);
  if (!gallery.scene.empty()) html += R"(<div id="fields"></div>)";
  html += as_html(gallery.charts) + tables_section(outcome.shown(), gallery, words) +
          solver_section(outcome.shown(), words);
  html += "<details><summary>Parameters</summary><pre>" + html_escaped(parameters) +
          "</pre></details>\n";
  if (!gallery.scene.empty())
    html.append(R"(<script type="application/json" id="scene">)")
        .append(escaped_for_script(gallery.scene))
        .append("</script>\n");
  if (gallery.is_solid)
    html.append("<script>/* three.js: copyright the three.js authors, under the MIT licence */\n")
        .append(three_js)
        .append("</script>\n");
  return html.append("<script>").append(page_scripts).append("</script></body></html>\n");
}

}  // namespace spoc
