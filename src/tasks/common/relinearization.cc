#include "spoc/tasks/common/relinearization.h"

#include <fmt/format.h>

#include "spoc/algebra/linear/krylov.h"
#include "spoc/base/watchdog.h"
#include "spoc/optimization/control/nonlinear/tangent.h"

namespace spoc {
namespace {

constexpr int most_rounds = 60;
/// The first point need only be roughly right.
constexpr double accuracy_of_start = 1e-2;
/// A design that moves the states by less than this share of their range is at the point.
constexpr double rounding_distance = 1e-7;

}  // namespace

Relinearization::Relinearization(const OperatingCases& cases, const MeshHierarchy& meshes)
    : cases_(cases), meshes_(meshes), tolerance_(cases[0].settings->solver.tolerance) {
  for (const OperatingCase& one : cases) {
    DrivenState driven = one.model->solve({}, accuracy_of_start);
    Watchdog::check("the state without control", 1);
    points_.push_back({std::move(driven.result.solution.state), std::move(driven.drive)});
  }
  linearise(points_, true);
}

bool Relinearization::has_rounds_left() const { return n_rounds_ < most_rounds; }

void Relinearization::linearise(const std::vector<CasePoint>& points, bool is_cautious) {
  using Derivatives = Nonlinearity::Derivatives;
  tangents_ = cases_;
  for (std::size_t c = 0; c < cases_.size(); ++c)
    if (!cases_[c].problem->is_linear())
      tangents_[c].problem = std::make_shared<DiscreteProblem>(
          linearised(*cases_[c].problem, points[c].state, points[c].drive, true,
                     is_cautious ? Derivatives::cautious : Derivatives::exact)
              .problem);
  for (OperatingCase& one : tangents_)
    if (!one.settings->problem.observes_shape()) one.structure = nullptr;
  tangents_ = with_models(std::move(tangents_), meshes_);
}

// A largest error may be 0, or that of a hot spot negative.
double Relinearization::allowed_error() const {
  const bool is_worst_point = cases_[0].settings->problem.tracks_worst_point();
  return tolerance_ * (std::abs(objective_) + (is_worst_point ? 1e-2 * range_ : 0));
}

bool Relinearization::is_near(const std::vector<DrivenState>& predicted, double objective) {
  ++n_rounds_;
  double change = 0;
  range_ = 0;
  for (std::size_t c = 0; c < cases_.size(); ++c) {
    const Vector& state = predicted[c].result.solution.state;
    const auto [low, high] = value_range(state);
    range_ = std::max({range_, high - low, 1e-2 * std::max(std::abs(low), std::abs(high))});
    change = std::max(change, max_magnitude(difference(state, points_[c].state)));
  }
  distance_ = ratio(change, range_);
  const double before = std::exchange(objective_, objective);
  // What a tangent leaves is of second order in the distance. The first one is not exact.
  return n_rounds_ > 1 && (distance_ <= 0.1 * std::sqrt(tolerance_) ||
                           std::abs(objective - before) <= allowed_error());
}

bool Relinearization::keeps_limits(const SolverResult& exact) const {
  return exact.status == Status::converged &&
         exact.figures.state_violation.value_or(0) <= 10 * tolerance_ * range_;
}

bool Relinearization::bears_out(const SolverResult& exact) const {
  return keeps_limits(exact) &&
         (std::abs(exact.figures.objective - objective_) <= allowed_error() ||
          distance_ <= rounding_distance);
}

// Aitken's rule, once full steps no longer halve the distance.
double Relinearization::step_length(const BlockVector& changes, bool is_new_choice) const {
  constexpr double shortest = 0.05;
  if (last_changes_.empty() || is_new_choice || n_rounds_ < 3) return 1;
  if (last_length_ == 1 && norm(changes) <= norm(last_changes_) / 2) return 1;
  double along = 0;
  double squares = 0;
  for (std::size_t c = 0; c < changes.size(); ++c) {
    const Vector turn = difference(changes[c], last_changes_[c]);
    along += dot(last_changes_[c], turn);
    squares += dot(turn, turn);
  }
  return along < 0 ? std::clamp(-last_length_ * along / squares, shortest, 1.0) : 1;
}

void Relinearization::move_towards(const std::vector<DrivenState>& predicted, bool is_new_choice) {
  constexpr double shortest_to_valid = 1e-3;
  BlockVector changes;
  for (std::size_t c = 0; c < cases_.size(); ++c)
    changes.push_back(difference(predicted[c].result.solution.state, points_[c].state));
  for (double length = step_length(changes, is_new_choice);; length /= 2) {
    std::vector<CasePoint> points = points_;
    for (std::size_t c = 0; c < cases_.size(); ++c) {
      points[c].state.add(length, changes[c]);
      points[c].drive.add(length, difference(predicted[c].drive, points_[c].drive));
    }
    try {
      linearise(points, false);
    } catch (const StateFault&) {
      if (length < shortest_to_valid) throw;
      continue;
    }
    points_ = std::move(points);
    last_changes_ = std::move(changes);
    last_length_ = length;
    return;
  }
}

std::string Relinearization::failure() const {
  return fmt::format(
      "the design has not settled after {} linearisations, and still moves the state by {:.1g} of "
      "its range; an L2 weight or tighter bounds on the control steady it",
      n_rounds_, distance_);
}

}  // namespace spoc
