#include "spoc/tasks/actuators/search.h"

#include <fmt/format.h>

#include "spoc/tasks/actuators/fixed_candidates.h"
#include "spoc/tasks/actuators/free_positions.h"
#include "spoc/tasks/actuators/places/candidate_checks.h"
#include "spoc/tasks/common/case_results.h"

namespace spoc {
namespace {

/// The first tangents are too far off for their choices to count.
constexpr int first_telling_round = 3;
/// Free positions stay where they are once a round moves the states by less than this share.
constexpr double settled_positions = 3e-3;

}  // namespace

CheckedPlacement DesignSearch::search(const std::vector<Candidate>& candidates,
                                      Remarks& of_footprints) {
  const Settings& settings = request_.settings;
  const ForwardModel& physics = *cases_[0].model;
  ResponseStore& store = task->store;
  if (settings.actuators.is_anywhere()) {
    if (!allowed) allowed.emplace(settings.problem, *request_.discretization.meshes(), physics);
    return place_freely(*task, *allowed);
  }
  if (store.pool.effects.empty()) {
    task->require_room(candidates.size());
    store.pool.candidates = candidates;
    store.pool.effects = store.responses.of(
        checked_footprints(settings.actuators, settings.parameters, physics, store.footprints,
                           store.pool.candidates, of_footprints));
  }
  return choose_candidates(*task);
}

void DesignSearch::run(std::shared_ptr<ResponseStore>& store, Remarks& of_footprints) {
  task.emplace(request_.settings, cases_, request_.discretization.meshes(), request_.observer,
               request_.memory, store);
  checked = search(request_.settings.actuators.candidates, of_footprints);
}

void DesignSearch::search_tangents(Remarks& remarks) {
  const ActuatorSettings& actuators = request_.settings.actuators;
  task.emplace(request_.settings, tangents_->tangents(), request_.discretization.meshes(), silent_,
               no_memory_, store_);
  Remarks unused;
  if (kept_.empty() || !actuators.is_anywhere()) {
    checked =
        search(kept_.empty() ? actuators.candidates : kept_, kept_.empty() ? remarks : unused);
    return;
  }
  std::vector<Point> places;
  for (const Candidate& candidate : kept_) places.push_back(candidate.place);
  checked = check_placement(*task, {task->design_at(places)});
}

bool DesignSearch::note_choice() {
  const ActuatorSettings& actuators = request_.settings.actuators;
  const Design& design = checked.placement.design;
  std::string choice;
  for (const Candidate& candidate : design.lineup.candidates) choice += candidate.name + '\n';
  for (Eigen::Index v = 0; !actuators.sizes.empty() && v < design.powers.values.size(); ++v)
    choice += fmt::format("{:g} ", design.powers.values[v]);
  const bool is_new = choices_.empty() || choice != choices_.back();
  const bool is_telling = tangents_->n_rounds() >= first_telling_round;
  const bool has_come_back = is_new && std::count(choices_.begin(), choices_.end(), choice) > 0;
  if (!is_telling) choices_.clear();
  choices_.push_back(choice);
  if (!kept_.empty() || !is_telling) return is_new;

  stopped_by_ = checked.placement.stopped_by;
  if (has_come_back && actuators.has_choice() && !actuators.is_anywhere())
    why_kept_ =
        "the equation is not linear, and several choices are each the best for the "
        "equation linearised at another";
  else if (stopped_by_ == StopCause::time_limit)
    why_kept_ = "the equation is not linear, and the time limit ended the search";
  else if (actuators.is_anywhere() && tangents_->distance() < settled_positions)
    why_kept_ = "the equation is not linear, and the positions are free";
  if (!why_kept_.empty()) kept_ = design.lineup.candidates;
  return is_new;
}

std::vector<DrivenState> DesignSearch::exact_states(const Design& design) const {
  std::vector<DrivenState> states;
  for (std::size_t c = 0; c < cases_.size(); ++c) {
    Loads loads{footprints_of(design.lineup), task->schedules_in(c, design)};
    loads.start = &checked.states[c].result.solution.state;
    try {
      states.push_back(cases_[c].model->solve(loads));
    } catch (const StateFault&) {
      loads.start = nullptr;
      states.push_back(cases_[c].model->solve(loads));
    }
    add_power_terms(*task, c, design, states.back().result.figures);
  }
  return states;
}

void DesignSearch::report_round(const IterationCounts& counts) const {
  if (request_.observer.on_iteration)
    request_.observer.on_iteration(
        {task->store.meshes->finest().nodes->n_global(), true, counts,
         checked.result.figures.objective, tangents_->distance(), 0, std::nan("")},
        cases_[0].model->empty_state());
}

void DesignSearch::settle(Remarks& remarks) {
  silent_.wants_stop = request_.observer.wants_stop;
  tangents_.emplace(cases_, *request_.discretization.meshes());
  SolverResult& result = checked.result;
  IterationCounts counts;
  std::vector<DrivenState> exact;
  for (;;) {
    search_tangents(remarks);
    const bool is_near = tangents_->is_near(checked.states, result.figures.objective);
    counts = {tangents_->n_rounds(), counts.newton + result.counts.newton,
              counts.krylov + result.counts.krylov};
    report_round(counts);
    // A tangent that is still far off may have no design, and yet lead to one that has.
    const bool has_ended = result.status != Status::converged &&
                           (result.status == Status::stopped || tangents_->n_rounds() > 1);
    const bool is_new_choice = note_choice();
    // Sizes leave nothing to settle once the choice is made.
    const bool is_fixed = !kept_.empty() && !request_.settings.actuators.sizes.empty();
    if (is_near || is_fixed || has_ended || !tangents_->has_rounds_left()) {
      exact = exact_states(checked.placement.design);
      const SolverResult found = combined_result(cases_, exact);
      if (has_ended || (is_near && tangents_->bears_out(found)) ||
          (is_fixed && tangents_->keeps_limits(found)))
        break;
      if (!tangents_->has_rounds_left()) {
        std::tie(result.status, result.stopped_by, result.failure) =
            std::tuple(Status::not_converged, StopCause::iteration_count, tangents_->failure());
        break;
      }
    }
    const std::vector<DrivenState> predicted = std::move(checked.states);
    exact.clear();
    checked = {};
    task.reset();
    store_.reset();
    tangents_->move_towards(predicted, is_new_choice);
  }
  checked.states = std::move(exact);
  result.counts = counts;
  claim_no_more(remarks);
}

void DesignSearch::claim_no_more(Remarks& remarks) {
  const ActuatorSettings& actuators = request_.settings.actuators;
  SolverResult& result = checked.result;
  Selection& selection = checked.selection;
  const Figures of_tangents =
      std::exchange(result.figures, combined_result(cases_, checked.states).figures);
  result.figures.residual = std::max(result.figures.residual, of_tangents.residual);
  result.figures.support = of_tangents.support;
  result.figures.is_convex = false;
  if (!actuators.is_anywhere()) {
    selection.n_candidates = actuators.candidates.size();
    result.figures.support = static_cast<double>(checked.placement.design.lineup.size()) /
                             static_cast<double>(selection.n_candidates);
  }
  if (!kept_.empty() && result.status == Status::converged && stopped_by_ != StopCause::none)
    result.stopped_by = checked.placement.stopped_by = stopped_by_;

  const auto is_of_state = [](const std::string& key) { return key.rfind("State/", 0) == 0; };
  if (result.status == Status::infeasible &&
      (selection.conflict.empty() ||
       std::any_of(selection.conflict.begin(), selection.conflict.end(), is_of_state))) {
    result.status = Status::not_converged;
    result.stopped_by = StopCause::lack_of_progress;
    result.failure = "no design was found; for the linearised equation, " + result.failure;
  }

  selection.is_best_for_tangent =
      selection.is_proved && kept_.empty() && result.status == Status::converged;
  selection.obstacle = !why_kept_.empty() ? why_kept_
                       : selection.is_proved || selection.obstacle.empty()
                           ? "the equation is not linear"
                           : "the equation is not linear, and " + selection.obstacle;
  selection.is_proved = selection.are_alternatives_proved = false;
  selection.floor.reset();
  selection.lower_bound = task->settings.tracking == Tracking::highest ? -HUGE_VAL : 0;
  if (!kept_.empty()) selection.alternatives.clear();
  for (std::size_t k = 0; k < selection.alternatives.size(); ++k) try {
      selection.alternatives[k].objective =
          combined_result(cases_, exact_states(checked.placement.alternatives[k]))
              .figures.objective;
    } catch (const StateFault& fault) {
      remarks.note(std::string("the list of alternatives ends early: ") + fault.what());
      selection.alternatives.resize(k);
    }
  std::stable_sort(
      selection.alternatives.begin(), selection.alternatives.end(),
      [](const Alternative& a, const Alternative& b) { return a.objective < b.objective; });
}

}  // namespace spoc
