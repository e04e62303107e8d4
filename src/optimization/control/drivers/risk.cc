#include "spoc/optimization/control/drivers/risk.h"

#include <cmath>
#include <deque>

#include "spoc/optimization/control/drivers/scenario_weights.h"
#include "spoc/optimization/control/newton/line_search.h"
#include "spoc/optimization/control/problem/state_offset.h"

namespace spoc {
namespace {

/// A control at a bound or at 0 may come free, so the model lets it respond a little.
constexpr double response_of_held_control = 1e-3;

class RiskSolver {
 public:
  RiskSolver(std::vector<DiscreteProblem> problems, const std::vector<LinearQuantity>& quantities,
             const Method& method, const SolverSettings& settings, const Observer& observer)
      : problems_(std::move(problems)),
        quantities_(quantities),
        method_(method),
        settings_(settings),
        observer_(observer) {}

  /// Solves for these probabilities, and returns the quantities.
  Numbers evaluate(const Numbers& probabilities, std::optional<WarmStart> start) {
    Vector term = finest().controls().zeros();
    for (std::size_t s = 0; s < quantities_.size(); ++s)
      term.add(probabilities[s], quantities_[s].slope);
    problems_.back().linear_term = std::move(term);
    for (std::size_t level = problems_.size() - 1; level > 0; --level)
      problems_[level - 1].linear_term = coarsened(level);
    result = solve(problems_, method_, settings_, {{}, observer_.wants_stop}, std::move(start));
    counts.add_solves(result.counts);
    Numbers values;
    for (const LinearQuantity& quantity : quantities_)
      values.push_back((quantity.offset - common_offset()) +
                       product(quantity.slope, result.solution.control));
    return values;
  }

  /// The values leave out this constant, which would hide their differences.
  double common_offset() const { return quantities_[0].offset; }

  WarmStart last_solution() const { return {problems_.size() - 1, result.solution}; }

  /// What the scenarios' solves and rounding may add to the error of the objective.
  double quantity_error() const {
    const ControlSpace& controls = finest().controls();
    const double control_size = controls.norm(result.solution.control);
    double largest = 0;
    for (const LinearQuantity& quantity : quantities_)
      largest = std::max(largest, quantity.offset_error +
                                      controls.step_length * quantity.slope_error * control_size);
    // Once for this control, and once for the optimal one
    return 2 * largest;
  }

  /// The slopes, less their mean, through the inverse of alpha W on the inactive set.
  Curvature curvature() const {
    const DiscreteProblem& problem = finest();
    const Vector& u = result.solution.control;
    const std::size_t count = quantities_.size();
    Curvature hessian{std::vector<Numbers>(count, Numbers(count))};
    for (std::size_t a = 0; a < count; ++a) {
      const Vector response = make_vector(u, [&](std::size_t k, std::size_t i) {
        return (problem.control_term->is_inactive(k, i, u[k]) ? 1 : response_of_held_control) *
               quantities_[a].slope[k] / problem.l2_weight;
      });
      for (std::size_t b = 0; b <= a; ++b)
        hessian.rows[a][b] = hessian.rows[b][a] = product(response, quantities_[b].slope);
    }
    const Numbers uniform(count, 1 / static_cast<double>(count));
    const Numbers means = hessian.times(uniform);
    for (std::size_t a = 0; a < count; ++a)
      for (std::size_t b = 0; b < count; ++b)
        hessian.rows[a][b] += inner(means, uniform) - means[a] - means[b];
    return hessian;
  }

  const DiscreteProblem& finest() const { return problems_.back(); }
  double product(const Vector& a, const Vector& b) const {
    return finest().controls().step_length * finest().controls().inner(a, b);
  }

  SolverResult result;
  IterationCounts counts;

 private:
  Vector coarsened(std::size_t level) const {
    const DiscreteProblem& fine = problems_[level];
    Vector term = fine.level->control_from_coarser_mesh->restricted(
        make_vector(fine.linear_term, [&](std::size_t k, std::size_t i) {
          return fine.controls().weights[i] * fine.linear_term[k];
        }));
    for_each_entry(term, [&](std::size_t k, std::size_t i) {
      term[k] /= problems_[level - 1].controls().weights[i];
    });
    return term;
  }

  std::vector<DiscreteProblem> problems_;
  const std::vector<LinearQuantity>& quantities_;
  const Method& method_;
  const SolverSettings& settings_;
  const Observer& observer_;
};

}  // namespace

// With A^T p = W density, Q changes by tau <W^-1 B^T p, u>_W.
std::optional<LinearQuantity> LinearQuantity::of(const DiscreteProblem& scenario,
                                                 const Vector& density, Multigrid multigrid) {
  constexpr double wanted_accuracy = 1e-11;
  constexpr double least_accuracy = 1e-8;
  const Operators& op = scenario.operators();
  DiscreteProblem problem = with_shifted_state(scenario, state_offset_of(scenario));
  problem.state_terms.reset();
  problem.adjoint_load = make_vector(
      density, [&](std::size_t k, std::size_t i) { return op.weights[i] * density[k]; });
  Iterate x = problem.zero_iterate();
  x.control.fill(0);
  const SolveError error = PdeSolver(problem, multigrid).solve(x, {0, 0, wanted_accuracy});
  if (!(error.relative <= least_accuracy)) return std::nullopt;

  const auto [variable_part, total_density, magnitudes] = sums_over_entries(
      density, [&](std::size_t k, std::size_t) { return problem.adjoint_load[k] * x.state[k]; },
      [&](std::size_t k, std::size_t) { return problem.adjoint_load[k]; },
      [&](std::size_t k, std::size_t) {
        return std::abs(problem.adjoint_load[k]) *
               (std::abs(x.state[k]) + std::abs(problem.state_offset));
      });
  constexpr double rounding = 32 * std::numeric_limits<double>::epsilon();
  LinearQuantity quantity;
  quantity.slope = op.control_adjoint(x.adjoint);
  quantity.offset = op.step_length * (variable_part + problem.state_offset * total_density);
  quantity.offset_error = op.step_length * (2 * error.state * weighted_norm(density, op.weights) +
                                            rounding * magnitudes);
  quantity.slope_error = 2 * op.controls->norm(op.control_adjoint(error.adjoint_entries));
  return quantity;
}

SolverResult solve_risk_averse(std::vector<DiscreteProblem> problems,
                               const std::vector<LinearQuantity>& quantities, double level,
                               const Method& method, SolverSettings settings,
                               const Observer& observer, std::optional<WarmStart> start) {
  const double tolerance = settings.tolerance;
  if (level > 0) settings.tolerance /= 100;
  const auto count = static_cast<double>(quantities.size());
  Numbers probabilities;
  Numbers caps;
  for (const LinearQuantity& quantity : quantities) {
    probabilities.push_back(quantity.probability);
    caps.push_back(quantity.cap(level));
  }
  RiskSolver solver(std::move(problems), quantities, method, settings, observer);

  Numbers values = solver.evaluate(probabilities, std::move(start));
  // The model leaves out the tracking term, so its size is corrected from the last step.
  double factor = 1;
  // State bounds change its shape too, which the last few steps reveal.
  std::deque<std::array<Numbers, 2>> secants;
  for (;;) {
    SolverResult& result = solver.result;
    Figures& figures = result.figures;
    const double inner_residual = figures.residual;
    const double risk = value_at_risk_mean(values, caps);
    const double shortfall = std::max(risk - inner(probabilities, values), 0.0);
    const double linear_part = solver.product(solver.finest().linear_term, result.solution.control);
    figures.objective += solver.common_offset() + (risk - linear_part);
    // The shortfall is judged by the terms that the control moves; no constant enters those.
    const double control_cost =
        solver.finest().l2_weight * square(figures.control_l2) / 2 + figures.l1_term;
    const double rounding =
        1e-14 * std::abs(*std::max_element(values.begin(), values.end(), [](double a, double b) {
          return std::abs(a) < std::abs(b);
        }));
    figures.residual = std::max(
        figures.residual,
        shortfall <= rounding ? 0 : shortfall / (std::abs(linear_part) + control_cost + shortfall));
    if (figures.duality_gap) *figures.duality_gap += shortfall + solver.quantity_error();
    ++solver.counts.outer;
    if (observer.on_iteration)
      observer.on_iteration({solver.finest().operators().layout()->n_global(), true, solver.counts,
                             figures.objective, figures.residual, factor},
                            result.solution);
    if (figures.residual > tolerance && observer.wants_stop && observer.wants_stop()) {
      result.status = Status::stopped;
      result.stopped_by = StopCause::request;
    }
    const bool can_go_on =
        result.status == Status::converged ||
        (result.status == Status::not_converged && inner_residual <= 0.1 * figures.residual);
    if (figures.residual <= tolerance || !can_go_on ||
        solver.counts.outer >= settings.max_iterations.value_or(100)) {
      // The inner solve aims below the tolerance, and may miss that aim without a fault.
      if (result.status != Status::stopped && result.status != Status::infeasible)
        result.status = figures.residual <= tolerance && result.failure.empty()
                            ? Status::converged
                            : Status::not_converged;
      result.counts = solver.counts;
      if (result.status == Status::not_converged && result.stopped_by == StopCause::residual)
        result.stopped_by = StopCause::iteration_count;
      return std::move(result);
    }

    const Curvature hessian = solver.curvature();
    Curvature model = hessian;
    for (const auto& [step, fall] : secants)
      model.learn(step, combined(Numbers(fall.size()), 1 / factor, fall));
    const Numbers values_before = values;
    const Numbers direction =
        combined(maximise_model(probabilities, values, model, factor, caps), -1, probabilities);
    const double slope = -inner(values, direction);
    const double t = backtrack(
        [&](double length) {
          values =
              solver.evaluate(combined(probabilities, length, direction), solver.last_solution());
          return length * (slope - inner(values, direction)) / 2;
        },
        slope, 1e-3);
    probabilities = combined(probabilities, t, direction);
    if (solver.finest().state_terms) {
      const Numbers fall = combined(values_before, -1, values);
      const Numbers ones(fall.size(), 1);
      secants.push_back({combined(Numbers(fall.size()), t, direction),
                         combined(fall, -inner(fall, ones) / count, ones)});
      if (secants.size() > fall.size()) secants.pop_front();
    }
    const double seen =
        (-slope - inner(values, direction)) / (t * inner(direction, hessian.times(direction)));
    if (std::isfinite(seen)) factor = clamp(seen, factor / 10, 10 * factor);
  }
}

}  // namespace spoc
