#include "spoc/algebra/forward/periodic_cycle.h"

#include "spoc/algebra/forward/derived_levels.h"

namespace spoc {
namespace {

class PeriodicCycle : public FactorSolver {
 public:
  PeriodicCycle(const Level& level, Multigrid multigrid)
      : operators_(level.operators),
        mean_level_(mean_level_of(level)),
        one_period_(make_factor_solver(level, multigrid)),
        mean_(make_factor_solver(*mean_level_, multigrid)) {}

  void update(Vector shift) override {
    const Vector diagonal = operators_.with_added_reaction(shift);
    Vector mean = diagonal.empty() ? Vector() : Vector(operators_.layout(), 1);
    for (int step = 0; step < diagonal.steps(); ++step)
      mean.add(1.0 / diagonal.steps(), diagonal.only_step(step));
    mean_->update(std::move(mean));
    one_period_->update(std::move(shift));
  }
  Vector solve(const Vector& rhs) const override {
    return with_earlier_periods(one_period_->solve(rhs), false);
  }
  Vector solve_transposed(const Vector& rhs) const override {
    return with_earlier_periods(one_period_->solve_transposed(rhs), true);
  }

 private:
  Vector with_earlier_periods(Vector x, bool is_transposed) const {
    const Vector rows = stored_per_period(
        operators_, x.only_step(is_transposed ? 0 : x.steps() - 1), is_transposed);
    const Vector left = is_transposed ? mean_->solve_transposed(rows) : mean_->solve(rows);
    for_each_entry(x, [&](std::size_t k, std::size_t i) { x[k] += left[i]; });
    return x;
  }

  const Operators& operators_;
  std::shared_ptr<const Level> mean_level_;
  std::unique_ptr<FactorSolver> one_period_;
  std::unique_ptr<FactorSolver> mean_;
};

}  // namespace

std::unique_ptr<FactorSolver> make_periodic_cycle(const Level& level, Multigrid multigrid) {
  return std::make_unique<PeriodicCycle>(level, multigrid);
}

}  // namespace spoc
