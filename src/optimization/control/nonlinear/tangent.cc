#include "spoc/optimization/control/nonlinear/tangent.h"

#include "spoc/algebra/multigrid/galerkin.h"
#include "spoc/base/timer.h"

namespace spoc {
namespace {

using Step = Nonlinearity::Step;

bool changes_matrices(const Step& part) { return !part.matrix.empty() || !part.capacities.empty(); }

void add_values(double factor, const std::vector<double>& added, std::vector<double>& values) {
  for (std::size_t k = 0; k < std::min(added.size(), values.size()); ++k)
    values[k] += factor * added[k];
}

/// The implicit matrix with `extra_rate` times the capacity, and with all that the part adds to it
/// but the diagonal.
std::vector<double> implicit_values(const Operators& op, int step, const Step& part,
                                    double extra_rate) {
  std::vector<double> values = op.at(step).implicit.plain->csr_values();
  if (extra_rate != 0) add_values(extra_rate, op.at(step).capacity.plain->csr_values(), values);
  add_values(1, part.matrix, values);
  if (!part.capacities.empty())
    add_values(op.inverse_step_length + extra_rate, part.capacities[0], values);
  return values;
}

Vector diagonal_of(const SparseMatrix& matrix) {
  return matrix.row_sums(
      matrix, [](double value, double, bool is_diagonal) { return is_diagonal ? value : 0; });
}

// Euler's step reads one earlier state, so `capacity` is the one of that.
void change_capacity(const OpenPattern& pattern, const Operators& op, int step, const Step& part,
                     StepMatrices& changed) {
  const MatrixPair& base = op.at(step).capacity;
  std::vector<MatrixPair> by_lag(part.capacities.size());
  for (std::size_t lag = op.has_two_stages ? 0 : 1; lag < by_lag.size(); ++lag) {
    std::vector<double> values = base.plain->csr_values();
    add_values(1, part.capacities[lag], values);
    by_lag[lag] = pattern.matrix_of(values, base.is_symmetric());
  }
  changed.capacity = by_lag[op.has_two_stages ? 0 : 1];
  if (op.has_two_stages) changed.capacity_by_lag = std::move(by_lag);
  const Vector before = diagonal_of(*base.plain);
  const Vector after = diagonal_of(*changed.capacity.plain);
  changed.lumped_capacity =
      make_vector(after, [&, &lumped = op.lumped_capacity(step)](std::size_t, std::size_t i) {
        return lumped[i] * (before[i] > 0 && after[i] > 0 ? after[i] / before[i] : 1);
      });
}

StepMatrices changed_matrices(const OpenPattern& pattern, const Operators& op, int step,
                              const Step& part, bool takes_diagonal) {
  StepMatrices changed = op.at(step);
  std::vector<double> values = implicit_values(op, step, part, 0);
  for (LocalIndex i = 0; takes_diagonal && i < pattern.csr.n_rows(); ++i)
    values[pattern.csr.position(i, i)] += part.diagonal[i];
  changed.stiffness = changed.implicit =
      pattern.matrix_of(values, part.is_symmetric && changed.implicit.is_symmetric());
  if (!part.capacities.empty()) change_capacity(pattern, op, step, part, changed);
  if (op.inverse_step_length > 0)
    changed.stiffness =
        sum_of({{1, changed.implicit}, {-op.inverse_step_length, changed.capacity}});
  return changed;
}

void copy_to_step(const Vector& values, int step, int steps, Vector& all) {
  if (values.empty()) return;
  if (all.empty()) all = Vector(values.shared_layout(), steps);
  std::copy_n(values.step(0), values.n_owned(), all.step(step));
}

/// Takes the parts one by one, so that the values of only one are held at a time.
std::shared_ptr<Level> level_from(const DiscreteProblem& problem,
                                  const std::function<Step(int)>& part_of, bool needs_matrices) {
  const Operators& base = problem.operators();
  auto level = std::make_shared<Level>(*problem.level);
  Operators& op = level->operators;
  op.is_tangent = true;
  std::optional<OpenPattern> own_pattern;
  std::vector<StepMatrices> changed;
  for (int step = 0; step < base.steps; ++step) {
    const Step part = part_of(step);
    if (!needs_matrices && !changes_matrices(part)) {
      copy_to_step(part.diagonal, step, base.steps, op.added_reaction);
      continue;
    }
    if (problem.nonlinearity == nullptr && !own_pattern) own_pattern.emplace(base.pattern);
    changed.push_back(changed_matrices(own_pattern ? *own_pattern : problem.nonlinearity->pattern(),
                                       base, step, part, !part.diagonal.empty()));
  }
  if (changed.empty()) return level;
  op.step_matrices = std::move(changed);
  const ScopedTimer timer("coarser matrices");
  add_galerkin_levels_like(*level, *problem.level);
  return level;
}

/// B becomes -diag(y - ambient) B. A unit of control then acts like that much more of a source.
void linearise_coefficient(const DiscreteProblem& problem, const Vector& state, Operators& op,
                           DiscreteProblem& tangent) {
  const Vector& factors = tangent.load_factors = difference(problem.control_ambient, state);
  tangent.control_ambient = Vector();
  op.actuation = make_scaled_actuation(op.actuation, factors);
  const Vector sizes = op.controls->mass->row_sums();
  const auto [squares, total] = sums_over_entries(
      factors, [&](std::size_t k, std::size_t i) { return sizes[i] * square(factors[k]); },
      [&](std::size_t, std::size_t i) { return sizes[i]; });
  if (squares > 0) op.control_density *= squares / total;
}

}  // namespace

Step nonlinear_part(const DiscreteProblem& problem, int step, const Vector& state,
                    const Vector& drive, Nonlinearity::Request request) {
  Step part = problem.nonlinearity != nullptr
                  ? problem.nonlinearity->at(step, state, problem.state_offset, request)
                  : Step{Vector(state.shared_layout(), 1)};
  if (problem.control_ambient.empty()) return part;
  if (part.diagonal.empty()) part.diagonal = Vector::zeros_like(part.rows);
  for (LocalIndex i = 0; i < state.n_owned(); ++i) {
    const double coefficient = drive.step(step)[i];
    part.rows[i] += coefficient * (state.step(step)[i] - problem.control_ambient.step(step)[i]);
    part.diagonal[i] += coefficient;
  }
  return part;
}

std::shared_ptr<Level> step_tangent(const DiscreteProblem& problem, int step, Step part) {
  const Operators& base = problem.operators();
  auto level = std::make_shared<Level>();
  Operators& op = level->operators;
  op.pattern = base.pattern;
  op.weights = base.weights;
  op.dirichlet_nodes = base.dirichlet_nodes;
  op.added_reaction = std::move(part.diagonal);
  MatrixPair matrix = base.at(step).implicit;
  const double extra_rate = base.memory_weight(step, 0);
  if (changes_matrices(part)) {
    matrix = problem.nonlinearity->pattern().matrix_of(
        implicit_values(base, step, part, extra_rate), part.is_symmetric && matrix.is_symmetric());
  } else if (extra_rate != 0) {
    matrix = sum_of({{1, matrix}, {extra_rate, base.at(step).capacity}});
  } else if (base.inverse_step_length == 0) {
    level->coarser = problem.level->coarser;
    level->from_coarser = problem.level->from_coarser;
  }
  op.step_matrices = {{matrix, matrix, matrix, {}}};
  return level;
}

std::shared_ptr<Level> tangent_level(const DiscreteProblem& problem, std::vector<Step> parts,
                                     bool needs_matrices) {
  return level_from(
      problem, [&](int step) { return std::move(parts[step]); }, needs_matrices);
}

Tangent linearised(const DiscreteProblem& problem, const Vector& state, const Vector& drive,
                   bool needs_matrices, Nonlinearity::Derivatives derivatives) {
  const ScopedTimer timer("linearisation");
  const Operators& base = problem.operators();
  Tangent tangent{problem, {}};
  Vector rows;
  state.update_ghosts();
  std::shared_ptr<Level> level = level_from(
      problem,
      [&](int step) {
        Step part = nonlinear_part(problem, step, state, drive, {derivatives, true});
        copy_to_step(part.rows, step, base.steps, rows);
        copy_to_step(part.curvature, step, base.steps, tangent.curvature);
        return part;
      },
      needs_matrices);
  DiscreteProblem& linear = tangent.problem;
  linear.level = level;
  linear.nonlinearity = nullptr;
  // Both equations have the same residual at this state and drive.
  linear.load.add(1, difference(level->operators.state_product(state), base.state_product(state)));
  linear.load.add(-1, rows);
  if (!problem.control_ambient.empty()) {
    linearise_coefficient(problem, state, level->operators, linear);
    for_each_entry(rows, [&](std::size_t k, std::size_t) {
      linear.load[k] -= linear.load_factors[k] * drive[k];
    });
  }
  base.clear_dirichlet(linear.load);
  return tangent;
}

DiscreteProblem Tangent::with_second_order(const Iterate& x) const {
  DiscreteProblem quadratic = problem;
  if (curvature.empty()) return quadratic;
  auto level = std::make_shared<Level>(*problem.level);
  quadratic.level = level;
  Operators& op = level->operators;
  const Vector observed = op.lumped_state_hessian().with_steps(op.steps);
  Vector& hessian = op.added_hessian = make_vector(curvature, [&](std::size_t k, std::size_t) {
    return std::max(x.adjoint[k] * curvature[k], -0.5 * observed[k]);
  });
  op.clear_dirichlet(hessian);
  quadratic.adjoint_load =
      make_vector(hessian, [&](std::size_t k, std::size_t) { return hessian[k] * x.state[k]; });
  return quadratic;
}

}  // namespace spoc
