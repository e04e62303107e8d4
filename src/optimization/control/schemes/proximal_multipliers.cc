#include "spoc/optimization/control/schemes/proximal_multipliers.h"

#include <algorithm>

#include "spoc/base/watchdog.h"

namespace spoc {
namespace {

double growth_after(const PmmSchedule& schedule, const PmmSequence::Step& last, int n_steps) {
  if (!last.is_solved) return schedule.shrinkage;
  for (const PmmSchedule::Growth& growth : schedule.fast_growths)
    if (last.is_accurate && n_steps <= growth.most_steps) return growth.factor;
  return schedule.slow_growth;
}

PmmPenalties scaled(const PmmSchedule& schedule, const PmmPenalties& penalties, double factor) {
  return {
      std::clamp(factor * penalties.constraint, schedule.least.constraint,
                 schedule.largest.constraint),
      std::clamp(factor * penalties.proximal, schedule.least.proximal, schedule.largest.proximal)};
}

}  // namespace

void run_proximal_multipliers(PmmSequence& sequence, const PmmSchedule& schedule,
                              PmmPenalties penalties) {
  for (;;) {
    sequence.begin(penalties);
    int n_steps = 1;
    PmmSequence::Step last = sequence.newton_step(true);
    while (!last.is_last && n_steps < schedule.max_newton_steps &&
           !Watchdog::interrupts("Newton step", n_steps)) {
      last = sequence.newton_step(false);
      ++n_steps;
    }

    // A subproblem that was cut short says nothing about the penalties.
    const bool was_cut_short = !last.is_solved && Watchdog::has_interrupted();
    const PmmPenalties planned =
        was_cut_short ? penalties
                      : scaled(schedule, penalties, growth_after(schedule, last, n_steps));
    const PmmSequence::Judgement judgement = sequence.judge(last.is_solved, planned);
    if (judgement == PmmSequence::Judgement::is_finished) return;
    if (judgement == PmmSequence::Judgement::has_run_away) {
      penalties = scaled(schedule, penalties, schedule.shrinkage);
      continue;
    }
    if (last.is_solved) sequence.move_centre();
    penalties = planned;
  }
}

}  // namespace spoc
