#include "spoc/output/report/wording.h"

#include <cmath>

#include <fmt/format.h>
#include <fmt/ranges.h>

#include "spoc/base/text.h"
#include "spoc/output/report/accuracy_wording.h"
#include "spoc/output/report/measurement_wording.h"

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

std::string describe(const Misfit& misfit) {
  return fmt::format("RMS {:.4g}, largest {:.4g}", misfit.rms, misfit.max);
}

std::string describe(const Observed::Extreme& extreme, int dimension) {
  std::string text =
      fmt::format("{:.6g} at ({:.4g})", extreme.value,
                  fmt::join(extreme.place.begin(), extreme.place.begin() + dimension, ", "));
  if (extreme.time) text += fmt::format(", t = {:.4g}", *extreme.time);
  return text + (extreme.in_case.empty() ? "" : ", in '" + printable(extreme.in_case) + "'");
}

LabelledTexts describe_simulation(const RunRecord& record) {
  LabelledTexts entries{
      {"method", "simulation"},
      {"error of the solve", fmt::format("about {:.1e} of the state", record.figures.residual)}};
  if (record.findings.misfit())
    entries.emplace_back("objective", fmt::format("{:.10g}", record.figures.objective));
  if (!record.failure.empty()) entries.emplace_back("cause", record.failure);
  for (const auto& [field, error] : record.errors)
    entries.emplace_back(field + " error", fmt::format("{:.4e}", error));
  return entries;
}

std::string describe_effort(const RunRecord& record) {
  const Findings& findings = record.findings;
  const std::string total = fmt::format("{:.5g}{}", *findings.control_total,
                                        record.time_steps > 0 ? " over the whole time" : "");
  if (findings.actuators)
    return findings.actuators->empty()
               ? "With no actuator on"
               : fmt::format("With {} and a total {} of {}",
                             counted(findings.actuators->size(), "actuator", "actuators"),
                             record.time_steps > 0 ? "energy" : "power", total);
  if (findings.n_patches == 0) return "With no control at all";
  return fmt::format("With a total control of {} in {}", total,
                     counted(findings.n_patches, "patch", "patches"));
}

void add_place(const Point& place, int dimension, std::vector<std::string>& row) {
  for (int d = 0; d < dimension; ++d) row.push_back(fmt::format("{:.5g}", place[d]));
}

std::vector<std::string> header(std::vector<std::string> names, int dimension,
                                const std::vector<std::string>& last) {
  for (int d = 0; d < dimension; ++d) names.emplace_back(1, "xyz"[d]);
  names.insert(names.end(), last.begin(), last.end());
  return names;
}

TextTable actuator_table(const RunRecord& record) {
  const int dimension = record.findings.dimension;
  const Findings& findings = record.findings;
  TextTable table{
      findings.shown_case.empty()
          ? "Actuators"
          : "Actuators, in the case '" + printable(findings.shown_case) + "'",
      {header({"no.", "name"}, dimension, {record.time_steps > 0 ? "mean power" : "power"})}};
  for (const Actuator& actuator : *record.findings.actuators) {
    std::vector<std::string> row{std::to_string(table.rows.size()), printable(actuator.name)};
    add_place(actuator.place, dimension, row);
    row.push_back(fmt::format("{:.6g}", actuator.power));
    for (int k = 0; actuator.standard_errors && k <= dimension; ++k)
      if ((*actuator.standard_errors)[k < dimension ? k : 3] > 0)
        row[2 + k] += fmt::format(" +- {:.2g}", (*actuator.standard_errors)[k < dimension ? k : 3]);
    if (actuator.zone > 0) row.push_back(std::to_string(actuator.zone));
    table.rows.push_back(std::move(row));
  }
  if (findings.actuators->front().zone > 0) table.rows[0].emplace_back("zone");
  return table;
}

TextTable member_table(const std::vector<Actuator>& actuators) {
  TextTable table{"Within the zones", {{"zone", "name", "share", "power"}}};
  for (const Actuator& zone : actuators)
    for (const auto& [name, share] : zone.members)
      table.rows.push_back({printable(zone.name), printable(name), fmt::format("{:.4g}", share),
                            fmt::format("{:.6g}", share * zone.power)});
  return table;
}

/// The first ones, and the one that is shown
TextTable case_table(const Findings& findings, std::size_t most) {
  const bool is_cut = findings.cases.size() > most;
  TextTable table{is_cut ? fmt::format("Some of the {} cases", findings.cases.size()) : "Cases",
                  {{}}};
  for (std::size_t k = 0; k < findings.cases.size(); ++k) {
    const CaseFindings& one = findings.cases[k];
    if (k >= most && one.name != findings.shown_case) continue;
    std::vector<std::string> row;
    const auto add = [&](const std::string& name, const std::string& text) {
      if (k == 0) table.rows[0].push_back(name);
      row.push_back(text);
    };
    const auto add_number = [&](const std::string& name, double value) {
      add(name, fmt::format("{:.5g}", value));
    };
    add("case", printable(one.name));
    add_number("weight", one.weight);
    if (one.value) add_number("quantity", *one.value);
    if (one.objective && one.misfit) add_number("objective", *one.objective);
    if (one.misfit) add_number("RMS misfit", one.misfit->rms);
    if (one.misfit) add_number("largest", one.misfit->max);
    if (one.state_range) add_number("highest state", (*one.state_range)[1]);
    if (one.powers && one.powers->size() <= most)
      for (const auto& [name, power] : *one.powers) add_number(printable(name), power);
    table.rows.push_back(std::move(row));
  }
  return table;
}

TextTable alternative_table(const RunRecord& record) {
  const Selection& selection = *record.findings.selection;
  const auto names_not_in = [](const std::vector<Actuator>& these,
                               const std::vector<Actuator>& others) {
    std::vector<std::string> names;
    for (const Actuator& actuator : these)
      if (std::none_of(others.begin(), others.end(),
                       [&](const Actuator& other) { return other.name == actuator.name; }))
        names.push_back(printable(actuator.name));
    return names.empty() ? "-" : join(names);
  };
  TextTable table{selection.are_alternatives_proved
                      ? "The next best choices"
                      : "Other good choices, not proved to be the next best",
                  {{"no.", "objective", "more by", "without", "with"}}};
  const double best = record.figures.objective;
  for (const Alternative& other : selection.alternatives)
    table.rows.push_back(
        {std::to_string(table.rows.size() + 1), fmt::format("{:.6g}", other.objective),
         selection.floor || best == 0
             ? "-"
             : fmt::format("{:.2f}%", 100 * std::max(other.objective / best - 1, 0.0)),
         names_not_in(*record.findings.actuators, other.actuators),
         names_not_in(other.actuators, *record.findings.actuators)});
  return table;
}

TextTable patch_table(const Findings& findings, std::size_t most) {
  TextTable table{findings.n_patches > most ? fmt::format("The {} largest of {} patches of control",
                                                          most, findings.n_patches)
                                            : "Patches of control",
                  {header({"no."}, findings.dimension, {"size", "total"})}};
  for (std::size_t k = 0; k < std::min(most, findings.patches->size()); ++k) {
    const Patch& patch = (*findings.patches)[k];
    std::vector<std::string> row{std::to_string(k + 1)};
    add_place(patch.centre, findings.dimension, row);
    row.push_back(fmt::format("{:.4g}", patch.size));
    row.push_back(fmt::format("{:.5g}", patch.total));
    table.rows.push_back(std::move(row));
  }
  return table;
}

TextTable balance_table(const Findings& findings) {
  TextTable table{"Balance", {{"through", "enters"}}};
  double sum = 0;
  for (const auto& [name, amount] : findings.balance) {
    if (amount != 0) table.rows.push_back({printable(name), fmt::format("{:.6g}", amount)});
    sum += amount;
  }
  table.rows.push_back({"sum", fmt::format("{:.2g}", sum)});
  return table;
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

std::string answer_in_words(const RunRecord& record) {
  const Findings& findings = record.findings;
  if (!findings.state_range) return "";
  const bool has_cases = !findings.shown_case.empty();
  std::string text =
      has_cases ? fmt::format("Over {}, the state", counted(findings.cases.size(), "case", "cases"))
      : findings.control_total && !record.is_simulation() ? describe_effort(record) + ", the state"
                                                          : "The state";
  text = measurement_in_words(findings) + text;
  text += fmt::format(" runs from {:.5g} to {:.5g}", (*findings.state_range)[0],
                      (*findings.state_range)[1]);
  const std::optional<Distortion>& distortion = findings.distortion;
  const std::string tracked = distortion ? distortion->tracked : "";
  if (const auto& misfit = findings.misfit())
    text += fmt::format("{} misses {} by {:.3g} on average (RMS), and by {:.3g} at most",
                        tracked.empty() ? " and" : ". The " + tracked,
                        findings.field_misfit ? "the target" : "the sensors' readings", misfit->rms,
                        misfit->max);
  if (distortion && distortion->free_misfit)
    text += fmt::format("; without control, by {:.3g} and {:.3g}", distortion->free_misfit->rms,
                        distortion->free_misfit->max);
  text += '.';
  if (distortion && tracked.empty())
    text += fmt::format(" The part moves by up to {:.3g}, under a stress of up to {:.3g}.",
                        distortion->displacement.value, distortion->stress.value);
  if (has_cases)
    text += fmt::format(" The pictures and the balance are those of the worst case, '{}'.",
                        printable(findings.shown_case));
  if (record.status != Status::converged)
    return text + " These figures are not those of a solution.";
  if (findings.selection) text += " This choice is " + describe_selection(record) + '.';
  return text;
}

LabelledTexts describe_findings(const RunRecord& record) {
  const Findings& findings = record.findings;
  LabelledTexts entries;
  if (findings.state_range)
    entries.emplace_back("state", fmt::format("{:.6g} to {:.6g}", (*findings.state_range)[0],
                                              (*findings.state_range)[1]));
  const std::optional<Distortion>& distortion = findings.distortion;
  if (distortion) {
    entries.emplace_back("displacement",
                         "up to " + describe(distortion->displacement, findings.dimension));
    entries.emplace_back("stress", "up to " + describe(distortion->stress, findings.dimension));
  }
  if (findings.observed && (!distortion || distortion->tracked.empty())) {
    entries.emplace_back("lowest observed", describe(findings.observed->least, findings.dimension));
    entries.emplace_back("highest observed",
                         describe(findings.observed->greatest, findings.dimension));
  }
  if (!findings.shown_case.empty())
    entries.emplace_back("worst case", printable(findings.shown_case));
  if (findings.risk)
    entries.emplace_back("risk", fmt::format("{:.7g}, with a value at risk of {:.7g}",
                                             findings.risk->value, findings.risk->value_at_risk));
  if (findings.field_misfit) entries.emplace_back("misfit", describe(*findings.field_misfit));
  if (distortion && distortion->free_misfit)
    entries.emplace_back("without control", describe(*distortion->free_misfit));
  if (findings.sensor_misfit)
    entries.emplace_back("misfit at sensors", describe(*findings.sensor_misfit));
  if (findings.chi_square)
    entries.emplace_back("chi-square",
                         fmt::format("{:.4g} on {} degrees of freedom", findings.chi_square->value,
                                     findings.chi_square->degrees_of_freedom));
  if (findings.control_total)
    entries.emplace_back("total control",
                         fmt::format("{:.6g}{}", *findings.control_total,
                                     record.time_steps > 0 ? ", integrated over time" : ""));
  if (findings.selection) entries.emplace_back("choice", describe_selection(record));
  return entries;
}

LabelledTexts describe_solve(const RunRecord& record) {
  if (!record.has_result()) return {{"error", record.failure}};
  if (LabelledTexts own = describe_measurement(record); !own.empty()) return own;
  if (record.is_simulation()) return describe_simulation(record);
  const Figures& figures = record.figures;
  LabelledTexts entries{
      {"method", record.method},
      {"objective", fmt::format("{:.10g}{}", figures.objective,
                                record.status == Status::converged ? "" : " (not optimal)")},
      {"duality gap", describe_gap(figures)}};
  describe_accuracy(record, entries);
  entries.emplace_back("optimality residual", fmt::format("{:.2e}", figures.residual));
  entries.emplace_back("control norms",
                       fmt::format("L2 {:.7g}, L1 {:.7g}", figures.control_l2, figures.control_l1));
  if (!record.findings.actuators)
    entries.emplace_back("support", fmt::format("{:.2f}% non-zero", 100 * figures.support));
  if (figures.state_violation)
    entries.emplace_back("state bounds",
                         fmt::format("largest violation {:.2e}", *figures.state_violation));
  if (figures.equality_violation)
    entries.emplace_back("equalities",
                         fmt::format("largest violation {:.2e}", *figures.equality_violation));
  if (record.stopped_by != StopCause::none)
    entries.emplace_back("stopped by", name_of(record.stopped_by));
  if (!record.failure.empty()) entries.emplace_back("cause", record.failure);
  if (record.l1_threshold)
    entries.emplace_back("control vanishes at",
                         fmt::format("L1 weight >= {:.6g}", *record.l1_threshold));
  if (const auto& scales = record.findings.weight_scales)
    entries.emplace_back("relative weight 1",
                         fmt::format("L1 weight {:.6g}, L2 weight {:.6g}", scales->l1, scales->l2));
  if (record.polished)
    entries.emplace_back("without the L1 term", fmt::format("{:.10g}, and {:.10g} after polishing",
                                                            figures.objective - figures.l1_term,
                                                            record.polished->objective));
  for (const auto& [field, error] : record.errors)
    entries.emplace_back(field + " error", fmt::format("{:.4e}", error));
  return entries;
}

std::vector<TextTable> tables_of(const RunRecord& record, std::size_t most_patches) {
  const Findings& findings = record.findings;
  std::vector<TextTable> tables = measurement_tables(findings);
  if (findings.actuators && !findings.actuators->empty()) tables.push_back(actuator_table(record));
  if (TextTable members = member_table(findings.actuators.value_or(std::vector<Actuator>()));
      members.rows.size() > 1)
    tables.push_back(std::move(members));
  if (!findings.cases.empty()) tables.push_back(case_table(findings, most_patches));
  if (findings.actuators && findings.selection && !findings.selection->alternatives.empty())
    tables.push_back(alternative_table(record));
  if (findings.n_patches > 0) tables.push_back(patch_table(findings, most_patches));
  if (!findings.balance.empty()) tables.push_back(balance_table(findings));
  return tables;
}

}  // namespace spoc
