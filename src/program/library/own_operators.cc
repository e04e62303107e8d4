#include "spoc/program/library/own_operators.h"

#include <fmt/format.h>

#include <cmath>

#include "spoc/algebra/linear/entry_matrices.h"
#include "spoc/algebra/linear/krylov.h"
#include "spoc/algebra/multigrid/aggregation.h"

namespace spoc {
namespace {

void require(const Communicator& comm, bool holds, const std::string& rule) {
  if (comm.any(!holds)) throw InputError("OperatorProblem: " + rule);
}

Entries checked_entries(const Layout& rows, const std::vector<MatrixEntry>& given,
                        const char* name) {
  Entries entries;
  bool is_valid = true;
  for (const auto& [row, column, value] : given) {
    is_valid = is_valid && std::min(row, column) >= 0 && std::max(row, column) < rows.n_global() &&
               std::isfinite(value);
    entries.push_back({row, column, value});
  }
  require(
      rows.comm(), is_valid,
      fmt::format("{} needs finite values, and indices from 0 to {}", name, rows.n_global() - 1));
  return entries;
}

/// `missing` is the value of an empty vector, and the only infinite one that is allowed.
Vector checked_vector(const Operators& op, const std::vector<double>& given, double missing,
                      const char* name) {
  Vector v(op.layout(), op.steps, missing);
  const std::size_t n = v.n_owned();
  require(
      op.comm(),
      (given.empty() || given.size() == n || given.size() == n * op.steps) &&
          std::all_of(given.begin(), given.end(),
                      [&](double x) { return std::isfinite(x) || x == missing; }),
      fmt::format("{} needs a finite value for each node, or for each node in each step", name));
  for (int step = 0; step < op.steps && !given.empty(); ++step)
    std::copy_n(given.data() + step * n % given.size(), n, v.step(step));
  return v;
}

/// Gershgorin's bound on the spectrum of W^-1 M; infinite if it gives none.
double gershgorin_factor(const ControlSpace& space) {
  const Vector margins = space.mass->row_sums(
      *space.mass, [](double a, double, bool on_diagonal) { return on_diagonal ? a : -a; });
  const double least = value_range(make_vector(
      margins, [&](std::size_t k, std::size_t) { return margins[k] / space.weights[k]; }))[0];
  return least > 0.01 ? 1 / least : HUGE_VAL;
}

/// Too small a factor would make the duality gap too small.
double checked_lumping_factor(const ControlSpace& space, double given) {
  const Communicator& comm = space.weights.comm();
  const double derived = gershgorin_factor(space);
  require(comm, given > 0 || std::isfinite(derived),
          "mass is not diagonally dominant, so lumping_factor is needed");
  if (given == 0) return derived;
  if (given >= derived) return given;

  // gamma W^-1/2 M W^-1/2 - I must have no negative curvature.
  const Vector& w = space.weights;
  const auto per_root = [&](const Vector& v) {
    return make_vector(v, [&](std::size_t k, std::size_t) { return v[k] / std::sqrt(w[k]); });
  };
  const bool is_too_small = has_negative_curvature(
      [&](const Vector& v) {
        Vector image = per_root(*space.mass * per_root(v));
        image.scale(given);
        image.add(-(1 - 1e-9), v);
        return image;
      },
      irregular_vector(w));
  require(comm, !is_too_small,
          fmt::format("lumping_factor = {:g} is too small: W <= lumping_factor M does not hold{}",
                      given,
                      std::isfinite(derived) ? fmt::format("; leave it 0 for {:g}", derived)
                                             : "; Q1 needs 3^dimension, and P1 dimension + 2"));
  return given;
}

Operators make_operators(const Communicator& comm, const OperatorProblem& input) {
  const Layout rows(comm, input.n_nodes);
  Operators op;
  if (input.time_steps > 0) {
    op.steps = input.time_steps;
    op.step_length = input.end_time / op.steps;
    op.inverse_step_length = 1 / op.step_length;
  }
  const Entries stiffness = checked_entries(rows, input.state_matrix, "state_matrix");
  const Entries mass = checked_entries(rows, input.mass, "mass");
  const auto or_mass = [&](const std::vector<MatrixEntry>& given, const char* name) {
    return comm.any(!given.empty()) ? checked_entries(rows, given, name) : mass;
  };
  Entries implicit = stiffness;
  for (const Entry& entry : mass)
    implicit.push_back({entry.row, entry.column, op.inverse_step_length * entry.value});
  const auto matrices =
      matrices_from(rows, {stiffness, implicit, mass, or_mass(input.actuation, "actuation"),
                           or_mass(input.observation, "observation")});
  op.step_matrices = {{matrices[0], matrices[1], matrices[2], matrices[0].plain->row_sums()}};
  op.mass = matrices[2].plain;
  op.pattern = op.mass->shared_pattern();
  op.weights = op.mass->row_sums();
  op.observation = make_nodal_observation(matrices[4].plain, matrices[4].plain->row_sums(),
                                          std::vector<double>(op.steps, 1));

  const auto has_negatives = [](const SparseMatrix& matrix) {
    return value_range(matrix.row_sums(
               matrix, [](double a, double, bool) { return std::min(a, 0.0); }))[0] < 0;
  };
  require(comm,
          matrices[2].is_symmetric() && !has_negatives(*op.mass) && value_range(op.weights)[0] > 0,
          "mass must be symmetric, with entries >= 0 and no empty row");
  require(comm, matrices[4].is_symmetric() && !has_negatives(*matrices[4].plain),
          "observation must be symmetric, with entries >= 0");
  require(comm, value_range(matrices[1].plain->absolute_row_sums())[0] > 0,
          "state_matrix is singular: it has an empty row");
  const auto controls = std::make_shared<ControlSpace>(
      ControlSpace{op.mass, op.weights, 1, op.steps, op.step_length});
  controls->lumping_factor = checked_lumping_factor(*controls, input.lumping_factor);
  op.controls = controls;
  op.actuation = make_nodal_actuation({matrices[3]}, controls);
  return op;
}

}  // namespace

DiscreteProblem make_problem(const Communicator& comm, const OperatorProblem& input,
                             Multigrid multigrid) {
  require(comm, comm.sum(input.n_nodes) > 0 && input.n_nodes >= 0,
          "n_nodes must be >= 0, and > 0 on some rank");
  require(comm, input.time_steps >= 0 && input.end_time > 0,
          "time_steps must be >= 0, and end_time > 0");
  require(comm,
          input.l2_weight >= 0 && input.l1_weight >= 0 &&
              std::isfinite(input.l2_weight + input.l1_weight),
          "the weights must be finite and >= 0");
  require(comm,
          input.lumping_factor == 0 ||
              (input.lumping_factor >= 1 && std::isfinite(input.lumping_factor)),
          "lumping_factor must be 0 or >= 1");
  const auto level = std::make_shared<Level>();
  const Operators& op = level->operators = make_operators(comm, input);
  if (multigrid == Multigrid::geometric) {
    add_aggregated_levels(*level, largest_direct_level(level->operators));
    const Level* coarsest = level.get();
    while (coarsest->coarser != nullptr) coarsest = coarsest->coarser.get();
    require(comm,
            coarsest->operators.layout()->n_global() <=
                std::max<GlobalIndex>(1000, 2 * largest_direct_level(op)),
            "state_matrix has too few negative entries to be coarsened; try "
            "Solver/Multigrid=algebraic");
  }

  DiscreteProblem problem;
  problem.level = level;
  problem.desired_state = checked_vector(op, input.desired_state, 0, "desired_state");
  problem.load = checked_vector(op, input.load, 0, "load");
  problem.l2_weight = input.l2_weight;
  Box bounds{checked_vector(op, input.lower_bound, -HUGE_VAL, "lower_bound"),
             checked_vector(op, input.upper_bound, HUGE_VAL, "upper_bound")};
  require(comm, value_range(difference(bounds.upper, bounds.lower))[0] >= 0,
          "a lower bound lies above its upper bound");
  problem.control_term =
      make_pointwise_l1(op.controls, std::move(bounds), Vector(op.layout(), 1, input.l1_weight));
  return problem;
}

}  // namespace spoc
