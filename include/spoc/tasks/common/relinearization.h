#pragma once

#include "spoc/tasks/common/operating_cases.h"

namespace spoc {

/// Lets a task for linear equations take nonlinear ones: it solves for the tangents, and these move
/// to the states that its design predicts, until the two agree. All members are collective.
class Relinearization {
 public:
  /// It starts from the states without control. Both arguments must outlive it.
  Relinearization(const OperatingCases& cases, const MeshHierarchy& meshes);

  /// The cases with linear models. They change with `move_towards`.
  const OperatingCases& tangents() const { return tangents_; }
  int n_rounds() const { return n_rounds_; }
  bool has_rounds_left() const;

  /// Takes note of a design for the tangents, with the objective that they give it. Returns whether
  /// it is close enough to the point of linearisation, or to the design before, to be checked.
  bool is_near(const std::vector<DrivenState>& predicted, double objective);
  /// Of that design's states from the point, as a share of their range
  double distance() const { return distance_; }

  /// Whether the nonlinear equations bear out its prediction.
  bool bears_out(const SolverResult& exact) const;
  bool keeps_limits(const SolverResult& exact) const;

  /// The drives must be those of the nonlinear models. With `is_new_choice`, the steps so far say
  /// nothing about this one. Nothing may still use the tangents.
  void move_towards(const std::vector<DrivenState>& predicted, bool is_new_choice = false);

  /// For a run that has not settled
  std::string failure() const;

 private:
  struct CasePoint {
    Vector state;
    Vector drive;
  };

  void linearise(const std::vector<CasePoint>& points, bool is_cautious);
  double step_length(const BlockVector& changes, bool is_new_choice) const;
  double allowed_error() const;

  const OperatingCases& cases_;
  const MeshHierarchy& meshes_;
  double tolerance_;
  std::vector<CasePoint> points_;
  OperatingCases tangents_;
  int n_rounds_ = 0;
  double objective_ = HUGE_VAL;
  double range_ = 0;
  double distance_ = HUGE_VAL;
  BlockVector last_changes_;
  double last_length_ = 1;
};

}  // namespace spoc
