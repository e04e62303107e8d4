#include "spoc/physics/assembly/initial_state.h"

#include "spoc/base/error.h"
#include "spoc/base/timer.h"
#include "spoc/base/watchdog.h"
#include "spoc/optimization/control/drivers/state_solve.h"
#include "spoc/optimization/control/problem/state_offset.h"
#include "spoc/physics/assembly/discrete_problems.h"
#include "spoc/physics/matrices/field_values.h"

namespace spoc {
namespace {

/// The equation alone, with the data of t = 0.
ProblemSettings at_rest(ProblemSettings settings) {
  settings.time = TimeSettings();
  settings.tracking = Tracking::none;
  settings.desired_state = settings.l1_weight = settings.excess_weight = Field::constant(0);
  settings.observes_final_time_only = settings.has_density = settings.controls_coefficient = false;
  settings.control_bounds = {Field::constant(0), Field::constant(0)};
  settings.state_bounds = Bounds::none();
  settings.state_rate_limit = HUGE_VAL;
  settings.l1_discretization = L1Discretization::lumped;
  settings.sparsity = Sparsity::pointwise;
  return settings;
}

Vector steady_state(const ProblemSettings& settings, const MeshHierarchy& meshes, bool is_final) {
  // It is a datum of all that follows, so it gets nearly all digits.
  constexpr double accuracy = 1e-12;
  const ScopedTimer timer("initial state");
  const AssembledLevels assembled = assemble_levels(settings, meshes);
  const DiscreteProblem problem =
      make_problem(settings, meshes, assembled, meshes.levels.size() - 1);
  if (is_final) check_well_posed(settings, assembled, problem);
  const double offset = state_offset_of(problem);
  EquationSolution state =
      solve_state(with_shifted_state(problem, offset), Multigrid::geometric, accuracy);
  Watchdog::check("the initial state", 1);
  if (is_final && !(state.error <= EquationSolver::usable_error))
    throw RunError(
        "the steady initial state could not be found; the equation may be nearly singular or "
        "indefinite at t = 0");
  state.values.add_constant(offset);
  problem.set_dirichlet_values(state.values);
  return std::move(state.values);
}

}  // namespace

Vector initial_state_on(const ProblemSettings& settings, const MeshHierarchy& meshes,
                        std::size_t index) {
  const TimeSettings& time = settings.time;
  if (time.is_steady() || time.is_periodic()) return {};
  if (time.start == TimeSettings::Start::given)
    return interpolate(time.initial_state, meshes.levels[index].mesh, TimeSettings());
  if (index + 1 < meshes.levels.size())
    return steady_state(at_rest(settings), meshes.coarsest(index + 1), false);
  return steady_state(at_rest(settings), meshes,
                      static_cast<int>(index) >= settings.mesh.refinements);
}

}  // namespace spoc
