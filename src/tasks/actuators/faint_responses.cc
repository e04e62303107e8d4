#include "spoc/tasks/actuators/faint_responses.h"

namespace spoc {

std::vector<int> faint_ones(const PlacementTask& task, const ResponseList& list,
                            const PowerProblem& problem) {
  constexpr double margin = 1e3;
  // Rounding leaves this share in a response, however well it is solved for.
  constexpr double least_noise = 1e-14;
  const Responses& responses = task.store.responses;
  const double noise = std::max(responses.accuracy(), least_noise);
  const double needed = responses.needed_change();
  // With state bounds, the best choice may cost more than doing nothing.
  const double most_cost = problem.broken_rows ? HUGE_VAL : problem.constant;
  std::vector<int> faint;
  for (int k = 0; k < problem.n_actuators(); ++k) {
    const Response& response = *list[k];
    const Restriction own = problem.restriction({k});
    const double reach =
        std::min({own.upper.cwiseMax(-own.lower).maxCoeff(), most_cost / own.l1.minCoeff(),
                  std::sqrt(2 * most_cost / problem.l2)});
    if (response.seen > 0 && response.seen < margin * noise * response.peak &&
        reach * response.peak > margin * needed)
      faint.push_back(k);
  }
  return faint;
}

bool sharpen_responses(PlacementTask& task) {
  ResponseStore& store = task.store;
  if (!store.responses.sharpen()) return false;
  std::vector<Footprint> footprints = footprints_of(store.pool);
  store.pool.responses.clear();
  store.corners.clear();
  store.pool.responses = store.responses.of(std::move(footprints));
  return true;
}

}  // namespace spoc
