#include "spoc/optimization/selection/parts.h"

namespace spoc {

using Eigen::Index;

PartView::PartView(const PowerProblem& whole, std::size_t part, int first_step)
    : part_(part),

      first_step_(first_step),
      steps_(whole.parts[part].steps),
      all_steps_(whole.steps) {}

PartView::PartView(const PowerProblem& whole, std::size_t part) : PartView(whole, part, 0) {
  for (std::size_t before = 0; before < part; ++before) first_step_ += whole.parts[before].steps;
}

DenseVector PartView::values_of(const DenseVector& whole) const {
  DenseVector own(whole.size() / all_steps_ * steps_);
  for (Index v = 0; v < own.size(); ++v) own[v] = whole[variable_in_whole(v)];
  return own;
}

// A restriction's variables and unknowns lie as those of a problem do.
Restriction PartView::restriction_of(const Restriction& whole) const {
  Restriction own{{}, values_of(whole.l1), values_of(whole.lower), values_of(whole.upper)};
  for (std::size_t first = 0; first < whole.variables.size(); first += all_steps_)
    for (int step = 0; step < steps_; ++step) {
      own.variables.push_back(whole.variables[first] / all_steps_ * steps_ + step);
      if (whole.has_ties())
        own.unknowns.push_back(whole.unknowns[first] / all_steps_ * steps_ + step);
    }
  return own;
}

PartView::Multipliers PartView::multipliers_of(const Multipliers& whole) const {
  Multipliers own;
  for (auto entry = whole.lower_bound(part_ << row_bits);
       entry != whole.end() && entry->first >> row_bits == part_; ++entry)
    own[entry->first - (part_ << row_bits)] = entry->second;
  return own;
}

void PartView::add_multipliers(const Multipliers& own, Multipliers& whole) const {
  for (const auto& [row, multiplier] : own) whole[(part_ << row_bits) + row] = multiplier;
}

std::pair<const PowerProblem*, Index> part_with(const PowerProblem& whole, Index v) {
  const PowerProblem* part = whole.parts.data();
  Index step = v % whole.steps;
  for (; step >= part->steps; ++part) step -= part->steps;
  return {part, v / whole.steps * part->steps + step};
}

Powers solve_by_parts(PowerProblem& whole, PartSolver solve, const Restriction& restriction,
                      const Powers& start, double cutoff, const StopTest& must_end) {
  const double nothing = whole.has_peak() ? -HUGE_VAL : 0;
  Powers all{DenseVector::Zero(whole.size()), {}, nothing, nothing};
  int first_step = 0;
  for (std::size_t p = 0; p < whole.parts.size(); first_step += whole.parts[p++].steps) {
    if (all.bound >= cutoff) {
      all.objective = HUGE_VAL;
      break;
    }
    PowerProblem& part = whole.parts[p];
    const PartView view(whole, p, first_step);
    part.precision = whole.precision;
    part.ridge.relied_on = whole.ridge.relied_on;
    const Powers own =
        (part.*solve)(view.restriction_of(restriction),
                      {view.values_of(start.values), view.multipliers_of(start.multipliers)},
                      left_for_part(whole, cutoff, all.bound), must_end);
    whole.ridge.relied_on = part.ridge.relied_on;
    for (Index v = 0; v < own.values.size(); ++v)
      all.values[view.variable_in_whole(v)] = own.values[v];
    view.add_multipliers(own.multipliers, all.multipliers);
    all.objective = with_part(whole, all.objective, own.objective);
    all.bound = with_part(whole, all.bound, own.bound);
  }
  return all;
}

}  // namespace spoc
