// Problem = simulation: the state equation alone, for a given control.
#include "spoc/optimization/control/drivers/simulation.h"
#include "spoc/tasks/common/run.h"

namespace spoc {
namespace {

/// The control is fixed at its value, and the state is compared with a target only if there is one.
void fix_control(const Communicator& /*comm*/, Settings& settings) {
  ProblemSettings& problem = settings.problem;
  if (!problem.exact.derives_data)
    problem.control_bounds = {problem.control_value, problem.control_value};
  else
    problem.control_bounds = {*problem.exact.control, *problem.exact.control};
  problem.state_bounds = {Field::constant(-HUGE_VAL), Field::constant(HUGE_VAL)};
  problem.excess_weight = Field::constant(0);
  problem.l1_discretization = L1Discretization::lumped;
  if (!problem.has_desired_state && !problem.exact.derives_data && problem.sensors.empty())
    problem.tracking = Tracking::none;
  if (problem.has_relative_weights || problem.tracking == Tracking::none) {
    problem.has_relative_weights = false;
    problem.l1_weight = Field::constant(0);
    problem.l2_weight = 0;
  }
}

Answer solve_simulation(
    MeshRequest request) {  // NOLINT(performance-unnecessary-value-param): the table's form
  Answer answer = answer_of(request, [&] {
    return simulate(request.model.problems().back(), request.settings.solver, request.observer);
  });
  add_findings(request, drive_of(request.model.problems().back(), answer.result.solution), answer);
  return answer;
}

}  // namespace

ProblemKind simulation_kind() {
  ProblemKind kind;
  kind.name = "simulation";
  kind.keys = {"Mesh/",           "Equation/",     "Material ",      "Time/",
               "Objective/",      "Control/Value", "Control/Region", "Control/Boundary",
               "Exact solution/", "Output/"};
  kind.refused_options = polishing | matrix_export | risk_measure | support_study;
  kind.own_method = "simulation";
  kind.adjust = fix_control;
  kind.solve_on_mesh = solve_simulation;
  return kind;
}

}  // namespace spoc
