// active-set and ssn-pmm for problems that are given as matrices.

#include <cmath>

#include "spoc/optimization/control/schemes/proximal_multipliers.h"
#include "spoc/optimization/quadratic/program_certificate.h"
#include "spoc/optimization/quadratic/program_interior_point.h"
#include "spoc/optimization/quadratic/program_subproblem.h"

namespace spoc {
namespace {

/// ssn-pmm has no hinges: each becomes a variable w = C x + d with the cost (w + |w|) / 2.
void replace_hinges(const Communicator& comm, ProgramEntries& p) {
  for (const Entry& entry : std::exchange(p.hinge, {}))
    p.equality.push_back({p.n_equalities + entry.row, entry.column, entry.value});
  for (const Entry& entry : std::exchange(p.offsets, {}))
    p.values.push_back({p.n_equalities + entry.row, 0, -entry.value});
  for (GlobalIndex k = comm.rank(); k < p.n_hinges; k += comm.size()) {
    p.equality.push_back({p.n_equalities + k, p.n_variables + k, -1});
    p.linear.push_back({p.n_variables + k, 0, 0.5});
    p.l1_weights.push_back({p.n_variables + k, 0, 0.5});
  }
  p.n_variables += p.n_hinges;
  p.n_equalities += std::exchange(p.n_hinges, 0);
}

/// The first `count` variables, in the user's scale.
Vector unscaled(const ScaledProgram& program, const Vector& x, GlobalIndex count) {
  Entries entries;
  for (LocalIndex k = 0; k < x.n_owned() && program.variables->global_index(k) < count; ++k)
    entries.push_back({program.variables->global_index(k), 0,
                       program.origin[k] + program.column_scale[k] * x[k]});
  return vector_from(even_layout(x.comm(), count), entries);
}

/// The proximal step is twice the penalty.
PmmPenalties penalties_of(double penalty) { return {penalty, 2 * penalty}; }

class ProgramSequence : public PmmSequence {
 public:
  ProgramSequence(const ScaledProgram& program, bool is_active_set, GlobalIndex n_variables,
                  const SolverSettings& settings, const RestartObserver& observer)
      : program_(program),
        is_active_set_(is_active_set),
        n_variables_(n_variables),
        settings_(settings),
        observer_(observer),
        solver_(program) {
    const Vector zero(program.variables, 1);
    centre_ = {zero, Vector(program.rows, 1), zero, zero};
    result.figures.residual = HUGE_VAL;
    result.x = zero;
  }

  /// Those of a stopped run, whose point is taken too, or else 1.
  PmmPenalties first_penalties() {
    RestartPoint point = restart_point(centre_, centre_, 1);
    if (observer_.restore) observer_.restore(point);
    const std::vector<Vector>& v = point.vectors;
    centre_ = {v[0], v[1], v[2], v[3]};
    resumed_point_ = {v[4], v[5], v[2], v[3]};
    return penalties_of(point.penalty);
  }

  void begin(const PmmPenalties& penalties) override {
    penalty_ = penalties.constraint;
    subproblem_.emplace(program_, centre_, penalties.constraint, penalties.proximal, solver_);
    if (resumed_point_) subproblem_->now = *std::exchange(resumed_point_, std::nullopt);
  }

  Step newton_step(bool /*is_first*/) override {
    constexpr double wanted_excess = 0.3;
    const double excess =
        is_active_set_ ? subproblem_->active_set_step() : subproblem_->natural_map_step();
    figures_ = assess(program_, subproblem_->offer, subproblem_->now.y);
    Step step{};
    step.is_last =
        !(excess > wanted_excess && figures_.residual > settings_.tolerance) || factorises_much();
    step.is_solved = excess <= 1;
    return step;
  }

  Judgement judge(bool is_solved, const PmmPenalties& planned) override {
    const ProgramPoint& now = subproblem_->now;
    ++solver_.counts.outer;
    result.counts = solver_.counts;
    if (observer_.on_iteration)
      observer_.on_iteration(
          {n_variables_, true, result.counts, figures_.objective, figures_.residual, penalty_},
          restart_point(is_solved ? now : centre_, now, planned.constraint));
    if (figures_.residual < result.figures.residual || result.counts.outer == 1) {
      result.figures = figures_;
      result.x = subproblem_->offer;
    }

    if (figures_.residual <= settings_.tolerance)
      return finish(Status::converged, StopCause::residual);
    if (is_infeasible_along(program_, difference(now.y, centre_.y), now.x))
      return finish(Status::infeasible, StopCause::certificate);
    if (is_unbounded_along(program_, difference(now.x, centre_.x)))
      return finish(Status::unbounded, StopCause::certificate);
    if (observer_.wants_stop && observer_.wants_stop())
      return finish(Status::stopped, StopCause::request);
    if (is_crawling()) {
      try_interior_points(restart_point(is_solved ? now : centre_, now, planned.constraint));
      if (result.has_ended()) return Judgement::is_finished;
    }
    if (result.counts.outer >= settings_.max_iterations.value_or(most_iterations))
      return finish(Status::not_converged, StopCause::iteration_count);
    return Judgement::go_on;
  }

  void move_centre() override { centre_ = std::move(subproblem_->now); }

  /// The best point so far, scaled.
  ProgramResult result;

 private:
  static constexpr int most_iterations = 200;
  static constexpr GlobalIndex small_program = 30000;

  bool may_try_interior_points() const {
    return settings_.method == "auto" && !settings_.max_iterations && !has_tried_interior_points_;
  }

  GlobalIndex size() const { return program_.variables->n_global() + program_.rows->n_global(); }

  /// Whether the factors have cost about what all steps of the interior-point method would
  bool factorises_much() const {
    constexpr GlobalIndex factorised_rows = 100000;
    return may_try_interior_points() && size() <= small_program &&
           solver_.n_factorisations * size() >= factorised_rows;
  }

  /// With Method = auto, the interior-point method gets one turn: at the end, or early on a program
  /// whose factors are sure to be cheap.
  bool is_crawling() const {
    constexpr int many_newton_steps = 300;
    return factorises_much() ||
           (may_try_interior_points() &&
            (result.counts.outer >= most_iterations ||
             (size() <= small_program && result.counts.newton >= many_newton_steps)));
  }

  /// A checkpoint on the way holds `restart`, the point of the proximal method.
  void try_interior_points(const RestartPoint& restart) {
    has_tried_interior_points_ = true;
    run_interior_point(program_, [&](const Vector& x, const Figures& figures, double mu) {
      result.counts.newton = ++solver_.counts.newton;
      if (observer_.on_iteration)
        observer_.on_iteration(
            {n_variables_, true, result.counts, figures.objective, figures.residual, mu}, restart);
      if (figures.residual <= settings_.tolerance) {
        std::tie(result.figures, result.x, result.other_method) =
            std::tuple(figures, x, "interior-point");
        finish(Status::converged, StopCause::residual);
      } else if (observer_.wants_stop && observer_.wants_stop()) {
        finish(Status::stopped, StopCause::request);
      }
      return result.has_ended();
    });
  }

  static RestartPoint restart_point(const ProgramPoint& centre, const ProgramPoint& now,
                                    double penalty) {
    return {{centre.x, centre.y, centre.z, centre.lambda, now.x, now.y}, penalty};
  }

  Judgement finish(Status status, StopCause cause) {
    result.status = status;
    result.stopped_by = cause;
    return Judgement::is_finished;
  }

  const ScaledProgram& program_;
  bool is_active_set_;
  GlobalIndex n_variables_;
  const SolverSettings& settings_;
  const RestartObserver& observer_;
  ProgramNewtonSolver solver_;
  ProgramPoint centre_;
  std::optional<ProgramPoint> resumed_point_;
  std::optional<ProgramSubproblem> subproblem_;
  Figures figures_;
  double penalty_ = 1;
  bool has_tried_interior_points_ = false;
};

}  // namespace

ProgramResult solve_program(const Communicator& comm, ProgramEntries entries,
                            const std::string& method, const SolverSettings& settings,
                            const RestartObserver& observer) {
  const bool is_active_set = method == "active-set";
  const GlobalIndex n_variables = entries.n_variables;
  const bool has_equalities = entries.n_equalities > 0;
  if (!is_active_set) replace_hinges(comm, entries);
  const ScaledProgram program(comm, std::exchange(entries, {}));

  PmmSchedule schedule;
  schedule.max_newton_steps = 40;
  schedule.fast_growths = {{5, 5}, {15, 2}};
  schedule.slow_growth = 1.2;
  schedule.shrinkage = 0.2;
  schedule.least = penalties_of(1e-6);
  schedule.largest = penalties_of(1e10);
  ProgramSequence sequence(program, is_active_set, n_variables, settings, observer);
  run_proximal_multipliers(sequence, schedule, sequence.first_penalties());

  ProgramResult result = std::move(sequence.result);
  result.x = unscaled(program, result.x, n_variables);
  if (!has_equalities) result.figures.equality_violation.reset();
  return result;
}

}  // namespace spoc
