#include "spoc/tasks/actuators/design.h"

#include <fmt/format.h>

#include "spoc/base/error.h"
#include "spoc/base/memory.h"
#include "spoc/base/watchdog.h"
#include "spoc/tasks/actuators/overlaps.h"

#include <utility>

namespace spoc {
namespace {

using Eigen::Index;

ResponseStore& filled(std::shared_ptr<ResponseStore>& store, const ActuatorSettings& actuators,
                      const SolverSettings& solver,
                      const std::shared_ptr<const MeshHierarchy>& meshes,
                      const ForwardModel& model) {
  const std::size_t expected = actuators.is_anywhere()
                                   ? static_cast<std::size_t>(meshes->finest().nodes->n_global())
                                   : actuators.candidates.size();
  if (store == nullptr)
    // NOLINTNEXTLINE(modernize-make-shared): its members cannot be moved
    store.reset(new ResponseStore{meshes,
                                  Responses(model.linearized(), solver.tolerance, expected),
                                  Footprints(model.space(), meshes->labels),
                                  {}});
  return *store;
}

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

}  // namespace

void Lineup::append(const Lineup& other) {
  candidates.insert(candidates.end(), other.candidates.begin(), other.candidates.end());
  responses.insert(responses.end(), other.responses.begin(), other.responses.end());
}

Lineup Lineup::part(const std::vector<int>& members) const {
  Lineup result;
  for (const int k : members) result.append({{candidates[k]}, {responses[k]}});
  return result;
}

Design design_of(const Lineup& lineup, const PowerProblem& problem, const Choice& choice) {
  std::vector<int> on = choice.powers.is_found()
                            ? by_effect(problem, choice.on, choice.powers.values)
                            : std::vector<int>();
  std::sort(on.begin(), on.end());
  Design design{lineup.part(on), {}};
  design.powers.values = choice.powers.is_found()
                             ? DenseVector(choice.powers.values(problem.restriction(on).variables))
                             : DenseVector();
  design.powers.objective = choice.powers.objective;
  return design;
}

PlacementTask::PlacementTask(const ProblemSettings& problem_settings,
                             const ActuatorSettings& actuator_settings,
                             const SolverSettings& solver_settings,
                             const std::shared_ptr<const MeshHierarchy>& meshes,
                             const ForwardModel& forward_model, const Observer& observer,
                             SearchMemory& memory, std::shared_ptr<ResponseStore>& kept)
    : settings(problem_settings),
      actuators(actuator_settings),
      solver(solver_settings),
      model(forward_model),
      store(filled(kept, actuators, solver, meshes, model)),
      accepts_ridge(actuators.is_anywhere() ||
                    actuators.count.value_or(actuators.candidates.size()) *
                            settings.time.n_vectors() >
                        static_cast<int>(PowerProblem::most_wide_variables)),
      observer_(observer),
      memory_(memory),
      first_cycle_(store.responses.cycles()) {}

Lineup PlacementTask::lineup_at(const std::vector<Point>& places) const {
  Lineup lineup{std::vector<Candidate>(places.size()),
                store.responses.of(store.footprints.at(places, actuators.radius))};
  for (std::size_t k = 0; k < places.size(); ++k) {
    lineup.candidates[k].place = places[k];
    lineup.candidates[k].radius = actuators.radius;
    lineup.candidates[k].origin = actuators.key.origin();
  }
  return lineup;
}

Design PlacementTask::design_at(const std::vector<Point>& places, const Powers& start) const {
  const Lineup lineup = lineup_at(places);
  const ChoiceRules rules = rules_for(lineup);
  std::vector<int> all;
  for (int k = 0; k < static_cast<int>(places.size()); all.push_back(k++))
    if (!rules.allows(k, all)) return {};
  PowerProblem problem = problem_of(lineup);
  return design_of(lineup, problem, {all, problem.solve(problem.restriction(all), start)});
}

double PlacementTask::l1_weight(const Point& place) const {
  const double weight = settings.l1_weight.finite_at(place, 0);
  if (weight < 0) settings.l1_weight.reject(place, 0, "it must be a finite number >= 0");
  return weight * scales.value_or(WeightScales()).l1;
}

void PlacementTask::set_limits(const Lineup& lineup, PowerProblem& result) const {
  const double tau = settings.time.step_length();
  result.l2 = tau * l2_weight();
  for (Index v = 0; v < result.size(); ++v) {
    const Candidate& candidate = lineup.candidates[v / result.steps];
    const Point place = candidate.centre();
    const double time = settings.time.time_of(static_cast<int>(v % result.steps));
    const double lower = result.lower[v] =
        candidate.lower ? *candidate.lower : settings.control_bounds.lower(place, time);
    const double upper = result.upper[v] =
        candidate.upper ? *candidate.upper : settings.control_bounds.upper(place, time);
    if (!(lower <= upper && lower < HUGE_VAL && upper > -HUGE_VAL))
      throw InputError(
          fmt::format("{}: no power lies between the lower bound {:g} and the upper bound {:g}",
                      candidate.lower || candidate.upper ? candidate.origin
                                                         : settings.control_bounds.lower.origin,
                      lower, upper));
    result.l1[v] = tau * l1_weight(place);
  }
  result.exact_fit = exact_fit_of(result);
}

PowerProblem PlacementTask::outline_of(const Lineup& lineup) const {
  PowerProblem result = store.responses.outline_of(lineup.responses);
  set_limits(lineup, result);
  return result;
}

PowerProblem PlacementTask::problem_of(const Lineup& lineup) const {
  PowerProblem result = store.responses.problem_of(lineup.responses);
  const double tau = settings.time.step_length();
  result.ridge.add_to(result.hessian, accepts_ridge);
  result.hessian.diagonal().array() += tau * l2_weight();
  if (l2_weight() > 0)
    result.square_root = [tracking = result.square_root, root = std::sqrt(tau * l2_weight())](
                             const std::vector<Index>& variables) {
      DenseMatrix rows = tracking(variables);
      const auto n = static_cast<Index>(variables.size());
      rows.conservativeResize(rows.rows() + n, n + 1);
      rows.bottomRows(n) = root * DenseMatrix::Identity(n, n + 1);
      return rows;
    };
  set_limits(lineup, result);
  result.ridge.find_limits(
      result, result.constant,
      static_cast<Index>(actuators.count.value_or(lineup.size())) * result.steps);
  return result;
}

double PlacementTask::exact_fit_of(const PowerProblem& problem) const {
  const bool has_weights = problem.l2 > 0 || (problem.l1.array() > 0).any();
  return store.responses.noise_floor() + (has_weights ? 0 : store.responses.fit_floor());
}

ChoiceRules PlacementTask::rules_for(const Lineup& lineup) const {
  ChoiceRules rules{actuators.count.value_or(static_cast<int>(lineup.size())), {}};
  for (const Candidate& candidate : lineup.candidates)
    if (!settings.tracks_field() && !settings.has_sensors())
      rules.positions.push_back(candidate.centre());
  if (actuators.spacing == 0 && !actuators.excludes_overlaps) return rules;
  const std::size_t n = lineup.size();
  std::vector<bool> conflicts(n * n);
  for (std::size_t b = 0; b < n; ++b)
    for (std::size_t a = 0; a < b; ++a) {
      const Candidate& first = lineup.candidates[a];
      const Candidate& second = lineup.candidates[b];
      conflicts[a * n + b] = conflicts[b * n + a] =
          length_of(from_to(first.centre(), second.centre())) < actuators.least_distance() ||
          (actuators.excludes_overlaps && overlap(first, second));
    }
  rules.conflict = [conflicts = std::move(conflicts), n](int a, int b) -> bool {
    return conflicts[a * n + b];
  };
  return rules;
}

void PlacementTask::find_scales(const Lineup& lineup) {
  if (!settings.has_relative_weights) return;
  scales = WeightScales{0, 0};
  const PowerProblem plain = problem_of(lineup);
  const double tau = settings.time.step_length();
  for (Index v = 0; v < plain.size(); ++v)
    if (plain.linear[v] < 0 ? plain.upper[v] > 0 : plain.lower[v] < 0)
      scales->l1 = std::max(scales->l1, std::abs(plain.linear[v]) / tau);
  scales->l2 = largest_eigenvalue(plain.hessian) / tau;
}

void PlacementTask::require_room(std::size_t n_responses) const {
  require_memory(
      comm(),
      comm().max(
          store.responses.bytes_for(n_responses, static_cast<std::size_t>(actuators.n_together()))),
      fmt::format("{}: the responses of {} actuators", actuators.key.origin(), n_responses));
}

bool PlacementTask::is_stopped() {
  is_stopped_ = is_stopped_ || Watchdog::interrupts("search step", counts_.newton) ||
                (observer_.wants_stop && observer_.wants_stop());
  return is_stopped_;
}

bool PlacementTask::is_out_of_time() {
  return is_stopped() || comm().any(clock_.seconds() >= actuators.time_limit);
}

bool PlacementTask::is_out_of_time_here() const {
  // However short the limit, the root gets the time for a bound.
  constexpr double seconds_for_a_bound = 3;
  return is_stopped_ || clock_.seconds() >= std::max(actuators.time_limit, seconds_for_a_bound) ||
         Watchdog::is_asked_here();
}

StopCause PlacementTask::stop_cause() {
  if (is_stopped_) return StopCause::request;
  return is_out_of_time() ? StopCause::time_limit : StopCause::none;
}

void PlacementTask::report(double objective, double lower_bound, std::int64_t n_nodes,
                           bool is_forced) {
  constexpr double seconds_between_rows = 1;
  counts_.newton =
      static_cast<int>(std::min<std::int64_t>(n_nodes, std::numeric_limits<int>::max()));
  counts_.krylov = store.responses.cycles() - first_cycle_;
  if (!is_forced && !comm().any(since_report_.seconds() > seconds_between_rows)) return;
  since_report_ = Stopwatch();
  ++counts_.outer;
  const double gap = std::isfinite(objective) ? ratio(objective - lower_bound, objective) : 1;
  if (observer_.on_iteration)
    observer_.on_iteration(
        {store.meshes->finest().nodes->n_global(), true, counts_, objective, gap, 0, lower_bound},
        model.empty_state());
}

// A stored search starts with its format and its tolerance.
constexpr std::uint64_t search_format = 1;

std::optional<ByteReader> PlacementTask::take_stored_search() {
  taken_search_ = std::exchange(memory_.stored, {});
  ByteReader bytes(taken_search_);
  if (bytes.is_at_end() || bytes.count() != search_format || bytes.number() != solver.tolerance)
    return std::nullopt;
  return bytes;
}

SearchKeeper::SearchKeeper(PlacementTask& task, std::function<void(ByteWriter&)> write)
    : memory_(task.memory_) {
  memory_.present = [tolerance = task.solver.tolerance, write = std::move(write)] {
    ByteWriter bytes;
    bytes.count(search_format);
    bytes.number(tolerance);
    write(bytes);
    return std::move(bytes.bytes);
  };
}

SearchKeeper::~SearchKeeper() {
  memory_.present = nullptr;
  if (kept_) memory_.present = [kept = std::move(*kept_)] { return kept; };
}

std::vector<Footprint> footprints_of(const Lineup& lineup) {
  std::vector<Footprint> footprints;
  for (const auto& response : lineup.responses) footprints.push_back(response->footprint);
  return footprints;
}

}  // namespace spoc
