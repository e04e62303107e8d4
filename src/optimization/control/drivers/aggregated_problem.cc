#include "spoc/optimization/control/drivers/aggregated_problem.h"

#include <cmath>
#include <numeric>

#include "spoc/optimization/control/certificate/pde_solver.h"

namespace spoc {
namespace {

MatrixPointer diagonal_matrix(const std::shared_ptr<const RunPattern>& pattern,
                              const double* diagonal) {
  const CsrPattern csr = pattern->to_csr();
  std::vector<double> values(csr.columns.size());
  for (LocalIndex i = 0; i < csr.n_rows(); ++i) values[csr.position(i, i)] = diagonal[i];
  return std::make_shared<SparseMatrix>(pattern, values);
}

}  // namespace

bool AggregatedProblem::is_useful_for(const DiscreteProblem& fine) {
  const Operators& op = fine.operators();
  constexpr GlobalIndex fewest_nodes = 100;
  const Level* const coarser = fine.level->coarser.get();
  return coarser != nullptr && coarser->is_aggregated &&
         coarser->operators.n_free_nodes() >= fewest_nodes &&
         &op.controls->pattern() == op.pattern.get() &&
         fine.desired_state.shared_layout() == op.layout() && op.observation->has_tracking_term() &&
         (!op.has_two_stages || op.observation->hessian_matrix() != nullptr) &&
         (fine.features() & (dual_l1 | state_bounds)) == 0 && fine.is_linear() &&
         op.added_reaction.empty() && op.added_hessian.empty() && op.actuation->is_like_mass() &&
         fine.linear_term.empty() && op.boundary_penalty == 0 && fine.adjoint_load.empty();
}

AggregatedProblem::AggregatedProblem(const DiscreteProblem& fine, Multigrid multigrid)
    : fine_(fine), transfer_(*fine.level->from_coarser), base_(fine.zero_iterate()) {
  constexpr double accuracy = 1e-3;
  PdeSolver(fine, multigrid).reduce_error(base_, accuracy);
  base_.adjoint.fill(0);
  const auto level = std::make_shared<Level>(*fine.level->coarser);
  Operators& operators = level->operators;
  operators.mass = diagonal_matrix(operators.pattern, operators.weights.step(0));
  operators.tracking_density = fine.operators().tracking_density;
  operators.control_density = fine.operators().control_density;
  set_observation(operators);
  set_control(operators);
  coarse_.level = level;
  coarse_.load = operators.zeros();
  coarse_.l2_weight = fine.l2_weight;
}

void AggregatedProblem::set_observation(Operators& operators) {
  const Observation& observation = *fine_.operators().observation;
  const Vector weights = transfer_.restricted(observation.weights());
  const Vector lumped = observation.lumped_hessian();
  const auto total = [](const Vector& v, int step) {
    return v.comm().sum(std::accumulate(v.step(step), v.step(step) + v.n_owned(), 0.0));
  };
  std::vector<double> step_factors(operators.steps);
  for (int step = 0; step < operators.steps; ++step)
    step_factors[step] = ratio(total(lumped, step), total(observation.weights(), 0));
  // With these values the misfit at the base pulls on the coarse state as it does on the fine one.
  Vector& desired = coarse_.desired_state = transfer_.restricted(fine_.adjoint_residual(base_));
  for (int step = 0; step < operators.steps; ++step)
    for (LocalIndex i = 0; i < weights.n_owned(); ++i) {
      const double weight = step_factors[step] * weights[i];
      desired.step(step)[i] = weight > 0 ? desired.step(step)[i] / weight : 0;
    }
  operators.observed_mass = diagonal_matrix(operators.pattern, weights.step(0));
  operators.observed_weights = operators.observed_mass->row_sums();
  operators.observation = make_nodal_observation(
      operators.observed_mass, operators.observed_weights, std::move(step_factors));
}

void AggregatedProblem::set_control(Operators& operators) {
  const Box& bounds = fine_.bounds();
  const Vector& w = fine_.controls().weights;
  Vector moving(w.shared_layout(), 1);
  for (int step = 0; step < operators.steps; ++step)
    for (LocalIndex i = 0; i < w.n_owned(); ++i)
      if (!bounds.is_fixed(bounds.lower.offset(step) + i)) moving[i] = w[i];
  const Vector weights = transfer_.restricted(moving);
  // A node that lies mostly outside the control's region would spread the control beyond it.
  const Vector all_weights = transfer_.restricted(fine_.controls().mass->row_sums());
  const double least_share =
      0.3 * max_magnitude(make_vector(weights, [&](std::size_t i, std::size_t) {
        return ratio(weights[i], all_weights[i]);
      }));
  const auto mean_of = [&](const Vector& v) {
    const Vector sums = transfer_.restricted(make_vector(
        v, [&](std::size_t k, std::size_t i) { return moving[i] > 0 ? moving[i] * v[k] : 0; }));
    return make_vector(sums, [&](std::size_t k, std::size_t i) {
      return weights[i] > least_share * all_weights[i] ? sums[k] / weights[i] : 0;
    });
  };

  const auto space = std::make_shared<ControlSpace>();
  space->mass = diagonal_matrix(operators.pattern, weights.step(0));
  space->weights = make_vector(weights, [&](std::size_t i, std::size_t) {
    return weights[i] > 0 ? weights[i] : operators.control_density * operators.weights[i];
  });
  space->steps = operators.steps;
  space->step_length = operators.step_length;
  operators.controls = space;
  operators.actuation = make_nodal_actuation({{space->mass, space->mass}}, space);
  const bool is_directional = (fine_.features() & directional_sparsity) != 0;
  coarse_.control_term = (is_directional ? make_directional_l1 : make_pointwise_l1)(
      space,
      {mean_of(difference(bounds.lower, base_.control)),
       mean_of(difference(bounds.upper, base_.control))},
      mean_of(fine_.l1_weight()));
}

Iterate AggregatedProblem::fine_start(const Iterate& solution) const {
  Iterate x = base_;
  transfer_.add_prolonged(solution.state, x.state);
  transfer_.add_prolonged(solution.adjoint, x.adjoint);
  transfer_.add_prolonged(solution.control, x.control);
  fine_.make_feasible(x);
  return x;
}

}  // namespace spoc
