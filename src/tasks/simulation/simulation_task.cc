#include "spoc/tasks/simulation/simulation_task.h"

#include "spoc/tasks/common/case_results.h"
#include "spoc/tasks/simulation/simulation.h"

namespace spoc {

TaskResult simulate(const MeshRequest& request) {
  const Simulation simulation(request.settings, request.discretization);
  std::vector<DrivenState> states;
  TaskResult answer = answer_of(request, [&] {
    for (std::size_t c = 0; c < simulation.cases().size(); ++c)
      states.push_back(simulation.solve(c));
    SolverResult result = combined_result(simulation.cases(), states);
    const Iterate& x = states[0].result.solution;
    if (request.observer.on_iteration && simulation.schedules.empty())
      request.observer.on_iteration({x.state.layout().n_global(), true, result.counts,
                                     result.figures.objective, result.figures.residual, 0},
                                    x);
    return result;
  });
  simulation.describe(request, std::move(states), 0, answer);
  return answer;
}

}  // namespace spoc
