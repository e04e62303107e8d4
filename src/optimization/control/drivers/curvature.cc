#include "spoc/optimization/control/drivers/curvature.h"

#include "spoc/algebra/linear/dense.h"
#include "spoc/base/watchdog.h"
#include "spoc/optimization/control/certificate/pde_solver.h"

namespace spoc {
namespace {

/// The solves in a product with the Hessian aim at the first; beyond the second, no curvature is
/// reported.
constexpr double hessian_accuracy = 1e-8;
constexpr double usable_hessian_accuracy = 1e-5;

/// Davidson's method for H u = lambda M u, with W in the place of M in its corrections.
class Davidson {
 public:
  Davidson(const DiscreteProblem& problem, Multigrid multigrid)
      : homogeneous_(without_data(problem)),
        controls_(problem.controls()),
        solver_(homogeneous_, multigrid) {}

  std::optional<double> run() {
    constexpr int most_steps = 60;
    constexpr double tolerance = 3e-4;
    // The ripple keeps the start from missing a mode by symmetry.
    Vector direction = irregular_vector(homogeneous_.bounds().lower);
    direction.scale(0.1);
    direction.add_constant(1);
    double value = 0;
    for (int step = 0; step < most_steps; ++step) {
      Watchdog::check("curvature step", step);
      if (!extend(movable_part(std::move(direction)))) break;
      if (!(accuracy_ < usable_hessian_accuracy)) return std::nullopt;
      const Pair best = best_pair(value);
      direction =
          movable_part(difference(best.image, scaled(controls_.smoothed(best.vector), value)));
      if (controls_.norm(direction) <= tolerance * value) break;
      if (basis_.size() == most_vectors) basis_ = {best};
    }
    return value;
  }

 private:
  static constexpr std::size_t most_vectors = 10;

  /// A control with W^-1 H times it.
  struct Pair {
    Vector vector;
    Vector image;
  };

  static DiscreteProblem without_data(DiscreteProblem problem) {
    problem.desired_state.fill(0);
    problem.load.fill(0);
    std::fill(problem.dirichlet_values.begin(), problem.dirichlet_values.end(), 0);
    problem.state_terms.reset();
    return problem;
  }

  static Vector scaled(Vector v, double factor) {
    v.scale(factor);
    return v;
  }

  Vector movable_part(Vector v) const {
    for_each_entry(v, [&, &bounds = homogeneous_.bounds()](std::size_t k, std::size_t) {
      if (bounds.is_fixed(k)) v[k] = 0;
    });
    return v;
  }

  /// Adds the part of v that is M-orthogonal to the basis; false if there is none.
  bool extend(Vector v) {
    const double before = controls_.norm(v);
    for (int pass = 0; pass < 2; ++pass)
      for (const Pair& pair : basis_) v.add(-dot(pair.vector, *controls_.mass * v), pair.vector);
    const double length = std::sqrt(dot(v, *controls_.mass * v));
    if (!(length > 1e-8 * before)) return false;
    v.scale(1 / length);
    const Operators& op = homogeneous_.operators();
    Iterate x{op.zeros(), op.zeros(), v};
    accuracy_ = solver_.solve(x, {0, 0, hessian_accuracy}).relative;
    basis_.push_back({std::move(v), scaled(op.control_adjoint(x.adjoint), -1)});
    return true;
  }

  Pair best_pair(double& value) const {
    const auto n = static_cast<Eigen::Index>(basis_.size());
    DenseMatrix projected(n, n);
    for (Eigen::Index i = 0; i < n; ++i)
      for (Eigen::Index j = 0; j <= i; ++j)
        projected(i, j) = projected(j, i) = controls_.inner(basis_[i].vector, basis_[j].image);
    const Spectrum spectrum = spectrum_of(projected);
    value = spectrum.values[n - 1];
    Pair best{controls_.zeros(), controls_.zeros()};
    for (Eigen::Index i = 0; i < n; ++i) {
      best.vector.add(spectrum.vectors(i, n - 1), basis_[i].vector);
      best.image.add(spectrum.vectors(i, n - 1), basis_[i].image);
    }
    return best;
  }

  DiscreteProblem homogeneous_;
  const ControlSpace& controls_;
  PdeSolver solver_;
  std::vector<Pair> basis_;
  double accuracy_ = 0;
};

}  // namespace

std::optional<double> largest_curvature(const DiscreteProblem& problem, Multigrid multigrid) {
  return Davidson(problem, multigrid).run();
}

}  // namespace spoc
