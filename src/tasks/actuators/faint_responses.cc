#include "spoc/tasks/actuators/faint_responses.h"

namespace spoc {

std::vector<int> faint_ones(const PlacementTask& task, const EffectList& list,
                            const PowerProblem& problem) {
  constexpr double margin = 1e3;
  // Rounding leaves this share in a response, however well it is solved for.
  constexpr double least_noise = 1e-14;
  const CaseResponses& responses = task.store.responses;
  const double noise = std::max(responses.accuracy(), least_noise);
  // With limits, the best choice may cost more than doing nothing.
  const double most_cost = problem.has_limits() || task.origin != 0 ? HUGE_VAL : problem.scale();
  std::vector<int> faint;
  for (int k = 0; k < problem.n_actuators(); ++k) {
    const Restriction own = problem.restriction({k});
    const double reach =
        std::min({own.upper.cwiseMax(-own.lower).maxCoeff(), most_cost / own.l1.minCoeff(),
                  std::sqrt(2 * most_cost / problem.l2.minCoeff())});
    bool is_faint = false;
    for (std::size_t c = 0; c < responses.size(); ++c) {
      const Response& response = *list[k][c];
      is_faint = is_faint || (response.seen > 0 && response.seen < margin * noise * response.peak &&
                              reach * response.peak > margin * responses[c].needed_change());
    }
    if (is_faint) faint.push_back(k);
  }
  return faint;
}

bool sharpen_responses(PlacementTask& task) {
  ResponseStore& store = task.store;
  if (!store.responses.sharpen()) return false;
  const std::vector<Footprint> footprints = footprints_of(store.pool);
  store.pool.effects.clear();
  store.corners.clear();
  store.pool.effects = store.responses.of(footprints);
  return true;
}

}  // namespace spoc
