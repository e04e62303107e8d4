#include "spoc/algebra/multigrid/hierarchy_choice.h"

#include <cmath>

#include "spoc/algebra/multigrid/aggregation.h"
#include "spoc/algebra/multigrid/coupled_multigrid.h"

namespace spoc {
namespace {

/// The factor by which a late cycle reduces the error of the state equation.
double convergence_factor(const Level& level) {
  constexpr int n_cycles = 5;
  const Operators& op = level.operators;
  CoupledMultigrid cycle(level);
  cycle.update({Vector(op.layout(), 1), Vector(op.layout(), 1), Vector()});
  Vector error = irregular_vector(op.zeros());
  op.clear_dirichlet(error);
  double before = 0;
  for (int count = 0; count < n_cycles; ++count) {
    before = weighted_norm(error, op.weights);
    error.add(-1, cycle.apply(op.state_product(error), Vector())[0]);
  }
  return before > 0 ? weighted_norm(error, op.weights) / before : 0;
}

/// The finest level on which a trial costs little beside the solve, unless it is too small to tell.
Level& trial_level(const std::vector<std::shared_ptr<Level>>& levels) {
  const double most_unknowns =
      std::min(2e4, static_cast<double>(levels.back()->operators.layout()->n_global()) *
                        levels[0]->operators.steps / 8);
  constexpr GlobalIndex fewest_nodes = 500;
  std::size_t l = 1;
  while (l + 1 < levels.size() &&
         (levels[l]->operators.layout()->n_global() < fewest_nodes ||
          static_cast<double>(levels[l + 1]->operators.layout()->n_global()) *
                  levels[l]->operators.steps <=
              most_unknowns))
    ++l;
  return *levels[l];
}

bool is_aggregation_better(const Level& level) {
  // Up to here, the iterations that aggregates save cost less than their set-up. So where the
  // trial's slight dependence on the ranks tips the choice, both take about as long.
  constexpr double good_factor = 0.7;
  const Operators& op = level.operators;
  // Then only a nonlinear term fixes the constant, and no cycle converges without that.
  const bool is_singular = op.inverse_step_length == 0 && op.at(0).stiffness_row_sums.empty() &&
                           op.n_free_nodes() == op.layout()->n_global();
  if (!op.is_symmetric_in_space() || is_singular) return false;
  const double with_meshes = convergence_factor(level);
  if (with_meshes <= good_factor) return false;
  Level other = level;
  add_aggregated_levels(other, largest_direct_level(level.operators));
  // It has to need a third fewer cycles, since each costs more.
  return convergence_factor(other) < std::pow(std::min(with_meshes, 1.0), 1.5);
}

}  // namespace

void complete_hierarchies(const std::vector<std::shared_ptr<Level>>& levels, Level& bottom) {
  add_aggregated_levels(bottom, largest_direct_level(levels[0]->operators));
  if (levels.size() == 1 || !is_aggregation_better(trial_level(levels))) return;
  for (std::size_t l = 1; l < levels.size(); ++l)
    add_aggregated_levels(*levels[l], largest_direct_level(levels[l]->operators));
}

}  // namespace spoc
