#pragma once

namespace spoc {

/// When the solver of Newton systems strengthens its multigrid cycle, and when it gives the cycle
/// up for sparse factors. Costs are counted in Krylov iterations.
struct NewtonPolicy {
  /// With state terms, what a solve takes beyond this counts towards the price of exact solves on
  /// patches,
  static constexpr int few_iterations = 5;
  /// which is this many iterations if they have as many nodes as the finest level.
  static constexpr double price_of_patches = 60;
  /// A healthy cycle needs no more. Longer solves count towards the price of factors, and make the
  /// cycle lump the control's response.
  static constexpr int several_iterations = 12;
  /// A longer solve lets the coarsest level grow to its usual limit.
  static constexpr int many_iterations = 25;
  /// A longer solve pays for a coarsest level beyond that limit. The cycle gets this many before
  /// factors are considered.
  static constexpr int too_many_iterations = 50;

  /// The operations that dense kernels run in the time that an iteration spends on one entry of the
  /// matrix: for the factors of a coarsest level,
  static constexpr double coarse_operations_per_entry = 200;
  /// for those over all steps in time, whose blocks are larger,
  static constexpr double coarse_operations_per_entry_in_time = 2000;
  /// and for those of the whole Newton matrix, which has more entries.
  static constexpr double operations_per_entry = 100;
  /// Collecting the entries of the whole matrix costs this many iterations.
  static constexpr double price_of_assembly = 40;

  /// Beyond this, the analysis for factors alone would take too much memory.
  static constexpr double most_unknowns_per_rank = 3e5;
  /// Of the free memory. The rest is for pivoting, which the analysis cannot foresee.
  static constexpr double memory_share_of_factors = 0.5;
  /// Factors give this further reduction of the residual for next to nothing,
  static constexpr double further_reduction_by_factors = 1e-3;
  /// and if they have not done so in this many iterations, they will not.
  static constexpr int most_refinements = 20;
};

}  // namespace spoc
