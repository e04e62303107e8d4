#include "spoc/optimization/control/certificate/state_feasibility.h"

#include <cmath>

namespace spoc {
namespace {

/// The largest `value(entry)` over all ranks, or 0.
template <class Value>
double largest_of(const Vector& shape, Value value) {
  return max_magnitude(make_vector(shape, [&](std::size_t k, std::size_t) { return value(k); }));
}

}  // namespace

StateFeasibility StateFeasibility::of(const StateTerms& terms, const Iterate& x,
                                      const Vector& uncontrolled, double misfit_scale) {
  const Vector& y = x.state;
  const Vector& mu = x.state_multiplier;
  const Box& box = terms.bounds;
  const Vector& w = terms.weights;

  // The distance from the uncontrolled state of the bound that a node breaks or presses on
  const auto distance = [&](std::size_t k) {
    const double steepest = terms.tracking.slope[k] + terms.excess.slope[k];
    if (y[k] > box.upper[k] || (mu[k] > steepest && box.upper[k] < HUGE_VAL))
      return std::abs(box.upper[k] - uncontrolled[k]);
    if (y[k] < box.lower[k] || (mu[k] < -steepest && box.lower[k] > -HUGE_VAL))
      return std::abs(box.lower[k] - uncontrolled[k]);
    return 0.0;
  };
  const double farthest = largest_of(y, distance);
  const double control_effect =
      largest_of(y, [&](std::size_t k) { return y[k] - uncontrolled[k]; });
  const double root_volume =
      std::sqrt(sum_over_entries(y, [&](std::size_t, std::size_t i) { return w[i]; }));
  // The floors are what the solves can deliver. If the uncontrolled state lies on the bounds, the
  // problem is feasible and they have no scale of their own.
  const double least_scale =
      farthest > 0
          ? std::max({1e-2 * farthest, 1e-5 * control_effect, 1e-8 * max_magnitude(uncontrolled)})
          : std::max(control_effect, 1e-3 * misfit_scale / root_volume);

  StateFeasibility result;
  if (largest_of(y, [&](std::size_t k) {
        return box.lower[k] > -HUGE_VAL || box.upper[k] < HUGE_VAL ? 1.0 : 0.0;
      }) > 0)
    result.largest_violation =
        largest_of(y, [&](std::size_t k) { return terms.violation(k, y[k]); });
  const double relative_violation = largest_of(y, [&](std::size_t k) {
    return ratio(terms.violation(k, y[k]), std::max(distance(k), least_scale));
  });

  // y = prox_t(y + t mu), where t gives mu the size of `scale`
  const double scale = farthest > 0
                           ? std::min(misfit_scale, std::max(farthest, least_scale) * root_volume)
                           : misfit_scale;
  const double mu_size = weighted_norm(mu, w);
  const double t = mu_size > 0 ? scale / mu_size : 1;
  Vector moved = y;
  moved.add(t, mu);
  const double defect = weighted_norm(difference(terms.prox(std::move(moved), t), y), w);
  result.residual = std::max(relative_violation, ratio(defect, scale));
  return result;
}

bool proves_infeasible(const DiscreteProblem& problem, Multigrid multigrid, const Iterate& point) {
  constexpr double accuracy = 1e-9;
  constexpr double infinite_reach = 1e8;
  if (!problem.state_terms) return false;
  const Operators& op = problem.operators();
  const Box& box = problem.state_terms->bounds;
  const Box& bounds = problem.bounds();
  const Vector& u = point.control;

  // The same equation without a tracking term has the adjoint -A^-T W mu.
  DiscreteProblem untracked = problem;
  const auto level = std::make_shared<Level>(*problem.level);
  level->operators.observation =
      make_nodal_observation(op.mass, op.weights, std::vector<double>(op.steps, 0));
  level->operators.added_hessian = Vector();
  level->operators.mixed_hessian = nullptr;
  untracked.level = level;
  untracked.desired_state = op.zeros();
  untracked.adjoint_load = Vector();
  Iterate x{point.state, op.zeros(), u};
  x.state_multiplier =
      make_vector(x.state, [&, &given = point.state_multiplier](std::size_t k, std::size_t) {
        return std::isinf(given[k] > 0 ? box.upper[k] : box.lower[k]) ? 0 : given[k];
      });
  const Vector& mu = x.state_multiplier;
  const SolveError error = PdeSolver(untracked, multigrid).solve(x, {0, 0, accuracy});
  if (!(error.relative <= 1e3 * accuracy)) return false;

  const double excess = sum_over_entries(mu, [&](std::size_t k, std::size_t i) {
    return mu[k] == 0
               ? 0
               : op.weights[i] * mu[k] * (x.state[k] - (mu[k] > 0 ? box.upper[k] : box.lower[k]));
  });
  const Vector relief = op.control_adjoint(x.adjoint);
  const double reach = infinite_reach * max_magnitude(u);
  const double best_relief = sum_over_entries(u, [&](std::size_t k, std::size_t i) {
    const double bound = relief[k] > 0 ? bounds.upper[k] : bounds.lower[k];
    const double room = std::isinf(bound) && reach > 0 ? std::copysign(reach, bound) : bound - u[k];
    return relief[k] == 0 ? 0 : op.controls->weights[i] * relief[k] * room;
  });
  const double state_error =
      error.state + 1e-13 * weighted_norm(x.state, op.weights) +
      std::numeric_limits<double>::epsilon() * std::abs(problem.state_offset) *
          std::sqrt(
              sum_over_entries(mu, [&](std::size_t, std::size_t i) { return op.weights[i]; }));
  return excess > 1.01 * best_relief + 100 * state_error * weighted_norm(mu, op.weights);
}

}  // namespace spoc
