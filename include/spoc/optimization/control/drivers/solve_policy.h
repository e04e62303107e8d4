#pragma once

namespace spoc {

/// Which meshes a density is solved on, how long a method may go on, and when Method = auto hands
/// over to the interior-point method. None of these changes what counts as converged.
struct SolvePolicy {
  /// Coarser meshes say too little about the solution to be worth a solve.
  static constexpr int fewest_nodes = 20;
  /// A coarse solution differs from the fine one by more than this anyway.
  static constexpr double coarse_tolerance = 1e-4;

  /// The outer iterations that a method may take, and those of them in a row that may bring no
  /// progress.
  struct Limits {
    int iterations;
    int patience;
  };
  /// Their iterations are cheap, and their residual falls slowly and unevenly.
  static constexpr Limits first_order_limits{10000, 1000};
  /// They need a few dozen iterations at most, so as many without progress are a stall.
  static constexpr Limits newton_limits{100, 25};
  /// A method that follows a path from its own start may raise the residual on the way.
  static constexpr Limits path_limits{100, 100};

  /// With more unknowns, the interior-point method's systems may be too hard to be worth a try.
  static constexpr double most_unknowns_for_handover = 3e4;
  /// With more unknowns, state terms and no start, the interior-point method goes first: the others
  /// would take hundreds of steps.
  static constexpr double most_unknowns_for_cold_start = 2000;

  /// The Newton steps on one mesh after which the first method counts as stalled
  static constexpr int newton_budget = 80;
  /// On a coarser mesh, from the solution of the one before, a few should do.
  static constexpr int warm_newton_budget = 30;
  /// State terms need many at the best of times.
  static constexpr int newton_budget_with_state_terms = 600;
};

}  // namespace spoc
