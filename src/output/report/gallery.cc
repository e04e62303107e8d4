#include "spoc/output/report/gallery.h"

#include <cmath>
#include <utility>

#include "spoc/output/report/curves.h"
#include "spoc/output/report/result_charts.h"
#include "spoc/output/report/scene.h"
#include "spoc/output/text/result_tables.h"

namespace spoc {
namespace {

std::vector<Chart> line_charts(const SolvedProblem& solved, const std::vector<int>& steps,
                               const Vocabulary& words) {
  const ProblemSettings& settings = solved.settings;
  const auto chart_of = [&](const std::string& name, const UnitLabel& unit, const Vector& field) {
    Chart chart{name, {{{words.length.heading("x"), false}, {unit.text, false}}}, {}};
    for (const int step : steps)
      chart.series.push_back({"t = " + words.time.number(settings.time.time_of(step), 4),
                              take_curve(solved.mesh(), field.step(step))});
    return chart;
  };
  const std::string& state = words.names.state;
  std::vector<Chart> charts{chart_of(words.names.control, words.control, solved.x.control),
                            chart_of(state, words.state, solved.x.state)};
  if (!settings.tracks_field()) return charts;

  // State and target share one chart, and so one scale.
  Chart& both = charts[1];
  both.title = state + " and desired " + state;
  if (steps.size() == 1) both.series[0].name = state;
  Chart targets = chart_of("", {}, solved.target());
  for (Chart::Series& target : targets.series) {
    target.name = steps.size() > 1 ? "desired, " + target.name : "desired " + state;
    if (&target == &targets.series.back() || settings.desired_state.varies_in_time)
      both.series.push_back(target);
  }

  Vector misfit = field_error(solved);
  const Vector& sizes = solved.operators().observed_weights;
  for_each_entry(misfit, [&](std::size_t k, std::size_t i) {
    misfit[k] = sizes[i] > 0 ? misfit[k] : std::nan("");
  });
  charts.push_back(chart_of("misfit", words.state, misfit));
  return charts;
}

}  // namespace

Gallery Gallery::of(const SolvedProblem& solved, const Findings& findings, const Courses& courses,
                    const std::vector<NamedField>& fields, const Vocabulary& words) {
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
    gallery.charts = line_charts(solved, steps, words);
  else
    gallery.scene = make_scene({solved, findings, courses, words, steps}, fields);
  for (Chart& chart : time_charts(solved.settings, findings, courses, words))
    gallery.charts.push_back(std::move(chart));
  if (std::optional<TextTable> table = reading_table(solved.settings, courses.readings, words))
    gallery.tables.push_back(std::move(*table));
  return gallery;
}

}  // namespace spoc
