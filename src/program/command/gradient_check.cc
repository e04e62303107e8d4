#include "spoc/program/command/gradient_check.h"

#include <fmt/format.h>

#include <cmath>

#include "spoc/optimization/potential/potential_gradient_test.h"
#include "spoc/tasks/common/discretization.h"

namespace spoc {

void check_gradient(const Communicator& comm, const Settings& settings, Log& log) {
  if (!settings.task->has_mesh() || settings.task->own_method != nullptr)
    settings.parameters["Problem"].reject(
        "--taylor-test needs pde, without actuators, or potential");
  Discretization discretization(comm, settings);
  discretization.build(settings);
  const DiscreteProblem& problem = discretization.problems().back();
  const TaylorTest test =
      discretization.identification()
          ? taylor_test(problem, *discretization.identification(), settings.solver.multigrid)
          : taylor_test(problem, settings.solver.multigrid);
  log.line(fmt::format("\n{:>10} {:>12} {:>12} {:>6}", "step", "change", "remainder", "order"));
  double before = 0;
  for (const auto& [step, change, remainder] : test.rows) {
    log.line(fmt::format("{:>10.3e} {:>12.4e} {:>12.4e} {:>6}", step, change, remainder,
                         std::min(before, remainder) > test.noise
                             ? fmt::format("{:.2f}", std::log2(before / remainder))
                             : "-"));
    before = remainder;
  }
  if (!test.passes())
    throw RunError(
        "the Taylor test failed: the remainder does not fall with order 2; a term of the equation "
        "may not be differentiable");
  log.line("\nThe gradient passes the Taylor test.");
}

}  // namespace spoc
