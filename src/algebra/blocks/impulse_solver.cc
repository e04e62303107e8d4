#include "spoc/algebra/blocks/impulse_solver.h"

#include <fmt/format.h>

#include <numeric>

#include "spoc/algebra/blocks/column_groups.h"
#include "spoc/algebra/multigrid/smoother.h"
#include "spoc/base/error.h"
#include "spoc/base/memory.h"
#include "spoc/base/timer.h"
#include "spoc/base/watchdog.h"

namespace spoc {
namespace {

/// Measured nanoseconds on one core. Only their ratios matter.
struct Prices {
  /// For each entry of the matrix: of one solve alone, of one lane of a block, and of the analysis
  static constexpr double single_solve = 160;
  static constexpr double lane = 27;
  static constexpr double analysis = 1200;
  /// For each operation of a factorisation, and each entry of the factors in a solve
  static constexpr double operation = 0.07;
  static constexpr double substitution = 0.2;
};

/// Wider blocks run hardly faster, and a solve holds several copies of one.
constexpr std::size_t columns_per_group = 32;
/// Cycles on blocks do not refine their solution, so rounding stops them near this.
constexpr double finest_by_cycles = 1e-12;

std::size_t width_for(ImpulseSolver::Way way, const Layout& rows) {
  return columns_per_group *
         (way == ImpulseSolver::Way::factors ? ColumnGroups::count_for(rows) : 1);
}

bool is_usable(double error, double accuracy) {
  return error <= std::max(100 * accuracy, EquationSolver::usable_error);
}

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

// The analysis is itself dear, so a guess that errs on the low side comes first. Nested dissection
// of a cube with n nodes takes about 4 n^2 operations, and a flat part fewer.
bool ImpulseSolver::factors_pay(double price_without) {
  const Operators& op = level_.operators;
  if (have_factors_failed_) return false;
  const auto n_matrices = static_cast<double>(op.step_matrices.size());
  if (factored_ != nullptr && n_matrices == 1) return true;
  const auto price = [&](double operations, double entries) {
    return n_matrices * Prices::operation * operations + demand_ * Prices::substitution * entries;
  };
  const double room = available_bytes_per_rank(op.comm()) / 2;
  if (!factors_) {
    const auto n = static_cast<double>(op.layout()->n_global());
    const double operations = dimension_ == 3 ? n * n : 10 * std::pow(n, 1.5);
    const double entries = dimension_ == 3 ? 6 * std::pow(n, 4.0 / 3) : 4 * n * std::log2(n);
    if (Prices::analysis * count_entries(op) / op.steps + price(operations, entries) >
            price_without ||
        sizeof(double) * entries / 2 > room * op.comm().size())
      return false;
    factors_.emplace(*op.pattern, op.free_node_mask(), op.is_always_symmetric());
  }
  return price(factors_->operations(), factors_->entries()) < price_without &&
         factors_->bytes_per_rank() < room;
}

// Factors count against all the demand so far, as a search that has asked often will ask again.
ImpulseSolver::Way ImpulseSolver::quickest_way(const Loads& loads, double accuracy) {
  const Operators& op = level_.operators;
  if (!BlockFactors::are_available() || op.has_two_stages || !op.added_reaction.empty())
    return Way::singly;
  const auto count = static_cast<double>(loads.steps.size());
  const double lanes = Lanes::count * std::ceil(count / Lanes::count);
  const bool may_cycle =
      multigrid_ == Multigrid::geometric && !have_cycles_failed_ && accuracy >= finest_by_cycles;
  const double by_cycles = may_cycle ? Prices::lane * lanes / count : HUGE_VAL;
  const double each = std::min(by_cycles, Prices::single_solve);
  if (factors_pay(demand_ * each * count_entries(op) / op.steps)) return Way::factors;
  return by_cycles < Prices::single_solve ? Way::cycles : Way::singly;
}

void ImpulseSolver::solve(const Loads& loads, double accuracy, const Sink& take) {
  if (loads.steps.empty()) return;
  const ScopedTimer timer("responses");
  for (const int step : loads.steps) demand_ += level_.operators.steps - step;
  for (;;) {
    // Only MUMPS can fail without a way, in its analysis.
    Way way = Way::factors;
    try {
      way = quickest_way(loads, accuracy);
      if (solve_by(way, loads, accuracy, take)) return;
    } catch (const RunError&) {
      if (way == Way::singly) throw;
    }
    (way == Way::factors ? have_factors_failed_ : have_cycles_failed_) = true;
    factors_.reset();
    cycle_.reset();
    factored_ = cycled_ = nullptr;
  }
}

bool ImpulseSolver::solve_by(Way way, const Loads& loads, double accuracy, const Sink& take) {
  if (way == Way::singly) {
    solve_singly(loads, accuracy, take);
    return true;
  }
  const Operators& op = level_.operators;
  std::vector<std::size_t> order(loads.steps.size());
  std::iota(order.begin(), order.end(), 0);
  std::stable_sort(order.begin(), order.end(),
                   [&](std::size_t a, std::size_t b) { return loads.steps[a] < loads.steps[b]; });
  // Matrices that change are set up once for each march, so that takes all loads that fit.
  std::size_t at_once = width_for(way, *op.layout());
  if (op.step_matrices.size() > 1) {
    const double bytes_each = sizeof(double) * op.comm().max(op.layout()->n_local());
    at_once = std::max(
        at_once, static_cast<std::size_t>(available_bytes_per_rank(op.comm()) / 4 / bytes_each));
  }
  for (auto first = order.begin(); first != order.end();) {
    const auto end = first + std::min(static_cast<std::ptrdiff_t>(at_once), order.end() - first);
    if (!march(way, loads, {first, end}, accuracy, take)) return false;
    first = end;
  }
  return true;
}

bool ImpulseSolver::march(Way way, const Loads& loads, const std::vector<std::size_t>& members,
                          double accuracy, const Sink& take) {
  const Operators& op = level_.operators;
  const std::size_t block_width = width_for(way, *op.layout());
  BlockVector blocks((members.size() + block_width - 1) / block_width);
  for (int step = loads.steps[members[0]]; step < op.steps; ++step)
    for (std::size_t first = 0; first < members.size() && loads.steps[members[first]] <= step;
         first += block_width) {
      Watchdog::check(op.steps > 1 ? "responses in step" : "response",
                      op.steps > 1 ? step + 1 : static_cast<int>(members[first] + 1));
      const auto width = static_cast<int>(std::min(block_width, members.size() - first));
      Vector& block = blocks[first / block_width];
      if (block.empty()) {
        block = Vector(op.layout(), width);
      } else {
        const MatrixPair& capacity = op.at(step).capacity;
        block = (loads.is_transposed ? *capacity.transposed : *capacity.plain) * block;
        block.scale(op.inverse_step_length);
      }
      for (int c = 0; c < width; ++c)
        if (loads.steps[members[first + c]] == step) loads.add(members[first + c], block.step(c));
      op.clear_dirichlet(block);
      if (!(way == Way::factors ? solve_with_factors(step, loads.is_transposed, block, accuracy)
                                : solve_with_cycles(step, loads.is_transposed, block, accuracy)))
        return false;
      for (int c = 0; c < width; ++c)
        if (loads.steps[members[first + c]] <= step) take(members[first + c], step, block.step(c));
    }
  return true;
}

bool ImpulseSolver::solve_with_factors(int step, bool is_transposed, Vector& block,
                                       double accuracy) {
  constexpr int most_refinements = 3;
  const Operators& op = level_.operators;
  const MatrixPair& matrix = op.at(step).implicit;
  if (!factors_) factors_.emplace(*op.pattern, op.free_node_mask(), op.is_always_symmetric());
  if (std::exchange(factored_, matrix.plain.get()) != matrix.plain.get()) {
    factors_->factorise(*matrix.plain);
    error_of_factors_.reset();
  }
  const auto correction = [&](const Vector& rhs, const Vector& x) {
    Vector change = difference(rhs, (is_transposed ? *matrix.transposed : *matrix.plain) * x);
    op.clear_dirichlet(change);
    factors_->solve(change, is_transposed);
    return change;
  };

  ++iterations_;
  const bool is_enough = error_of_factors_.value_or(HUGE_VAL) <= accuracy;
  const Vector rhs = is_enough ? Vector() : block;
  factors_->solve(block, is_transposed);
  if (!error_of_factors_) {
    // One mixture of the loads shows what the factors are worth.
    const Vector x = mixture_of(block);
    const double error = largest_share(correction(mixture_of(rhs), x), x);
    if (error == 0) return true;
    error_of_factors_ = error;
  }
  double error = *error_of_factors_;
  for (int round = 0; round < most_refinements && error > accuracy; ++round) {
    const Vector change = correction(rhs, block);
    block.add(1, change);
    const double before = std::exchange(error, largest_share(change, block));
    if (round > 0 && !(error < before / 2)) break;
  }
  return is_usable(error, accuracy);
}

bool ImpulseSolver::solve_with_cycles(int step, bool is_transposed, Vector& block,
                                      double accuracy) {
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

// A symmetric equation is its own transpose, so it gets two for the price of one.
void ImpulseSolver::solve_singly(const Loads& loads, double accuracy, const Sink& take) {
  const Operators& op = level_.operators;
  const auto in_time = [&](int step) { return loads.is_transposed ? op.steps - 1 - step : step; };
  const std::size_t at_once = op.steps == 1 && op.is_symmetric_in_space() ? 2 : 1;
  for (std::size_t first = 0; first < loads.steps.size(); first += at_once) {
    std::vector<EquationSolver::System> systems;
    for (std::size_t k = first; k < std::min(first + at_once, loads.steps.size()); ++k) {
      systems.push_back({op.zeros(), op.zeros(), at_once == 2 ? k > first : loads.is_transposed});
      loads.add(k, systems.back().rhs.step(in_time(loads.steps[k])));
      op.clear_dirichlet(systems.back().rhs);
    }
    if (systems.size() == 2)
      single_.solve(systems[0], systems[1], accuracy);
    else
      single_.solve(systems[0], accuracy);
    Watchdog::check("response", static_cast<int>(first + 1));
    for (std::size_t k = 0; k < systems.size(); ++k) {
      if (!is_usable(systems[k].error, accuracy))
        throw RunError(fmt::format(
            "the response of an actuator could only be solved to {:.1e}; the equation may be "
            "nearly singular or indefinite",
            systems[k].error));
      for (int step = loads.steps[first + k]; step < op.steps; ++step)
        take(first + k, step, systems[k].x.step(in_time(step)));
    }
  }
}

}  // namespace spoc
