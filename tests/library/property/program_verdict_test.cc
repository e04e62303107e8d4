// The status of random quadratic programs that are built around a known answer, and then hidden
// behind large numbers.

#include "dense.h"
#include "draws.h"
#include "spoc/optimization/quadratic/quadratic_program.h"

namespace spoc::test {
namespace {

constexpr int n = 12;
constexpr int n_rows = 4;

/// The linear term is chosen so that x and the multipliers meet the optimality conditions.
struct KnownProgram {
  explicit KnownProgram(Dice& dice);
  Real value(const Row& point) const {
    Real sum = dot_of(linear, point) + dot_of(point, product(hessian, point)) / 2;
    for (int j = 0; j < n; ++j) sum += l1_weights[j] * std::abs(point[j]);
    return sum;
  }

  Dense hessian = Dense(n, Row(n));
  Dense rows = Dense(n_rows, Row(n));
  Row x = Row(n), linear = Row(n), l1_weights = Row(n), lower = Row(n, -2), upper = Row(n, 3),
      values;
  Status status = Status::converged;
};

KnownProgram::KnownProgram(Dice& dice) {
  for (int rank = dice.chance(0.3) ? n : static_cast<int>(dice.uniform(0, n)); rank > 0; --rank) {
    Row factor(n);
    for (Real& entry : factor) entry = std::round(dice.uniform(-2, 2));
    for (int i = 0; i < n; ++i)
      for (int j = 0; j < n; ++j) hessian[i][j] += factor[i] * factor[j];
  }
  Row multipliers(n_rows);
  for (int i = 0; i < n_rows; ++i) {
    multipliers[i] = dice.uniform(-1, 1);
    for (int j = 0; j < n; ++j)
      rows[i][j] = j == i ? 1 : dice.chance(0.4) ? std::round(dice.uniform(-3, 3)) : 0;
  }
  for (int j = 0; j < n; ++j) {
    const std::string place = dice.pick({"inside", "inside", "zero", "lower", "upper"});
    l1_weights[j] = place == "zero" || dice.chance(0.3) ? 0.5 : 0;
    x[j] = place == "inside"  ? dice.uniform(-1.5, 2.5)
           : place == "zero"  ? 0
           : place == "lower" ? lower[j]
                              : upper[j];
    linear[j] = -l1_weights[j] * (x[j] == 0 ? dice.uniform(-0.9, 0.9) : x[j] > 0 ? 1 : -1);
    if (place == "lower" || place == "upper")
      linear[j] -= std::copysign(dice.uniform(0.1, 1), x[j]);
    for (int i = 0; i < n_rows; ++i) linear[j] -= rows[i][j] * multipliers[i];
  }
  for (int j = 0; j < n; ++j) linear[j] -= dot_of(hessian[j], x);
  values = product(rows, x);

  if (!dice.chance(0.3)) return;
  // The first row asks for more than the bounds can give.
  status = Status::infeasible;
  values[0] = dice.decades(-2, 0);
  for (int j = 0; j < n; ++j) values[0] += rows[0][j] * (rows[0][j] > 0 ? upper[j] : lower[j]);
}

/// The user's variable j is offsets[j] + units[j] x_j. One more variable has nothing to do with
/// them.
struct Disguise {
  Disguise(Dice& dice, const KnownProgram& known) {
    const bool has_units = dice.chance(0.5);
    const double offset = dice.chance(0.3) ? std::round(dice.decades(2, 8)) : 0;
    for (int j = 0; j < n; ++j) {
      units[j] = has_units ? std::exp2(std::round(dice.uniform(-10, 10))) : 1;
      if (known.l1_weights[j] == 0 && dice.chance(0.5)) offsets[j] = offset * units[j];
    }
    if (dice.chance(0.4)) bystander = dice.decades(2, 8);
    if (dice.chance(0.4)) constant = dice.decades(2, 8);
  }

  ProgramEntries entries(const KnownProgram& known) const;

  Row units = Row(n), offsets = Row(n);
  double bystander = 0;
  double constant = 0;
};

ProgramEntries Disguise::entries(const KnownProgram& known) const {
  ProgramEntries program;
  program.n_variables = n + 1;
  program.n_equalities = n_rows + 1;
  program.constant = constant;
  if (!Communicator().is_root()) return program;
  const auto add = [](Entries& entries, int row, int column, Real value) {
    entries.push_back({row, column, static_cast<double>(value)});
  };
  Row shift(n);
  for (int j = 0; j < n; ++j) shift[j] = offsets[j] / units[j];
  for (int j = 0; j < n; ++j) {
    for (int i = 0; i < n; ++i)
      add(program.quadratic, i, j, known.hessian[i][j] / (units[i] * units[j]));
    for (int i = 0; i < n_rows; ++i)
      if (known.rows[i][j] != 0) add(program.equality, i, j, known.rows[i][j] / units[j]);
    add(program.linear, j, 0, (known.linear[j] - dot_of(known.hessian[j], shift)) / units[j]);
    add(program.l1_weights, j, 0, known.l1_weights[j] / units[j]);
    add(program.lower, j, 0, offsets[j] + units[j] * known.lower[j]);
    add(program.upper, j, 0, offsets[j] + units[j] * known.upper[j]);
  }
  for (int i = 0; i < n_rows; ++i)
    add(program.values, i, 0, known.values[i] + dot_of(known.rows[i], shift));
  add(program.quadratic, n, n, 1);
  add(program.equality, n_rows, n, 1);
  add(program.values, n_rows, 0, bystander);
  return program;
}

void check_program_draw(unsigned seed, Tally& tally) {
  Dice dice(seed);
  const KnownProgram known(dice);
  const Disguise disguise(dice, known);
  const Communicator comm;
  const ProgramResult result =
      solve_program(comm, disguise.entries(known), dice.pick({"active-set", "ssn-pmm"}), {}, {});
  if (result.status == Status::not_converged) {
    tally.note_no_verdict(fmt::format("residual {:.1e}", result.figures.residual));
    return;
  }
  tally.expect(result.status == known.status,
               fmt::format("the status is {}", name_of(result.status)));
  if (result.status == Status::infeasible) ++tally.infeasible;
  if (result.status != Status::converged || known.status != Status::converged) return;

  std::vector<double> found(n + 1);
  std::copy_n(result.x.step(0), result.x.n_owned(),
              found.begin() + result.x.layout().first_owned());
  comm.sum_in_place(found.data(), found.size());
  Row x(n);
  for (int j = 0; j < n; ++j) x[j] = (found[j] - disguise.offsets[j]) / disguise.units[j];
  const Real best = known.value(known.x);
  tally.expect(std::abs(known.value(x) - best) <= 1e-4 * (1 + std::abs(best)),
               fmt::format("the objective is {:.9g}, not {:.9g}", known.value(x), best));
  for (int i = 0; i < n_rows; ++i) {
    const Real violation = std::abs(dot_of(known.rows[i], x) - known.values[i]);
    tally.expect(violation <= 1e-4, fmt::format("row {} is off by {:.3g}", i, violation));
    tally.expect(violation <= result.figures.equality_violation.value_or(0) + 1e-6,
                 "the reported violation is too small");
  }
}

TEST(Property, ProgramVerdictsAreTrue) {
  Tally::of(Communicator().size() == 1 ? 100 : 6, check_program_draw);
}

}  // namespace
}  // namespace spoc::test
