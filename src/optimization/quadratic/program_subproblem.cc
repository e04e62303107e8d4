#include "spoc/optimization/quadratic/program_subproblem.h"

#include <cmath>

#include "spoc/base/bisection.h"

namespace spoc {
namespace {

/// A more exact step would not save a Newton step.
constexpr double step_accuracy = 1e-3;

/// The step in (0, 1] at which a rising slope reaches 0, to 0.1%: an exact line search.
double zero_of(const std::function<double(double)>& slope) {
  return slope(1) <= 0 ? 1
                       : bisect(0, 1, step_accuracy, [&](double step) { return slope(step) <= 0; });
}

}  // namespace

double ProgramSubproblem::active_set_step() {
  Vector gx = program_.g * now.x;
  gx.add(1, program_.e);
  Vector smooth = smooth_gradient();
  update_by_smoothing(gx);
  const Vector diagonal = make_vector(now.x, [&](std::size_t k, std::size_t) {
    return program_.bounds.is_fixed(k)
               ? HUGE_VAL
               : 1 / proximal_step_ +
                     (std::abs(now.lambda[k]) < program_.l1_weight[k] ? penalty_ : 0) +
                     (now.z[k] != 0 ? penalty_ : 0);
  });
  const Vector is_active = make_vector(gx, [&](std::size_t k, std::size_t) {
    return program_.multiplier_bounds.is_inside(k, now.y[k]) ? 1.0 : 0.0;
  });
  Vector rhs = smoothed_gradient(smooth);
  rhs.scale(-1);
  const Vector dx = std::move(
      solver_.solve(diagonal, is_active, penalty_, {rhs, Vector::zeros_like(gx)}, true)[0]);

  const Vector g_dx = program_.g * dx;
  Vector smooth_change = program_.q * dx;
  smooth_change.add(1 / proximal_step_, dx);
  const double t = zero_of([&](double s) {
    return sum_over_entries(gx,
                            [&](std::size_t k, std::size_t) {
                              return g_dx[k] * row_force(k, gx[k] + s * g_dx[k]);
                            }) +
           sum_over_entries(dx, [&](std::size_t k, std::size_t) {
             const double x = now.x[k] + s * dx[k];
             return dx[k] *
                    (smooth[k] + s * smooth_change[k] + kink_force(k, x) + bound_force(k, x));
           });
  });
  now.x.add(t, dx);
  gx.add(t, g_dx);
  smooth.add(t, smooth_change);
  update_by_smoothing(gx);
  set_offer(make_vector(dx, [&](std::size_t k, std::size_t) {
    return soft_threshold(now.x[k] + centre_.lambda[k] / penalty_,
                          program_.l1_weight[k] / penalty_);
  }));
  const Vector gradient = smoothed_gradient(smooth);
  return excess(dot(gradient, gradient));
}

double ProgramSubproblem::natural_map_step() {
  const Vector steps = make_vector(
      now.x, [&, sums = std::make_shared<Vector>(program_.q.absolute_row_sums())](
                 std::size_t k, std::size_t) { return 1 / ((*sums)[k] + 1 / proximal_step_); });
  const auto gradient_at_now = [&] {
    Vector gradient = smooth_gradient();
    gradient.add(1, program_.g_transposed * now.y);
    return gradient;
  };
  const auto rows_at = [&](const Vector& x) {
    Vector rows = program_.g * x;
    for_each_entry(rows, [&](std::size_t k, std::size_t) {
      rows[k] += program_.e[k] - (now.y[k] - centre_.y[k]) / penalty_;
    });
    return rows;
  };
  const Vector gradient = gradient_at_now();
  const auto target_at = [&](std::size_t k, double x, double g) {
    return penalised_prox(k, x - steps[k] * g, steps[k]);
  };
  Vector target = make_vector(
      steps, [&](std::size_t k, std::size_t) { return target_at(k, now.x[k], gradient[k]); });
  const Vector diagonal = make_vector(steps, [&](std::size_t k, std::size_t) {
    const bool is_held =
        program_.bounds.is_fixed(k) || (target[k] == 0 && program_.l1_weight[k] > 0);
    return is_held ? HUGE_VAL
                   : 1 / proximal_step_ + (bound_force(k, target[k]) != 0 ? penalty_ : 0);
  });
  const Vector known = make_vector(steps, [&](std::size_t k, std::size_t) {
    return std::isinf(diagonal[k]) ? target[k] - now.x[k] : 0;
  });
  BlockVector rhs = blocks(program_.q * known, rows_at(now.x));
  rhs[1].add(1, program_.g * known);
  rhs[1].scale(-1);
  for_each_entry(steps, [&](std::size_t k, std::size_t) {
    rhs[0][k] = std::isinf(diagonal[k])
                    ? 0
                    : (1 / steps[k] + diagonal[k] - 1 / proximal_step_) * (target[k] - now.x[k]) -
                          rhs[0][k];
  });
  BlockVector d = solver_.solve(diagonal, Vector(program_.rows, 1, 1), penalty_, rhs, false);
  d[0].add(1, known);

  // The slope of the forward-backward envelope in x, less that in y; with a diagonal Q it is the
  // slope of the dual function.
  const Vector pull = program_.g_transposed * d[1];
  Vector curved = program_.q * d[0];
  curved.add(1 / proximal_step_, d[0]);
  const double row_slope = -dot(d[1], rows_at(Vector::zeros_like(steps)));
  const double row_curvature = dot(d[1], d[1]) / penalty_;
  const double t = zero_of([&](double s) {
    return row_slope + s * row_curvature + sum_over_entries(steps, [&](std::size_t k, std::size_t) {
             const double x = now.x[k] + s * d[0][k];
             const double v = target_at(k, x, gradient[k] + s * (curved[k] + pull[k]));
             return (d[0][k] / steps[k] - curved[k]) * (x - v) - pull[k] * v;
           });
  });
  now.x.add(t, d[0]);
  now.y.add(t, d[1]);
  const Vector new_gradient = gradient_at_now();
  for_each_entry(steps, [&](std::size_t k, std::size_t) {
    target[k] = target_at(k, now.x[k], new_gradient[k]);
    now.z[k] = bound_force(k, target[k]);
  });
  const Vector rows = rows_at(target);
  const double residual =
      dot(rows, rows) + sum_over_entries(steps, [&](std::size_t k, std::size_t) {
        return square((target[k] - now.x[k]) * (1 / steps[k] - 1 / proximal_step_));
      });
  now.x = target;
  set_offer(std::move(target));
  return excess(residual);
}

double ProgramSubproblem::row_force(std::size_t k, double row) const {
  return program_.multiplier_bounds.project(k, centre_.y[k] + penalty_ * row);
}

double ProgramSubproblem::kink_force(std::size_t k, double x) const {
  return clamp(centre_.lambda[k] + penalty_ * x, -program_.l1_weight[k], program_.l1_weight[k]);
}

double ProgramSubproblem::bound_force(std::size_t k, double x) const {
  const double shifted = x + centre_.z[k] / penalty_;
  return penalty_ * (shifted - program_.bounds.project(k, shifted));
}

double ProgramSubproblem::penalised_prox(std::size_t k, double x, double step) const {
  return prox_with_soft_bounds(program_.bounds, k, x, step * program_.l1_weight[k], step * penalty_,
                               centre_.z[k] / penalty_);
}

Vector ProgramSubproblem::smooth_gradient() const {
  Vector gradient = program_.q * now.x;
  for_each_entry(gradient, [&](std::size_t k, std::size_t) {
    gradient[k] += program_.c[k] + (now.x[k] - centre_.x[k]) / proximal_step_;
  });
  return gradient;
}

Vector ProgramSubproblem::smoothed_gradient(const Vector& smooth) const {
  const Vector pull = program_.g_transposed * now.y;
  return make_vector(pull, [&](std::size_t k, std::size_t) {
    return program_.bounds.is_fixed(k) ? 0 : smooth[k] + pull[k] + now.lambda[k] + now.z[k];
  });
}

void ProgramSubproblem::update_by_smoothing(const Vector& rows) {
  for_each_entry(rows, [&](std::size_t k, std::size_t) { now.y[k] = row_force(k, rows[k]); });
  for_each_entry(now.x, [&](std::size_t k, std::size_t) {
    now.lambda[k] = kink_force(k, now.x[k]);
    now.z[k] = bound_force(k, now.x[k]);
  });
}

void ProgramSubproblem::set_offer(Vector sparse) {
  offer = std::move(sparse);
  for_each_entry(offer, [&](std::size_t k, std::size_t) {
    offer[k] = program_.bounds.project(k, now.z[k] == 0 ? offer[k] : now.z[k] * HUGE_VAL);
  });
}

double ProgramSubproblem::excess(double squared_residual) const {
  const auto moved = [](const Vector& a, const Vector& b) {
    return sum_over_entries(a, [&](std::size_t k, std::size_t) { return square(a[k] - b[k]); });
  };
  const double size =
      moved(now.x, centre_.x) / square(proximal_step_) +
      (moved(now.y, centre_.y) + moved(now.z, centre_.z) + moved(now.lambda, centre_.lambda)) /
          square(penalty_);
  return squared_residual == 0 ? 0 : std::sqrt(squared_residual / size);
}

}  // namespace spoc
