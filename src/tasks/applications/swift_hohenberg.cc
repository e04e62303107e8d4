#include <cmath>

#include "spoc/optimization/control/problem/proximal.h"
#include "spoc/tasks/applications/applications.h"
#include "spoc/tasks/applications/dense_composite.h"

namespace spoc {

// The unknowns are the gain's Fourier coefficients x_k for k = 0, ..., modes/2, and T x is the
// first half of its circulant row. All but the first and the last stand for two.
MatrixResult swift_hohenberg(const Request& request, const SolverSettings& settings,
                             const RestartObserver& observer) {
  const int modes = request.settings.modes;
  if (modes % 2 != 0) request.parameters["Application/Modes"].reject("it must be even");
  const std::size_t n = modes / 2 + 1;
  const auto count = [n](std::size_t k) { return k == 0 || k + 1 == n ? 1.0 : 2.0; };
  const auto symbol = [&](std::size_t k) {
    return request.settings.growth_rate - square(1 - static_cast<double>(k * k));
  };
  const auto cost = [&](std::size_t k, double x) {
    return x > symbol(k) ? count(k) * (1 + x * x) / (2 * (x - symbol(k))) : HUGE_VAL;
  };

  DenseComposite problem;
  // The paper's value. The curvatures of the modes differ by orders of magnitude.
  problem.first_penalty = 100;
  problem.value = [&](const Numbers& x) {
    double sum = 0;
    for (std::size_t k = 0; k < n; ++k) sum += cost(k, x[k]);
    return sum;
  };
  problem.change = [&](const Numbers& from, const Numbers& to) {
    double sum = 0;
    for (std::size_t k = 0; k < n; ++k) {
      const double a = symbol(k);
      if (to[k] <= a) return HUGE_VAL;
      sum += count(k) * (to[k] - from[k]) * (to[k] * from[k] - a * (to[k] + from[k]) - 1) /
             (2 * (to[k] - a) * (from[k] - a));
    }
    return sum;
  };
  problem.gradient = [&](Numbers x) {
    for (std::size_t k = 0; k < n; ++k)
      x[k] = count(k) * (x[k] * x[k] - 2 * symbol(k) * x[k] - 1) / (2 * square(x[k] - symbol(k)));
    return x;
  };
  problem.hessian = [&](const Numbers& x) {
    Numbers hessian(n * n);
    for (std::size_t k = 0; k < n; ++k)
      hessian[k * n + k] = count(k) * (1 + square(symbol(k))) / std::pow(x[k] - symbol(k), 3);
    return hessian;
  };
  for (std::size_t k = 0; k < n; ++k) {
    for (std::size_t j = 0; j < n; ++j)
      problem.transform.push_back(count(k) *
                                  std::cos(2 * M_PI * static_cast<double>(j * k) / modes) / modes);
    problem.l1_weights.push_back(count(k) * request.settings.l1_weight);
    problem.start.push_back(1 + std::max(0.0, request.settings.growth_rate));
  }

  MatrixResult answer{problem.solve(settings, observer), std::nullopt};
  if (!settings.polishes || answer.result.status != Status::converged) return answer;
  for (std::size_t k = 0; k < n; ++k) problem.is_zero.push_back(answer.result.x[k] == 0);
  problem.l1_weights.assign(n, 0);
  RestartObserver stop_only;
  stop_only.wants_stop = observer.wants_stop;
  answer.polished = problem.solve(settings, stop_only);
  answer.result.status = answer.polished->status;
  return answer;
}

}  // namespace spoc
