#include "spoc/tasks/common/case_results.h"

#include "spoc/base/text.h"
#include "spoc/base/timer.h"
#include "spoc/base/watchdog.h"
#include "spoc/output/files/readings_file.h"

namespace spoc {
namespace {

void add_adjoint_if_seen(const Settings& settings, const ForwardModel& model, DrivenState& driven,
                         Remarks& remarks) {
  if (settings.task->is_about_measurement() ||
      (!settings.output.writes_fields && !settings.problem.exact.adjoint &&
       !settings.study.has_cycles()))
    return;
  const ScopedTimer timer("adjoint");
  const Verdict verdict = driven.result;
  model.add_adjoint(driven, settings.solver.tolerance / 2);
  if (driven.result.status != verdict.status && !Watchdog::has_interrupted())
    remarks.warn("the field of the adjoint is not accurate, as its solve did not converge");
  static_cast<Verdict&>(driven.result) = verdict;
}

void widen(const std::optional<Misfit>& more, std::optional<Misfit>& all) {
  if (more && all) all = Misfit{std::max(all->rms, more->rms), std::max(all->max, more->max)};
}

}  // namespace

std::size_t worst_case(const std::vector<DrivenState>& states) {
  // Cases that tie, as under a peak, must not take turns by rounding.
  constexpr double tie = 1e-6;
  const bool has_tracking = std::any_of(states.begin(), states.end(), [](const DrivenState& s) {
    return s.tracking_term != 0 || s.result.solution.state.empty();
  });
  std::size_t worst = 0;
  double largest = 0;
  for (std::size_t c = 0; states.size() > 1 && c < states.size(); ++c)
    if (const double value = has_tracking ? states[c].tracking_term
                                          : value_range(states[c].result.solution.state)[1];
        c == 0 || value > largest + tie * std::abs(largest))
      std::tie(worst, largest) = std::pair(c, value);
  return worst;
}

SolverResult combined_result(const OperatingCases& cases, const std::vector<DrivenState>& states) {
  SolverResult all;
  static_cast<Verdict&>(all) = states[worst_case(states)].result;
  const bool has_peak = cases[0].settings->problem.tracks_worst_point();
  Figures& figures = all.figures;
  figures.objective = figures.l1_term = all.counts.krylov = 0;
  double peak = -HUGE_VAL;
  for (std::size_t c = 0; c < cases.size(); ++c) {
    const SolverResult& own = states[c].result;
    peak = std::max(peak, states[c].tracking_term);
    figures.objective +=
        cases[c].weight * (own.figures.objective - (has_peak ? states[c].tracking_term : 0));
    figures.l1_term += cases[c].weight * own.figures.l1_term;
    figures.residual = std::max(figures.residual, own.figures.residual);
    figures.state_violation = std::max(figures.state_violation, own.figures.state_violation);
    all.counts.krylov += own.counts.krylov;
    if (own.status != Status::converged)
      std::tie(all.status, all.stopped_by, all.failure) =
          std::tie(own.status, own.stopped_by, own.failure);
  }
  if (has_peak) figures.objective += peak;
  return all;
}

void widen_findings(const Findings& more, Findings& all) {
  all.state_range = {std::min((*all.state_range)[0], (*more.state_range)[0]),
                     std::max((*all.state_range)[1], (*more.state_range)[1])};
  widen(more.field_misfit, all.field_misfit);
  widen(more.sensor_misfit, all.sensor_misfit);
  all.peak = std::max(all.peak, more.peak);
  if (more.distortion && all.distortion) {
    for (Observed::Extreme Distortion::*largest : {&Distortion::displacement, &Distortion::stress})
      if (((*more.distortion).*largest).value > ((*all.distortion).*largest).value)
        (*all.distortion).*largest = (*more.distortion).*largest;
    widen(more.distortion->free_misfit, all.distortion->free_misfit);
  }
  if (!more.observed || !all.observed) return;
  if (more.observed->least.value < all.observed->least.value)
    all.observed->least = more.observed->least;
  if (more.observed->greatest.value > all.observed->greatest.value)
    all.observed->greatest = more.observed->greatest;
}

std::size_t add_case_states(const MeshRequest& request, const OperatingCases& cases,
                            std::vector<DrivenState> states, int n_fitted, TaskResult& answer) {
  const std::size_t shown = worst_case(states);
  add_adjoint_if_seen(request.settings, *cases[shown].model, states[shown], answer.remarks);
  std::vector<Findings> found;
  std::vector<CaseFindings> listed;
  std::array<double, 2> weighted_mean{};
  std::string readings;
  for (std::size_t c = 0; c < cases.size(); ++c) {
    const OperatingCase& one = cases[c];
    SolverResult& result = states[c].result;
    result.status = answer.result.status;
    Description said = one.model->describe(result, states[c].drive, n_fitted);
    if (result.status != Status::stopped && max_magnitude(states[c].drive) > 0)
      one.model->compare_with_no_control(said);
    Findings& own = said.findings;
    if (own.distortion)
      own.distortion->displacement.in_case = own.distortion->stress.in_case = one.name;
    if (own.observed) {
      own.observed->least.in_case = own.observed->greatest.in_case = one.name;
      weighted_mean = {weighted_mean[0] + one.weight * own.observed->mean,
                       weighted_mean[1] + one.weight};
    }
    answer.remarks.add(one.named(std::exchange(said.remarks, {})));
    listed.push_back(
        {one.name, one.weight, result.figures.objective, own.misfit(), own.state_range});
    found.push_back(own);
    if (one.settings->problem.sensors_of_case != 0)
      add_readings_of_case(one.settings->problem, said.courses.readings, one.name, readings);
    if (!one.name.empty() && request.settings.output.writes_fields)
      answer.fields.emplace_back("state_in_" + printable(one.name), result.solution.state);
    if (c == shown) {
      answer.result.solution = std::move(result.solution);
      add_description(*one.settings, std::move(said), answer);
    }
    states[c] = {};
  }
  if (cases[0].name.empty()) return shown;
  if (!readings.empty()) answer.files.emplace_back("readings.csv", std::move(readings));
  Findings& findings = answer.record.findings;
  for (const Findings& own : found) widen_findings(own, findings);
  if (findings.observed) findings.observed->mean = weighted_mean[0] / weighted_mean[1];
  findings.cases = std::move(listed);
  findings.shown_case = cases[shown].name;
  answer.shown_case = cases[shown];
  answer.shown_case->model = nullptr;
  answer.shown_case->solver = nullptr;
  answer.shown_case->structure = nullptr;
  return shown;
}

}  // namespace spoc
