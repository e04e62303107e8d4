// Status and gap of random control problems against a dense interior-point solve. That solve has
// the problem without its offset, and in plain units.

#include <algorithm>

#include "draws.h"
#include "reduced_model.h"

namespace spoc::test {
namespace {

const Keys scenario_winds{"-4", "1", "3", "6"};

struct Draw {
  explicit Draw(unsigned draw_seed);

  /// The state has the unit `unit`, and `shift` added.
  std::unique_ptr<Built> build(double unit, double shift, const Keys& more,
                               const Communicator& comm) const {
    auto built = std::make_unique<Built>(
        keys + Keys{fmt::format("Constants=S={}, offset={}, w=2", unit, shift)} + more, "", comm);
    if (has_hanging_nodes) built->adapt_at_random(1, seed);
    return built;
  }

  unsigned seed;
  Keys keys;
  bool has_hanging_nodes = false;
  bool has_state_bound = false;
  bool is_upper_bound = true;
  /// Where the bound holds: x > this.
  double bound_start = -1;
  /// From the best that a control can do, in shares of the way to the uncontrolled state.
  double bound_margin = 0;
  std::string risk_measure = "none";
  double state_unit = 1;
  double offset = 0;
};

Draw::Draw(unsigned draw_seed) : seed(draw_seed) {
  Dice dice(seed);
  const std::string shape =
      dice.pick({"square", "square", "hanging", "boundary", "region", "time", "line"});
  has_hanging_nodes = shape == "hanging";
  has_state_bound = dice.chance(0.45);
  is_upper_bound = dice.chance(0.5);
  bound_start = dice.chance(0.3) ? 0.4 : -1;
  bound_margin = (dice.chance(0.35) ? -1 : 1) * dice.decades(-2.5, 0);
  if (dice.chance(0.2)) risk_measure = dice.pick({"mean", "cvar"});
  if (dice.chance(0.4)) state_unit = dice.decades(-4, 4);
  if (dice.chance(0.5))
    offset = state_unit * std::stod(dice.pick({"300", "1e4", "1e6", "1e8", "-1e8"}));

  const bool is_fine = shape == "boundary" || shape == "region";
  const std::string reaction = dice.pick({"0", "0", "3"});
  const bool has_l2_weight = risk_measure == "cvar" || dice.chance(0.85);
  const std::string far = has_l2_weight && !has_state_bound && dice.chance(0.3)
                              ? "inf"
                              : fmt::format("S*{}", dice.decades(0, 1.5));
  const double distant_target = has_state_bound && dice.chance(0.25) ? dice.decades(1, 6) : 0;
  keys = {fmt::format("Mesh/Dimension={}", shape == "line" ? 1 : 2),
          fmt::format("Mesh/Refinements={}", shape == "line"     ? 5
                                             : is_fine           ? 4
                                             : shape == "square" ? 3
                                                                 : 2),
          fmt::format("Time/Steps={}", shape == "time" ? 3 : 0),
          "Time/Initial state=offset",
          fmt::format("Equation/Diffusion=(2+sin(3*x))*{}", dice.decades(-1.3, 0)),
          "Equation/Reaction=" + reaction,
          fmt::format("Equation/Source=offset*{} + S*{}*cos(2*y)", reaction, dice.uniform(-3, 3)),
          fmt::format("Objective/Desired state=offset + S*({} + sin({}*x+t)*cos({}*y))",
                      (is_upper_bound ? 1 : -1) * distant_target, dice.uniform(1, 7),
                      dice.uniform(1, 7)),
          fmt::format("Objective/L2 weight={}", has_l2_weight ? dice.decades(-7, 0) : 0),
          fmt::format("Objective/L1 weight=S*{}", dice.chance(0.2) ? 0 : dice.decades(-5, -1)),
          "Control/Lower bound=" + dice.pick({"-" + far, "-" + far, "0", "S*(0.1*x-0.2)"}),
          "Control/Upper bound=" + far,
          "Solver/Multigrid=" + dice.pick({"geometric", "geometric", "algebraic"})};
  if (risk_measure != "none" || dice.chance(0.3))
    keys.emplace_back(shape == "line" ? "Equation/Wind=w" : "Equation/Wind=w; 1");
  if (shape == "region") keys.emplace_back("Control/Region=abs(x-0.6) < 0.2 && abs(y-0.4) < 0.2");
  if (shape == "boundary")
    keys = keys + Keys{"Control/Boundary=right", "Equation/Dirichlet=left: offset"};
  else if (dice.chance(0.25))
    keys = keys + Keys{"Equation/Dirichlet=none", "Equation/Robin=all: 4",
                       "Equation/Neumann=all: 4*offset"};
  else
    keys.push_back("Equation/Dirichlet=" + dice.pick({"all: offset", "left: offset + 0.1*S*y"}));
  if (has_state_bound && dice.chance(0.2)) keys.emplace_back("Solver/Method=active-set");
}

/// The optimum in plain units, and the keys that complete the problem.
struct Reference {
  explicit Reference(const Draw& draw);

  Keys keys;
  bool is_feasible = true;
  /// The distance of the bound from the best that a control can do
  double margin = 0;
  double bound_scale = 0;
  DenseProgram::Solution optimum{};

 private:
  void add_state_bound(const Draw& draw, const Built& plain, const ReducedModel& model,
                       DenseProgram& program);
  void add_risk(const Draw& draw, DenseProgram& program);
};

Reference::Reference(const Draw& draw) {
  const auto plain = draw.build(1, 0, {}, Communicator(MPI_COMM_SELF));
  const ReducedModel model(plain->problem());
  DenseProgram program = model.program();
  if (draw.has_state_bound) add_state_bound(draw, *plain, model, program);
  if (draw.risk_measure != "none") add_risk(draw, program);
  if (is_feasible) optimum = program.solve();
}

void Reference::add_state_bound(const Draw& draw, const Built& plain, const ReducedModel& model,
                                DenseProgram& program) {
  const Real sign = draw.is_upper_bound ? 1 : -1;
  const Vector is_free = plain.operators().free_node_mask();
  const std::size_t n = is_free.n_owned();
  std::vector<bool> is_bounded;
  Real free_peak = -HUGE_VALL;
  Real dirichlet_peak = -HUGE_VALL;
  for (std::size_t k = 0; k < model.free_state.size(); ++k) {
    const bool is_inside = plain.mesh().points[k % n][0] > draw.bound_start;
    is_bounded.push_back(is_inside && is_free[k % n] > 0);
    Real& peak = is_bounded.back() ? free_peak : dirichlet_peak;
    if (is_inside) peak = std::max(peak, sign * model.free_state[k]);
  }
  const Real best = model.least_peak(is_bounded, sign);
  const Real way = std::max(free_peak - best, Real{0.05});
  // A bound that a Dirichlet value breaks is refused as bad input.
  const auto bound =
      static_cast<double>(std::max(best + draw.bound_margin * way, dirichlet_peak + 0.01 * way));
  margin = static_cast<double>(bound - best);
  bound_scale = static_cast<double>(std::max(way, std::abs(bound - free_peak)));
  is_feasible = margin > 0;
  keys.push_back(fmt::format("State/{} bound=x > {} ? offset + S*({}) : {}inf",
                             sign > 0 ? "Upper" : "Lower", draw.bound_start,
                             static_cast<double>(sign) * bound, sign > 0 ? "" : "-"));
  for (std::size_t k = 0; k < is_bounded.size(); ++k) {
    Row row = model.response[k];
    for (Real& value : row) value *= sign;
    if (is_bounded[k]) program.add_inequality(row, bound - sign * model.free_state[k]);
  }
}

// CVaR = min over t of t + the mean of (Q - t)_+ / (1 - level); the level 0 gives the mean.
void Reference::add_risk(const Draw& draw, DenseProgram& program) {
  const bool is_mean = draw.risk_measure == "mean";
  const auto count = static_cast<Real>(scenario_winds.size());
  keys = keys + Keys{"Risk/Measure=" + draw.risk_measure, "Risk/Level=0.6", "Risk/Quantity=S",
                     "Risk/Scenarios=w=" + join(scenario_winds, "; w=")};
  const std::size_t threshold = is_mean ? 0 : program.add_variable(1);
  for (const std::string& wind : scenario_winds) {
    const auto scenario =
        draw.build(1, 0, {"Constants=S=1, offset=0, w=" + wind}, Communicator(MPI_COMM_SELF));
    const ReducedModel model(scenario->problem());
    const Vector& weights = scenario->operators().weights;
    Row slope(model.entries.size());
    Real mean = 0;
    for (std::size_t k = 0; k < model.free_state.size(); ++k) {
      const Real weight = weights[k % weights.n_owned()] * scenario->operators().step_length;
      mean += weight * model.free_state[k];
      for (std::size_t a = 0; a < slope.size(); ++a) slope[a] += weight * model.response[k][a];
    }
    if (is_mean) {
      program.constant += mean / count;
      for (std::size_t a = 0; a < slope.size(); ++a) program.linear[a] += slope[a] / count;
      continue;
    }
    const std::size_t excess = program.add_variable(1 / (count * (1 - Real{0.6})));
    program.add_bounds(excess, 0, HUGE_VALL);
    slope.resize(excess + 1);
    slope[threshold] = slope[excess] = -1;
    program.add_inequality(slope, -mean);
  }
}

void check_control_draw(unsigned seed, Tally& tally) {
  const Draw draw(seed);
  const Reference reference(draw);
  const double unit = draw.state_unit;
  const std::string description = fmt::format("Constants=S={}, offset={}, w=2 | {}", unit,
                                              draw.offset, join(draw.keys + reference.keys, " | "));
  SCOPED_TRACE(description);
  const Real constant = draw.risk_measure == "none" ? 0 : Real{unit} * draw.offset;

  for (const bool is_rough : {false, true}) {
    const Keys tolerance =
        is_rough ? Keys{"Solver/Tolerance=0.03", "Solver/Nested iteration=false"} : Keys{};
    const RunRecord record =
        draw.build(unit, draw.offset, reference.keys + tolerance, Communicator())->solve().record;
    const Figures& figures = record.figures;
    const double violation = figures.state_violation.value_or(0) / unit;
    if (!is_rough && record.status != Status::converged && record.status != Status::infeasible)
      tally.note_no_verdict(fmt::format("residual {:.1e}, stopped by {}; {}", figures.residual,
                                        name_of(record.stopped_by), description));
    if (!reference.is_feasible) {
      // A rough tolerance may excuse the violation, but must then report it.
      tally.expect(
          record.status != Status::converged || (is_rough && violation >= -0.99 * reference.margin),
          "converged, but infeasible");
      if (!is_rough && record.status == Status::infeasible) ++tally.infeasible;
      continue;
    }
    tally.expect(record.status != Status::infeasible, "infeasible, but it is not");

    const Real size = std::abs(reference.optimum.value);
    const Real excess =
        (figures.objective - constant) / (Real{unit} * unit) - reference.optimum.value;
    const Real doubt = 2 * reference.optimum.error;
    const Real gap = figures.duality_gap.value_or(HUGE_VAL) / (unit * unit);
    const std::string found =
        fmt::format("error {:.3e}, gap {:.3e}, optimum {:.6e} +- {:.1e}, rough {}", excess, gap,
                    reference.optimum.value, doubt, is_rough);
    EXPECT_LE(doubt, 1e-8 * size + 1e-14) << "the reference is too coarse";
    tally.expect(excess <= gap + doubt, "the gap is no bound: " + found);
    if (excess > doubt) ++tally.gaps_needed;
    if (record.status != Status::converged || is_rough) continue;
    const Real rounding = 1e-14 * std::abs(draw.offset / unit);
    tally.expect(-excess <= gap + doubt, "the objective is too far below the optimum: " + found);
    tally.expect(std::abs(excess) <= 1e-5 * size + 1e-11 + rounding,
                 "converged, but wrong: " + found);
    tally.expect(gap <= 1e-3 * size + 1e-10 + 100 * rounding,
                 "converged with a large gap: " + found);
    tally.expect(violation <= 1e-4 * reference.bound_scale, "converged, but outside the bounds");
  }
}

TEST(Property, ControlVerdictsAreTrue) {
  const Tally tally = Tally::of(Communicator().size() == 1 ? 40 : 6, check_control_draw);
  EXPECT_GE(tally.gaps_needed, tally.draws / 3);
}

// Its state bound has large multipliers, and its objective is small beside what the control does.
TEST(Property, SmallResidualAtAStateBoundIsNotEnough) {
  constexpr unsigned seed = 697;
  Tally tally;
  check_control_draw(seed, tally);
  EXPECT_EQ(tally.false_verdicts, 0);
}

// With rough Newton directions, active-set stalls on the first, and interior-point on the others.
TEST(Property, StateBoundsFarFromTheTargetGetAVerdict) {
  Tally tally;
  for (const unsigned seed : {414, 157, 430})
    if (seed != 430 || Communicator().size() == 1) check_control_draw(seed, tally);
  EXPECT_EQ(tally.without_verdict, 0);
}

}  // namespace
}  // namespace spoc::test
