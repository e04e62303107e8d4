#include "spoc/algebra/blocks/impulse_solver.h"

#include <fmt/format.h>

#include <numeric>

#include "spoc/algebra/blocks/column_groups.h"
#include "spoc/algebra/forward/derived_levels.h"
#include "spoc/algebra/linear/krylov.h"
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
  /// A block goes through a period about this often, and a single solve pays for this many.
  static constexpr double periods_of_block = 8;
  static constexpr double periods_alone = 2;
};

/// Wider blocks run hardly faster, and a solve holds several copies of one.
constexpr std::size_t columns_per_group = 32;
/// Cycles on blocks do not refine their solution, so rounding stops them near this.
constexpr double finest_by_cycles = 1e-12;

std::size_t width_for(ImpulseSolver::Way way, const Layout& rows) {
  return columns_per_group *
         (way == ImpulseSolver::Way::factors ? ColumnGroups::count_for(rows) : 1);
}

bool solve_step(StepSolver& solver, ImpulseSolver::Way way, int step, bool is_transposed,
                Vector& block, double accuracy) {
  return way == ImpulseSolver::Way::factors
             ? solver.solve_with_factors(step, is_transposed, block, accuracy)
             : solver.solve_with_cycles(step, is_transposed, block, accuracy);
}

}  // namespace

StepSolver& ImpulseSolver::step_solver() {
  if (steps_) return *steps_;
  if (level_.operators.has_two_stages) stage_level_ = stage_level_of(level_);
  return steps_.emplace(stage_level_ != nullptr ? *stage_level_ : level_);
}

// The analysis is itself dear, so a guess that errs on the low side comes first. Nested dissection
// of a cube with n nodes takes about 4 n^2 operations, and a flat part fewer.
bool ImpulseSolver::factors_pay(double price_without) {
  const Operators& op = level_.operators;
  if (have_factors_failed_) return false;
  const auto n_matrices = static_cast<double>(op.step_matrices.size());
  StepSolver& solver = step_solver();
  if (solver.has_all_factors()) return true;
  const auto price = [&](double operations, double entries) {
    return n_matrices * Prices::operation * operations + demand_ * Prices::substitution * entries;
  };
  const double room = available_bytes_per_rank(op.comm()) / 2;
  if (!solver.is_analysed()) {
    const auto n = static_cast<double>(op.layout()->n_global());
    const double operations = dimension_ == 3 ? n * n : 10 * std::pow(n, 1.5);
    const double entries = dimension_ == 3 ? 6 * std::pow(n, 4.0 / 3) : 4 * n * std::log2(n);
    if (Prices::analysis * count_entries(op) / op.steps + price(operations, entries) >
            price_without ||
        sizeof(double) * entries / 2 > room * op.comm().size())
      return false;
  }
  const BlockFactors& factors = solver.analysis();
  // Steps that are met again and again are factorised once.
  if ((op.is_periodic || n_calls_ > 1) && n_matrices * factors.bytes_per_rank() < room / 2)
    solver.keep_all_factors();
  return price(factors.operations(), factors.entries()) < price_without &&
         factors.bytes_per_rank() < room;
}

// Factors count against all the demand so far, as a search that has asked often will ask again.
ImpulseSolver::Way ImpulseSolver::quickest_way(const Loads& loads, double accuracy) {
  const Operators& op = level_.operators;
  if (!BlockFactors::are_available() || !op.added_reaction.empty()) return Way::singly;
  const auto count = static_cast<double>(loads.steps.size());
  const double lanes = Lanes::count * std::ceil(count / Lanes::count);
  const bool may_cycle =
      multigrid_ == Multigrid::geometric && !have_cycles_failed_ && accuracy >= finest_by_cycles;
  const double by_cycles = may_cycle ? Prices::lane * lanes / count : HUGE_VAL;
  const double singly = Prices::single_solve *
                        (op.is_periodic ? Prices::periods_alone / Prices::periods_of_block : 1);
  const double each = std::min(by_cycles, singly);
  if (factors_pay(demand_ * each * count_entries(op) / op.steps)) return Way::factors;
  return by_cycles < singly ? Way::cycles : Way::singly;
}

void ImpulseSolver::solve(const Loads& loads, double accuracy, const Sink& take) {
  if (loads.steps.empty()) return;
  const ScopedTimer timer("responses");
  const Operators& op = level_.operators;
  for (const int step : loads.steps)
    demand_ += op.is_periodic ? Prices::periods_of_block * op.steps : op.steps - step;
  ++n_calls_;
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
    step_solver().reset();
    mean_.reset();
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
  if (op.step_matrices.size() > 1 && !op.is_periodic) {
    const double bytes_each = sizeof(double) * op.comm().max(op.layout()->n_local());
    at_once = std::max(
        at_once, static_cast<std::size_t>(available_bytes_per_rank(op.comm()) / 4 / bytes_each));
  }
  for (auto first = order.begin(); first != order.end();) {
    const auto end = first + std::min(static_cast<std::ptrdiff_t>(at_once), order.end() - first);
    if (!(op.is_periodic ? march_periods(way, loads, {first, end}, accuracy, take)
                         : march(way, loads, {first, end}, accuracy, take)))
      return false;
    first = end;
  }
  return true;
}

Vector ImpulseSolver::rows_of(const Loads& loads, const Members& members, int step) const {
  Vector rows(level_.operators.layout(), static_cast<int>(members.size()));
  for (int c = 0; c < rows.steps(); ++c)
    if (loads.steps[members[c]] <= step) loads.add(members[c], step, rows.step(c));
  return rows;
}

bool ImpulseSolver::advance(Way way, int step, bool is_transposed, Vector rows, History& history,
                            double accuracy) {
  const Operators& op = level_.operators;
  const int now = is_transposed ? op.steps - 1 - step : step;
  for (int lag = 1; lag <= static_cast<int>(history.size()); ++lag) {
    const int owner = is_transposed ? (now + lag) % op.steps : now;
    const MatrixPair& capacity = op.at(owner).capacity_of(lag);
    if (const double weight = op.memory_weight(owner, lag); weight != 0)
      rows.add(-weight,
               (is_transposed ? *capacity.transposed : *capacity.plain) * history[lag - 1]);
  }
  if (static_cast<int>(history.size()) == op.memory_depth()) history.pop_back();
  op.clear_dirichlet(rows);
  history.insert(history.begin(), std::move(rows));
  return solve_step(step_solver(), way, now, is_transposed, history[0], accuracy);
}

bool ImpulseSolver::march(Way way, const Loads& loads, const Members& members, double accuracy,
                          const Sink& take) {
  const Operators& op = level_.operators;
  const std::size_t width = width_for(way, *op.layout());
  std::vector<Members> blocks((members.size() + width - 1) / width);
  for (std::size_t k = 0; k < members.size(); ++k) blocks[k / width].push_back(members[k]);
  std::vector<History> histories(blocks.size());
  for (int step = loads.steps[members[0]]; step < op.steps; ++step)
    for (std::size_t b = 0; b < blocks.size() && loads.steps[blocks[b][0]] <= step; ++b) {
      const Members& block = blocks[b];
      Watchdog::check(op.steps > 1 ? "responses in step" : "response",
                      op.steps > 1 ? step + 1 : static_cast<int>(block[0] + 1));
      if (!advance(way, step, loads.is_transposed, rows_of(loads, block, step), histories[b],
                   accuracy))
        return false;
      for (int c = 0; c < static_cast<int>(block.size()); ++c)
        if (loads.steps[block[c]] <= step) take(block[c], step, histories[b][0].step(c));
    }
  return true;
}

// A period takes the start h to P h + g, and GMRES solves (1 - P) h = g. For a mode that falls by
// exp(-x) in a period, the mean equation gives 1 + 1/x for the factor 1 / (1 - exp(-x)).
bool ImpulseSolver::march_periods(Way way, const Loads& loads, const Members& members,
                                  double accuracy, const Sink& take) {
  constexpr double rough_accuracy = 1e-4;
  constexpr double finest_reduction = 1e-13;
  const Operators& op = level_.operators;
  const bool is_transposed = loads.is_transposed;
  const Vector no_rows(op.layout(), static_cast<int>(members.size()));
  if (mean_level_ == nullptr) mean_level_ = mean_level_of(level_);
  if (!mean_) mean_.emplace(*mean_level_);

  bool is_accurate = true;
  const auto after_period = [&](History history, bool has_loads, const Sink& sink) {
    for (int step = 0; step < op.steps && is_accurate; ++step) {
      is_accurate = advance(way, step, is_transposed,
                            has_loads ? rows_of(loads, members, step) : no_rows, history, accuracy);
      for (int c = 0; sink && c < no_rows.steps(); ++c) sink(members[c], step, history[0].step(c));
    }
    history.resize(op.has_two_stages ? 2 : 1, no_rows);
    return history;
  };
  const auto defect = [&](const History& start) {
    History left = after_period(start, false, {});
    for (std::size_t k = 0; k < left.size(); ++k) left[k] = difference(start[k], left[k]);
    return left;
  };
  const auto with_slow_modes = [&](History start) {
    Vector slow = stored_per_period(op, start[0], is_transposed);
    solve_step(*mean_, way, 0, is_transposed, slow, rough_accuracy);
    for (Vector& state : start) state.add(1, slow);
    return start;
  };
  KrylovControl control{std::max(0.1 * accuracy, finest_reduction)};
  control.checks_residual = false;
  KrylovResult start = gmres(defect, with_slow_modes, after_period({}, true, {}), control);
  Watchdog::check("periodic response", static_cast<int>(members[0] + 1));
  after_period(std::move(start.solution), true, take);
  return is_accurate && StepSolver::is_usable(start.reduction, accuracy);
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
      for (int step = loads.steps[k]; step < op.steps; ++step)
        loads.add(k, step, systems.back().rhs.step(in_time(step)));
      op.clear_dirichlet(systems.back().rhs);
    }
    if (systems.size() == 2)
      single_.solve(systems[0], systems[1], accuracy);
    else
      single_.solve(systems[0], accuracy);
    Watchdog::check("response", static_cast<int>(first + 1));
    for (std::size_t k = 0; k < systems.size(); ++k) {
      if (!StepSolver::is_usable(systems[k].error, accuracy))
        throw RunError(fmt::format(
            "the response of an actuator could only be solved to {:.1e}; the equation may be "
            "nearly singular or indefinite",
            systems[k].error));
      for (int step = op.is_periodic ? 0 : loads.steps[first + k]; step < op.steps; ++step)
        take(first + k, step, systems[k].x.step(in_time(step)));
    }
  }
}

}  // namespace spoc
