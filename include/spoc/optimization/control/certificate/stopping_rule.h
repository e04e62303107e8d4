#pragma once

#include <cmath>
#include <limits>

#include "spoc/optimization/control/certificate/result.h"

namespace spoc {

struct StoppingRule {
  double tolerance = 1e-6;
  int max_iterations = 100;
  /// Outer iterations without a better residual after which the method is taken to be stuck.
  int patience = 20;
  /// On coarse meshes, whose answer is only a start, the estimated residual is enough.
  bool certifies = true;
  /// After so many linear systems, another method gets its turn.
  int most_newton_steps = std::numeric_limits<int>::max();
};

/// Applies a stopping rule to the residuals of an iteration.
class Progress {
 public:
  /// Returns true for the best residual so far.
  bool note(int iteration, double residual) {
    if (residual < 0.99 * best_) last_progress_ = iteration;
    if (!(residual < best_)) return false;
    best_ = residual;
    return true;
  }

  /// If the iteration must end, sets the result's status and what stopped it.
  void decide(const StoppingRule& rule, const std::function<bool()>& wants_stop, double residual,
              bool is_accepted, Verdict& result) const {
    if (is_accepted) {
      result.status = Status::converged;
      result.stopped_by = StopCause::residual;
    } else if (wants_stop && wants_stop()) {
      result.status = Status::stopped;
      result.stopped_by = StopCause::request;
    } else if (result.counts.outer >= rule.max_iterations) {
      result.stopped_by = StopCause::iteration_count;
    } else if (result.counts.outer - last_progress_ >= rule.patience || std::isnan(residual) ||
               result.counts.newton >= rule.most_newton_steps) {
      result.stopped_by = StopCause::lack_of_progress;
    }
  }

 private:
  double best_ = HUGE_VAL;
  int last_progress_ = 0;
};

}  // namespace spoc
