#include "spoc/optimization/control/methods/solver_settings.h"

#include "spoc/base/text.h"
#include "spoc/optimization/control/methods/methods.h"

namespace spoc {

void SolverSettings::declare(Parameters& parameters) {
  Parameters::Choices<std::string> names{{"auto", "auto"}};
  for (const Method& entry : methods()) names.emplace_back(entry.name, entry.name);
  parameters.add("Solver/Method", method, names,
                 "auto takes the fastest method that supports the problem.");
  parameters.add("Solver/Tolerance", tolerance, Range{0, false, 1},
                 "The bound on the relative optimality residual.");
  parameters.add(
      "Solver/Max iterations", "auto", "auto or a whole number >= 1",
      "Outer iterations on each mesh; auto is 100 for Newton methods and 10000 for the others.",
      [this](const Parameter& key, const Scope& scope) {
        max_iterations.reset();
        if (folded(key.text) != "auto") max_iterations = key.integer(scope, Range::at_least(1));
      });
  parameters.add("Solver/Multigrid", "auto", "one of auto, geometric, algebraic",
                 "geometric (also auto) is one cycle on state and adjoint together; algebraic is "
                 "ML on their blocks.",
                 [this](const Parameter& key, const Scope&) {
                   const bool is_algebraic = key.choice({"auto", "geometric", "algebraic"}) == 2;
                   multigrid = is_algebraic ? Multigrid::algebraic : Multigrid::geometric;
                 });
  parameters.add("Solver/Nested iteration", nested_iteration,
                 "Start from the solutions on the coarser meshes.");
  parameters.add("Solver/Polish", polishes,
                 "Afterwards, solve again on the support that was found, without the L1 term.");
  ssnal.declare(parameters);
  ssn_pmm.declare(parameters);
  active_set.declare(parameters);
  pal_newton.declare(parameters);
  abcd.declare(parameters, "abcd");
  sgs_abcd.declare(parameters, "sgs-abcd");
  admm.declare(parameters);
  primal_dual.declare(parameters);
}

}  // namespace spoc
