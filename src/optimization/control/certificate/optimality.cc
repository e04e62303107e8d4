#include "spoc/optimization/control/certificate/optimality.h"

#include <cmath>

namespace spoc {
namespace {

/// Where the target can be met at no cost, misfit and adjoint vanish at the solution. The scales
/// stop at this share of their natural sizes.
constexpr double least_share = 1e-6;

}  // namespace

Assessment::Assessment(const DiscreteProblem& problem, Iterate point, double gain,
                       const Vector& uncontrolled_state)
    : problem_(&problem), point_(std::move(point)), gradient_(problem.pull(point_.adjoint)) {
  const Operators& op = problem.operators();
  if (op.mixed_hessian != nullptr) gradient_.add(-1, problem.mixed_slope(point_.state));
  const Observation& observation = *op.observation;
  const double tau = op.step_length;
  const double alpha = problem.l2_weight;

  const Vector& desired = problem.desired_state;
  const Vector misfit = observation.misfit(point_.state, desired);
  const Vector weighted_misfit = observation.weighted(misfit);
  const Vector& reading_weights = observation.weights();
  const auto [misfit_squared, readings_squared, desired_squared] = sums_over_entries(
      misfit, [&](std::size_t k, std::size_t) { return misfit[k] * weighted_misfit[k]; },
      [&](std::size_t k, std::size_t i) {
        return reading_weights[i] * square(misfit[k] + desired[k]);
      },
      [&](std::size_t k, std::size_t i) { return reading_weights[i] * square(desired[k]); });

  const Vector& w = op.controls->weights;
  const Vector& u = point_.control;
  const Vector& pull = gradient_;
  const Vector smoothed = op.controls->smoothed(u);
  const auto [l2_squared, l1_norm, control_squared, pull_squared, work] = sums_over_entries(
      u, [&](std::size_t k, std::size_t i) { return w[i] * u[k] * smoothed[k]; },
      [&](std::size_t k, std::size_t i) { return w[i] * std::abs(u[k]); },
      [&](std::size_t k, std::size_t i) { return w[i] * square(u[k]); },
      [&, &bounds = problem.bounds()](std::size_t k, std::size_t i) {
        return bounds.is_fixed(k) ? 0 : w[i] * square(pull[k]);
      },
      [&](std::size_t k, std::size_t i) { return w[i] * pull[k] * u[k]; });

  tracking_term_ = misfit_squared / 2;
  l1_term_ = tau * problem.control_term->value(point_);
  objective_ = tau * (tracking_term_ + alpha * l2_squared / 2) + l1_term_ + problem.constant_term;
  if (!problem.linear_term.empty()) objective_ += tau * op.controls->inner(problem.linear_term, u);
  if (problem.state_terms) objective_ += tau * problem.state_terms->value(point_);
  control_l2_ = std::sqrt(tau * l2_squared);
  control_l1_ = tau * l1_norm;
  control_terms_size_ = std::max(tau * alpha * l2_squared / 2 + l1_term_, tau * std::abs(work));

  const bool depends_on_state = observation.has_tracking_term() || problem.state_terms;
  const double control_size = std::sqrt(control_squared);
  const double least_misfit = least_share * std::sqrt(std::max(desired_squared, readings_squared));
  const double seen_gain =
      control_size > 0 ? std::min(gain, std::sqrt(readings_squared) / control_size) : gain;
  misfit_scale_ = std::max(observation.has_tracking_term() ? std::sqrt(std::abs(misfit_squared))
                                                           : weighted_norm(misfit, reading_weights),
                           least_misfit) /
                  std::sqrt(op.tracking_density);
  gradient_scale_ = std::max({std::sqrt(pull_squared), alpha * control_size,
                              depends_on_state ? seen_gain * least_misfit : 0});
  // The gain is from a coarse mesh, which may miss a soft part. |pull| <= gain |misfit| shows that.
  const bool only_misfit_pulls =
      observation.has_tracking_term() && !problem.state_terms && problem.linear_term.empty();
  const double misfit_size = std::max(std::sqrt(std::abs(misfit_squared)), least_misfit);
  const double shown_gain =
      only_misfit_pulls && misfit_size > 0 ? std::sqrt(pull_squared) / misfit_size : 0;
  step_ = std::max(ratio(control_size, std::max(gradient_scale_, 1e-150)),
                   least_share / (alpha + square(std::max(gain, shown_gain))));
  if (depends_on_state)
    negligible_objective_ = tau * square(least_share) * std::min(desired_squared, readings_squared);

  for_each_entry(u, [&, alpha](std::size_t k, std::size_t) {
    gradient_[k] = alpha * smoothed[k] - gradient_[k];
  });
  if (problem.state_terms)
    state_feasibility_ =
        StateFeasibility::of(*problem.state_terms, point_, uncontrolled_state, misfit_scale_);
  residual_ = std::hypot(proximal_residual(u, 0), state_feasibility_.residual);
}

double Assessment::proximal_residual(const Vector& centre, double weight) const {
  const Vector with_proximal_term =
      weight == 0 ? Vector() : make_vector(centre, [&, weight](std::size_t k, std::size_t) {
        return gradient_[k] + weight * (point_.control[k] - centre[k]);
      });
  const double change = problem_->control_term->natural_residual(
      point_, weight == 0 ? gradient_ : with_proximal_term, step_);
  return ratio(change / step_, gradient_scale_);
}

void Assessment::include(const SolveError& error) {
  const DiscreteProblem& problem = *problem_;
  const Operators& op = problem.operators();
  const Vector& w = op.controls->weights;
  const Box& bounds = problem.bounds();

  // The estimate's shape is less sure than its size, so each entry gets the mean error as well.
  gradient_error_ = op.control_adjoint(error.adjoint_entries);
  const auto [error_squared, volume] = sums_over_entries(
      gradient_error_,
      [&](std::size_t k, std::size_t i) {
        return bounds.is_fixed(k) ? 0 : w[i] * square(gradient_error_[k]);
      },
      [&](std::size_t k, std::size_t i) { return bounds.is_fixed(k) ? 0 : w[i]; });
  for_each_entry(gradient_error_,
                 [&, mean = std::sqrt(ratio(error_squared, volume))](std::size_t k, std::size_t) {
                   gradient_error_[k] = 2 * std::abs(gradient_error_[k]) + mean;
                 });
  control_gap_.reset();

  const double state_scale =
      std::max(misfit_scale_, least_share * weighted_norm(point_.state, op.weights));
  solve_residual_ =
      std::max(ratio(error.state, state_scale), ratio(std::sqrt(error_squared), gradient_scale_));
  if (!(solve_residual_ <= residual_)) residual_ = solve_residual_;

  // J(y + A^-1 r) = J(y) - tau p^T r + O(r^2); at a kink of the state terms there is no such
  // expansion.
  double uncertainty =
      2 * error.weighted_residual_error +
      (op.observation->has_tracking_term() ? op.tracking_density * square(error.state) : 0);
  if (problem.state_terms)
    uncertainty += std::abs(error.weighted_residual) +
                   2 * error.state *
                       (problem.state_terms->slope_norm() +
                        weighted_norm(point_.state_multiplier, op.weights));
  else
    objective_ -= op.step_length * error.weighted_residual;
  objective_error_ = op.step_length * uncertainty;
}

// Any multiple s of the misfit, the adjoint and the state multiplier is a dual point. For it, the
// objective lies above a model with the curvature alpha / gamma, less (1 - s)^2 times the tracking
// term; each nonsmooth term says how far that model can fall.
double Assessment::gap_for(double dual_factor) const {
  const DiscreteProblem& problem = *problem_;
  const Operators& op = problem.operators();
  Vector scaled_gradient;
  Vector scaled_error;
  if (dual_factor != 1) {
    scaled_gradient = gradient_;
    scaled_gradient.add(1 - dual_factor, op.control_adjoint(point_.adjoint));
    scaled_error = gradient_error_;
    if (!scaled_error.empty()) scaled_error.scale(dual_factor);
  }
  const LowerModel model{dual_factor == 1 ? gradient_ : scaled_gradient,
                         dual_factor == 1 ? gradient_error_ : scaled_error,
                         problem.l2_weight / op.controls->lumping_factor, dual_factor};
  double gap = square(1 - dual_factor) * tracking_term_;
  for (const NonsmoothTerm* term : problem.nonsmooth_terms()) gap += term->gap_share(point_, model);
  return op.step_length * gap;
}

double Assessment::control_gap() const {
  if (!control_gap_) control_gap_ = gap_for(1);
  return *control_gap_;
}

// With little curvature and wide bounds, a pull just above the L1 weight gives a large gap. A
// slightly smaller dual point has no such pull.
void Assessment::sharpen_gap() {
  for (const double shortfall : {1e-8, 1e-7, 1e-6, 1e-5, 1e-4, 1e-2, 1.0})
    control_gap_ = std::min(control_gap(), gap_for(1 - shortfall));
}

// Rounding acts on the sums, on the entries of A, whose effect is p^T dA y, and on data that had
// the state's offset in them.
double Assessment::objective_rounding() const {
  constexpr double roundings_per_sum = 32;
  const DiscreteProblem& problem = *problem_;
  const Operators& op = problem.operators();
  const Vector& y = point_.state;
  const Vector& p = point_.adjoint;
  const Vector row_sizes = op.at(op.steps - 1).implicit.plain->absolute_row_sums();
  double effect = 2 * sum_over_entries(y, [&](std::size_t k, std::size_t i) {
                    return row_sizes[i] * std::abs(p[k] * y[k]);
                  });
  if (problem.state_offset != 0) {
    const Vector response = op.constant_response();
    const double volume = sum_over_entries(
        problem.desired_state,
        [&, &w = op.observation->weights()](std::size_t, std::size_t i) { return w[i]; });
    double sensitivity = std::sqrt(2 * std::abs(tracking_term_) * volume * op.steps) +
                         sum_over_entries(y, [&](std::size_t k, std::size_t) {
                           return std::abs(p[k] * response[k]);
                         });
    if (problem.state_terms)
      sensitivity += sum_over_entries(y, [&](std::size_t k, std::size_t i) {
        return op.weights[i] * std::abs(point_.state_multiplier[k]);
      });
    effect += 4 * std::abs(problem.state_offset) * sensitivity;
  }
  return std::numeric_limits<double>::epsilon() *
         (op.step_length * effect +
          roundings_per_sum * (std::abs(objective_) + control_terms_size_));
}

Figures Assessment::figures() const {
  // Beyond this, the estimate of the solves' errors is itself in doubt.
  constexpr double largest_trusted_error = 1e-3;
  Figures figures;
  figures.objective = objective_;
  figures.control_l2 = control_l2_;
  figures.control_l1 = control_l1_;
  figures.support = problem_->control_term->support(point_);
  figures.residual = residual_;
  figures.l1_term = l1_term_;
  figures.state_violation = state_feasibility_.largest_violation;
  const bool is_certified = !gradient_error_.empty() && solve_residual_ <= largest_trusted_error;
  if (is_certified && std::isfinite(control_gap()))
    figures.duality_gap = control_gap() + objective_error_ + objective_rounding();
  return figures;
}

}  // namespace spoc
