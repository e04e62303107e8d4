// Algorithm pADMM of Pougkakiotis and Gondzio, for x = (y, u) and its copy w, which carries the L1
// term and the bounds. The x-step keeps the whole Hessian, since multigrid needs no diagonal one.

#include <cmath>

#include "spoc/base/timer.h"
#include "spoc/base/watchdog.h"
#include "spoc/optimization/control/pmm/pmm_subproblem.h"

namespace spoc {
namespace {

/// Of the largest curvature: what stands for the smallest where alpha is less.
constexpr double least_curvature_share = 1e-4;
/// A solve is for a correction, so its error falls with the iteration.
constexpr double admm_reduction = 1e-2;

}  // namespace

PmmPoint proximal_admm(const MethodContext& context, NewtonSolver& solver, Iterate start) {
  const ScopedTimer timer("warm start");
  const DiscreteProblem& problem = context.problem;
  const Operators& op = problem.operators();
  const Vector& weights = op.controls->weights;
  const SsnPmmSettings& settings = context.settings.ssn_pmm;
  constexpr double step_length = 1.618;
  constexpr int check_interval = 5;

  // The best penalty is the geometric mean of the extreme curvatures.
  const double sigma =
      std::sqrt(std::max(problem.l2_weight, least_curvature_share * context.curvature()) *
                context.curvature());
  const double state_sigma = problem.state_terms ? 10 * op.tracking_density : 0;
  const double delta = 0.1 * op.control_density / context.curvature();
  solver.set_matrix({problem.l2_weight,
                     make_vector(start.control,
                                 [&](std::size_t k, std::size_t i) {
                                   return problem.bounds().is_fixed(k)
                                              ? 0
                                              : 1 / (weights[i] * (problem.l2_weight + sigma));
                                 }),
                     sigma, Vector(op.layout(), op.steps, state_sigma), delta});

  Iterate& x = start;
  Vector multiplier = problem.controls().zeros();
  Iterate copy = x;
  for (int iteration = 1; iteration <= settings.warm_start_iterations; ++iteration) {
    BlockVector rhs =
        blocks(problem.state_residual(x), problem.adjoint_residual(x), problem.gradient(x));
    for_each_entry(x.control, [&](std::size_t k, std::size_t i) {
      copy.control[k] =
          problem.control_term->prox_entry(k, i, x.control[k] + multiplier[k] / sigma, 1 / sigma);
      const double row =
          weights[i] * (sigma * (copy.control[k] - x.control[k]) - multiplier[k] - rhs[2][k]);
      rhs[2][k] = problem.bounds().is_fixed(k) ? 0 : row;
    });
    if (problem.state_terms) {
      for_each_entry(x.state, [&, &terms = *problem.state_terms](std::size_t k, std::size_t i) {
        const double shifted = x.state[k] + x.state_multiplier[k] / state_sigma;
        copy.state[k] = terms.prox_entry(k, shifted, 1 / state_sigma);
        copy.state_multiplier[k] = state_sigma * (shifted - copy.state[k]);
        rhs[1][k] += op.weights[i] * state_sigma * (copy.state[k] - x.state[k]);
      });
      op.clear_dirichlet(rhs[1]);
    }

    KrylovResult krylov = solver.solve(std::move(rhs), admm_reduction);
    context.monitor.count_warm_start_solve(krylov.iterations);
    krylov.solution[1].scale(step_length);
    advance(x, 1, krylov.solution);
    for_each_entry(x.control, [&](std::size_t k, std::size_t) {
      multiplier[k] += step_length * sigma * (x.control[k] - copy.control[k]);
    });
    if (problem.state_terms)
      for_each_entry(x.state, [&](std::size_t k, std::size_t) {
        x.state_multiplier[k] += step_length * state_sigma * (x.state[k] - copy.state[k]);
      });

    copy.state = x.state;
    copy.adjoint = x.adjoint;
    if (Watchdog::interrupts("warm-start iteration", iteration)) break;
    if (iteration % check_interval == 0 &&
        context.monitor.estimate(copy).residual() <= settings.warm_start_tolerance)
      break;
  }

  // z is what the multiplier has beyond the subgradient of the L1 term.
  for_each_entry(multiplier, [&](std::size_t k, std::size_t i) {
    const double u = copy.control[k];
    const double l1_weight = problem.l1_weight()[i];
    const double excess = multiplier[k] - (u == 0 ? clamp(multiplier[k], -l1_weight, l1_weight)
                                                  : std::copysign(l1_weight, u));
    multiplier[k] = problem.bounds().is_inside(k, u) ? 0 : excess;
  });
  return {std::move(copy), std::move(multiplier), Vector()};
}

}  // namespace spoc
