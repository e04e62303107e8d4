#include "spoc/tasks/measurement/sensitivity.h"

#include <fmt/format.h>

#include <cmath>

#include "spoc/base/timer.h"
#include "spoc/base/watchdog.h"

namespace spoc {
namespace {

/// The error of a difference is about this, and that of the solves over it.
constexpr double relative_step = 1e-5;
/// As shares of what is seen: the change that is aimed at, in general and where it is linear; and
/// one that may be rounding
constexpr double usual_change = 1e-6;
constexpr double linear_change = 1e-2;
constexpr double unseen_change = 1e-11;

Trial moved(const Unknown& unknown, double step, const Trial& trial) {
  if (unknown.actuator) return trial.with_power(*unknown.actuator, step);
  return trial.with_constants({{unknown.name, unknown.value + step}});
}

/// The step turns round at a bound, and where the model ends.
Trial moved_either_way(Unknown& unknown, const Trial& trial) {
  unknown.step = std::min(std::abs(unknown.step), (unknown.upper - unknown.lower) / 2);
  if (unknown.value + unknown.step > unknown.upper) unknown.step *= -1;
  try {
    return moved(unknown, unknown.step, trial);
  } catch (const InputError&) {
    unknown.step *= -1;
  }
  try {
    return moved(unknown, unknown.step, trial);
  } catch (const InputError& error) {
    throw InputError(fmt::format("the constant '{}' cannot change from {:g}: {}", unknown.name,
                                 unknown.value, error.what()));
  }
}

}  // namespace

std::vector<Unknown> powers_of(const Simulation& simulation) {
  std::vector<Unknown> unknowns;
  for (std::size_t k = 0; k < simulation.actuators().size(); ++k)
    unknowns.push_back({{simulation.actuators()[k].name, simulation.schedules[0].of(k)[0]}, k});
  return unknowns;
}

std::vector<Unknown> as_unknowns(const std::vector<NamedConstant>& constants) {
  std::vector<Unknown> unknowns;
  unknowns.reserve(constants.size());
  for (const NamedConstant& constant : constants) unknowns.push_back({constant});
  return unknowns;
}

Sensitivity sensitivity_to(Unknown& unknown, const Trial& trial) {
  constexpr int most_rounds = 5;
  const ScopedTimer timer("derivatives");
  const double size = std::abs(unknown.value);
  const bool is_linear = unknown.actuator && trial.settings().problem.is_linear();
  const double aim = is_linear ? linear_change : usual_change;
  // Only a value of 0 says nothing of the scale.
  const bool may_shrink = !is_linear && size == 0;
  unknown.step = size > 0 || unknown.step == 0
                     ? (is_linear ? 1 : relative_step) * (size > 0 ? size : 1)
                     : unknown.step;
  for (int round = 1;; ++round) {
    const Trial other = moved_either_way(unknown, trial);
    const double change = trial.share_of(other.deviations().slope_from(trial.deviations(), 1));
    const bool is_too_small = change < aim / 100;
    const bool is_too_large = may_shrink && change > 100 * aim && std::isfinite(change);
    if ((is_too_small || is_too_large) && round < most_rounds) {
      unknown.step *= std::min(aim / change, 1e3) / (is_too_small ? 10 : 1);
      continue;
    }
    Sensitivity found;
    found.is_seen = change > unseen_change;
    const double step = found.is_seen ? unknown.step : HUGE_VAL;
    found.deviations = other.deviations().slope_from(trial.deviations(), step);
    found.of_weights =
        (other.tracking_term() - trial.product(other.deviations(), other.deviations()) / 2) / step;
    if (other.discretization().meshes() != trial.discretization().meshes()) return found;
    found.state = difference(other.states()[0].result.solution.state,
                             trial.states()[0].result.solution.state);
    found.state.scale(1 / step);
    return found;
  }
}

}  // namespace spoc
