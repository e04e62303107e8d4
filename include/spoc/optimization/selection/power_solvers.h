#pragma once

#include "spoc/optimization/selection/power_problem.h"

namespace spoc {

// The ways in which PowerProblem::solve finds a minimum.

/// How far a row may be broken, in shares of the state's scale.
constexpr double violation_tolerance = 2e-8;
/// Bounds that leave a single point feasible must not contradict each other by rounding, so a lower
/// bound allows a row this much.
constexpr double row_allowance = 1e-2 * violation_tolerance;
/// A bound this many times the problem's own scale of cost means that there is no feasible point.
constexpr double hopeless_factor = 1e10;

/// The objective without control, or the least price of moving this row by the state's scale.
double cost_scale(const PowerProblem& problem, std::size_t row);

/// Rows outside `in_use` that these powers break by more than `threshold`, or with an error above
/// `peak`: the worst known ones, or else, with `asks_mesh`, new ones. Collective.
std::vector<std::size_t> rows_broken_by(PowerProblem& problem, const DenseVector& powers,
                                        const std::map<std::size_t, double>& in_use,
                                        double threshold, bool asks_mesh, double peak = HUGE_VAL);

/// The program in a restriction's unknowns, without the rows.
BoxProgram restricted(const PowerProblem& problem, const Restriction& restriction);

/// In double precision, with the ridge, by the method of multipliers if there are state bounds. The
/// bound takes no account of rounding.
Powers solve_by_multipliers(PowerProblem& problem, const Restriction& restriction,
                            const Powers& start, double cutoff, const StopTest& must_end);

/// For a problem with a peak, and where many rows are too much for the method of multipliers. The
/// bound has an allowance for rounding. An objective that falls without end is minus infinity.
Powers solve_by_dual_steps(PowerProblem& problem, const Restriction& restriction,
                           const Powers& start, double cutoff, const StopTest& must_end);

/// With 100 digits, from the problem's square root. The result is exact for double precision.
Powers solve_in_wide_precision(PowerProblem& problem, const Restriction& restriction,
                               const Powers& start, double cutoff);

}  // namespace spoc
