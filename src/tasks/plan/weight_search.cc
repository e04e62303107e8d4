#include "spoc/tasks/plan/weight_search.h"

#include <algorithm>
#include <cmath>

namespace spoc {
namespace {

/// Two weights this close bracket a jump of the support, which no weight between them meets.
constexpr double closest_weights = 1e-4;
constexpr double smallest_share = 1e-8;

/// One end of a bracket.
struct Trial {
  double weight;
  double value;
};

double weight_of(const RunRecord& record) { return std::stod(record.assignments.at(0).second); }

/// In the unit of the key.
std::optional<double> threshold_of(const RunRecord& record) {
  return record.l1_threshold && record.findings.weight_scales ? 1 : record.l1_threshold;
}

double between(const Trial& low, const Trial& high, double share) {
  return low.weight * std::pow(high.weight / low.weight, share);
}

}  // namespace

bool has_support(const RunRecord& record, double fraction) {
  return std::abs(record.figures.support / fraction - 1) <= 0.02;
}

double judged_misfit(const RunRecord& record) {
  if (record.findings.peak) return *record.findings.peak;
  return record.findings.misfit() ? record.findings.misfit()->rms : std::nan("");
}

// The support falls to 0 at the threshold. The search keeps a bracket in the logarithm of the
// weight, and interpolates well inside it.
std::optional<double> next_weight_for_support(const std::vector<RunRecord>& done, double fraction) {
  const double threshold = threshold_of(done[0]).value_or(0);
  if (threshold == 0 || (done.size() > 1 && has_support(done.back(), fraction)))
    return std::nullopt;
  Trial dense{0, 1};
  Trial sparse{threshold, 0};
  for (auto record = done.begin() + 1; record != done.end(); ++record)
    (record->figures.support > fraction ? dense : sparse) =
        Trial{weight_of(*record), record->figures.support};
  if (dense.weight > (1 - closest_weights) * sparse.weight ||
      sparse.weight < smallest_share * threshold)
    return std::nullopt;
  if (dense.weight == 0) return sparse.weight / 4;
  return between(dense, sparse,
                 std::clamp((dense.value - fraction) / (dense.value - sparse.value), 0.2, 0.8));
}

// The misfit rises with the weight, up to the threshold.
std::optional<double> next_weight_for_misfit(const std::vector<RunRecord>& done, double allowed) {
  constexpr double resolution = 1.02;
  constexpr double stride = 10;
  const RunRecord& last = done.back();
  if (done.size() == 1) {
    // Without a threshold, the weight at which the control would cost as much as all else
    const double guess = last.figures.control_l1 > 0 && !last.findings.weight_scales
                             ? std::abs(last.figures.objective) / last.figures.control_l1
                             : 1;
    return 1.001 * threshold_of(last).value_or(guess);
  }
  std::optional<Trial> good;
  std::optional<Trial> poor;
  for (auto record = done.begin() + 1; record != done.end(); ++record)
    (judged_misfit(*record) <= allowed ? good : poor) =
        Trial{weight_of(*record), judged_misfit(*record)};

  const double first = weight_of(done[1]);
  if (!poor) {
    if (last.figures.control_l1 == 0 || good->weight == 0 || good->weight > first / smallest_share)
      return std::nullopt;
    return stride * good->weight;
  }
  if (!good) {
    if (poor->weight == 0) return std::nullopt;
    const bool has_levelled = done.size() > 4 &&
                              judged_misfit(last) > 0.999 * judged_misfit(done[done.size() - 2]) &&
                              last.figures.control_l1 > 0;
    return has_levelled || poor->weight < smallest_share * first ? 0 : poor->weight / stride;
  }
  if (good->weight == 0 || poor->weight <= resolution * good->weight)
    return judged_misfit(last) <= allowed ? std::nullopt : std::optional(good->weight);

  // Staying clear of both ends closes the bracket even where interpolation nears the root from one
  // side.
  const double margin =
      std::clamp(0.9 * std::log(resolution) / std::log(poor->weight / good->weight), 0.05, 0.5);
  const double share =
      good->value > 0 ? std::log(allowed / good->value) / std::log(poor->value / good->value) : 0.5;
  return between(*good, *poor, std::clamp(share, margin, 1 - margin));
}

std::optional<int> next_count_for_misfit(const std::vector<RunRecord>& done, double allowed,
                                         std::optional<int> most) {
  constexpr std::size_t most_free_actuators = 30;
  if (done.empty()) return 1;
  const RunRecord& last = done.back();
  const std::optional<Selection>& selection = last.findings.selection;
  if (!selection || (last.status != Status::converged && last.status != Status::infeasible))
    return std::nullopt;
  // Once two more in a row have found no use, further ones will not.
  if (last.status == Status::converged &&
      (judged_misfit(last) <= allowed || last.findings.actuators->size() + 2 <= done.size()))
    return std::nullopt;
  const std::size_t limit = most                          ? *most
                            : selection->n_candidates > 0 ? selection->n_candidates
                                                          : most_free_actuators;
  return done.size() < limit ? std::optional(static_cast<int>(done.size()) + 1) : std::nullopt;
}

}  // namespace spoc
