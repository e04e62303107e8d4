#include "spoc/algebra/elastic/elastic_solver.h"

#include <cmath>

#include "spoc/algebra/elastic/column_cg.h"
#include "spoc/base/error.h"
#include "spoc/base/timer.h"
#include "spoc/base/watchdog.h"

namespace spoc {
namespace {

/// Fewer solves do not pay for the analysis of factors.
constexpr double least_demand_for_factors = 4;
/// What a factorisation runs in the time that a product spends on one entry of the matrix
constexpr double operations_per_value = 25;
/// What a column adds to a cycle that others pass through anyway, beside one of its own
constexpr double price_of_further_column = 0.25;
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

CornerCycle& ElasticSolver::cycle() {
  if (!cycle_) {
    const ScopedTimer timer("cycle");
    cycle_.emplace(matrix_, corners_, may_factorise_);
  }
  return *cycle_;
}

bool ElasticSolver::factors_beat(double iterations) {
  // The separators of quadratic elements have 4 times the nodes in 3D, and twice in 2D.
  const double least_growth = matrix_.height() == 3 ? 60 : 7;
  const double n_values = matrix_.nodes().comm().sum(static_cast<double>(matrix_.n_values()));
  const double operations =
      iterations * (CornerCycle::n_products + 1) * operations_per_value * n_values;
  if (!Mumps::is_available() || least_growth * cycle().coarse_operations() > operations)
    return false;
  if (!factors_) {
    const ScopedTimer timer("analysis");
    factors_.emplace(matrix_);
  }
  return factors_->operations() < operations;
}

void ElasticSolver::factorise() {
  constexpr double error_of_a_mechanism = 1e-2;
  cycle_.reset();
  error_of_factors_ = factors_->factorise();
  if (!(*error_of_factors_ < error_of_a_mechanism)) reject_mechanism();
}

double ElasticSolver::iterate(Vector& columns, double accuracy, int most_iterations) {
  if (cycle().is_singular()) reject_mechanism();
  const ColumnSolve found =
      conjugate_gradients([&](const Vector& x) { return matrix_ * x; },
                          [&](const Vector& r) { return cycle_->apply(r); }, columns,
                          std::max(accuracy, finest_reduction), most_iterations);
  iterations_ += found.iterations;
  if (found.iterations > 0) usual_iterations_ = found.iterations;
  return found.reduction;
}

double ElasticSolver::solve_group(Vector& columns, double accuracy, double demand) {
  if (!error_of_factors_) {
    const Vector rhs = columns;
    const bool is_known_as_slow = usual_iterations_ > slow_iterations;
    const double error =
        iterate(columns, accuracy, is_known_as_slow ? most_elastic_iterations : slow_iterations);
    const bool is_cut_off = !is_known_as_slow && usual_iterations_ >= slow_iterations;
    if (error <= accuracy || (!is_cut_off && error < HUGE_VAL) || Watchdog::has_interrupted())
      return error;
    columns = rhs;
    if (!factors_beat(demand * most_elastic_iterations))
      return iterate(columns, accuracy, most_elastic_iterations);
    factorise();
  }
  factors_->solve(columns);
  ++iterations_;
  return *error_of_factors_;
}

// In a thin part, a residual in double precision is mostly rounding.
double ElasticSolver::solve_and_refine(Vector& columns, double accuracy, double demand) {
  constexpr double finest_refinement = 1e-8;
  constexpr double coarsest_start = 0.1;
  const Vector rhs = columns;
  double error = solve_group(columns, accuracy, demand);
  for (int round = 0; round < 4 && error > std::max(accuracy, finest_refinement) &&
                      error < coarsest_start && !Watchdog::has_interrupted();
       ++round) {
    Vector change = matrix_.residual(rhs, columns);
    const double own = solve_group(change, coarsest_start * accuracy / error, demand);
    const double share = max_magnitude(change) / std::max(max_magnitude(columns), 1e-300);
    columns.add(1, change);
    rounding_ = std::max(rounding_, share);
    error = own * std::max(error, share);
  }
  return error;
}

double ElasticSolver::solve(Vector& block, double accuracy) {
  const ScopedTimer timer("displacement");
  const double width = std::min(block.steps(), NodeMatrix::columns_at_once);
  const double price = (1 + price_of_further_column * (width - 1)) / width;
  // As much may still come as has come so far.
  const double demand =
      spent_ + price * std::max<double>(std::exchange(expected_, 0), block.steps());
  spent_ += price * block.steps();
  if (!error_of_factors_ && may_factorise_ && demand >= least_demand_for_factors &&
      factors_beat(demand * usual_iterations_))
    factorise();

  double error = 0;
  for (int first = 0, count = 0; first < block.steps(); first += count) {
    count = std::min(block.steps() - first, error_of_factors_ ? 32 : NodeMatrix::columns_at_once);
    Vector columns(matrix_.rows(), count);
    for (int c = 0; c < count; ++c)
      std::copy_n(block.step(first + c), block.n_owned(), columns.step(c));
    error = std::max(error, solve_and_refine(columns, accuracy, demand));
    for (int c = 0; c < count; ++c)
      std::copy_n(columns.step(c), block.n_owned(), block.step(first + c));
  }
  return error;
}

}  // namespace spoc
