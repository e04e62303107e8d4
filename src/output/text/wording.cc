#include "spoc/output/text/wording.h"

#include <cmath>

#include <fmt/format.h>
#include <fmt/ranges.h>

#include "spoc/base/text.h"
#include "spoc/output/text/accuracy_wording.h"
#include "spoc/output/text/measurement_wording.h"
#include "spoc/output/text/study_columns.h"

namespace spoc {
namespace {

std::string words_for(Status status) {
  constexpr std::array<const char*, 6> verdicts{"Converged",
                                                "NOT CONVERGED",
                                                "INFEASIBLE: no point meets all constraints",
                                                "STOPPED before the end",
                                                "FAILED",
                                                "UNBOUNDED: the objective falls without limit"};
  return verdicts.at(static_cast<std::size_t>(status));
}

std::string counted(std::size_t count, const char* one, const char* many) {
  return fmt::format("{} {}", count, count == 1 ? one : many);
}

std::string describe_gap(const Figures& figures) {
  if (!figures.is_convex && !figures.duality_gap)
    return "none: the problem is not convex, and the residual measures stationarity";
  if (!figures.duality_gap) return "no finite bound is known";
  if (!figures.state_violation) return fmt::format("{:.2e}", *figures.duality_gap);
  return fmt::format(
      "{0:.2e}: within {0:.2e} of the optimum, violating the bounds by at most {1:.2e}",
      *figures.duality_gap, *figures.state_violation);
}

std::string limits_of(const Selection& selection) {
  std::string text;
  if (selection.ridge)
    text += fmt::format(
        ", with a ridge of {:g} that leaves out powers whose effects are faint or nearly cancel",
        *selection.ridge);
  if (!selection.left_out.empty())
    text += fmt::format(
        ", leaving out {}, whose effect is below the error of the solves (an upper bound on the "
        "power takes it in)",
        printable(join(selection.left_out)));
  return text;
}

std::string describe_selection(const RunRecord& record) {
  const Selection& selection = *record.findings.selection;
  if (record.status == Status::infeasible)
    return (selection.conflict.empty() ? "none meets the state bounds"
                                       : "none meets all of " + join(selection.conflict)) +
           limits_of(selection);
  if (selection.is_best_for_tangent)
    return "the best for the equation linearised at this design; not proved for the equation "
           "itself" +
           limits_of(selection);
  if (!std::isfinite(selection.lower_bound) && !selection.obstacle.empty())
    return "not proved to be the best, as " + selection.obstacle;
  if (selection.is_proved && selection.floor)
    return fmt::format("proved: an exact fit, with an objective below the floor of {:.1e}",
                       *selection.floor);
  if (selection.is_proved && selection.n_candidates == 0)
    return "proved: no positions and powers are better";
  if (selection.is_proved) return "proved: no allowed choice is better" + limits_of(selection);
  return fmt::format(
      "{}not proved to be the best{}; no allowed choice has an objective below {:.6g}{}",
      selection.n_candidates == 0 && record.stopped_by == StopCause::residual ? "a local optimum, "
                                                                              : "",
      selection.obstacle.empty() ? "" : ", as " + selection.obstacle,
      selection.lower_bound - 5e-6 * std::abs(selection.lower_bound), limits_of(selection));
}

std::string describe(const Misfit& misfit, const UnitLabel& unit) {
  return fmt::format("RMS {}, largest {}", unit.number(misfit.rms, 4), unit.number(misfit.max, 4));
}

std::string describe(const Observed::Extreme& extreme, const UnitLabel& unit, int dimension,
                     const Vocabulary& words) {
  std::string text = words.length.after(
      fmt::format("{} at ({:.4g})", unit.number(extreme.value, 6),
                  fmt::join(extreme.place.begin(), extreme.place.begin() + dimension, ", ")));
  if (extreme.time) text += ", t = " + words.time.number(*extreme.time, 4);
  return text + (extreme.in_case.empty() ? "" : ", in '" + printable(extreme.in_case) + "'");
}

void describe_errors(const RunRecord& record, const Vocabulary& words, LabelledTexts& entries) {
  for (const auto& [key, error] : record.errors)
    entries.emplace_back(name_of_error(key, words) + " error", fmt::format("{:.4e}", error));
}

LabelledTexts describe_simulation(const RunRecord& record, const Vocabulary& words) {
  LabelledTexts entries{
      {"method", "simulation"},
      {"error of the solve",
       fmt::format("about {:.1e} of the {}", record.figures.residual, words.names.state)}};
  if (record.findings.misfit())
    entries.emplace_back("objective", fmt::format("{:.10g}", record.figures.objective));
  if (!record.failure.empty()) entries.emplace_back("cause", record.failure);
  describe_errors(record, words, entries);
  return entries;
}

/// The sum of a control of both signs says little, so each sign is given.
std::string describe_total(const Findings& findings, const Vocabulary& words, int digits) {
  if (!findings.control_by_sign) return words.total.number(*findings.control_total, digits);
  const auto [negative, positive] = *findings.control_by_sign;
  return fmt::format("+{} and {}", words.total.number(positive, digits),
                     words.total.number(negative, digits));
}

std::string describe_effort(const RunRecord& record, const Vocabulary& words) {
  const Findings& findings = record.findings;
  const std::string total =
      describe_total(findings, words, 5) + (record.time_steps > 0 ? " over the whole time" : "");
  if (findings.actuators)
    return findings.actuators->empty()
               ? "With no actuator on"
               : fmt::format("With {} and a total {} of {}",
                             counted(findings.actuators->size(), "actuator", "actuators"),
                             record.time_steps > 0 ? "energy" : "power", total);
  if (findings.n_patches == 0) return fmt::format("With no {} at all", words.names.control);
  return fmt::format("With a total {} of {} in {}", words.names.control, total,
                     counted(findings.n_patches, "patch", "patches"));
}

}  // namespace

std::string verdict_of(Status status, const RunRecord& last) {
  const std::optional<Selection>& selection = last.findings.selection;
  if (status != Status::converged || !selection || selection->is_proved) return words_for(status);
  if (selection->is_best_for_tangent)
    return "Converged to the best choice for the equation linearised at this design, which is NOT "
           "PROVED to be the best";
  return selection->n_candidates == 0 && last.stopped_by == StopCause::residual
             ? "Converged to a local optimum, which is not proved to be the best"
             : fmt::format("Converged for a choice of {} that is NOT PROVED to be the best",
                           last.findings.sensors ? "sensors" : "actuators");
}

std::string answer_in_words(const RunRecord& record, const Vocabulary& words) {
  const Findings& findings = record.findings;
  if (!findings.state_range) return "";
  const bool has_cases = !findings.shown_case.empty();
  std::string text =
      has_cases ? fmt::format("Over {}, the", counted(findings.cases.size(), "case", "cases"))
      : findings.control_total && !record.is_simulation() ? describe_effort(record, words) + ", the"
                                                          : "The";
  text = measurement_in_words(findings) + text;
  text += fmt::format(" {} runs from {:.5g} to {}", words.names.state, (*findings.state_range)[0],
                      words.state.number((*findings.state_range)[1], 5));
  const UnitLabel& unit = words.misfit(findings.field_misfit.has_value());
  const std::optional<Distortion>& distortion = findings.distortion;
  const std::string tracked = distortion ? distortion->tracked : "";
  if (const auto& misfit = findings.misfit())
    text += fmt::format("{} misses {} by {} on average (RMS), and by {} at most",
                        tracked.empty() ? " and" : ". The " + tracked,
                        findings.field_misfit ? "the target" : "the sensors' readings",
                        unit.number(misfit->rms, 3), unit.number(misfit->max, 3));
  if (distortion && distortion->free_misfit)
    text += fmt::format("; without {}, by {} and {}", words.names.control,
                        unit.number(distortion->free_misfit->rms, 3),
                        unit.number(distortion->free_misfit->max, 3));
  text += '.';
  if (distortion && tracked.empty())
    text += fmt::format(" The part moves by up to {}, under a stress of up to {}.",
                        words.length.number(distortion->displacement.value, 3),
                        words.stress.number(distortion->stress.value, 3));
  if (has_cases)
    text += fmt::format(" The pictures and the balance are those of the worst case, '{}'.",
                        printable(findings.shown_case));
  if (record.status != Status::converged)
    return text + " These figures are not those of a solution.";
  if (findings.selection) text += " This choice is " + describe_selection(record) + '.';
  return text;
}

LabelledTexts describe_findings(const RunRecord& record, const Vocabulary& words) {
  const Findings& findings = record.findings;
  LabelledTexts entries;
  if (findings.state_range)
    entries.emplace_back(words.names.state,
                         fmt::format("{:.6g} to {}", (*findings.state_range)[0],
                                     words.state.number((*findings.state_range)[1], 6)));
  const auto at_place = [&](const Observed::Extreme& extreme, const UnitLabel& unit) {
    return describe(extreme, unit, findings.dimension, words);
  };
  const std::optional<Distortion>& distortion = findings.distortion;
  if (distortion) {
    entries.emplace_back("displacement",
                         "up to " + at_place(distortion->displacement, words.length));
    entries.emplace_back("stress", "up to " + at_place(distortion->stress, words.stress));
  }
  if (findings.observed && (!distortion || distortion->tracked.empty())) {
    entries.emplace_back("lowest observed", at_place(findings.observed->least, words.state));
    entries.emplace_back("highest observed", at_place(findings.observed->greatest, words.state));
  }
  if (!findings.shown_case.empty())
    entries.emplace_back("worst case", printable(findings.shown_case));
  if (findings.risk)
    entries.emplace_back("risk", fmt::format("{:.7g}, with a value at risk of {:.7g}",
                                             findings.risk->value, findings.risk->value_at_risk));
  if (findings.field_misfit)
    entries.emplace_back("misfit", describe(*findings.field_misfit, words.field_misfit));
  if (distortion && distortion->free_misfit)
    entries.emplace_back("without " + words.names.control,
                         describe(*distortion->free_misfit, words.field_misfit));
  if (findings.sensor_misfit)
    entries.emplace_back("misfit at sensors",
                         describe(*findings.sensor_misfit, words.sensor_misfit));
  if (findings.chi_square)
    entries.emplace_back("chi-square",
                         fmt::format("{:.4g} on {} degrees of freedom", findings.chi_square->value,
                                     findings.chi_square->degrees_of_freedom));
  if (findings.control_total)
    entries.emplace_back("total " + words.names.control,
                         describe_total(findings, words, 6) +
                             (record.time_steps > 0 ? ", integrated over time" : ""));
  if (findings.selection) entries.emplace_back("choice", describe_selection(record));
  return entries;
}

LabelledTexts describe_solve(const RunRecord& record, const Vocabulary& words) {
  if (!record.has_result()) return {{"error", record.failure}};
  if (LabelledTexts own = describe_measurement(record); !own.empty()) return own;
  if (record.is_simulation()) return describe_simulation(record, words);
  const Figures& figures = record.figures;
  LabelledTexts entries{
      {"method", record.method},
      {"objective", fmt::format("{:.10g}{}", figures.objective,
                                record.status == Status::converged ? "" : " (not optimal)")},
      {"duality gap", describe_gap(figures)}};
  describe_accuracy(record, words, entries);
  entries.emplace_back("optimality residual", fmt::format("{:.2e}", figures.residual));
  entries.emplace_back(words.names.control + " norms",
                       fmt::format("L2 {:.7g}, L1 {:.7g}", figures.control_l2, figures.control_l1));
  if (!record.findings.actuators)
    entries.emplace_back("support", fmt::format("{:.2f}% non-zero", 100 * figures.support));
  if (figures.state_violation)
    entries.emplace_back(words.names.state + " bounds",
                         fmt::format("largest violation {:.2e}", *figures.state_violation));
  if (figures.equality_violation)
    entries.emplace_back("equalities",
                         fmt::format("largest violation {:.2e}", *figures.equality_violation));
  if (record.stopped_by != StopCause::none)
    entries.emplace_back("stopped by", name_of(record.stopped_by));
  if (!record.failure.empty()) entries.emplace_back("cause", record.failure);
  if (record.l1_threshold)
    entries.emplace_back(words.names.control + " vanishes at",
                         fmt::format("L1 weight >= {:.6g}", *record.l1_threshold));
  if (const auto& scales = record.findings.weight_scales)
    entries.emplace_back("relative weight 1",
                         fmt::format("L1 weight {:.6g}, L2 weight {:.6g}", scales->l1, scales->l2));
  if (record.polished)
    entries.emplace_back("without the L1 term", fmt::format("{:.10g}, and {:.10g} after polishing",
                                                            figures.objective - figures.l1_term,
                                                            record.polished->objective));
  describe_errors(record, words, entries);
  return entries;
}

}  // namespace spoc
