#pragma once

#include "spoc/optimization/control/problem/problem.h"
#include "spoc/physics/assembly/nodal_data.h"
#include "spoc/physics/findings/findings.h"

namespace spoc {

/// A point with all that its findings come from. The functions below are collective.
struct SolvedProblem {
  const ProblemSettings& settings;
  const MeshHierarchy& meshes;
  const Problem& problem;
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

/// A value for each step, and for each row of the sensors' table.
struct Courses {
  std::vector<double> control_totals;
  /// Root mean squares; empty without a desired state
  std::vector<double> misfits;
  std::vector<double> readings;
  /// The power of each actuator that is on
  std::vector<std::vector<double>> schedules;
};

/// Sets the range of the state, the misfits and the control's total.
Courses measure(const SolvedProblem& solved, Findings& findings);

std::vector<std::pair<std::string, double>> balance_of(const SolvedProblem& solved);

void find_patches(const SolvedProblem& solved, Findings& findings);

/// A warning if the state leaves the range that the maximum principle gives for the data.
std::optional<std::string> check_state_range(const SolvedProblem& solved,
                                             const std::array<double, 2>& range);

}  // namespace spoc
