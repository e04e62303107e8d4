#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "spoc/optimization/control/problem/iterate.h"

namespace spoc {

enum class Status : std::uint8_t {
  converged,
  not_converged,
  infeasible,
  stopped,
  failed,
  unbounded
};

/// What has ended an iteration; `none` while it goes on.
enum class StopCause : std::uint8_t {
  none,
  residual,
  request,
  iteration_count,
  lack_of_progress,
  linear_solver,
  /// A proof that there is no solution
  certificate,
  time_limit,
  loss_of_ellipticity
};

struct IterationCounts {
  int outer = 0;
  /// Newton steps, or the linear systems of a first-order method.
  int newton = 0;
  int krylov = 0;
  /// The parts of those two that belong to the ADMM before ssn-pmm
  int warm_start = 0;
  int warm_start_krylov = 0;

  int newton_steps() const { return newton - warm_start; }
  int newton_krylov() const { return krylov - warm_start_krylov; }
  /// All but the outer iterations
  void add_solves(const IterationCounts& more) {
    newton += more.newton;
    krylov += more.krylov;
    warm_start += more.warm_start;
    warm_start_krylov += more.warm_start_krylov;
  }
};

/// One outer iteration. The counts are running totals on its mesh.
struct IterationRecord {
  GlobalIndex nodes = 0;
  bool is_finest = true;
  IterationCounts counts;
  double objective = 0;
  double residual = 0;
  /// The method's penalty or step parameter.
  double penalty = 0;
  /// Of a search, whose residual is the gap
  double lower_bound = 0;
};

/// What the shared check found for the returned point.
struct Figures {
  double objective = 0;
  double control_l2 = 0;
  double control_l1 = 0;
  double support = 0;
  double residual = 0;
  std::optional<double> duality_gap;
  /// The part of the objective that is due to the L1 weight.
  double l1_term = 0;
  /// If not, the residual measures stationarity, and there is no gap.
  bool is_convex = true;
  /// The farthest that the state lies outside its bounds, if it has any.
  std::optional<double> state_violation = {};
  /// The largest error in an equality of a problem that is given as matrices.
  std::optional<double> equality_violation = {};
};

/// How a solve of any kind ended.
struct Verdict {
  Status status = Status::not_converged;

  Figures figures;
  IterationCounts counts;
  /// The multigrid cycles that the optimality checks took.
  int check_cycles = 0;
  StopCause stopped_by = StopCause::none;
  /// What the user can do about it, if the status does not say.
  std::string failure;
  /// The method that took over from the chosen one, if any did.
  const char* other_method = nullptr;

  bool has_ended() const { return stopped_by != StopCause::none; }
};

/// What nested iteration found on the way.
struct CoarseResult {
  std::size_t level;
  double objective;
  Vector control;
};

struct SolverResult : Verdict {
  Iterate solution;
  /// Those of the next two meshes that have converged, coarsest first.
  std::vector<CoarseResult> coarser = {};
};

/// How the caller watches and interrupts a solve. Both are called on all ranks, and may be empty.
template <class Point>
struct ObserverOf {
  std::function<void(const IterationRecord&, const Point&)> on_iteration;
  std::function<bool()> wants_stop;
};
using Observer = ObserverOf<Iterate>;

/// What a method for a problem without a mesh needs to go on after a stop.
struct RestartPoint {
  std::vector<Vector> vectors;
  double penalty = 0;
};

struct RestartObserver : ObserverOf<RestartPoint> {
  /// Gets the method's first point, and replaces its values by those of an earlier run.
  std::function<void(RestartPoint&)> restore;
};

}  // namespace spoc
