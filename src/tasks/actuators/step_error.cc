#include "spoc/tasks/actuators/step_error.h"

#include <fmt/format.h>

#include "spoc/base/watchdog.h"
#include "spoc/tasks/actuators/verdict.h"
#include "spoc/tasks/common/case_results.h"

namespace spoc {
namespace {

constexpr int steps_per_step = 4;
/// A misfit that grows by this share gets a warning.
constexpr double telling_share = 0.1;

struct Rerun {
  SolverResult result;
  Findings findings;
};

/// Of all cases. Only one state is held at a time.
Rerun with_short_steps(const PlacementTask& task, const Design& design) {
  ShorterSteps shorter(*task.store.meshes, steps_per_step);
  std::vector<DrivenState> states;
  Rerun rerun;
  for (std::size_t c = 0; c < task.cases.size(); ++c) {
    const DenseVector schedules =
        task.schedules_in(c, design).transpose().replicate(steps_per_step, 1).reshaped();
    const ForwardModel& model = shorter.model_of(task.cases[c]);
    DrivenState driven = model.solve({footprints_of(design.lineup), schedules});
    const Findings own = model.describe(driven.result, driven.drive, 0).findings;
    if (c == 0) rerun.findings = own;
    widen_findings(own, rerun.findings);
    add_power_terms(task, c, design, driven.result.figures);
    driven.drive = {};
    driven.result.solution = {};

    states.push_back(std::move(driven));
  }
  rerun.result = combined_result(task.cases, states);
  return rerun;
}

std::string advice(const TimeSettings& time) {
  return time.has_two_stages ? "take more Time/Steps"
                             : "take more Time/Steps, or Time/Scheme = second-order";
}

}  // namespace

// Richardson's extrapolation, from the order of the scheme.
void add_step_error(const PlacementTask& task, const Design& design, TaskResult& answer) {
  const ScopedTimer timer("error of the steps");
  const TimeSettings& time = task.settings.time;
  Findings& findings = answer.record.findings;
  Rerun rerun;
  try {
    rerun = with_short_steps(task, design);
  } catch (const Interrupted&) {
    findings.no_estimate_reason = "the run was stopped";
    return;
  } catch (const CollectiveError& error) {
    // As when data are given at the steps' times alone
    findings.no_estimate_reason = std::string("with shorter steps, ") + error.what();
    return;
  }
  if (rerun.result.status != Status::converged) {
    findings.no_estimate_reason = "the solve with shorter steps did not converge";
    return;
  }
  const double gain = 1 / (1 - std::pow(steps_per_step, time.has_two_stages ? -2 : -1));
  const auto limit_of = [&](double coarse, double fine) { return coarse + gain * (fine - coarse); };
  const Figures& figures = answer.record.figures;
  const double unknown = std::nan("");
  DiscretizationError& error = findings.discretization_error.emplace();
  error.space = {unknown, unknown};
  error.time = {gain * std::abs(rerun.result.figures.objective - figures.objective), unknown};

  const double scale = task.outline_of({}).state_scale / task.store.responses[0].state_factor();
  if (const double broken = rerun.result.figures.state_violation.value_or(0); broken > 1e-2 * scale)
    answer.remarks.warn(fmt::format(
        "the time steps are too long for this design: with {} times as many, its powers take the "
        "state{} {:.3g} past a limit; {}",
        steps_per_step,
        task.limits.count(Limit::state_rate) > 0 ? ", or its change in a step," : "", broken,
        advice(time)));
  if (!findings.misfit() || !rerun.findings.misfit()) return;
  const Misfit& promised = *findings.misfit();
  const Misfit expected{std::max(limit_of(promised.rms, rerun.findings.misfit()->rms), 0.0),
                        std::max(limit_of(promised.max, rerun.findings.misfit()->max), 0.0)};
  error.misfit_with_short_steps = expected;
  const bool is_worst = task.settings.tracks_worst_point();
  const double Misfit::*judged = is_worst ? &Misfit::max : &Misfit::rms;
  const double noise = task.solver.tolerance * task.store.responses[0].needed_change();
  if (expected.*judged > (1 + telling_share) * promised.*judged + noise)
    answer.remarks.warn(fmt::format(
        "the time steps are too long for this design: with far shorter ones, its powers give {} "
        "misfit of about {:.3g} in place of {:.3g}; {}",
        is_worst ? "a largest" : "an RMS", expected.*judged, promised.*judged, advice(time)));
}

}  // namespace spoc
