#pragma once

#include <map>
#include <optional>

#include "spoc/algebra/blocks/block_cycle.h"

namespace spoc {

/// Solves with the implicit matrix of one time step, for a block of right-hand sides. All members
/// are collective.
class StepSolver {
 public:
  /// The level must outlive it.
  explicit StepSolver(const Level& level) : level_(level) {}

  /// Whether a solve that is off by this much still serves; a check measures what it costs.
  static bool is_usable(double error, double accuracy);

  /// Each step of `block` becomes its solution. Both return false if that is not usable.
  bool solve_with_factors(int step, bool is_transposed, Vector& block, double accuracy);
  bool solve_with_cycles(int step, bool is_transposed, Vector& block, double accuracy);

  /// Factors of which at least the analysis is done
  const BlockFactors& analysis();
  bool is_analysed() const { return !factors_.empty(); }
  /// Whether no step would have to be factorised
  bool has_all_factors() const;
  /// From now on each step keeps factors of its own.
  void keep_all_factors() { keeps_all_ = true; }
  /// Frees factors and cycle.
  void reset();

  /// Cycles, and solves with factors
  int iterations() const { return iterations_; }

 private:
  struct Factored {
    std::unique_ptr<BlockFactors> factors;
    const SparseMatrix* matrix = nullptr;
    /// The relative error of a solve with them, once it is known
    std::optional<double> error;
  };

  Factored& slot_for(int step);

  const Level& level_;
  int iterations_ = 0;
  bool keeps_all_ = false;
  /// By step, or all at 0
  std::map<int, Factored> factors_;
  std::optional<BlockCycle> cycle_;
  const SparseMatrix* cycled_ = nullptr;
  bool is_cycle_transposed_ = false;
};

}  // namespace spoc
