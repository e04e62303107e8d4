// Each iterate solves the nonlinear state equation, so the objective itself is the merit function
// of the line search. State bounds add an exact penalty to it.
#include "spoc/base/config/field.h"
#include "spoc/optimization/control/drivers/bilinear_step.h"
#include "spoc/optimization/control/drivers/mesh_solve.h"
#include "spoc/optimization/control/newton/line_search.h"

namespace spoc {
namespace {

/// The solves leave errors of this share in the merit function.
constexpr double noise_of_merit = 1e-8;
/// A first step that comes this close is taken without a line search.
constexpr double near_solution = 1e-3;
/// Far from the solution, no quadratic problem and no state needs a smaller residual.
constexpr double roughest_solve = 1e-3;

double merit(const DiscreteProblem& problem, const SemilinearPoint& point, double penalty) {
  if (!problem.state_terms) return point.assessment.objective();
  const Operators& op = problem.operators();
  const Vector& y = point.assessment.point().state;
  return point.assessment.objective() +
         penalty * op.step_length * sum_over_entries(y, [&](std::size_t k, std::size_t i) {
           return op.weights[i] * problem.state_terms->violation(k, y[k]);
         });
}

/// from + t (to - from)
Iterate between(const Iterate& from, Iterate to, double t) {
  for (std::size_t field = 0; field < to.fields().size(); ++field)
    if (Vector& v = *to.fields()[field]; !v.empty())
      v.add(1 - t, difference(*from.fields()[field], v));
  return to;
}

class Sqp {
 public:
  Sqp(const MeshSolve& mesh, const DiscreteProblem& problem)
      : mesh_(mesh), problem_(problem), equation_(problem, mesh.settings.multigrid) {}

  SolverResult run(const Iterate& start, bool is_warm) {
    const StoppingRule outer{tolerance(), std::min(mesh_.rule.max_iterations, 100), 25};
    Progress progress;
    bool has_stepped = is_warm && take_first_step(start);
    if (!now_) now_ = equation_.solve_or_fail(cold_start_of(problem_), solve_tolerance(1));
    while (!result_.has_ended()) {
      const double length = std::exchange(has_stepped, false) ? 1 : take_step();
      const Assessment& reached = now_->assessment;
      if (mesh_.observer.on_iteration)
        mesh_.observer.on_iteration(
            {problem_.operators().layout()->n_global(), mesh_.rule.certifies, result_.counts,
             reached.objective(), reached.residual(), length},
            reached.point());
      if (progress.note(result_.counts.outer, reached.residual()) ||
          result_.solution.control.empty()) {
        result_.figures = reached.figures();
        result_.solution = reached.point();
      }
      progress.decide(outer, mesh_.observer.wants_stop, reached.residual(),
                      reached.residual() <= tolerance(), result_);
    }
    if (result_.status == Status::not_converged && !equation_.last_fault.empty())
      result_.failure = "better controls have no valid state: " + equation_.last_fault;
    result_.figures.duality_gap.reset();
    result_.figures.is_convex = false;
    result_.check_cycles += equation_.cycles();
    return std::move(result_);
  }

 private:
  double tolerance() const { return mesh_.rule.tolerance; }

  /// For a step from this residual, which it may well square.
  double solve_tolerance(double residual) const {
    return std::max(tolerance(), std::min(roughest_solve, 0.1 * square(residual)));
  }

  Iterate solve_quadratic(const DiscreteProblem& quadratic, const Iterate& x, bool is_warm,
                          double wanted) {
    const Observer stop_only{{}, mesh_.observer.wants_stop};
    const MeshSolve inner{mesh_.method,
                          mesh_.settings,
                          stop_only,
                          equation_.gain(quadratic),
                          {0.3 * wanted, mesh_.rule.max_iterations, mesh_.rule.patience, false}};
    SolverResult step = inner.linear(quadratic, x, is_warm);
    result_.counts = {result_.counts.outer + 1, result_.counts.newton + step.counts.newton,
                      result_.counts.krylov + step.counts.krylov};
    result_.check_cycles += step.check_cycles;
    return std::move(step.solution);
  }

  /// From a good start one step mostly ends the solve, and the start's own state is never needed.
  /// Returns whether it was good; `now_` stays empty if it has no state.
  bool take_first_step(const Iterate& start) {
    try {
      const Vector drive = problem_.operators().actuation_product(start.control);
      Iterate next =
          solve_quadratic(linearised(problem_, start.state, drive).with_second_order(start), start,
                          true, tolerance());
      now_ = equation_.solve(std::move(next), tolerance());
    } catch (const StateFault&) {
      return false;
    }
    if (now_ && now_->assessment.residual() <= std::max(tolerance(), near_solution)) return true;
    std::optional<SemilinearPoint> stepped =
        std::exchange(now_, equation_.solve(start, tolerance()));
    if (!stepped ||
        (now_ && merit(problem_, *now_, penalty_for(stepped->assessment.point())) <
                     merit(problem_, *stepped, penalty_for(stepped->assessment.point()))))
      return false;
    now_ = std::move(stepped);
    return true;
  }

  double penalty_for(const Iterate& target) const {
    return problem_.state_terms ? 2 * max_magnitude(target.state_multiplier) : 0;
  }

  /// Returns the length of the step.
  double take_step() {
    equation_.last_fault.clear();
    const double wanted = solve_tolerance(now_->assessment.residual());
    const Iterate& x = now_->assessment.point();
    const DiscreteProblem quadratic = now_->tangent->with_second_order(x);
    const Iterate proposal = solve_quadratic(quadratic, x, result_.counts.outer > 0, wanted);
    if (!problem_.control_ambient.empty() && (problem_.features() & ~zero_l2_weight) == 0) {
      const Iterate newton = bilinear_newton_step(problem_, quadratic, now_->assessment, proposal,
                                                  mesh_.settings.multigrid, result_.counts);
      if (search(newton, wanted, 1) > 0) return 1;
    }
    return search(proposal, wanted, 1.0 / 4096);
  }

  /// Armijo's rule. Returns 0 if the iterate stays; a search of several trials takes its last one
  /// in any case.
  double search(const Iterate& target, double wanted, double shortest) {
    const Operators& op = problem_.operators();
    const Iterate& from = now_->assessment.point();
    const double penalty = penalty_for(target);
    const double before = merit(problem_, *now_, penalty);
    const double slope = -op.step_length * problem_.l2_weight / op.controls->lumping_factor *
                         square(op.controls->norm(difference(target.control, from.control)));
    const double noise = noise_of_merit * std::abs(before);
    std::optional<SemilinearPoint> trial;
    double change = 0;
    const double length = backtrack(
        [&](double t) {
          trial.reset();
          trial = equation_.solve(t == 1 ? target : between(from, target, t), wanted);
          if (trial && t == 1 && trial->assessment.residual() <= tolerance())
            return change = -HUGE_VAL;
          return change = trial ? merit(problem_, *trial, penalty) - before - noise : HUGE_VAL;
        },
        slope, shortest);
    if (!trial || (shortest == 1 && !(change < 0))) return 0;
    now_ = std::move(trial);
    // A rough state cannot vouch for a small residual.
    if (now_->assessment.residual() <= tolerance() && wanted > tolerance())
      now_ = equation_.solve_or_fail(now_->assessment.point(), tolerance());
    return length;
  }

  const MeshSolve& mesh_;
  const DiscreteProblem& problem_;
  SemilinearEquation equation_;
  std::optional<SemilinearPoint> now_;
  SolverResult result_;
};

}  // namespace

SolverResult MeshSolve::semilinear(const DiscreteProblem& problem, const Iterate& start,
                                   bool is_warm) const {
  return Sqp(*this, problem).run(start, is_warm);
}

}  // namespace spoc
