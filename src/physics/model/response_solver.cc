#include "spoc/physics/model/response_solver.h"

#include <fmt/format.h>

#include "spoc/base/error.h"
#include "spoc/base/timer.h"
#include "spoc/base/watchdog.h"

namespace spoc {
namespace {

/// Without data, and with no observation to tie the adjoint to the state.
Problem plain_equations(Problem problem) {
  auto level = std::make_shared<Level>(*problem.level);
  Operators& op = level->operators;
  op.observation = make_nodal_observation(op.mass, std::vector<double>(op.steps));
  problem.desired_state = op.zeros();
  problem.level = std::move(level);
  problem.state_terms.reset();
  return problem;
}

}  // namespace

ResponseSolver::ResponseSolver(const Problem& problem, Multigrid multigrid)
    : plain_(plain_equations(problem)), solver_(plain_, multigrid) {}

void ResponseSolver::solve_each(std::size_t count, bool is_adjoint, double accuracy,
                                const std::function<Vector(std::size_t)>& load,
                                const std::function<void(std::size_t, Vector)>& take) {
  const ScopedTimer timer("responses");
  const Operators& op = plain_.operators();
  const bool is_symmetric = op.steps == 1 && op.is_symmetric_in_space();
  for (std::size_t k = 0; k < count; k += is_symmetric ? 2 : 1) {
    const bool has_two = is_symmetric && k + 1 < count;
    (is_adjoint ? plain_.adjoint_load : plain_.load) = load(k);
    (is_adjoint ? plain_.load : plain_.adjoint_load) = has_two ? load(k + 1) : op.zeros();
    Iterate x{op.zeros(), op.zeros(), op.controls->zeros()};
    const SolveError error = solver_.solve(x, {0, 0, accuracy});
    Watchdog::check("response", static_cast<int>(k + 1));
    if (!(error.relative <= std::max(100 * accuracy, 1e-7)))
      throw RunError(
          fmt::format("the response of an actuator could only be solved to {:.1e}; the equation "
                      "may be nearly singular or indefinite",
                      error.relative));
    take(k, std::move(is_adjoint ? x.adjoint : x.state));
    if (has_two) take(k + 1, std::move(is_adjoint ? x.state : x.adjoint));
  }
}

}  // namespace spoc
