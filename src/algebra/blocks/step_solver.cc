#include "spoc/algebra/blocks/step_solver.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "spoc/algebra/forward/equation_solver.h"

namespace spoc {
namespace {

/// The largest share that a step of `change` has of the same step of x.
double largest_share(const Vector& change, const Vector& x) {
  std::vector<double> squares(2 * static_cast<std::size_t>(change.steps()));
  for (std::size_t c = 0; 2 * c < squares.size(); ++c)
    for (LocalIndex i = 0; i < x.n_owned(); ++i) {
      squares[2 * c] += std::pow(change.step(static_cast<int>(c))[i], 2);
      squares[2 * c + 1] += std::pow(x.step(static_cast<int>(c))[i], 2);
    }
  x.comm().sum_in_place(squares.data(), squares.size());
  double largest = 0;
  for (std::size_t k = 0; k < squares.size(); k += 2) {
    if (!std::isfinite(squares[k] + squares[k + 1])) return HUGE_VAL;
    if (squares[k] > 0) largest = std::max(largest, std::sqrt(squares[k] / squares[k + 1]));
  }
  return largest;
}

/// The steps of a block, summed with signs that change.
Vector mixture_of(const Vector& block) {
  Vector mixture(block.shared_layout(), 1);
  for (int c = 0; c < block.steps(); ++c) {
    const double factor = std::cos(c);
    for (LocalIndex i = 0; i < block.n_owned(); ++i) mixture[i] += factor * block.step(c)[i];
  }
  return mixture;
}

}  // namespace

bool StepSolver::is_usable(double error, double accuracy) {
  return error <= std::max(100 * accuracy, EquationSolver::usable_error);
}

StepSolver::Factored& StepSolver::slot_for(int step) {
  const Operators& op = level_.operators;
  const int number = keeps_all_ && op.step_matrices.size() > 1 ? step : 0;
  if (factors_.count(number) == 0) {
    auto analysed =
        std::make_unique<BlockFactors>(*op.pattern, op.free_node_mask(), op.is_always_symmetric());
    factors_[number].factors = std::move(analysed);
  }
  return factors_[number];
}

const BlockFactors& StepSolver::analysis() { return *slot_for(0).factors; }

bool StepSolver::has_all_factors() const {
  return factors_.size() == level_.operators.step_matrices.size() &&
         factors_.begin()->second.matrix != nullptr;
}

void StepSolver::reset() {
  factors_.clear();
  cycle_.reset();
  cycled_ = nullptr;
}

bool StepSolver::solve_with_factors(int step, bool is_transposed, Vector& block, double accuracy) {
  constexpr int most_refinements = 3;
  const Operators& op = level_.operators;
  const MatrixPair& matrix = op.at(step).implicit;
  Factored& slot = slot_for(step);
  if (std::exchange(slot.matrix, matrix.plain.get()) != matrix.plain.get()) {
    slot.factors->factorise(*matrix.plain);
    slot.error.reset();
  }
  const auto correction = [&](const Vector& rhs, const Vector& x) {
    Vector change = difference(rhs, (is_transposed ? *matrix.transposed : *matrix.plain) * x);
    op.clear_dirichlet(change);
    slot.factors->solve(change, is_transposed);
    return change;
  };

  ++iterations_;
  const bool is_enough = slot.error.value_or(HUGE_VAL) <= accuracy;
  const Vector rhs = is_enough ? Vector() : block;
  slot.factors->solve(block, is_transposed);
  if (!slot.error) {
    // One mixture of the loads shows what the factors are worth.
    const Vector x = mixture_of(block);
    const double error = largest_share(correction(mixture_of(rhs), x), x);
    if (error == 0) return true;
    slot.error = error;
  }
  double error = *slot.error;
  for (int round = 0; round < most_refinements && error > accuracy; ++round) {
    const Vector change = correction(rhs, block);
    block.add(1, change);
    const double before = std::exchange(error, largest_share(change, block));
    if (round > 0 && !(error < before / 2)) break;
  }
  return is_usable(error, accuracy);
}

bool StepSolver::solve_with_cycles(int step, bool is_transposed, Vector& block, double accuracy) {
  if (!cycle_ || is_cycle_transposed_ != is_transposed) {
    cycle_.emplace(level_, is_transposed);
    is_cycle_transposed_ = is_transposed;
    cycled_ = nullptr;
  }
  const SparseMatrix* const matrix = level_.operators.at(step).implicit.plain.get();
  if (std::exchange(cycled_, matrix) != matrix) cycle_->take_matrices_of(step);
  const std::optional<int> cycles = solve_by_cycles(*cycle_, block, accuracy);
  iterations_ += cycles.value_or(0);
  return cycles.has_value();
}

}  // namespace spoc
