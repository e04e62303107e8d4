#include "spoc/program/study/convergence_orders.h"

#include <algorithm>
#include <cmath>
#include <optional>

#include "spoc/base/text.h"
#include "spoc/physics/accuracy/estimate.h"
#include "spoc/physics/assembly/exact_errors.h"

namespace spoc {
namespace {

void set_orders(const RunRecord& before, double halvings, RunRecord& record) {
  for (const auto& [field, error] : record.errors)
    if (before.errors.count(field) > 0 && error > 0 && halvings != 0)
      record.orders[field] = std::log2(before.errors.at(field) / error) / halvings;
}

/// Nothing unless that is all that differs.
std::optional<double> refinements_between(const Assignments& before, const Assignments& after) {
  std::optional<double> count;
  for (std::size_t k = 0; k < std::min(before.size(), after.size()); ++k) {
    if (before[k] == after[k]) continue;
    const std::optional<double> first = parse_number(before[k].second);
    const std::optional<double> second = parse_number(after[k].second);
    if (before[k].first != "Mesh/Refinements" || !first || !second) return std::nullopt;
    count = *second - *first;
  }
  return count;
}

}  // namespace

void compare_with_finest(const SolvedProblem& finest, const std::vector<Iterate>& earlier,
                         std::vector<RunRecord>& records) {
  const Operators& op = finest.operators();
  const std::map<std::string, double> exact = records.back().errors;
  for (std::size_t k = 0; k < earlier.size(); ++k) {
    const auto compare = [&](const std::string& name, Vector Iterate::*field) {
      if (exact.count(name) > 0) return;
      const bool is_control = field == &Iterate::control;
      const Vector error = difference_in_time(earlier[k].*field, finest.x.*field, op);
      const double l2 = distance_in_time(earlier[k].*field, finest.x.*field,
                                         is_control ? *op.controls->mass : *op.mass, op);
      std::map<std::string, double>& errors = records[k].errors;
      errors[name] = l2;
      errors[name + "_linf"] = max_magnitude(error);
      if (is_control) return;
      TimeSettings time = finest.settings.time;
      time.steps /= op.steps / error.steps();
      errors[name + "_h1"] =
          std::hypot(l2, gradient_error(error, Field::constant(0), *finest.account.space, time));
    };
    compare("control", &Iterate::control);
    compare("state", &Iterate::state);
    compare("adjoint", &Iterate::adjoint);
  }
}

void compute_orders(StudyType type, std::vector<RunRecord>& records) {
  for (std::size_t k = 1; k < records.size(); ++k) {
    RunRecord& record = records[k];
    const RunRecord& before = records[k - 1];
    if (type == StudyType::refinement) set_orders(before, 1, record);
    if (type == StudyType::adaptive && record.nodes > before.nodes)
      set_orders(before,
                 std::log2(static_cast<double>(record.nodes) / static_cast<double>(before.nodes)) /
                     record.findings.dimension,
                 record);
    const bool sweeps_meshes =
        type == StudyType::sweep &&
        std::any_of(record.assignments.begin(), record.assignments.end(),
                    [](const auto& change) { return change.first == "Mesh/Refinements"; });
    if (!sweeps_meshes || record.errors.empty() || !record.orders.empty()) continue;
    for (std::size_t other = k; other > 0; --other)
      if (const auto count =
              refinements_between(records[other - 1].assignments, record.assignments)) {
        set_orders(records[other - 1], *count, record);
        break;
      }
  }
}

}  // namespace spoc
