#include "spoc/optimization/control/drivers/semilinear.h"

#include <fmt/format.h>

#include <cmath>

#include "spoc/base/timer.h"
#include "spoc/optimization/control/certificate/monitor.h"
#include "spoc/optimization/control/newton/line_search.h"

namespace spoc {
namespace {

/// As shares of the state: a change that is only the error of the solves,
constexpr double rounding_of_state = 1e-11;
/// and one so small that the full Newton step needs no line search.
constexpr double undamped_share = 1e-3;

/// The state's size, raised while d changes too little over it for a difference quotient.
double difference_scale(const Nonlinearity& d, const Vector& y) {
  double size = std::max(max_magnitude(y), 1e-12);
  while (size < 1 && std::abs(d.value(size) - d.value(-size)) < 0.1 * std::abs(d.value(0)))
    size *= 10;
  return size;
}

}  // namespace

std::unique_ptr<DiscreteProblem> linearised(const DiscreteProblem& problem, const Iterate& x,
                                            bool is_second_order) {
  const ScopedTimer timer("linearisation");
  const Nonlinearity& d = *problem.nonlinearity;
  const auto level = std::make_shared<Level>(*problem.level);
  auto tangent = std::make_unique<DiscreteProblem>(problem);
  tangent->level = level;
  tangent->nonlinearity.reset();

  Operators& op = level->operators;
  const Vector observed = op.lumped_state_hessian();
  op.added_reaction = op.zeros();
  if (is_second_order) op.added_hessian = tangent->adjoint_load = op.zeros();
  const Vector is_free = op.free_node_mask();

  const double size = difference_scale(d, x.state);
  bool is_finite = true;
  op.comm().agree_on<InputError>([&] {
    for (int step = 0; step < op.steps; ++step)
      for (LocalIndex i = 0; i < is_free.n_owned(); ++i) {
        if (is_free[i] == 0) continue;
        const std::size_t k = x.state.offset(step) + i;
        const double y = x.state[k];
        const auto [value, slope, curvature] = d.expansion(y, size);
        is_finite = is_finite && std::isfinite(value + slope + curvature);
        if (slope < -1e-6 * std::abs(value) / size && std::isfinite(slope))
          throw InputError(
              fmt::format("{}: it must not fall as y rises, but its slope is {:.3g} at y = {:.6g}; "
                          "a linear part may go into Equation/Reaction",
                          d.origin, slope, y + d.offset));
        op.added_reaction[k] = op.weights[i] * std::max(slope, 0.0);
        tangent->load[k] += op.added_reaction[k] * y - op.weights[i] * value;
        if (!is_second_order) continue;
        op.added_hessian[k] =
            std::max(op.weights[i] * x.adjoint[k] * curvature, -0.5 * observed.step(step)[i]);
        tangent->adjoint_load[k] = op.added_hessian[k] * y;
      }
  });
  return op.comm().any(!is_finite) ? nullptr : std::move(tangent);
}

double semilinear_defect(const DiscreteProblem& problem, const Iterate& x) {
  const Operators& op = problem.operators();
  Vector rows = problem.state_residual(x);
  for (int step = 0; step < op.steps; ++step)
    for (LocalIndex i = 0; i < rows.n_owned(); ++i)
      rows.step(step)[i] -= op.weights[i] * problem.nonlinearity->value(x.state.step(step)[i]);
  op.clear_dirichlet(rows);
  return sum_over_entries(
      rows, [&](std::size_t k, std::size_t i) { return square(rows[k]) / op.weights[i]; });
}

RunError no_solution(const Nonlinearity& term) {
  return RunError(term.origin +
                  ": Newton's method found no solution of the state equation; the term must be "
                  "finite and differentiable for all y");
}

std::optional<SemilinearPoint> SemilinearEquation::solve(Iterate x) {
  const Vector& weights = problem_.operators().weights;
  const Observer nobody;
  for (int count = 0; count < 60; ++count) {
    std::unique_ptr<DiscreteProblem> tangent = linearised(problem_, x, false);
    if (tangent == nullptr) return std::nullopt;
    const Vector before = x.state;
    Monitor monitor(*tangent, multigrid_, gain_, {tolerance_}, nobody);
    Assessment assessment = monitor.certify(monitor.assess(std::move(x)));
    cycles_ += monitor.cycles();

    const Vector step = difference(assessment.point().state, before);
    const double change = weighted_norm(step, weights);
    const double size = weighted_norm(assessment.point().state, weights);
    const double scale = clamp(size, 1e-3 * assessment.misfit_scale(), assessment.misfit_scale());
    // The state's error is now of second order in the change, and the adjoint's of first.
    if (change <= std::max(0.1 * tolerance_ * scale, rounding_of_state * size))
      return SemilinearPoint{std::move(tangent), std::move(assessment)};
    x = assessment.take_point();
    if (change <= std::max(undamped_share * scale, 1e-8 * size)) continue;

    x.state = before;
    const double start = semilinear_defect(problem_, x);
    backtrack(
        [&](double t) {
          (x.state = before).add(t, step);
          return semilinear_defect(problem_, x) - start;
        },
        -2 * start, 1e-12);
  }
  return std::nullopt;
}

SemilinearPoint SemilinearEquation::solve_or_fail(Iterate x) {
  std::optional<SemilinearPoint> point = solve(std::move(x));
  if (!point) throw no_solution(*problem_.nonlinearity);
  return std::move(*point);
}

}  // namespace spoc
