#include "spoc/optimization/potential/fitting.h"

#include <cmath>

#include "spoc/base/watchdog.h"

namespace spoc {

Fitting::Fitting(const DiscreteProblem& problem, double gamma)
    : problem_(problem),
      terms_(*problem.state_terms),
      w_(problem.operators().weights),
      gamma_(gamma),
      shares_(problem.operators().lumped_state_hessian()) {
  for_each_entry(shares_, [&](std::size_t k, std::size_t) { shares_[k] /= w_[k]; });
}

double Fitting::value(const Vector& y) const {
  return sum_over_entries(y, [&](std::size_t k, std::size_t) {
    const double v = prox(k, y[k], gamma_);
    return w_[k] *
           ((shares_[k] * square(v - problem_.desired_state[k]) / 2 + terms_.value_entry(k, v)) /
                problem_.l2_weight +
            (gamma_ > 0 ? square(v - y[k]) / (2 * gamma_) : 0));
  });
}

double Fitting::dual_convexity(bool is_smooth) const {
  return gamma_ + (is_smooth ? ratio(problem_.l2_weight, max_magnitude(shares_)) : 0);
}

Vector Fitting::dual_prox(const Vector& v, double sigma) const {
  return make_vector(v, [&, damping = 1 + sigma * gamma_](std::size_t k, std::size_t) {
    return sigma / damping * (v[k] / sigma - prox(k, v[k] / sigma, damping / sigma));
  });
}

PotentialPoint first_point_of(const DiscreteProblem& problem, const Identification& data,
                              const Iterate* warm_start) {
  Iterate zero = problem.zero_iterate();
  PotentialPoint x{data.start, problem.operators().zeros(), std::move(zero.state),
                   std::move(zero.adjoint), Vector::zeros_like(data.start)};
  if (warm_start != nullptr && !warm_start->fitting_multiplier.empty()) {
    x.u = data.masses.mean_products(warm_start->control, Vector(x.y.shared_layout(), 1, 1));
    x.p = warm_start->fitting_multiplier;
  }
  for_each_entry(x.u, [&](std::size_t k, std::size_t) { x.u[k] = data.bounds.project(k, x.u[k]); });
  return x;
}

double dual_step_at(const PotentialPoint& x, const Vector& weights) {
  const double state_size = weighted_norm(x.y, weights);
  const double dual_size = weighted_norm(x.p, weights);
  return dual_size > 0 && state_size > 0 ? dual_size / state_size : 1;
}

void run_to_end(const std::function<void()>& iterate, Verdict& result) {
  try {
    iterate();
  } catch (const Interrupted&) {
    result.status = Status::stopped;
    result.stopped_by = StopCause::request;
  } catch (const LostEllipticity& error) {
    result.stopped_by = StopCause::loss_of_ellipticity;
    result.failure = error.what();
  }
}

void assess(const DiscreteProblem& problem, const Identification& data, const Fitting& fitting,
            const PotentialEquation& equation, const PotentialPoint& x,
            IdentificationResult& result) {
  const Vector& w = problem.operators().weights;
  const Vector& volumes = data.masses.volumes;
  const Vector& u = x.u;
  const double size = weighted_norm(u, volumes);
  const Vector change = make_vector(
      u, [&](std::size_t k, std::size_t) { return data.bounds.project(k, -x.gradient[k]) - u[k]; });
  const double primal = weighted_norm(change, volumes);
  const double state_size = weighted_norm(x.y, w);
  const double sigma = dual_step_at(x, w);
  Vector shifted = x.p;
  shifted.add(sigma, x.y);
  const double dual = weighted_norm(difference(fitting.dual_prox(shifted, sigma), x.p), w);

  const auto [l1, used, volume] = sums_over_entries(
      u, [&](std::size_t k, std::size_t) { return volumes[k] * std::abs(u[k]); },
      [&](std::size_t k, std::size_t) { return u[k] != 0 ? volumes[k] : 0; },
      [&](std::size_t k, std::size_t) { return volumes[k]; });
  Figures& figures = result.figures;
  figures.objective = fitting.value(x.y) + square(size) / 2;
  figures.control_l2 = size;
  figures.control_l1 = l1;
  figures.support = used / volume;
  figures.residual = std::hypot(ratio(primal, std::max(size, primal)),
                                ratio(dual, std::max(sigma * state_size, dual)));
  figures.is_convex = false;
  result.solution = {x.y, x.z, equation.at_nodes(u), {}, {}, x.p};
  result.potential = u;
}

}  // namespace spoc
