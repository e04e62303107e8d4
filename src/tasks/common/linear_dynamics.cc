#include "spoc/tasks/common/linear_dynamics.h"

#include "spoc/base/timer.h"
#include "spoc/optimization/control/nonlinear/tangent.h"

namespace spoc {
namespace {

/// In a step this short, K is lost beside E.
constexpr double instant = 1e-30;

std::shared_ptr<const Level> tangent_of(const DiscreteProblem& problem, const Vector& state) {
  if (problem.is_linear()) return problem.level;
  return linearised(problem, state, problem.operators().zeros(), true).problem.level;
}

Vector solved_columns(StateSolver& solver, const Vector& columns) {
  constexpr double accuracy = 1e-10;
  Vector solution = Vector::zeros_like(columns);
  const auto add = [&](std::size_t k, int, double* rows) {
    for (LocalIndex i = 0; i < columns.n_owned(); ++i)
      rows[i] += columns.step(static_cast<int>(k))[i];
  };
  solver.blocks().solve({std::vector<int>(columns.steps()), add}, accuracy,
                        [&](std::size_t k, int, const double* values) {
                          std::copy_n(values, solution.n_owned(),
                                      solution.step(static_cast<int>(k)));
                        });
  return solution;
}

}  // namespace

LinearDynamics::LinearDynamics(const OperatingCase& one, const MeshHierarchy& meshes,
                               const Vector& steady_state)
    : case_(one),
      meshes_(meshes),
      steady_state_(steady_state),
      seen_(one.model->output_map()),
      steady_(tangent_of(*one.problem, steady_state)),
      of_instant_(level_of_step(instant)->operators.at(0).implicit.plain) {}

std::shared_ptr<const Level> LinearDynamics::level_of_step(double length) const {
  const ScopedTimer timer("matrices of a step");
  const std::shared_ptr<const Settings> settings = case_.settings->with(
      steady_state_.comm(),
      {{"Problem", "simulation"},
       {"Objective/Sensors", ""},
       {"Objective/Field", "state"},
       {"Objective/Desired state", "0"},
       {"Actuators/Candidates", "none"},
       {"Time/Steps", "1"},
       {"Time/Scheme", "euler"},
       {"Time/End time", fmt::format("{}", length)},
       {"Time/Initial state", fmt::format("{}", case_.settings->problem.equation.typical_state)}});
  const ProblemSettings problem = as_discretized(*settings);
  if (problem.is_linear()) return assemble_levels(problem, meshes_).levels.back();
  return tangent_of(*CaseBuilder(meshes_).build({}, settings, problem).problem, steady_state_);
}

Vector LinearDynamics::stored(const Vector& changes) const {
  Vector rows = *of_instant_ * changes;
  rows.scale(instant);
  return in_free_rows(std::move(rows));
}

Vector LinearDynamics::in_free_rows(Vector v) const {
  for (int step = 0; step < v.steps(); ++step)
    for (const LocalIndex node : case_.problem->operators().dirichlet_nodes) v.step(step)[node] = 0;
  return v;
}

DenseMatrix LinearDynamics::readings_of(const Vector& changes) const {
  const Outputs& outputs = seen_->outputs();
  const DenseMatrix probes = seen_->probes_of_changes(changes);
  DenseMatrix by_row(outputs.readings.size(), changes.steps());
  for (const Outputs::Reading& reading : outputs.readings)
    by_row.row(reading.table_row) = probes.row(reading.probe) / reading.unit;
  return by_row;
}

std::function<Vector(const Vector&)> LinearDynamics::euler_step(double length,
                                                                int n_changes) const {
  const auto solver = std::make_shared<StateSolver>(
      level_of_step(length), meshes_.finest().dimension(), case_.settings->solver.multigrid);
  solver->blocks().expect(n_changes);
  return [solver, length](const Vector& stored) {
    Vector next = solved_columns(*solver, stored);
    next.scale(1 / length);
    return next;
  };
}

Vector LinearDynamics::steady_for(const Vector& rows) const {
  StateSolver solver(steady_, meshes_.finest().dimension(), case_.settings->solver.multigrid);
  return solved_columns(solver, rows);
}

}  // namespace spoc
