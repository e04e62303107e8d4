#include "spoc/optimization/estimation/gauss_newton.h"

#include <cmath>

#include "spoc/optimization/estimation/normal_matrix.h"

namespace spoc {
namespace {

using Eigen::Index;

/// Of the trust region, in which 1 is a factor of e
constexpr double first_radius = 1.5;
constexpr double largest_radius = 2.3;
/// A coefficient that has fallen to this share of its start may want another sign.
constexpr double vanishing_share = 1e-3;
/// The objective fixes the variables only to its root, so the method goes on while it can.
constexpr double share_of_tolerance = 1e-2;

/// The quadratic model at one point. A step d takes a coefficient x to x exp(d / x).
class LocalModel {
 public:
  LocalModel(SumOfSquares::Linearisation at, double value, std::vector<FitVariable> variables)
      : at_(std::move(at)),
        variables_(std::move(variables)),
        units_(at_.gradient.size()),
        least_(units_.size()),
        most_(units_.size()) {
    for (Index k = 0; k < units_.size(); ++k) {
      const auto& [x, lower, upper, is_coefficient] = variables_[k];
      // Any other variable may go ten times as far as could explain the whole residual.
      units_[k] = is_coefficient         ? x
                  : at_.normal(k, k) > 0 ? 10 * std::sqrt(2 * value / at_.normal(k, k))
                                         : 1;
      least_[k] = !is_coefficient ? lower - x : lower > 0 ? x * std::log(lower / x) : -HUGE_VAL;
      most_[k] = is_coefficient ? x * std::log(upper / x) : upper - x;
    }
  }

  double length_of(const DenseVector& step) const { return step.cwiseQuotient(units_).norm(); }
  double fall_by(const DenseVector& step) const {
    return -step.dot(at_.gradient + at_.normal.lazyProduct(step) / 2);
  }

  /// Variables that would cross a bound are put on it, the worst first.
  DenseVector step_within(double radius) const {
    DenseVector step = DenseVector::Zero(units_.size());
    std::vector<Index> free;
    for (Index k = 0; k < step.size(); ++k)
      if ((at_.gradient[k] > 0 ? least_[k] : most_[k]) != 0) free.push_back(k);
    while (!free.empty()) {
      step(free).setZero();
      step(free) = free_step(free, step, radius);
      const auto share_inside = [&](Index k) {
        return step[k] == 0 ? HUGE_VAL : (step[k] < 0 ? least_[k] : most_[k]) / step[k];
      };
      const auto worst = std::min_element(free.begin(), free.end(), [&](Index a, Index b) {
        return share_inside(a) < share_inside(b);
      });
      if (share_inside(*worst) >= 1) break;
      step[*worst] = std::clamp(step[*worst], least_[*worst], most_[*worst]);
      free.erase(worst);
    }
    return step;
  }

  DenseVector point_after(const DenseVector& step) const {
    DenseVector point(step.size());
    for (Index k = 0; k < step.size(); ++k) {
      const auto& [x, lower, upper, is_coefficient] = variables_[k];
      point[k] = step[k] <= least_[k]  ? lower
                 : step[k] >= most_[k] ? upper
                 : is_coefficient      ? x * std::exp(step[k] / x)
                                       : x + step[k];
    }
    return point;
  }

 private:
  // Levenberg's damping, among the directions that the data see
  DenseVector free_step(const std::vector<Index>& free, const DenseVector& fixed,
                        double radius) const {
    const DenseMatrix seen = NormalMatrix(at_.normal(free, free)).seen();
    if (seen.cols() == 0) return DenseVector::Zero(seen.rows());
    const DenseMatrix in_units = units_(free).cwiseInverse().asDiagonal() * seen;
    const Spectrum lengths = spectrum_of(transposed_product(in_units, in_units));
    const DenseMatrix directions = seen.lazyProduct(lengths.vectors);
    const DenseVector slopes = at_.gradient + at_.normal.lazyProduct(fixed);
    const DenseVector amounts = -directions.transpose().lazyProduct(slopes(free).eval());
    for (double damping = 0;; damping = std::max(1.2 * damping, 0.1 / lengths.values.maxCoeff())) {
      DenseVector step = directions.lazyProduct(
          (amounts.array() / (1 + damping * lengths.values.array().abs())).matrix().eval());
      if (!(step.cwiseQuotient(units_(free)).norm() > radius)) return step;
    }
  }

  SumOfSquares::Linearisation at_;
  std::vector<FitVariable> variables_;
  DenseVector units_;
  DenseVector least_;
  DenseVector most_;
};

double residual_of(const LocalModel& model, double value, const std::vector<FitVariable>& variables,
                   const std::vector<FitVariable>& starts) {
  if (value == 0) return 0;
  const DenseVector step = model.step_within(HUGE_VAL);
  double change = 0;
  for (Index k = 0; k < step.size(); ++k)
    if (step[k] != 0)
      change = std::max(change, std::abs(step[k]) / std::max(std::abs(variables[k].value),
                                                             1e-2 * std::abs(starts[k].value)));
  return std::min(std::abs(model.fall_by(step)) / value, change);
}

/// Where the model ends in one variable, as an emissivity does at 1, that must not hold back the
/// others. So a step goes only half the way to a value that is known to have no model.
class Stepper {
 public:
  Stepper(SumOfSquares& problem, std::vector<FitVariable>& variables)
      : problem_(problem), variables_(variables), walls_(variables.size(), {-HUGE_VAL, HUGE_VAL}) {}

  /// Returns false if no step is left that would show in the objective.
  bool step(const SumOfSquares::Linearisation& at, int most_trials) {
    const double before = problem_.value();
    for (int trial = 0; trial < most_trials; ++trial) {
      const LocalModel model(at, before, within_walls());
      const DenseVector step = model.step_within(radius_);
      const double length = std::min(model.length_of(step), radius_);
      if (!(model.fall_by(step) > 1e-12 * before)) return false;
      const DenseVector point = model.point_after(step);
      const std::optional<double> value = problem_.value_at(point);
      if (!value && finds_wall(point)) continue;
      if (!value || !(*value < before)) {
        radius_ = length / 3;
        continue;
      }
      const bool is_as_predicted = before - *value > model.fall_by(step) / 4;
      radius_ =
          is_as_predicted ? std::min(std::max(radius_, 3 * length), largest_radius) : length / 2;
      problem_.move();
      for (Index k = 0; k < point.size(); ++k) variables_[k].value = point[k];
      return true;
    }
    return false;
  }

 private:
  std::vector<FitVariable> within_walls() const {
    std::vector<FitVariable> limited = variables_;
    for (std::size_t k = 0; k < limited.size(); ++k) {
      FitVariable& one = limited[k];
      const auto halfway = [&](double wall) {
        return std::abs(wall - one.value) < 1e-4 * std::abs(one.value) ? one.value
                                                                       : (one.value + wall) / 2;
      };
      one.lower = std::max(one.lower, halfway(walls_[k][0]));
      one.upper = std::min(one.upper, halfway(walls_[k][1]));
    }
    return limited;
  }

  bool finds_wall(const DenseVector& point) {
    DenseVector here(point.size());
    for (Index k = 0; k < point.size(); ++k) here[k] = variables_[k].value;
    for (Index k = 0; k < point.size(); ++k) {
      DenseVector alone = here;
      alone[k] = point[k];
      if (point[k] == here[k] || problem_.value_at(alone)) continue;
      walls_[k][point[k] > here[k] ? 1 : 0] = point[k];
      return true;
    }
    return false;
  }

  SumOfSquares& problem_;
  std::vector<FitVariable>& variables_;
  double radius_ = first_radius;
  std::vector<std::array<double, 2>> walls_;
};

}  // namespace

Verdict gauss_newton(SumOfSquares& problem, std::vector<FitVariable>& variables,
                     const FitControl& control) {
  constexpr int most_trials = 20;
  const std::vector<FitVariable> starts = variables;
  Stepper stepper(problem, variables);
  Verdict verdict;
  verdict.figures.is_convex = false;
  double& residual = verdict.figures.residual;
  while (!verdict.has_ended()) {
    for (std::size_t k = 0; k < variables.size(); ++k)
      if (variables[k].value <= vanishing_share * starts[k].value || variables[k].value <= 0)
        variables[k].is_coefficient = false;
    const double value = verdict.figures.objective = problem.value();
    const SumOfSquares::Linearisation at = problem.linearise();
    residual = residual_of({at, value, variables}, value, variables, starts);
    verdict.counts.newton = ++verdict.counts.outer;
    if (control.report(verdict))
      verdict.stopped_by = StopCause::request;
    else if (residual <= share_of_tolerance * control.tolerance)
      verdict.stopped_by = StopCause::residual;
    else if (verdict.counts.outer >= control.most_iterations)
      verdict.stopped_by = StopCause::iteration_count;
    else if (!stepper.step(at, residual <= control.tolerance ? 1 : most_trials))
      verdict.stopped_by = StopCause::lack_of_progress;
  }
  if (residual <= control.tolerance)
    std::tie(verdict.status, verdict.stopped_by) =
        std::pair(Status::converged, StopCause::residual);
  else if (verdict.stopped_by == StopCause::request)
    verdict.status = Status::stopped;
  return verdict;
}

}  // namespace spoc
