#include "spoc/physics/model/stencil_model.h"

#include "spoc/optimization/control/drivers/simulation.h"

namespace spoc {

DrivenState StencilModel::solve(const Loads& loads, std::optional<double> accuracy) const {
  const Operators& op = problem_.operators();
  Vector rows = op.zeros();
  for (Eigen::Index v = 0; v < loads.powers.size(); ++v)
    for (const auto& [node, share] : loads.footprints[v / op.steps])
      rows.step(static_cast<int>(v % op.steps))[node] += share * loads.powers[v];
  Problem driven = problem_;
  driven.state_terms.reset();
  driven.load.add(1, rows);
  op.clear_dirichlet(driven.load);
  Result result = simulate(driven, solver_, {}, accuracy);
  result.solution.control = make_vector(
      rows, [&](std::size_t k, std::size_t i) { return rows[k] / op.controls->weights[i]; });
  if (const Vector& state = result.solution.state; problem_.state_terms)
    result.figures.state_violation =
        max_magnitude(make_vector(state, [&](std::size_t k, std::size_t) {
          return state[k] - problem_.state_terms->bounds.project(k, state[k]);
        }));
  return {std::move(result), std::move(rows)};
}

}  // namespace spoc
