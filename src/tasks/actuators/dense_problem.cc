// How a PlacementTask makes the problem in the powers, from its cases' responses, weights and
// limits.

#include <numeric>
#include <utility>

#include "spoc/optimization/selection/joined_problems.h"
#include "spoc/tasks/actuators/design.h"

namespace spoc {

using Eigen::Index;

namespace {

/// By power iteration, from a start that has no symmetry.
double largest_eigenvalue(const DenseMatrix& matrix) {
  DenseVector v = DenseVector::LinSpaced(matrix.rows(), 1, 1.1);
  double value = 0;
  for (int step = 0; step < 2000; ++step) {
    v = matrix * v.normalized();
    const double before = std::exchange(value, v.norm());
    if (value - before <= 1e-11 * value) break;
  }
  return value;
}

/// Its parts, or else itself
std::vector<PowerProblem*> pieces_of(PowerProblem& problem) {
  std::vector<PowerProblem*> pieces;
  for (PowerProblem& part : problem.parts) pieces.push_back(&part);
  if (pieces.empty()) pieces.push_back(&problem);
  return pieces;
}

/// An actuator whose bounds cross in some step or case can only be off.
void switch_off_impossible(PowerProblem& whole) {
  std::vector<PowerProblem*> problems = pieces_of(whole);
  problems.push_back(&whole);
  for (Index k = 0; k < whole.n_actuators(); ++k) {
    if (!(whole.lower.array() > whole.upper.array()).segment(k * whole.steps, whole.steps).any())
      continue;
    for (PowerProblem* problem : problems)
      for (DenseVector* bound : {&problem->lower, &problem->upper})
        bound->segment(k * problem->steps, problem->steps).setZero();
  }
}

void add_l2_term(PowerProblem& problem) {
  const DenseVector by_variable = problem.l2.replicate(problem.n_actuators(), 1);
  if (!problem.is_factored()) problem.hessian.diagonal() += by_variable;
  if (!problem.square_root || !(problem.l2.array() > 0).any()) return;
  problem.square_root = [tracking = problem.square_root,
                         by_variable](const std::vector<Index>& variables) {
    DenseMatrix rows = tracking(variables);
    const auto n = static_cast<Index>(variables.size());
    rows.conservativeResize(rows.rows() + n, n + 1);
    rows.bottomRows(n).setZero();
    rows.bottomLeftCorner(n, n).diagonal() = by_variable(variables).cwiseSqrt();
    return rows;
  };
}

/// Takes `origin` off all errors, and gives a solve the rows to start from.
void prepare_peak(double origin, bool is_magnitude, PowerProblem& problem) {
  if (origin != 0)
    problem.peak_rows = [plain = problem.peak_rows, origin](const DenseVector& q, double level) {
      std::vector<StateRow> rows = plain(q, level + origin);
      for (StateRow& row : rows) row.limit += origin;
      return rows;
    };
  problem.learn_rows(DenseVector::Zero(problem.size()));
  if (is_magnitude) problem.rows.push_back({DenseVector::Zero(problem.size()), 0, true});
}

}  // namespace

double PlacementTask::l1_weight(std::size_t c, const Candidate& candidate) const {
  const Field& given = cases[c].settings->problem.l1_weight;
  double sum = 0;
  for (const Candidate* body : candidate.bodies()) {
    const double weight = given.finite_at(body->centre(), 0);
    if (weight < 0) given.reject(body->centre(), 0, "it must be a finite number >= 0");
    sum += body->share * weight;
  }
  return sum * scales.value_or(WeightScales()).l1;
}

double PlacementTask::duration_of(std::size_t c, int interval) const {
  return cases[c].settings->problem.time.step_length() *
         store.responses[c].intervals().length(interval);
}

PlacementTask::BoundSetter PlacementTask::bounds_of(const Lineup& lineup) const {
  return [this, &lineup](std::size_t c, const PowerLimits& own, PowerProblem& problem) {
    for (Index v = 0; v < problem.size(); ++v) {
      const Candidate& candidate = lineup.candidates[v / problem.steps];
      const auto [lower, upper] = own.bounds_of(candidate, static_cast<int>(v % problem.steps));
      problem.lower[v] = lower;
      problem.upper[v] = upper;
      problem.l1[v] = l1_weight(c, candidate);
    }
  };
}

PowerProblem PlacementTask::tracking_of(std::size_t c, const EffectList& effects) const {
  return store.responses[c].problem_of(
      responses_in(c, effects),
      {limits.count(Limit::least_state) > 0, limits.count(Limit::most_state) > 0,
       limits.count(Limit::state_rate) > 0});
}

PowerProblem PlacementTask::with_limits(std::size_t c, PowerProblem problem,
                                        const BoundSetter& set_bounds, int n_stacked) const {
  const Responses& responses = store.responses[c];
  const PowerLimits own(*cases[c].settings, responses.intervals(), limits);
  set_bounds(c, own, problem);
  own.add_rows(problem, n_stacked);
  DenseVector durations(problem.steps);
  for (int j = 0; j < problem.steps; ++j) durations[j] = duration_of(c, j);
  problem.l1.array() *= durations.replicate(problem.n_actuators(), 1).array();
  problem.l2 = l2_weight(c) * durations;
  const bool has_weights = l2_weight(c) > 0 || (problem.l1.array() > 0).any();
  problem.exact_fit = responses.noise_floor() + (has_weights ? 0 : responses.fit_floor());
  apply_weight(cases[c].weight, problem);
  return problem;
}

PowerProblem PlacementTask::joined(std::vector<PowerProblem> problems) const {
  const bool has_weights = std::any_of(problems.begin(), problems.end(), [](const auto& one) {
    return (one.l1.array() > 0).any() || (one.l2.array() > 0).any();
  });
  PowerProblem whole =
      problems.size() == 1 || actuators.merges_cases(settings.tracks_worst_point(), has_weights)
          ? merged(std::move(problems), actuators.shares_powers)
          : side_by_side(std::move(problems));
  if (actuators.has_choice()) switch_off_impossible(whole);
  return whole;
}

void PlacementTask::complete(PowerProblem& problem) const {
  add_l2_term(problem);
  if (problem.has_peak()) prepare_peak(origin, settings.tracking == Tracking::peak, problem);
}

PowerProblem PlacementTask::outline_of(const Lineup& lineup) const {
  std::vector<PowerProblem> problems;
  for (std::size_t c = 0; c < cases.size(); ++c)
    problems.push_back(with_limits(
        c, store.responses[c].outline_of(responses_in(c, lineup.effects)), bounds_of(lineup), 1));
  return joined(std::move(problems));
}

PowerProblem PlacementTask::problem_of(const Lineup& lineup) const {
  std::vector<PowerProblem> problems;
  for (std::size_t c = 0; c < cases.size(); ++c)
    problems.push_back(with_limits(c, tracking_of(c, lineup.effects), bounds_of(lineup), 1));
  PowerProblem whole = joined(std::move(problems));
  const auto n_on =
      static_cast<Index>(limits.count(Limit::count) > 0 ? *actuators.count : lineup.size());
  for (PowerProblem* piece : pieces_of(whole)) {
    if (!piece->has_peak()) piece->ridge.add_to(piece->hessian, accepts_ridge);
    complete(*piece);
    if (!piece->has_peak()) piece->ridge.find_limits(*piece, piece->constant, n_on * piece->steps);
  }
  return whole;
}

PowerProblem PlacementTask::problem_of_corners(const BoundSetter& set_bounds) const {
  std::vector<PowerProblem> problems;
  for (std::size_t c = 0; c < cases.size(); ++c)
    problems.push_back(
        with_limits(c,
                    store.responses.has_factor()
                        ? store.responses[c].factored_problem_of(responses_in(c, store.corners))
                        : tracking_of(c, store.corners),
                    set_bounds, actuators.count.value_or(1)));
  PowerProblem whole = joined(std::move(problems));
  complete(whole);
  return whole;
}

double PlacementTask::noise_of_objective() const {
  double all = 0;
  for (std::size_t c = 0; c < cases.size(); ++c) {
    const double own = store.responses[c].noise_floor() + store.responses[c].fit_floor();
    all = settings.tracks_worst_point() ? std::max(all, own) : all + cases[c].weight * own;
  }
  return all;
}

void PlacementTask::find_scales(const Lineup& lineup) {
  if (settings.has_relative_weights) find_weight_scales(lineup);
  if (settings.tracking == Tracking::highest) find_origin(lineup);
}

void PlacementTask::find_weight_scales(const Lineup& lineup) {
  scales = WeightScales{0, 0};
  PowerProblem plain = problem_of(lineup);
  // By step of the problem, the factor on its weights
  DenseVector durations = DenseVector::Zero(plain.steps);
  int step = 0;
  for (std::size_t c = 0; c < cases.size(); ++c)
    for (int j = 0; j < store.responses[c].intervals().count(); ++j)
      durations[step++ % plain.steps] += cases[c].weight * duration_of(c, j);

  for (Index v = 0; v < plain.size(); ++v)
    if (plain.linear[v] != 0 && (plain.linear[v] < 0 ? plain.upper[v] > 0 : plain.lower[v] < 0))
      scales->l1 = std::max(scales->l1, std::abs(plain.linear[v]) / durations[v % plain.steps]);
  for (const PowerProblem* piece : pieces_of(plain))
    scales->l2 = std::max(scales->l2, largest_eigenvalue(piece->hessian) / durations.maxCoeff());
}

// No choice is better than all candidates together. The origin lies as far below that as doing
// nothing is from it.
void PlacementTask::find_origin(const Lineup& lineup) {
  origin = 0;
  PowerProblem problem = problem_of(lineup);
  std::vector<int> all(lineup.size());
  std::iota(all.begin(), all.end(), 0);
  const double least = problem.solve(problem.restriction({}, all)).objective;
  if (least == -HUGE_VAL)
    cases[0].settings->parameters["Objective/Tracking"].reject(
        "the hot spot can be lowered without end; give the powers or the state a lower bound");
  double free = -HUGE_VAL;
  for (std::size_t c = 0; c < cases.size(); ++c)
    free = std::max(free, store.responses[c].free_objective());
  const double lowest = std::isfinite(least) ? least : free;
  origin = lowest - std::max(std::abs(free - lowest), problem.peak_scale);
}

}  // namespace spoc
