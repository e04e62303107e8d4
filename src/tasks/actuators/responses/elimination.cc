// From the responses of actuators to the problem in their powers.

#include <cmath>

#include "spoc/base/timer.h"
#include "spoc/tasks/actuators/responses/responses.h"

namespace spoc {

using Eigen::Index;

// The products of fields, in the model's weights.
DenseMatrix Responses::gram_of(const std::vector<const double*>& fields) const {
  constexpr Index columns_at_once = 64;
  constexpr Index rows_at_once = 1024;
  const auto n = static_cast<Index>(fields.size());
  const auto n_rows = outputs_.n_field_rows;
  const auto column = [&](Index c) { return Eigen::Map<const DenseVector>(fields[c], n_rows); };
  DenseMatrix gram = DenseMatrix::Zero(n, n);
  for (Index first = 0; first < n; first += columns_at_once) {
    const Index end = std::min(first + columns_at_once, n);
    DenseMatrix pulls(n_rows, end - first);
    for (Index c = first; c < end; ++c) pulls.col(c - first) = weighted(column(c));
    for (Index top = 0; top < n_rows; top += rows_at_once) {
      DenseMatrix rows(std::min(rows_at_once, n_rows - top), end);
      for (Index c = 0; c < end; ++c) rows.col(c) = column(c).segment(top, rows.rows());
      add_transposed_product(rows, pulls.middleRows(top, rows.rows()),
                             gram.block(0, first, end, end - first));
    }
  }
  comm().sum_in_place(gram.data(), gram.size());
  for (Index j = 0; j < n; ++j)
    for (Index i = 0; i < j; ++i) gram(j, i) = gram(i, j);
  return gram;
}

// The steps that lie `phase` after the start of an interval. All see the same lags, so one product
// of those serves them.
void Responses::add_shifted_fields(const ResponseList& list, int phase,
                                   DenseMatrix& hessian) const {
  const int n_intervals = intervals().count();
  const int length = intervals().length(0);
  std::vector<double> weights;
  for (int step = phase; step < outputs_.steps; step += length)
    weights.push_back(outputs_.weight_of(step));
  if (*std::max_element(weights.begin(), weights.end()) == 0) return;
  const auto n_lags = static_cast<int>(weights.size());
  const auto count = static_cast<Index>(list.size());
  std::vector<const double*> fields;
  for (const auto& response : list)
    for (int lag = 0; lag < n_lags; ++lag)
      fields.push_back(response->states[0].col(phase + lag * length).data());
  DenseMatrix gram = gram_of(fields);

  // With sums along its diagonals, an entry stands for all steps up to one. So only the steps after
  // which the factor changes are left to add.
  for (Index c = 0; c < gram.cols(); ++c)
    for (Index k = 0; c % n_lags > 0 && k < count; ++k)
      gram.col(c).segment(k * n_lags + 1, n_lags - 1) +=
          gram.col(c - 1).segment(k * n_lags, n_lags - 1);
  weights.push_back(0);
  for (int t = 0; t < n_lags; ++t) {
    const double factor = weights[t] - weights[t + 1];
    for (Index m = 0; factor != 0 && m < count; ++m)
      for (int j = 0; j <= t; ++j)
        for (Index k = 0; k < count; ++k)
          hessian.col(m * n_intervals + j).segment(k * n_intervals, t + 1) +=
              factor * gram.col(m * n_lags + t - j).segment(k * n_lags, t + 1).reverse();
  }
}

StepErrors Responses::errors_in(int step, const ResponseList& list,
                                const std::vector<Index>& variables) const {
  const auto n = static_cast<Index>(variables.size());
  const StepErrors free = measure_.errors_in(step, free_state_, free_readings_);
  StepErrors errors{DenseMatrix::Zero(free.field.rows(), n + 1),
                    DenseMatrix(free.readings.rows(), n + 1)};
  const StepMix mix = outputs_.weight_of(step) != 0 ? outputs_.observed_in(step) : StepMix();
  for (Index c = 0; c < n; ++c) {
    timing_.for_each_field(list, variables[c], mix, [&](double share, const auto& field) {
      errors.field.col(c) += share * field;
    });
    errors.readings.col(c) = list[variables[c] / intervals().count()]->readings(
        measure_.readings_in(step), variables[c] % intervals().count());
  }
  errors.field.col(n) = free.field;
  errors.readings.col(n) = free.readings;
  measure_.fit_squares(step, errors);
  return errors;
}

// Its readings are added only if they share what is ignored with the field.
void Responses::add_step(const ResponseList& list, int step, DenseMatrix& hessian) const {
  std::vector<Index> reaching;
  for (Index v = 0; v < hessian.rows(); ++v)
    if (timing_.column(static_cast<int>(v % intervals().count()), step) >= 0) reaching.push_back(v);
  const auto n = static_cast<Index>(reaching.size());
  const StepErrors errors = errors_in(step, list, reaching);
  if (outputs_.weight_of(step) != 0) {
    std::vector<const double*> fields;
    fields.reserve(reaching.size());
    for (Index c = 0; c < n; ++c) fields.push_back(errors.field.col(c).data());
    hessian(reaching, reaching) += outputs_.weight_of(step) * gram_of(fields);
  }
  if (outputs_.has_modes())
    hessian(reaching, reaching) +=
        transposed_product(errors.readings.leftCols(n), errors.readings.leftCols(n));
}

// Of half the sum of the squared errors.
DenseMatrix Responses::hessian_of(const ResponseList& list) const {
  DenseMatrix hessian = DenseMatrix::Zero(n_variables(list), n_variables(list));
  if (list.empty()) return hessian;
  if (timing_.is_shifted() && !outputs_.is_periodic && !outputs_.has_modes() &&
      outputs_.end_state.empty()) {
    for (int phase = 0; phase < intervals().length(0); ++phase)
      add_shifted_fields(list, phase, hessian);
  } else {
    for (int step = 0; step < outputs_.steps; ++step)
      if (outputs_.has_modes() ? measure_.has_errors_in(step) : outputs_.weight_of(step) != 0)
        add_step(list, step, hessian);
  }
  if (outputs_.n_probes > 0 && !outputs_.has_modes()) {
    const DenseMatrix readings = readings_of(list);
    add_transposed_product(readings, readings, hessian);
  }
  return hessian;
}

// The errors without control are orthogonal to what is ignored, so the responses need no fit.
DenseVector Responses::gradient_of(const ResponseList& list) const {
  DenseVector gradient = DenseVector::Zero(n_variables(list));
  for (int step = 0; step < outputs_.steps; ++step) {
    const StepMix mix = outputs_.observed_in(step);
    for (Index v = 0; outputs_.weight_of(step) != 0 && v < gradient.size(); ++v)
      timing_.for_each_field(list, v, mix, [&](double share, const auto& field) {
        gradient[v] += share * field.dot(free_pull_.col(step));
      });
  }
  comm().sum_in_place(gradient.data(), gradient.size());
  if (outputs_.n_probes > 0 && !list.empty())
    gradient += transposed_product(readings_of(list), free_misfits_);
  return gradient;
}

PowerProblem Responses::outline_of(const ResponseList& list) const {
  PowerProblem problem;
  problem.steps = intervals().count();
  problem.constant = has_peak() ? 0 : free_objective_;
  problem.peak_scale = peak_scale_;
  problem.state_scale = state_scale_;
  problem.linear = problem.l1 = problem.lower = problem.upper =
      DenseVector::Zero(n_variables(list));
  return problem;
}

PowerProblem Responses::factored_problem_of(const ResponseList& list) const {
  PowerProblem problem = outline_of(list);
  problem.factor = readings_of(list);
  problem.linear = transposed_product(problem.factor, free_misfits_);
  return problem;
}

PowerProblem Responses::problem_of(const ResponseList& list, const StateLimits& limits) const {
  const ScopedTimer timer("elimination");
  PowerProblem problem = outline_of(list);
  const Index n = problem.size();
  if (has_peak()) {
    problem.metric = hessian_of(list);
    problem.hessian = DenseMatrix::Zero(n, n);
    problem.peak_rows = [this, list](const DenseVector& q, double level) {
      return peak_rows(list, q, level);
    };
  } else {
    problem.hessian = hessian_of(list);
    problem.linear = gradient_of(list);
    problem.square_root = [this, list](const std::vector<Index>& variables) {
      return square_root(list, variables);
    };
  }
  problem.effects.resize(n);
  const double needed = needed_change();
  for (Index v = 0; v < n; ++v)
    problem.effects[v] = needed > 0 ? list[v / problem.steps]->seen / needed : 0;
  if (outputs_.has_limits())
    problem.broken_rows = [this, list, limits](const DenseVector& q, double tolerance) {
      return broken_rows(list, limits, q, tolerance);
    };
  return problem;
}

}  // namespace spoc
