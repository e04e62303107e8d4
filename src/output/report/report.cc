#include "spoc/output/report/report.h"

#include <fmt/format.h>

#include "spoc/base/escaping.h"
#include "spoc/output/report/curves.h"
#include "spoc/output/report/page_files.h"
#include "spoc/output/report/result_charts.h"
#include "spoc/output/report/scene.h"
#include "spoc/output/report/study_table.h"
#include "spoc/output/report/wording.h"

namespace spoc {
namespace {

constexpr std::size_t most_patches = 20;

std::vector<Chart> line_charts(const SolvedProblem& solved, const std::vector<int>& steps) {
  const ProblemSettings& settings = solved.settings;
  std::vector<double> times;
  times.reserve(steps.size());
  for (const int step : steps) times.push_back(settings.time.time_of(step));
  std::vector<NamedField> fields{{"control", &solved.x.control}, {"state", &solved.x.state}};
  if (!settings.tracks_field()) return take_curves(solved.mesh(), fields, steps, times);

  Vector misfit = field_error(solved);
  const Vector& sizes = solved.operators().observed_weights;
  for_each_entry(misfit, [&](std::size_t k, std::size_t i) {
    misfit[k] = sizes[i] > 0 ? misfit[k] : std::nan("");
  });
  fields.insert(fields.end(), {{"misfit", &misfit}, {"desired state", &solved.target()}});
  std::vector<Chart> charts = take_curves(solved.mesh(), fields, steps, times);
  // State and target share one chart, and so one scale.
  Chart& both = charts[1];
  both.title = "state and desired state";
  for (Chart::Series& target : charts.back().series) {
    target.name = steps.size() > 1 ? "desired, " + target.name : "desired state";
    if (&target == &charts.back().series.back() || settings.desired_state.varies_in_time)
      both.series.push_back(target);
  }
  if (steps.size() == 1) both.series[0].name = "state";
  charts.pop_back();
  return charts;
}

std::string as_html(const std::vector<Chart>& charts) {
  std::string html;
  for (const Chart& chart : charts) html += chart.as_svg();
  return html.empty() ? "" : R"(<div class="charts">)" + html + "</div>\n";
}

std::string as_html(const LabelledTexts& entries) {
  std::string html = R"(<table class="figures">)";
  for (const auto& [name, text] : entries)
    html += fmt::format("<tr><th>{}</th><td>{}</td></tr>\n", name, html_escaped(text));
  return html + "</table>";
}

std::string name_of_shown_step(const StudyResult& outcome) {
  if (!outcome.shown_step) return outcome.study_type.empty() ? "" : "Last step: ";
  std::string values;
  for (const auto& [path, value] : outcome.shown().assignments)
    values += fmt::format(", {} = {}", path, value);
  return fmt::format("The last step has no solution. The best feasible one is step {}{}: ",
                     *outcome.shown_step, values);
}

std::string answer_section(const StudyResult& outcome) {
  const RunRecord& last = outcome.shown();
  std::string html;
  if (!outcome.shortfall.empty() && outcome.status == Status::not_converged)
    html += R"(<p class="warning">)" + html_escaped(outcome.shortfall) + ".</p>\n";
  if (const std::string words = answer_in_words(last); !words.empty())
    html += fmt::format(R"(<p class="answer">{}{}</p>)", html_escaped(name_of_shown_step(outcome)),
                        html_escaped(words));
  html += R"(<div class="cards">)";
  for (const auto& [name, text] : describe_findings(last))
    html += fmt::format("<div><span>{}</span>{}</div>\n", name, html_escaped(text));
  html += "</div>";
  for (const std::string& warning : outcome.remarks.warnings)
    html += R"(<p class="warning">Warning: )" + html_escaped(warning) + ".</p>\n";
  for (const std::string& note : outcome.remarks.notes)
    html += "<p>Note: " + html_escaped(note) + ".</p>\n";
  return html;
}

std::string tables_section(const RunRecord& record) {
  std::string html = R"(<div class="tables">)";
  for (const TextTable& table : tables_of(record, most_patches))
    html += fmt::format("<section><h2>{}</h2>{}</section>\n", table.title, table.as_html());
  return html + "</div>";
}

std::string solver_section(const RunRecord& record) {
  LabelledTexts entries = describe_solve(record);
  entries.insert(
      entries.begin(),
      {"size", fmt::format("{} nodes{}", record.nodes,
                           record.time_steps > 0 ? fmt::format(", {} time steps", record.time_steps)
                                                 : "")});
  return "<h2>The solve</h2>" + as_html(entries) + as_html(std::vector{history_chart(record)});
}

}  // namespace

Gallery Gallery::of(const SolvedProblem& solved, const Findings& findings, const Courses& courses,
                    const std::vector<NamedField>& fields) {
  constexpr std::array most_frames{4, 13, 9};
  const int dimension = solved.mesh().dimension();
  const int n_steps = solved.settings.time.n_vectors();
  const int n_frames = std::min(n_steps, most_frames.at(dimension - 1));
  std::vector<int> steps(n_frames);
  for (int frame = 0; frame < n_frames; ++frame)
    steps[frame] = frame * (n_steps - 1) / std::max(1, n_frames - 1);

  Gallery gallery;
  gallery.is_solid = dimension == 3;
  if (dimension == 1)
    gallery.charts = line_charts(solved, steps);
  else
    gallery.scene = make_scene(solved, findings, courses, fields, steps);
  for (Chart& chart : time_charts(solved.settings, findings, courses))
    gallery.charts.push_back(std::move(chart));
  return gallery;
}

std::string format_report(const std::string& title, const StudyResult& outcome,
                          const Gallery& gallery, const std::string& parameters) {
  const RunRecord& last = outcome.records.back();
  std::string html = fmt::format(
      R"(<!DOCTYPE html><html lang="en"><head><meta charset="utf-8"><meta name="viewport" content="width=device-width">)"
      R"(<title>{0}</title><style>{1}</style></head><body><h1>{0}</h1><p class="verdict {2}">{3}</p>)"
      "\n",
      html_escaped(title), page_style, name_of(outcome.status), verdict_of(outcome.status, last));
  html += answer_section(outcome);
  if (!outcome.study_type.empty())
    html += fmt::format("<h2>Study: {}</h2>{}{}", outcome.study_type, StudyTable(outcome).as_html(),
                        as_html(study_charts(outcome)));
  if (!gallery.scene.empty()) html += R"(<h2>Fields</h2><div id="fields"></div>)";
  html +=
      as_html(gallery.charts) + tables_section(outcome.shown()) + solver_section(outcome.shown());
  html += "<details><summary>Parameters</summary><pre>" + html_escaped(parameters) +
          "</pre></details>\n";
  if (!gallery.scene.empty())
    html.append(R"(<script type="application/json" id="scene">)")
        .append(gallery.scene)
        .append("</script>\n");
  if (gallery.is_solid)
    html.append("<script>/* three.js: copyright the three.js authors, under the MIT licence */\n")
        .append(three_js)
        .append("</script>\n");
  return html.append("<script>").append(page_scripts).append("</script></body></html>\n");
}

}  // namespace spoc
