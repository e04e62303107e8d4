#include "spoc/tasks/actuators/design.h"

#include <fmt/format.h>

#include "spoc/base/error.h"
#include "spoc/base/memory.h"
#include "spoc/base/watchdog.h"
#include "spoc/tasks/actuators/places/overlaps.h"

#include <utility>

namespace spoc {
namespace {

using Eigen::Index;

ResponseStore& filled(std::shared_ptr<ResponseStore>& store, const Settings& settings,
                      const OperatingCases& cases,
                      const std::shared_ptr<const MeshHierarchy>& meshes) {
  if (store != nullptr) return *store;
  const std::size_t expected = settings.actuators.is_anywhere()
                                   ? static_cast<std::size_t>(meshes->finest().nodes->n_global())
                                   : settings.actuators.candidates.size();
  // NOLINTNEXTLINE(modernize-make-shared): its members cannot be moved
  const std::shared_ptr<ResponseStore> made(
      new ResponseStore{meshes, {}, Footprints(cases[0].model->space(), meshes->labels), {}});
  for (const OperatingCase& one : cases)
    made->responses.add(one.model->linearized(),
                        one.settings->actuators.intervals(one.settings->problem.time),
                        settings.solver.tolerance, expected);
  return *(store = made);
}

}  // namespace

void Lineup::append(const Lineup& other) {
  candidates.insert(candidates.end(), other.candidates.begin(), other.candidates.end());
  effects.insert(effects.end(), other.effects.begin(), other.effects.end());
}

Lineup Lineup::part(const std::vector<int>& members) const {
  Lineup result;
  for (const int k : members) result.append({{candidates[k]}, {effects[k]}});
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

PlacementTask::PlacementTask(const Settings& all_settings, const OperatingCases& operating_cases,
                             const std::shared_ptr<const MeshHierarchy>& meshes,
                             const Observer& observer, SearchMemory& memory,
                             std::shared_ptr<ResponseStore>& kept)
    : settings(all_settings.problem),
      actuators(all_settings.actuators),
      solver(all_settings.solver),
      cases(operating_cases),
      store(filled(kept, all_settings, cases, meshes)),
      accepts_ridge(actuators.is_anywhere() ||
                    actuators.count.value_or(actuators.candidates.size()) *
                            store.responses[0].intervals().count() >
                        static_cast<int>(PowerProblem::most_wide_variables)),
      observer_(observer),
      memory_(memory),
      first_cycle_(store.responses.cycles()) {
  for (const OperatingCase& one : cases) limits.merge(limits_in(*one.settings));
}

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

ChoiceRules PlacementTask::rules_for(const Lineup& lineup) const {
  const std::size_t n = lineup.size();
  ChoiceRules rules{limits.count(Limit::count) > 0 ? *actuators.count : static_cast<int>(n), {}};
  if (limits.count(Limit::zones) > 0 && *actuators.zones < rules.count)
    rules.n_zones = *actuators.zones;
  if (limits.count(Limit::sizes) > 0) rules.sizes = actuators.sizes;
  for (const Candidate& candidate : lineup.candidates)
    if (!settings.has_target() && !settings.has_readings())
      rules.positions.push_back(candidate.centre());

  const bool has_spacing = limits.count(Limit::spacing) > 0;
  const bool excludes_overlaps = limits.count(Limit::overlap) > 0;
  if (!has_spacing && !excludes_overlaps) return rules;
  std::vector<bool> conflicts(n * n);
  for (std::size_t b = 0; b < n; ++b)
    for (std::size_t a = 0; a < b; ++a) {
      const Candidate& first = lineup.candidates[a];
      const Candidate& second = lineup.candidates[b];
      conflicts[a * n + b] = conflicts[b * n + a] =
          (has_spacing && distance_between(first, second, actuators.spaces_footprints) <
                              actuators.least_distance()) ||
          (excludes_overlaps && overlap(first, second));
    }
  rules.conflict = [conflicts = std::move(conflicts), n](int a, int b) -> bool {
    return conflicts[a * n + b];
  };
  return rules;
}

DenseVector PlacementTask::schedules_in(std::size_t c, const Design& design) const {
  const auto count = static_cast<Index>(design.lineup.size());
  const int steps = settings.time.n_vectors();
  int first = 0;
  for (std::size_t before = 0; before < c && !actuators.shares_powers; ++before)
    first += store.responses[before].intervals().count();
  const DenseVector& powers = design.powers.values;
  DenseVector schedules(count * steps);
  for (Index v = 0; v < schedules.size(); ++v)
    schedules[v] = powers[v / steps * (powers.size() / count) + first +
                          store.responses[c].intervals().holding(static_cast<int>(v % steps))];
  return schedules;
}

void PlacementTask::require_room(std::size_t n_responses) const {
  const double dense = actuators.dense_bytes(
      settings, cases.size(), static_cast<double>(n_responses), actuators.n_together());
  require_memory(
      comm(), comm().max(store.responses.bytes_for(n_responses)) + dense,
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
    observer_.on_iteration({store.meshes->finest().nodes->n_global(), true, counts_,
                            objective + origin, gap, 0, lower_bound + origin},
                           cases[0].model->empty_state());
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
  for (const Effect& effect : lineup.effects) footprints.push_back(effect[0]->footprint);
  return footprints;
}

}  // namespace spoc
