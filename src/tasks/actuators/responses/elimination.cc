// From the responses of actuators to the problem in their powers.
#include <cmath>

#include "spoc/base/all_to_all.h"
#include "spoc/base/timer.h"
#include "spoc/tasks/actuators/responses/responses.h"

namespace spoc {

using Eigen::Index;

// Entry (k * n_lags + l, m * n_lags + n) is the product, in the model's weights, of actuator
// k's state at lag l and actuator m's at lag n.
DenseMatrix Responses::field_gram(const ResponseList& list, int step, int n_lags) const {
  constexpr Index columns_at_once = 64;
  constexpr Index rows_at_once = 1024;
  const Index n = static_cast<Index>(list.size()) * n_lags;
  const auto n_rows = outputs_.n_field_rows;
  const auto column = [&](Index c) { return list[c / n_lags]->states_in(step).col(c % n_lags); };

  DenseMatrix gram = DenseMatrix::Zero(n, n);
  for (Index first = 0; first < n; first += columns_at_once) {
    const Index end = std::min(first + columns_at_once, n);
    DenseMatrix weighted(n_rows, end - first);
    for (Index c = first; c < end; ++c) weighted.col(c - first) = model_->weighted(column(c));
    for (Index top = 0; top < n_rows; top += rows_at_once) {
      DenseMatrix rows(std::min(rows_at_once, n_rows - top), end);
      for (Index c = 0; c < end; ++c) rows.col(c) = column(c).segment(top, rows.rows());
      add_transposed_product(rows, weighted.middleRows(top, rows.rows()),
                             gram.block(0, first, end, end - first));
    }
  }
  comm().sum_in_place(gram.data(), gram.size());
  for (Index j = 0; j < n; ++j)
    for (Index i = 0; i < j; ++i) gram(j, i) = gram(i, j);
  return gram;
}

void Responses::add_field_tracking(const ResponseList& list, PowerProblem& problem) const {
  const int steps = outputs_.steps;
  const auto count = static_cast<Index>(list.size());
  DenseMatrix gram = is_invariant_ ? field_gram(list, 0, steps) : DenseMatrix();
  // With sums along its diagonals, an entry stands for all steps up to one. So only the steps after
  // which the factor changes are left to add.
  for (Index c = 0; c < gram.cols(); ++c)
    for (Index k = 0; c % steps > 0 && k < count; ++k)
      gram.col(c).segment(k * steps + 1, steps - 1) +=
          gram.col(c - 1).segment(k * steps, steps - 1);
  DenseVector linear = DenseVector::Zero(problem.size());
  for (int t = 0; t < steps; ++t) {
    for (Index m = 0; outputs_.step_weights[t] != 0 && m < count; ++m)
      for (int j = 0; j <= t; ++j)
        linear[m * steps + j] += list[m]->states_in(t).col(t - j).dot(free_pull_.col(t));
    const double later = is_invariant_ && t + 1 < steps ? outputs_.step_weights[t + 1] : 0;
    const double factor = outputs_.step_weights[t] - later;
    if (factor == 0) continue;
    if (!is_invariant_) gram = field_gram(list, t, t + 1);
    const int n_lags = is_invariant_ ? steps : t + 1;
    for (Index m = 0; m < count; ++m)
      for (int j = 0; j <= t; ++j)
        for (Index k = 0; k < count; ++k)
          problem.hessian.col(m * steps + j).segment(k * steps, t + 1) +=
              factor * gram.col(m * n_lags + t - j).segment(k * n_lags, t + 1).reverse();
  }
  comm().sum_in_place(linear.data(), linear.size());
  problem.linear += linear;
}

// For each step and side, the row that is farthest outside its bound.
std::vector<StateRow> Responses::broken_rows(const ResponseList& list, const DenseVector& q,
                                             double tolerance) const {
  constexpr std::size_t most_rows = 8;
  struct Break {
    double excess;
    int rank;
    int step;
    Index row;
    double sign;
  };
  const int steps = outputs_.steps;
  const auto bound = [&](int step, Index k, double sign) {
    return (sign > 0 ? outputs_.upper : outputs_.lower)(k, step);
  };

  std::vector<Break> breaks;
  for (int t = 0; t < steps; ++t) {
    DenseVector state = free_state_.col(t);
    for (Index v = 0; v < q.size(); ++v)
      if (const Index j = v % steps; j <= t && q[v] != 0)
        state += q[v] * list[v / steps]->states_in(t).col(t - j);
    for (const double sign : {1.0, -1.0}) {
      Break worst{tolerance, comm().rank(), t, -1, sign};
      for (Index k = 0; k < state.size(); ++k)
        if (const double excess = sign * (state[k] - bound(t, k, sign)); excess > worst.excess)
          std::tie(worst.excess, worst.row) = std::pair(excess, k);
      if (worst.row >= 0) breaks.push_back(worst);
    }
  }
  breaks = all_gather(comm(), breaks);
  std::stable_sort(breaks.begin(), breaks.end(),
                   [](const Break& a, const Break& b) { return a.excess > b.excess; });
  breaks.resize(std::min(breaks.size(), most_rows));

  std::vector<StateRow> rows;
  for (const Break& found : breaks) {
    DenseVector entries = DenseVector::Zero(q.size() + 1);
    if (found.rank == comm().rank()) {
      for (Index v = 0; v < q.size(); ++v)
        if (const Index j = v % steps; j <= found.step)
          entries[v] = list[v / steps]->states_in(found.step)(found.row, found.step - j);
      entries[q.size()] =
          bound(found.step, found.row, found.sign) - free_state_(found.row, found.step);
    }
    comm().sum_in_place(entries.data(), entries.size());
    rows.push_back({found.sign * entries.head(q.size()), found.sign * entries[q.size()]});
  }
  return rows;
}

// The distance of the free state from the bound that it breaks by most, or else from the nearest.
double Responses::state_scale() const {
  double excess = -HUGE_VAL;
  double size = 0;
  for (int t = 0; t < outputs_.steps; ++t)
    for (Index k = 0; k < free_state_.rows(); ++k) {
      const double state = free_state_(k, t);
      excess = std::max({excess, state - outputs_.upper(k, t), outputs_.lower(k, t) - state});
      size = std::max(size, std::abs(state));
    }
  const double distance = std::abs(comm().max(excess));
  const double misfit = std::sqrt(2 * free_objective_ / outputs_.total_weight);
  const double scale = std::max(std::isfinite(distance) ? distance : 0, 1e-2 * comm().max(size));
  // A bound that the free state touches gives no scale, and a distant target must not loosen it.
  return scale > 1e-9 * misfit ? scale : misfit > 0 ? 1e-2 * misfit : 1;
}

PowerProblem Responses::outline_of(const ResponseList& list) const {
  PowerProblem problem;
  problem.steps = outputs_.steps;
  problem.constant = free_objective_;
  problem.linear = problem.l1 = problem.lower = problem.upper =
      DenseVector::Zero(static_cast<Index>(list.size()) * outputs_.steps);
  if (outputs_.has_bounds) problem.state_scale = state_scale();
  return problem;
}

PowerProblem Responses::factored_problem_of(const ResponseList& list) const {
  PowerProblem problem = outline_of(list);
  problem.factor = readings_of(list);
  problem.linear = transposed_product(problem.factor, free_misfits_);
  return problem;
}

PowerProblem Responses::problem_of(const ResponseList& list) const {
  const ScopedTimer timer("elimination");
  PowerProblem problem = outline_of(list);
  const Index n = problem.size();
  problem.hessian = DenseMatrix::Zero(n, n);
  if (outputs_.tracks_field()) add_field_tracking(list, problem);
  if (outputs_.n_probes > 0 && n > 0) {
    const DenseMatrix readings = readings_of(list);
    add_transposed_product(readings, readings, problem.hessian);
    problem.linear += transposed_product(readings, free_misfits_);
  }
  problem.square_root = [this, list](const std::vector<Index>& variables) {
    return square_root(list, variables);
  };
  problem.effects.resize(n);
  const double needed = n > 0 ? needed_change() : 0;
  for (Index v = 0; v < n; ++v)
    problem.effects[v] = needed > 0 ? list[v / outputs_.steps]->seen / needed : 0;
  if (outputs_.has_bounds)
    problem.broken_rows = [this, list](const DenseVector& q, double tolerance) {
      return broken_rows(list, q, tolerance);
    };
  return problem;
}

}  // namespace spoc
