#pragma once

#include <functional>
#include <map>
#include <vector>

#include "spoc/optimization/selection/box_program.h"
#include "spoc/optimization/selection/restriction.h"
#include "spoc/optimization/selection/ridge.h"

namespace spoc {

/// A limit on the state at one node and step, or on the powers:  coefficients^T q <= limit.
struct StateRow {
  DenseVector coefficients;
  double limit = 0;
  /// Then it is no limit, but one error:  coefficients^T q - limit <= the peak.
  bool is_peak = false;

  double excess(const DenseVector& q) const { return coefficients.dot(q) - limit; }
  bool operator==(const StateRow& other) const {
    return limit == other.limit && is_peak == other.is_peak && coefficients == other.coefficients;
  }
};

/// Collective. Some of the rows whose excess at these powers is above a level, the worst among
/// them; none if there is no such row.
using RowSource = std::function<std::vector<StateRow>(const DenseVector& powers, double level)>;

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
/// k * steps + j is power j of actuator k: that of a span of time, or of an operating case. Every
/// rank has all of it, and does the same with it.
struct PowerProblem : BoxProgram {
  /// With more variables, a solve in wide precision would take seconds.
  static constexpr std::size_t most_wide_variables = 100;

  int steps = 1;
  double constant = 0;
  /// By step: the L2 weight, which the Hessian has on its diagonal. Empty for none.
  DenseVector l2;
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

  /// The rows that have mattered so far, and the source of further limits, which may be empty
  std::vector<StateRow> rows;
  RowSource broken_rows;
  /// How far the actuators must move the state. Limits are scaled to its unit.
  double state_scale = 1;

  /// Unless this is 0, the tracking term is the largest excess of all rows of `peak_rows`, and
  /// about this large without control. The Hessian then has the L2 weight alone.
  double peak_scale = 0;
  RowSource peak_rows;
  /// With a peak: the Hessian of the squared errors, which tells how alike two actuators are
  DenseMatrix metric;

  /// Problems that have nothing in common but their actuators. If there are any, this one is their
  /// sum, or with peaks their largest. Its steps are theirs, one after the other, and it has no
  /// Hessian and no rows of its own.
  std::vector<PowerProblem> parts;

  Ridge ridge;

  /// What a problem takes while it is made and solved: the Hessian and a copy, and for the
  /// variables that one solve has, their part of it with and without the state bounds' terms, and
  /// its factor.
  static double bytes_for(double n_variables, double n_together) {
    return sizeof(double) * (2 * n_variables * n_variables + 3 * n_together * n_together);
  }

  int n_actuators() const { return static_cast<int>(size() / steps); }
  bool is_factored() const { return factor.size() > 0; }
  bool has_peak() const { return peak_scale > 0; }
  bool has_limits() const;
  /// Whether it is one sum of squares
  bool is_plain() const { return parts.empty() && !has_peak(); }
  /// The size of the objective without control
  double scale() const { return constant + peak_scale; }
  double l2_of(Eigen::Index step) const { return l2.size() > 0 ? l2[step] : 0; }
  /// An entry of the Hessian's diagonal, and of the metric's if there is one
  double diagonal(Eigen::Index v) const;
  double squared_effect(Eigen::Index v) const;
  /// What a solve costs, in those with one step
  std::int64_t work() const;
  /// What rounding may do to an objective, where sum H_ii q_i^2 is `energy`.
  double rounding(double energy) const { return 1e-13 * (scale() + energy); }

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

  /// Collective. Adds the rows that these powers break by more than any known one, and returns
  /// false if there are none.
  bool learn_rows(const DenseVector& powers);

  /// The part of the Lagrangian that the rows add: its constant, and its gradient in `slopes`.
  double add_rows(const std::map<std::size_t, double>& multipliers, DenseVector& slopes) const;
};

}  // namespace spoc
