#include "spoc/algebra/elastic/elastic_solver.h"

#include <cmath>

#include "spoc/algebra/linear/krylov.h"
#include "spoc/base/error.h"
#include "spoc/base/timer.h"
#include "spoc/base/watchdog.h"

namespace spoc {
namespace {

/// Fewer right-hand sides do not pay for the analysis of factors.
constexpr double fewest_columns_for_factors = 5;
/// What a factorisation runs in the time that a product spends on one entry of the matrix
constexpr double operations_per_value = 25;
/// A healthy cycle needs far fewer. It takes more where linear elements lock, as in thin sheets.
constexpr int slow_iterations = 80;
constexpr int most_elastic_iterations = 1000;
/// Rounding allows no more.
constexpr double finest_reduction = 1e-12;

[[noreturn]] void reject_mechanism() {
  throw RunError(
      "the structure can move without strain, as when parts share only a point or an edge; join "
      "them along faces, or hold each with Structure/Fixed");
}

}  // namespace

double ElasticSolver::price_of_factors() {
  if (!Mumps::is_available()) return HUGE_VAL;
  if (!factors_) {
    const ScopedTimer timer("analysis");
    factors_.emplace(matrix_);
  }
  const double n_values = matrix_.nodes().comm().sum(static_cast<double>(matrix_.n_values()));
  return factors_->operations() / (operations_per_value * n_values);
}

void ElasticSolver::factorise() {
  constexpr double error_of_a_mechanism = 1e-2;
  cycle_.reset();
  error_of_factors_ = factors_->factorise();
  if (!(*error_of_factors_ < error_of_a_mechanism)) reject_mechanism();
}

double ElasticSolver::iterate(Vector& column, double accuracy, int most_iterations) {
  if (!cycle_) {
    const ScopedTimer timer("cycle");
    cycle_.emplace(matrix_, corners_, may_factorise_);
  }
  if (cycle_->is_singular()) reject_mechanism();
  KrylovResult found =
      minres([&](const BlockVector& x) { return blocks(matrix_ * x[0]); },
             [&](const BlockVector& r) { return blocks(cycle_->apply(r[0])); },
             blocks(std::move(column)), {std::max(accuracy, finest_reduction), most_iterations});
  column = std::move(found.solution[0]);
  iterations_ += found.iterations;
  if (found.iterations > 0) usual_iterations_ = found.iterations;
  return std::isnan(found.reduction) ? HUGE_VAL : found.reduction;
}

double ElasticSolver::solve(Vector& block, double accuracy) {
  const ScopedTimer timer("displacement");
  const auto price_of_cycles = [](double iterations) {
    return iterations * (CornerCycle::n_products + 1);
  };
  // As many may still come as have come so far.
  const double demand = n_solved_ + std::max<double>(std::exchange(expected_, 0), block.steps());
  n_solved_ += block.steps();
  if (!error_of_factors_ && may_factorise_ && demand >= fewest_columns_for_factors &&
      price_of_factors() < price_of_cycles(demand * usual_iterations_))
    factorise();

  const Vector rhs = error_of_factors_ ? Vector() : block;
  double error = 0;
  for (int step = 0; step < block.steps() && !error_of_factors_; ++step) {
    Vector column = rhs.only_step(step);
    const bool is_known_as_slow = usual_iterations_ > slow_iterations;
    double own =
        iterate(column, accuracy, is_known_as_slow ? most_elastic_iterations : slow_iterations);
    const bool is_cut_off = !is_known_as_slow && usual_iterations_ >= slow_iterations;
    if ((is_cut_off || own == HUGE_VAL) && own > accuracy && !Watchdog::has_interrupted()) {
      if (price_of_factors() < price_of_cycles(demand * most_elastic_iterations))
        factorise();
      else
        own = iterate(column = rhs.only_step(step), accuracy, most_elastic_iterations);
    }
    error = std::max(error, own);
    std::copy_n(column.step(0), column.n_owned(), block.step(step));
  }
  if (!error_of_factors_) return error;
  if (!rhs.empty()) block = rhs;
  factors_->solve(block);
  ++iterations_;
  return *error_of_factors_;
}

}  // namespace spoc
