#pragma once

#include <functional>

#include "spoc/algebra/blocks/step_solver.h"
#include "spoc/algebra/forward/equation_solver.h"

namespace spoc {

/// Solves the state equation, with zero boundary and initial values, for many loads. It marches
/// blocks of them through the steps, so that each step's matrix is set up once for all. All members
/// are collective.
class ImpulseSolver {
 public:
  /// One at a time with the EquationSolver; in blocks with a BlockCycle; in blocks with factors
  enum class Way : std::uint8_t { singly, cycles, factors };

  struct Loads {
    /// By load: the first step in which it acts
    std::vector<int> steps;
    /// Adds load k to the rows of a step. It is called for each step from the load's first on.
    std::function<void(std::size_t k, int step, double* rows)> add;
    /// The steps then count back from the last one.
    bool is_transposed = false;
  };
  /// Gets the owned values of the solution for load k, for each step from the load's first on, or
  /// for all of a period. After a way has failed it gets them anew.
  using Sink = std::function<void(std::size_t k, int step, const double* values)>;

  /// The level and the solver must outlive it.
  ImpulseSolver(const Level& level, int dimension, Multigrid multigrid, EquationSolver& single)
      : level_(level), dimension_(dimension), multigrid_(multigrid), single_(single) {}

  /// Announces so many right-hand sides beyond those of the next call.
  void expect(double count) { demand_ += count; }
  /// Takes the way that an estimate finds quickest. A RunError if none is accurate.
  void solve(const Loads& loads, double accuracy, const Sink& take);
  /// Returns false if this way does not reach the accuracy.
  bool solve_by(Way way, const Loads& loads, double accuracy, const Sink& take);

  /// Cycles, and solves with factors, each on a whole block
  int iterations() const { return steps_ ? steps_->iterations() : 0; }

 private:
  using Members = std::vector<std::size_t>;
  /// A block's last states, the newest first; those that are missing are 0.
  using History = BlockVector;

  StepSolver& step_solver();
  Way quickest_way(const Loads& loads, double accuracy);
  bool factors_pay(double price_without);
  void solve_singly(const Loads& loads, double accuracy, const Sink& take);
  Vector rows_of(const Loads& loads, const Members& members, int step) const;
  bool advance(Way way, int step, bool is_transposed, Vector rows, History& history,
               double accuracy);
  bool march(Way way, const Loads& loads, const Members& members, double accuracy,
             const Sink& take);
  bool march_periods(Way way, const Loads& loads, const Members& members, double accuracy,
                     const Sink& take);

  const Level& level_;
  int dimension_;
  Multigrid multigrid_;
  EquationSolver& single_;
  /// All right-hand sides so far, counting each step, and the calls that have brought them
  double demand_ = 0;
  int n_calls_ = 0;
  bool have_factors_failed_ = false;
  bool have_cycles_failed_ = false;
  // Each is set up when it is first needed.
  std::shared_ptr<const Level> stage_level_;
  std::optional<StepSolver> steps_;
  std::shared_ptr<const Level> mean_level_;
  std::optional<StepSolver> mean_;
};

}  // namespace spoc
