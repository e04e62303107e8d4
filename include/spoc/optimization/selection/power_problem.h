#pragma once

#include <functional>
#include <map>
#include <vector>

#include "spoc/optimization/selection/box_program.h"
#include "spoc/optimization/selection/ridge.h"

namespace spoc {

/// A bound on the state at one node and step:  coefficients^T q <= limit.
struct StateRow {
  DenseVector coefficients;
  double limit = 0;

  bool operator==(const StateRow& other) const {
    return limit == other.limit && coefficients == other.coefficients;
  }
};

/// Some variables of a problem, with the bounds and L1 weights that they have for one solve. All
/// others are 0.
struct Restriction {
  std::vector<Eigen::Index> variables;
  DenseVector l1;
  DenseVector lower;
  DenseVector upper;
};

struct Powers {
  /// For all variables of the problem; empty for 0.
  DenseVector values;
  /// By row, where they are not 0
  std::map<std::size_t, double> multipliers;
  /// Infinite unless the solve has found a feasible point below its cutoff.
  double objective = HUGE_VAL;
  /// No feasible point of the restriction has a lower objective.
  double bound = -HUGE_VAL;

  bool is_found() const { return objective < HUGE_VAL; }
};

/// The problem in the powers of a list of actuators, with the state eliminated. Variable
/// k * steps + j is actuator k in step j. Every rank has all of it, and does the same with it.
struct PowerProblem : BoxProgram {
  /// With more variables, a solve in wide precision would take seconds.
  static constexpr std::size_t most_wide_variables = 100;

  int steps = 1;
  double constant = 0;
  /// The L2 weight, which the Hessian has on its diagonal
  double l2 = 0;
  /// Only for bounds on regions: F with F^T F as the tracking term's Hessian, which is then left
  /// empty
  DenseMatrix factor;
  /// An objective up to this is 0, as far as the solves of the equation can tell.
  double exact_fit = 0;

  /// The Hessian has lost what is small beside its largest parts. This collective function has not:
  /// it gives F with |F (q, 1)|^2 / 2 as the smooth part, for q in some variables. It may be empty.
  std::function<DenseMatrix(const std::vector<Eigen::Index>&)> square_root;
  /// With it: what a unit of each power changes, over the change that is needed.
  DenseVector effects;
  /// The share of its objective to which a solve is to know its minimum.
  double precision = 1e-3;

  /// The state bounds that have mattered so far, and a collective function that gives those that
  /// some powers break by most, or none. That is empty if there are no state bounds.
  std::vector<StateRow> rows;
  std::function<std::vector<StateRow>(const DenseVector&, double tolerance)> broken_rows;
  /// How far the actuators must move the state.
  double state_scale = 1;

  Ridge ridge;

  /// What a problem takes while it is made and solved: the Hessian and a copy, and for the
  /// variables that one solve has, their part of it with and without the state bounds' terms, and
  /// its factor.
  static double bytes_for(double n_variables, double n_together) {
    return sizeof(double) * (2 * n_variables * n_variables + 3 * n_together * n_together);
  }

  int n_actuators() const { return static_cast<int>(size() / steps); }
  bool is_factored() const { return factor.size() > 0; }
  double diagonal(Eigen::Index v) const {
    return is_factored() ? factor.col(v).squaredNorm() : hessian(v, v);
  }
  /// What rounding may do to an objective, where sum H_ii q_i^2 is `energy`.
  double rounding(double energy) const { return 1e-13 * (constant + energy); }

  /// The actuators `on` have their bounds. Those that are `optional` may also be 0.
  Restriction restriction(const std::vector<int>& on, const std::vector<int>& optional = {}) const;
  /// The minimum, in wide precision where double precision cannot tell it. The solve may give up
  /// once its bound passes `cutoff`.
  Powers solve(const Restriction& restriction, const Powers& start = {}, double cutoff = HUGE_VAL,
               const StopTest& must_end = {});
  /// The same where only the bound must be right, and only matters if it passes `cutoff`.
  Powers solve_roughly(const Restriction& restriction, const Powers& start = {},
                       double cutoff = HUGE_VAL, const StopTest& must_end = {});
  /// The same on this rank alone: in double precision, and with the state bounds that are known.
  Powers solve_alone(const Restriction& restriction, const Powers& start, double cutoff,
                     const StopTest& must_end);

  /// The part of the Lagrangian that the rows add: its constant, and its gradient in `slopes`.
  double add_rows(const std::map<std::size_t, double>& multipliers, DenseVector& slopes) const;
};

}  // namespace spoc
