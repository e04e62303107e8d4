#pragma once

#include "spoc/optimization/control/problem/problem.h"
#include "spoc/physics/assembly/nodal_data.h"
#include "spoc/physics/findings/description.h"

namespace spoc {

/// A point with all that its findings come from. The functions below are collective.
struct SolvedProblem {
  const ProblemSettings& settings;
  const MeshHierarchy& meshes;
  const DiscreteProblem& problem;
  const DataAccount& account;
  const Iterate& x;
  /// What the control adds to the right-hand side, in all rows.
  const Vector& drive;

  const MeshLevel& mesh() const { return meshes.finest(); }
  const Operators& operators() const { return problem.operators(); }
  /// The desired state by node; empty if there is none.
  const Vector& target() const {
    return settings.has_sensors() ? account.target : problem.desired_state;
  }
};

/// B u in all rows; for a control of boundary values, M u.
Vector drive_of(const Operators& op, const Vector& control);

/// The state's range and the misfits; with a drive, also the control's total and the balance.
/// `n_fitted` is the number of values that were fitted to the sensors. If it is negative, the fit
/// is not judged.
Description describe(const SolvedProblem& solved, bool is_converged, int n_fitted = 0);

/// y - y_d by node, without what Objective/Ignore names.
Vector field_error(const SolvedProblem& solved);
/// Sets the range of the state, the misfits and the control's total.
Courses measure(const SolvedProblem& solved, Findings& findings);

std::vector<std::pair<std::string, double>> balance_of(const SolvedProblem& solved);

void find_patches(const SolvedProblem& solved, Findings& findings);

/// A warning if the state leaves the range that the maximum principle gives for the data.
std::optional<std::string> check_state_range(const SolvedProblem& solved,
                                             const std::array<double, 2>& range);

}  // namespace spoc
