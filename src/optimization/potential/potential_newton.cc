// The semismooth Newton method for the critical point conditions of a potential. It converges only
// from nearby, so a path of smoothed conditions leads there.

#include <cmath>
#include <utility>

#include "spoc/optimization/control/certificate/stopping_rule.h"
#include "spoc/optimization/potential/potential_path.h"

namespace spoc {
namespace {

class PotentialNewton {
 public:
  PotentialNewton(const DiscreteProblem& problem, const Identification& data,
                  const SolverSettings& settings, const Observer& observer)
      : problem_(problem),
        data_(data),
        observer_(observer),
        rule_{settings.tolerance, settings.max_iterations.value_or(most_steps), most_steps},
        fitting_(problem, data.moreau_yosida),
        equation_(problem, data.masses, settings.multigrid, 1e-8),
        system_(problem, data.masses, equation_, settings.multigrid) {}

  IdentificationResult run(const Iterate* warm_start) {
    PotentialPoint start = first_point_of(problem_, data_, warm_start);
    equation_.solve_state(start.u, start.y);
    start.gradient = equation_.adjoint(start.u, start.y, start.p, start.z);
    assess(problem_, data_, fitting_, equation_, start, result_);
    const auto iterate = [&] {
      if (max_magnitude(start.p) > 0) take_semismooth_steps(start);
      if (!result_.has_ended()) follow_path(std::move(start));
    };
    run_to_end(iterate, result_);
    return std::move(result_);
  }

 private:
  static constexpr int most_steps = 100;
  /// Further steps would only meet rounding.
  static constexpr int most_near_steps = 2;

  double accuracy() const { return 1e-3 * std::max(result_.figures.residual, rule_.tolerance); }
  double size_of(const Vector& u) const { return weighted_norm(u, data_.masses.volumes); }

  /// Semismooth steps take over near the end. Where kinks are degenerate they fail, and the path
  /// goes on.
  void follow_path(PotentialPoint start) {
    constexpr double near = 1e-3;
    bool has_tried = false;
    PotentialPath path(problem_, data_, fitting_, equation_, system_, std::move(start));
    while (!result_.has_ended()) {
      const Vector before = path.point().u;
      const double length = path.step(accuracy());
      if (length == 0) {
        result_.stopped_by = StopCause::lack_of_progress;
        return;
      }
      const double change = size_of(difference(path.point().u, before)) / length;
      PotentialPoint x = within_bounds(path.point());
      end_step(x, change, path.width());
      const double distance = std::max(result_.figures.residual, ratio(change, size_of(x.u)) / 10);
      if (path.width() > 0 && distance <= near && !std::exchange(has_tried, true))
        take_semismooth_steps(std::move(x));
    }
  }

  /// Exactly at a bound, too, where it is next to one and the gradient presses it there
  PotentialPoint within_bounds(PotentialPoint x) {
    const double reach = 0.1 * rule_.tolerance * max_magnitude(x.u);
    const Vector u = make_vector(x.u, [&](std::size_t k, std::size_t) {
      const double wanted = data_.bounds.project(k, -x.gradient[k]);
      const bool snaps = !data_.bounds.is_inside(k, wanted) && std::abs(wanted - x.u[k]) <= reach;
      return snaps ? wanted : data_.bounds.project(k, x.u[k]);
    });
    if (max_magnitude(difference(u, x.u)) == 0) return x;
    x.u = u;
    equation_.solve_state(x.u, x.y);
    x.gradient = equation_.adjoint(x.u, x.y, x.p, x.z);
    return x;
  }

  /// The linearisations of u = projection(-gradient) and of v = prox(v + p / sigma), for
  /// v = y - gamma p.
  PotentialLaws semismooth_laws(const PotentialPoint& x) const {
    const double sigma = dual_step_at(x, problem_.operators().weights);
    const double gamma = data_.moreau_yosida;
    PotentialLaws laws{make_vector(x.u,
                                   [&](std::size_t k, std::size_t) {
                                     return data_.bounds.is_inside(k, -x.gradient[k]) ? 1.0 : 0.0;
                                   }),
                       make_vector(x.u,
                                   [&](std::size_t k, std::size_t) {
                                     return data_.bounds.project(k, -x.gradient[k]) - x.u[k];
                                   }),
                       Vector::zeros_like(x.y), Vector::zeros_like(x.y)};
    for_each_entry(x.y, [&](std::size_t k, std::size_t) {
      const double v = x.y[k] - gamma * x.p[k];
      const double target = fitting_.prox(k, v + x.p[k] / sigma, 1 / sigma);
      const bool is_held = problem_.state_terms->is_kink(k, target);
      // A kink's stiffness is finite even for gamma = 0.
      const double curvature = is_held ? 1e14 * sigma : fitting_.curvature(k);
      laws.fit_gain[k] = curvature / (1 + gamma * curvature);
      laws.fit_change[k] = (sigma + curvature) * (v - target) / (1 + gamma * curvature);
    });
    return laws;
  }

  /// As long as they are full, and each is at most half as long as the one before.
  void take_semismooth_steps(PotentialPoint x) {
    for (double longest = size_of(x.u) / 2; !result_.has_ended();) {
      const PotentialLaws laws = semismooth_laws(x);
      system_.set_matrix(x, laws, false);
      const PotentialNewtonSystem::Step step = system_.solve(laws, accuracy());
      const double change = size_of(step.du);
      const bool is_good =
          change <= longest && !system_.loses_curvature(step) && moves_fully(step, x);
      if (!is_good) {
        ++result_.counts.newton;
        return;
      }
      for_each_entry(x.p, [&](std::size_t k, std::size_t) {
        x.p[k] += laws.fit_change[k] + laws.fit_gain[k] * step.dy[k];
      });
      x.z.add(1, step.dz);
      x.gradient = equation_.adjoint(x.u, x.y, x.p, x.z);
      end_step(within_bounds(x), change, 0);
      longest = change / 2;
    }
  }

  bool moves_fully(const PotentialNewtonSystem::Step& step, PotentialPoint& x) {
    try {
      return move_potential(equation_, problem_.operators().weights, step, 1, x) == 1;
    } catch (const LostEllipticity&) {
      return false;
    }
  }

  /// A small residual can go with a wrong potential where p is large, so the last full step must be
  /// short too.
  void end_step(const PotentialPoint& x, double change, double width) {
    assess(problem_, data_, fitting_, equation_, x, result_);
    const Figures& figures = result_.figures;
    ++result_.counts.newton;
    result_.counts.krylov = equation_.iterations() + system_.iterations();
    progress_.note(++result_.counts.outer, figures.residual);
    if (observer_.on_iteration)
      observer_.on_iteration({problem_.operators().layout()->n_global(), true, result_.counts,
                              figures.objective, figures.residual, width},
                             result_.solution);
    const double short_step = std::max(rule_.tolerance, 0.1 * std::sqrt(rule_.tolerance));
    const bool is_near = figures.residual <= rule_.tolerance && change <= short_step * size_of(x.u);
    const bool is_accepted = is_near && (stray_cost(x) <= rule_.tolerance * figures.objective ||
                                         ++near_steps_ > most_near_steps);
    progress_.decide(rule_, observer_.wants_stop, figures.residual, is_accepted, result_);
  }

  /// What violations beyond gamma p add to the envelope. With a tiny gamma, those that the residual
  /// hardly sees can spoil the objective.
  double stray_cost(const PotentialPoint& x) const {
    const double gamma = data_.moreau_yosida;
    if (gamma == 0) return 0;
    return sum_over_entries(
        x.y, [&, &w = problem_.operators().weights](std::size_t k, std::size_t) {
          return w[k] * square(problem_.state_terms->violation(k, x.y[k] - gamma * x.p[k])) /
                 (2 * gamma);
        });
  }

  const DiscreteProblem& problem_;
  const Identification& data_;
  const Observer& observer_;
  StoppingRule rule_;
  Fitting fitting_;
  PotentialEquation equation_;
  PotentialNewtonSystem system_;
  Progress progress_;
  int near_steps_ = 0;
  IdentificationResult result_;
};

}  // namespace

IdentificationResult identify_by_newton(const DiscreteProblem& problem,
                                        const Identification& identification,
                                        const SolverSettings& settings, const Observer& observer,
                                        const Iterate* warm_start) {
  return PotentialNewton(problem, identification, settings, observer).run(warm_start);
}

}  // namespace spoc
