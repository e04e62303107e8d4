#include "spoc/tasks/plan/time_search.h"

#include <fmt/format.h>

#include "spoc/tasks/plan/weight_search.h"

namespace spoc {
namespace {

/// The search stays within this factor of the file's time, and ends with a bracket of the other.
constexpr double widest_factor = 1000;
constexpr double resolution = 1.005;

double time_of(const RunRecord& record) { return std::stod(record.assignments.at(0).second); }

struct Bracket {
  double too_short = 0;
  double enough = HUGE_VAL;

  Bracket(const std::vector<RunRecord>& done, double allowed) {
    for (const RunRecord& record : done)
      if (record.status == Status::converged && (allowed == 0 || judged_misfit(record) <= allowed))
        enough = std::min(enough, time_of(record));
      else if (record.has_result() && record.status != Status::stopped)
        too_short = std::max(too_short, time_of(record));
  }
};

}  // namespace

std::optional<double> next_end_time(const std::vector<RunRecord>& done, double allowed) {
  if (!done.back().has_result()) return std::nullopt;
  const auto [too_short, enough] = Bracket(done, allowed);
  const double first = time_of(done[0]);
  if (enough == HUGE_VAL)
    return too_short > widest_factor * first ? std::nullopt
                                             : std::optional(std::max(2 * too_short, first));
  if (too_short == 0)
    return enough < first / widest_factor ? std::nullopt : std::optional(enough / 2);
  if (enough > resolution * too_short) return std::sqrt(too_short * enough);
  return time_of(done.back()) == enough ? std::nullopt : std::optional(enough);
}

std::string shortfall_in_time(const std::vector<RunRecord>& done, double allowed) {
  const auto [too_short, enough] = Bracket(done, allowed);
  if (enough == HUGE_VAL)
    return fmt::format(
        "no Time/End time from {:g} to {:g}, in steps of a factor of 2, meets the limits{}; allow "
        "more power, or ask for less",
        time_of(done[0]), too_short, allowed > 0 ? " and Study/Misfit" : "");
  if (too_short == 0)
    return fmt::format(
        "there is no shortest time, as even {:g} is enough; limit the power, or the rate of the "
        "state",
        enough);
  return "";
}

}  // namespace spoc
