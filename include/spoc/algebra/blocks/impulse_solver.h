#pragma once

#include <functional>

#include "spoc/algebra/blocks/block_cycle.h"
#include "spoc/algebra/multigrid/equation_solver.h"

namespace spoc {

/// Solves the state equation, with zero boundary and initial values, for many loads that each act
/// during one step. It marches blocks of them through the steps, so that each step's matrix is set
/// up once for all. All members are collective.
class ImpulseSolver {
 public:
  /// One at a time with the EquationSolver; in blocks with a BlockCycle; in blocks with factors
  enum class Way : std::uint8_t { singly, cycles, factors };

  struct Loads {
    /// By load: the step in which it acts
    std::vector<int> steps;
    /// Adds load k to the rows of one step.
    std::function<void(std::size_t k, double* rows)> add;
    /// For matrices that do not change in time. The steps then count back from the last one.
    bool is_transposed = false;
  };
  /// Gets the owned values of the solution for load k, for each step from the load's on. After a
  /// way has failed it gets them anew.
  using Sink = std::function<void(std::size_t k, int step, const double* values)>;

  /// The level and the solver must outlive it.
  ImpulseSolver(const Level& level, int dimension, Multigrid multigrid, EquationSolver& single)
      : level_(level), dimension_(dimension), multigrid_(multigrid), single_(single) {}

  /// Takes the way that an estimate finds quickest. A RunError if none is accurate.
  void solve(const Loads& loads, double accuracy, const Sink& take);
  /// Returns false if this way does not reach the accuracy.
  bool solve_by(Way way, const Loads& loads, double accuracy, const Sink& take);

  /// Cycles, and solves with factors, each on a whole block
  int iterations() const { return iterations_; }

 private:
  Way quickest_way(const Loads& loads, double accuracy);
  bool factors_pay(double price_without);
  void solve_singly(const Loads& loads, double accuracy, const Sink& take);
  bool march(Way way, const Loads& loads, const std::vector<std::size_t>& members, double accuracy,
             const Sink& take);
  bool solve_with_factors(int step, bool is_transposed, Vector& block, double accuracy);
  bool solve_with_cycles(int step, bool is_transposed, Vector& block, double accuracy);

  const Level& level_;
  int dimension_;
  Multigrid multigrid_;
  EquationSolver& single_;
  int iterations_ = 0;
  /// All right-hand sides so far, counting each step
  double demand_ = 0;
  bool have_factors_failed_ = false;
  bool have_cycles_failed_ = false;

  std::optional<BlockFactors> factors_;
  const SparseMatrix* factored_ = nullptr;
  /// The relative error of a solve with them, once it is known
  std::optional<double> error_of_factors_;

  std::optional<BlockCycle> cycle_;
  const SparseMatrix* cycled_ = nullptr;
  bool is_cycle_transposed_ = false;
};

}  // namespace spoc
