#include "spoc/tasks/applications/dense_composite.h"

#include <cmath>

#include "spoc/algebra/linear/direct_solver.h"
#include "spoc/optimization/control/certificate/stopping_rule.h"
#include "spoc/optimization/control/schemes/composite.h"

namespace spoc {
namespace {

Numbers numbers_of(const Vector& v) { return {v.step(0), v.step(0) + v.n_owned()}; }

class Adapter : public CompositeProblem {
 public:
  explicit Adapter(const DenseComposite& dense)
      : dense_(dense),
        n_(dense.start.size()),
        weights_(even_layout(Communicator(MPI_COMM_SELF), static_cast<GlobalIndex>(n_)), 1, 1),
        l1_weight_(vector_of(dense.l1_weights)),
        bounds_{vector_of(Numbers(n_, -HUGE_VAL)), vector_of(Numbers(n_, HUGE_VAL))},
        x_(vector_of(dense.start)) {
    for (std::size_t k = 0; k < dense.is_zero.size(); ++k)
      if (dense.is_zero[k]) bounds_.lower[k] = bounds_.upper[k] = 0;
  }

  const Vector& weights() const override { return weights_; }
  const Vector& l1_weight() const override { return l1_weight_; }
  const Box& bounds() const override { return bounds_; }
  const Vector& x() const override { return x_; }
  Vector gradient() const override { return vector_of(dense_.gradient(numbers_of(x_))); }
  Vector transform(const Vector& v) const override {
    return dense_.transform.empty() ? v : vector_of(times(dense_.transform, numbers_of(v)));
  }
  Vector transform_transposed(const Vector& v) const override {
    return dense_.transform.empty() ? v : vector_of(times(dense_.transform, numbers_of(v), true));
  }

  // [H T_N^T; T_N 0] for the held rows N
  NewtonStep newton_step(const Vector& rhs, const Vector& is_held, const Vector& change) override {
    ++n_steps;
    if (dense_.transform.empty()) return step_in_free_variables(rhs, is_held, change);
    Numbers right = numbers_of(rhs);
    std::vector<std::size_t> held;
    for (std::size_t k = 0; k < n_; ++k)
      if (is_held[k] > 0) held.push_back(k);
    const std::size_t size = n_ + held.size();
    const Numbers hessian = dense_.hessian(numbers_of(x_));
    Numbers matrix(size * size);
    for (std::size_t j = 0; j < n_; ++j) {
      std::copy_n(&hessian[j * n_], n_, &matrix[j * size]);
      for (std::size_t a = 0; a < held.size(); ++a)
        matrix[j * size + n_ + a] = matrix[(n_ + a) * size + j] =
            dense_.transform[j * n_ + held[a]];
    }
    for (const std::size_t k : held) right.push_back(change[k]);
    const Numbers solution = solve_dense(std::move(matrix), std::move(right));
    NewtonStep step{direction_ = vector_of(solution), Vector::zeros_like(rhs)};
    for (std::size_t a = 0; a < held.size(); ++a) step.dy[held[a]] = solution[n_ + a];
    return step;
  }

  void aim(const Vector& dx) override { direction_ = dx; }
  double change(double t) const override {
    Vector moved = x_;
    moved.add(t, direction_);
    return dense_.change(numbers_of(x_), numbers_of(moved));
  }
  void move(double t) override { x_.add(t, direction_); }

  void restart_from(Vector x) { x_ = std::move(x); }

  int n_steps = 0;

  Vector vector_of(const Numbers& values) const {
    return make_vector(weights_, [&](std::size_t k, std::size_t) { return values[k]; });
  }

 private:
  // (34): for T = I the held entries of dx are known, and only the others need factors.
  NewtonStep step_in_free_variables(const Vector& rhs, const Vector& is_held,
                                    const Vector& change) {
    const Numbers hessian = dense_.hessian(numbers_of(x_));
    Numbers dx(n_);
    std::vector<std::size_t> free;
    for (std::size_t k = 0; k < n_; ++k)
      if (is_held[k] > 0)
        dx[k] = change[k];
      else
        free.push_back(k);
    Numbers image = times(hessian, dx);
    Numbers matrix;
    Numbers right;
    for (const std::size_t j : free) {
      right.push_back(rhs[j] - image[j]);
      for (const std::size_t i : free) matrix.push_back(hessian[j * n_ + i]);
    }
    const Numbers solution = solve_dense(std::move(matrix), std::move(right));
    for (std::size_t a = 0; a < free.size(); ++a) dx[free[a]] = solution[a];
    image = times(hessian, dx);
    return {direction_ = vector_of(dx), make_vector(rhs, [&](std::size_t k, std::size_t) {
              return is_held[k] > 0 ? rhs[k] - image[k] : 0;
            })};
  }

  const DenseComposite& dense_;
  std::size_t n_;
  Vector weights_, l1_weight_;
  Box bounds_;
  Vector x_, direction_;
};

/// Judges a point by its stationarity, by T x = z, and by what a Newton step would still gain.
class DenseJudge {
 public:
  DenseJudge(const DenseComposite& dense, Adapter& problem, double tolerance)
      : dense_(dense),
        problem_(problem),
        tolerance_(tolerance),
        start_objective_(dense.value(dense.start) + l1_term(problem.transform(problem.x()))),
        first_gradient_(std::max(length(problem.gradient()),
                                 length(problem.transform_transposed(problem.l1_weight())))) {
    const Numbers hessian = dense.hessian(dense.start);
    curvature = *std::max_element(hessian.begin(), hessian.end());
  }

  /// For the proximal point z and the multiplier y.
  Figures assess(const Vector& z, const Vector& y) {
    const Vector& x = dense_.transform.empty() ? z : problem_.x();
    const Vector tx = problem_.transform(x);
    Figures figures;
    figures.l1_term = l1_term(tx);
    figures.objective = dense_.value(numbers_of(x)) + figures.l1_term;
    if (first_gradient_ == 0) return figures;

    const Vector gradient = problem_.vector_of(dense_.gradient(numbers_of(x)));
    const Vector is_held = make_vector(z, [&](std::size_t k, std::size_t) {
      return problem_.bounds().is_fixed(k) || (z[k] == 0 && dense_.l1_weights[k] > 0) ? 1.0 : 0.0;
    });
    // The subgradient at z that is nearest to the multiplier, or without a T, to -gradient
    Vector stationarity =
        problem_.transform_transposed(make_vector(z, [&](std::size_t k, std::size_t) {
          const double wanted = dense_.transform.empty() ? -gradient[k] : y[k];
          const double weight = dense_.l1_weights[k];
          if (problem_.bounds().is_fixed(k)) return wanted;
          return z[k] == 0 ? clamp(wanted, -weight, weight) : std::copysign(weight, z[k]);
        }));
    stationarity.add(1, gradient);

    // A good fit has a far smaller objective and gradient than the start.
    const double objective_size =
        std::max(std::abs(figures.objective), 1e-16 * std::abs(start_objective_));
    const double gradient_size =
        clamp(std::sqrt(2 * curvature * objective_size), 1e-8 * first_gradient_, first_gradient_);
    const double z_size = std::max(length(z), 1e-6 * first_gradient_ / curvature);
    figures.residual =
        std::hypot(length(stationarity) / gradient_size, length(difference(tx, z)) / z_size);
    if (figures.residual > tolerance_) return figures;

    // Where the problem is ill-conditioned, a small gradient can still lead far down.
    const Vector step = problem_.newton_step(stationarity, is_held, Vector::zeros_like(z)).dx;
    --problem_.n_steps;
    constexpr double objective_margin = 100;
    figures.residual =
        std::max(figures.residual,
                 objective_margin * ratio(std::abs(dot(step, stationarity)), objective_size));
    return figures;
  }

  /// The largest entry of the first Hessian
  double curvature = 0;

 private:
  double l1_term(const Vector& tx) const {
    return sum_over_entries(
        tx, [&](std::size_t k, std::size_t) { return dense_.l1_weights[k] * std::abs(tx[k]); });
  }

  const DenseComposite& dense_;
  Adapter& problem_;
  double tolerance_;
  double start_objective_;
  double first_gradient_;
};

}  // namespace

Numbers times(const Numbers& matrix, const Numbers& v, bool transposed) {
  const std::size_t n = v.size();
  Numbers result(n);
  for (std::size_t j = 0; j < n; ++j)
    for (std::size_t i = 0; i < n; ++i)
      result[transposed ? j : i] += matrix[j * n + i] * v[transposed ? i : j];
  return result;
}

ProgramResult DenseComposite::solve(const SolverSettings& settings,
                                    const RestartObserver& observer) const {
  Adapter problem(*this);
  DenseJudge judge(*this, problem, settings.tolerance);
  // Unit steps need mu below the inverse curvature of f in the coordinates T x.
  const double stretch =
      square(length(problem.transform(problem.weights()))) / static_cast<double>(start.size());
  const CompositeSettings& composite = settings.pal_newton.composite;
  RestartPoint first{{problem.x(), Vector::zeros_like(problem.x())},
                     composite.penalty.value_or(first_penalty.value_or(stretch / judge.curvature))};
  if (observer.restore) observer.restore(first);
  problem.restart_from(first.vectors[0]);

  StoppingRule rule;
  rule.max_iterations = rule.patience = settings.max_iterations.value_or(100);
  Progress progress;
  ProgramResult result;
  minimise_composite(
      problem, composite.has_fixed_penalty, first.vectors[1], first.penalty,
      [&](Vector z, const Vector& y, double mu) {
        const Figures figures = judge.assess(z, y);
        result.counts = {result.counts.outer + 1, problem.n_steps, 0};
        if (observer.on_iteration)
          observer.on_iteration(
              {problem.x().n_owned(), true, result.counts, figures.objective, figures.residual, mu},
              {{problem.x(), y}, (composite.has_fixed_penalty ? 1 : composite_shrinkage) * mu});
        if (progress.note(result.counts.outer, figures.residual) || result.x.empty()) {
          result.figures = figures;
          result.x = std::move(z);
        }
        progress.decide(rule, observer.wants_stop, figures.residual,
                        figures.residual <= settings.tolerance, result);
        return result.has_ended();
      });
  return result;
}

}  // namespace spoc
