#include "spoc/tasks/actuators/responses/responses.h"

#include <cmath>
#include <utility>

#include "spoc/base/all_to_all.h"
#include "spoc/base/error.h"
#include "spoc/base/watchdog.h"
#include "spoc/optimization/control/problem/state_offset.h"

namespace spoc {
namespace {

using Eigen::Index;

/// Iterative refinement ends here, or where it stalls.
constexpr double finest_accuracy = 1e-15;

}  // namespace

DenseMatrix readings_of(const ResponseList& list) {
  const Index steps = list[0]->readings.cols();
  DenseMatrix readings(list[0]->readings.rows(), static_cast<Index>(list.size()) * steps);
  for (std::size_t k = 0; k < list.size(); ++k)
    readings.middleCols(static_cast<Index>(k) * steps, steps) = list[k]->readings;
  return readings;
}

Responses::Responses(const Problem& problem, TrackingParts parts, Multigrid multigrid,
                     double tolerance, std::size_t expected)
    : problem_(with_shifted_state(problem, state_offset_of(problem))),
      op_(problem_.operators()),
      parts_(std::move(parts)),
      multigrid_(multigrid),
      tolerance_(tolerance),
      accuracy_(clamp(1e-2 * tolerance, 1e-12, 1e-7)),
      solver_(problem_, multigrid),
      is_invariant_(op_.step_matrices.size() == 1) {
  if (parts_.sensors) {
    const Layout& places = *parts_.sensors->rows();
    std::vector<TimedReading> readings = parts_.readings;
    for (TimedReading& reading : readings)
      reading.row += static_cast<LocalIndex>(places.first_owned());
    all_readings_ = all_gather(op_.comm(), readings);
    is_by_sensor_ = is_invariant_ && parts_.step_factors.empty() && !problem_.state_terms &&
                    static_cast<std::size_t>(places.n_global()) < expected;
  }
  find_kept_nodes();
  solve_without_control();

  // The data themselves are rounded, with their offset.
  constexpr double data_rounding = 1e-14;
  noise_floor_ = square(1e-2 * tolerance) * weakest_tracking(problem_.desired_state) +
                 square(data_rounding) * weakest_tracking(problem.desired_state);
  if (parts_.have_sigma) noise_floor_ = std::min(noise_floor_, tolerance / 2);
}

bool Responses::sharpen() {
  if (std::exchange(accuracy_, finest_accuracy) == finest_accuracy) return false;
  solve_without_control();
  sensitivities_.clear();
  return true;
}

double Responses::needed_change() const {
  return std::max(largest_misfit_, problem_.state_terms ? state_scale() : 0);
}

// The lesser of the field's part and the sensors', with the least weight for all of those. So a
// precise reading cannot make the misfits of the others look small.
double Responses::weakest_tracking(Vector misfit) const {
  double least_weight = HUGE_VAL;
  for (const TimedReading& reading : all_readings_)
    if (reading.weight > 0) least_weight = std::min(least_weight, reading.weight);
  double squares = 0;
  const std::size_t first = misfit.n_owned() - parts_.readings.size();
  for (std::size_t k = 0; k < parts_.readings.size(); ++k)
    squares +=
        (parts_.readings[k].weight > 0 ? 1 : 0) * square(std::exchange(misfit[first + k], 0));
  squares = op_.comm().sum(squares);
  const double of_field = dot(misfit, op_.observation->weighted(misfit));
  return op_.step_length / 2 *
         (std::isinf(least_weight)      ? of_field
          : parts_.step_factors.empty() ? least_weight * squares
                                        : std::min(of_field, least_weight * squares));
}

void Responses::find_kept_nodes() {
  const Vector sizes =
      parts_.step_factors.empty() ? Vector(op_.layout(), 1) : op_.observed_mass->row_sums();
  for (LocalIndex i = 0; i < sizes.n_owned(); ++i) {
    bool is_kept = sizes[i] > 0;
    for (int step = 0; problem_.state_terms && step < op_.steps; ++step) {
      const Box& bounds = problem_.state_terms->bounds;
      is_kept = is_kept || std::isfinite(bounds.lower.step(step)[i]) ||
                std::isfinite(bounds.upper.step(step)[i]);
    }
    if (is_kept) kept_.push_back(i);
  }
}

void Responses::solve_without_control() {
  Iterate x = problem_.zero_iterate();
  const SolveError error = PdeSolver(problem_, multigrid_).solve(x, {0, 0, 0.1 * accuracy_});
  Watchdog::check("the state without control", 1);
  if (!(error.state <= 1e-7 * weighted_norm(x.state, op_.weights)))
    throw RunError(
        "the state without control could not be found; the equation may be nearly singular or "
        "indefinite");
  const Vector misfit = op_.observation->misfit(x.state, problem_.desired_state);
  const Vector weighted = op_.observation->weighted(misfit);
  free_objective_ = op_.step_length * dot(misfit, weighted) / 2;
  largest_misfit_ = max_magnitude(misfit);
  fit_floor_ = square(tolerance_) * weakest_tracking(misfit);
  if (parts_.have_sigma) fit_floor_ = std::min(fit_floor_, tolerance_ / 2);

  // Beside sensors, the field's readings stand step after step in one list.
  const std::size_t n_nodes = x.state.n_owned();
  free_state_ = free_error_ = free_pull_ =
      DenseMatrix::Zero(static_cast<Index>(kept_.size()), op_.steps);
  for (int step = 0; step < op_.steps; ++step)
    for (Index k = 0; k < free_state_.rows(); ++k) {
      free_state_(k, step) = x.state.step(step)[kept_[k]];
      if (parts_.step_factors.empty()) continue;
      const std::size_t entry =
          (parts_.sensors ? step * n_nodes : weighted.offset(step)) + kept_[k];
      free_error_(k, step) = misfit[entry];
      free_pull_(k, step) = weighted[entry];
    }
  std::vector<double> misfits;
  const std::size_t first = misfit.n_owned() - parts_.readings.size();
  for (std::size_t k = 0; k < parts_.readings.size(); ++k)
    misfits.push_back(std::sqrt(op_.step_length * parts_.readings[k].weight) * misfit[first + k]);
  misfits = all_gather(op_.comm(), misfits);
  free_misfits_ = Eigen::Map<DenseVector>(misfits.data(), static_cast<Index>(misfits.size()));
}

// The Hessian, a part of it, that part with the state bounds' terms, and its factor as it grows
double Responses::bytes_for_problem(double variables) {
  constexpr double dense_copies = 5;
  return sizeof(double) * dense_copies * variables * variables;
}

double Responses::bytes_for(std::size_t count) const {
  const double steps = op_.steps;
  const double variables = static_cast<double>(count) * steps;
  const double fields = is_by_sensor_ ? static_cast<double>(parts_.sensors->rows()->n_global()) *
                                            steps * op_.layout()->n_local()
                                      : variables * static_cast<double>(kept_.size()) *
                                            (is_invariant_ ? 1 : (steps + 1) / 2);
  return sizeof(double) * (fields + 2 * variables * static_cast<double>(all_readings_.size())) +
         bytes_for_problem(variables);
}

void Responses::solve_by_sensor() {
  const std::shared_ptr<const Layout>& places = parts_.sensors->rows();
  sensitivities_.resize(places->n_global());
  const auto load = [&](std::size_t sensor) {
    Vector unit(places, op_.steps);
    if (const GlobalIndex i = static_cast<GlobalIndex>(sensor) - places->first_owned();
        i >= 0 && i < places->n_owned())
      unit.step(op_.steps - 1)[i] = 1;
    return parts_.sensors->transposed_times(unit);
  };
  solver_.solve_each(sensitivities_.size(), true, accuracy_, load,
                     [&](std::size_t sensor, Vector p) {
                       sensitivity_peak_ = std::max(sensitivity_peak_, max_magnitude(p));
                       sensitivities_[sensor] = std::move(p);
                     });
}

Vector Responses::impulse(const Footprint& footprint, int step) const {
  Vector load = op_.zeros();
  for (const auto& [node, share] : footprint) load.step(step)[node] += share;
  return load;
}

DenseMatrix Responses::at_places(const Vector& state) const {
  const Vector values = *parts_.sensors * state;
  DenseMatrix all = DenseMatrix::Zero(values.layout().n_global(), op_.steps);
  for (int step = 0; step < op_.steps; ++step)
    std::copy_n(values.step(step), values.n_owned(),
                all.col(step).data() + values.layout().first_owned());
  op_.comm().sum_in_place(all.data(), all.size());
  return all;
}

DenseVector Responses::scaled_readings(const DenseMatrix& at_places, int shift) const {
  DenseVector values(static_cast<Index>(all_readings_.size()));
  for (Index k = 0; k < values.size(); ++k) {
    const TimedReading& r = all_readings_[k];
    const auto at = [&](int step) { return step >= shift ? at_places(r.row, step - shift) : 0; };
    values[k] = std::sqrt(op_.step_length * r.weight) *
                (r.share * at(r.step) + (1 - r.share) * at(r.step - 1));
  }
  return values;
}

void Responses::keep(const Vector& state, int impulse_step, Response& response) const {
  double seen = 0;
  for (int step = impulse_step; step < op_.steps; ++step) {
    double* const column =
        response.states[is_invariant_ ? 0 : step].col(step - impulse_step).data();
    for (std::size_t k = 0; k < kept_.size(); ++k) {
      column[k] = state.step(step)[kept_[k]];
      seen = std::max(seen, std::abs(column[k]));
    }
  }
  response.peak = std::max(response.peak, max_magnitude(state));
  response.seen = std::max(response.seen, op_.comm().max(seen));
  if (!parts_.sensors) return;
  const DenseMatrix values = at_places(state);
  response.seen = std::max(response.seen, values.cwiseAbs().maxCoeff());
  for (int shift = 0; shift < (is_invariant_ ? op_.steps : 1); ++shift)
    response.readings.col(impulse_step + shift) = scaled_readings(values, shift);
}

// While the matrices stay the same, power in a later step has the same effect, only later.
ResponseList Responses::of(std::vector<Footprint> footprints) {
  const int steps = op_.steps;
  std::vector<Response> responses(footprints.size());
  for (std::size_t k = 0; k < responses.size(); ++k) {
    responses[k].footprint = std::move(footprints[k]);
    responses[k].readings.resize(static_cast<Index>(all_readings_.size()), steps);
    for (int step = is_invariant_ ? steps - 1 : 0; step < steps; ++step)
      responses[k].states.emplace_back(static_cast<Index>(kept_.size()), step + 1);
  }

  if (is_by_sensor_ && sensitivities_.empty()) solve_by_sensor();
  for (std::size_t k = 0; is_by_sensor_ && k < responses.size(); ++k) {
    DenseMatrix values = DenseMatrix::Zero(static_cast<Index>(sensitivities_.size()), steps);
    for (Index sensor = 0; sensor < values.rows(); ++sensor)
      for (int lag = 0; lag < steps; ++lag)
        for (const auto& [node, share] : responses[k].footprint)
          values(sensor, lag) += share * sensitivities_[sensor].step(steps - 1 - lag)[node];
    op_.comm().sum_in_place(values.data(), values.size());
    responses[k].peak = sensitivity_peak_;
    responses[k].seen = values.cwiseAbs().maxCoeff();
    for (int shift = 0; shift < steps; ++shift)
      responses[k].readings.col(shift) = scaled_readings(values, shift);
  }
  const std::size_t per_actuator = is_invariant_ ? 1 : steps;
  solver_.solve_each(
      is_by_sensor_ ? 0 : responses.size() * per_actuator, false, accuracy_,
      [&](std::size_t k) {
        return impulse(responses[k / per_actuator].footprint, static_cast<int>(k % per_actuator));
      },
      [&](std::size_t k, const Vector& state) {
        keep(state, static_cast<int>(k % per_actuator), responses[k / per_actuator]);
      });

  ResponseList list;
  for (Response& response : responses)
    list.push_back(std::make_shared<const Response>(std::move(response)));
  return list;
}

}  // namespace spoc
