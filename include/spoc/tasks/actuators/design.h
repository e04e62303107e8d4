#pragma once

#include "spoc/base/bytes.h"
#include "spoc/base/timer.h"
#include "spoc/optimization/control/certificate/result.h"
#include "spoc/optimization/control/methods/solver_settings.h"
#include "spoc/optimization/selection/choice.h"
#include "spoc/physics/findings/findings.h"
#include "spoc/physics/model/forward_model.h"
#include "spoc/tasks/actuators/places/footprints.h"
#include "spoc/tasks/actuators/power_limits.h"
#include "spoc/tasks/actuators/responses/case_responses.h"
#include "spoc/tasks/common/operating_cases.h"
#include "spoc/tasks/common/requests.h"

namespace spoc {

/// Actuators with their responses.
struct Lineup {
  std::vector<Candidate> candidates;
  EffectList effects;

  std::size_t size() const { return candidates.size(); }
  void append(const Lineup& other);
  Lineup part(const std::vector<int>& members) const;
};

/// Some actuators and their powers.
struct Design {
  Lineup lineup;
  Powers powers;
};

/// Those of a choice that have any power.
Design design_of(const Lineup& lineup, const PowerProblem& problem, const Choice& choice);

/// The end of a search.
struct Placement {
  Design design;
  /// On the objective of every allowed choice; infinite if there is none that meets the state
  /// bounds.
  double lower_bound = 0;
  /// `none` if the search has come to its own end.
  StopCause stopped_by = StopCause::none;
  /// Unless it is 0, the bound holds only for the objective with a ridge of this share.
  double ridge = 0;
  /// Candidates whose responses are noise, and whose powers could be large enough for that to
  /// matter
  std::vector<std::string> left_out = {};
  /// Why the bound of free positions stays below the objective, if the search knows
  std::string obstacle = {};
  std::int64_t n_nodes = 0;
  /// See the function of that name.
  bool has_free_signs = false;
  /// The next best, and whether no other choice comes between them
  std::vector<Design> alternatives = {};
  bool has_ranking = false;
};

/// What the steps of a study share: the responses cost most, and depend on no weight, bound or
/// count.
struct ResponseStore {
  std::shared_ptr<const MeshHierarchy> meshes;
  CaseResponses responses;
  Footprints footprints;
  /// The candidates, or the sites from which free actuators start.
  Lineup pool;
  double site_reach = 0;
  /// For free actuators, those of the corners of all allowed cells
  EffectList corners = {};
};

/// What a search works with. All members are collective.
class PlacementTask {
 public:
  /// `kept` is filled if it is empty. The other arguments must outlive the task.
  PlacementTask(const Settings& all_settings, const OperatingCases& operating_cases,
                const std::shared_ptr<const MeshHierarchy>& meshes, const Observer& observer,
                SearchMemory& memory, std::shared_ptr<ResponseStore>& kept);

  /// Free actuators at these places.
  Lineup lineup_at(const std::vector<Point>& places) const;
  /// Their best powers; none are found if they are too close to each other.
  Design design_at(const std::vector<Point>& places, const Powers& start = {}) const;
  /// Of all cases, with the weights and the limits.
  PowerProblem problem_of(const Lineup& lineup) const;
  /// The same without the tracking term, which costs most.
  PowerProblem outline_of(const Lineup& lineup) const;
  /// For bounds on free actuators, with no ridge. `set_bounds` gives each case's variables their
  /// bounds, and their L1 weights per unit of time.
  using BoundSetter = std::function<void(std::size_t, const PowerLimits&, PowerProblem&)>;
  PowerProblem problem_of_corners(const BoundSetter& set_bounds) const;
  ChoiceRules rules_for(const Lineup& lineup) const;

  /// The powers of a design in one case: all steps of the first actuator, then those of the next.
  DenseVector schedules_in(std::size_t c, const Design& design) const;
  /// An objective that the error of the responses could give.
  double noise_of_objective() const;
  /// The tolerance is shared: a quarter for choices that are passed over, an eighth for rounding,
  /// and the rest for ties and the error of the responses.
  double choice_tolerance() const { return solver.tolerance / 4; }
  double solve_precision() const { return solver.tolerance / 8; }
  /// Fixes by this lineup the scales of relative weights, and the `origin`.
  void find_scales(const Lineup& lineup);
  double l2_weight(std::size_t c = 0) const {
    return cases[c].settings->problem.l2_weight * scales.value_or(WeightScales()).l2;
  }
  double l1_weight(std::size_t c, const Candidate& candidate) const;
  /// An InputError unless this many responses fit in the memory.
  void require_room(std::size_t n_responses) const;

  /// Whether the user has asked to stop, or the time since `start_clock` is up. The first stays
  /// true.
  bool is_stopped();
  bool is_out_of_time();
  /// Not collective: whether this rank expects that.
  bool is_out_of_time_here() const;
  void start_clock() { clock_ = Stopwatch(); }
  double seconds() const { return clock_.seconds(); }
  StopCause stop_cause();
  /// A row of the log; unless `is_forced`, at most one in a second.
  void report(double objective, double lower_bound, std::int64_t n_nodes, bool is_forced);
  /// The search of a resumed run, once; nothing if there is none, or its tolerance was another.
  std::optional<ByteReader> take_stored_search();

  const Communicator& comm() const { return store.responses.comm(); }
  const IterationCounts& counts() const { return counts_; }

  const ProblemSettings& settings;
  const ActuatorSettings& actuators;
  const SolverSettings& solver;
  const OperatingCases& cases;
  /// Those of all cases, unless some have been lifted to find a conflict
  Limits limits;
  ResponseStore& store;
  std::optional<WeightScales> scales;
  /// The search's objectives are less this. It keeps those of a hot spot positive, and on a scale
  /// of their own.
  double origin = 0;
  /// See Ridge::add_to.
  bool accepts_ridge = false;

 private:
  friend class SearchKeeper;

  // dense_problem.cc
  PowerProblem with_limits(std::size_t c, PowerProblem problem, const BoundSetter& set_bounds,
                           int n_stacked) const;
  BoundSetter bounds_of(const Lineup& lineup) const;
  PowerProblem tracking_of(std::size_t c, const EffectList& effects) const;
  PowerProblem joined(std::vector<PowerProblem> problems) const;
  void complete(PowerProblem& problem) const;
  double duration_of(std::size_t c, int interval) const;
  void find_weight_scales(const Lineup& lineup);
  void find_origin(const Lineup& lineup);

  const Observer& observer_;
  SearchMemory& memory_;
  std::string taken_search_;
  Stopwatch clock_;
  Stopwatch since_report_;
  IterationCounts counts_;
  int first_cycle_;
  bool is_stopped_ = false;
};

/// While it lives, checkpoints have what `write` gives, which is collective.
class SearchKeeper {
 public:
  SearchKeeper(PlacementTask& task, std::function<void(ByteWriter&)> write);
  ~SearchKeeper();
  SearchKeeper(const SearchKeeper&) = delete;
  SearchKeeper& operator=(const SearchKeeper&) = delete;

  /// Leaves the present state for a checkpoint after its own end.
  void keep() const { kept_ = memory_.present(); }

 private:
  SearchMemory& memory_;
  mutable std::optional<std::string> kept_;
};

std::vector<Footprint> footprints_of(const Lineup& lineup);

}  // namespace spoc
