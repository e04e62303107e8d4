#pragma once

#include "spoc/algebra/blocks/impulse_solver.h"

namespace spoc {

/// The set-up for all solves with one matrix of the state equation, which its users share. Nothing
/// is set up before it is needed, and that is collective.
class StateSolver {
 public:
  StateSolver(std::shared_ptr<const Level> level, int dimension, Multigrid multigrid)
      : level_(std::move(level)), dimension_(dimension), multigrid_(multigrid) {}

  /// For one load, with an estimate of the error
  EquationSolver& single() { return single_ ? *single_ : single_.emplace(*level_, multigrid_); }
  /// For many
  ImpulseSolver& blocks() {
    return blocks_ ? *blocks_ : blocks_.emplace(*level_, dimension_, multigrid_, single());
  }

  int iterations() const {
    return (single_ ? single_->cycles() : 0) + (blocks_ ? blocks_->iterations() : 0);
  }

 private:
  std::shared_ptr<const Level> level_;
  int dimension_;
  Multigrid multigrid_;
  std::optional<EquationSolver> single_;
  std::optional<ImpulseSolver> blocks_;
};

}  // namespace spoc
