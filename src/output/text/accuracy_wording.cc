#include "spoc/output/text/accuracy_wording.h"

#include <cmath>

#include <fmt/format.h>

namespace spoc {
namespace {

std::string with_share(double error, double size) {
  return size == 0 ? fmt::format("{:.1e}", error)
                   : fmt::format("{:.1e} ({:.2g}%)", error, 100 * error / std::abs(size));
}

std::string describe(const DiscretizationError::Part& part, const Figures& figures) {
  return fmt::format("estimated at {} in the objective, {} in the control",
                     with_share(part.objective, figures.objective),
                     with_share(part.control, figures.control_l2));
}

void describe_steps_of_design(const RunRecord& record, const Vocabulary& words,
                              LabelledTexts& entries) {
  const UnitLabel& unit = words.misfit(record.findings.field_misfit.has_value());
  const auto& error = record.findings.discretization_error;
  if (!record.findings.no_estimate_reason.empty())
    entries.emplace_back("error of the steps", "not known: " + record.findings.no_estimate_reason);
  if (!error) return;
  std::string text = fmt::format("estimated at {} in the objective",
                                 with_share(error->time->objective, record.figures.objective));
  if (const auto& misfit = error->misfit_with_short_steps)
    text += fmt::format("; with far shorter steps the misfit is about RMS {}, largest {}",
                        unit.number(misfit->rms, 3), unit.number(misfit->max, 3));
  entries.emplace_back("error of the steps", text);
}

}  // namespace

void describe_accuracy(const RunRecord& record, const Vocabulary& words, LabelledTexts& entries) {
  const Findings& findings = record.findings;
  const auto& error = findings.discretization_error;
  if (findings.actuators) return describe_steps_of_design(record, words, entries);
  if (error || !findings.no_estimate_reason.empty()) {
    if (record.figures.duality_gap) entries.back().second += " (proved, for this mesh)";
    entries.emplace_back("error of the mesh", error ? describe(error->space, record.figures)
                                                    : "not known: " + findings.no_estimate_reason);
  }
  if (error && error->time)
    entries.emplace_back("error of the steps", describe(*error->time, record.figures));
  if (findings.optimum) {
    // The printed digits must not narrow the interval.
    const auto [lower, upper] = *findings.optimum;
    entries.emplace_back("true optimum", fmt::format("guaranteed between {:.8g} and {:.8g}",
                                                     lower * (1 - 1e-7), upper * (1 + 1e-7)));
  }
  if (!findings.no_bounds_reason.empty())
    entries.emplace_back("true optimum", "no guarantee: " + findings.no_bounds_reason);
}

}  // namespace spoc
