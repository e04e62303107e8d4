// From the responses of actuators to the problem in their powers.
#include <cmath>

#include "spoc/base/all_to_all.h"
#include "spoc/base/timer.h"
#include "spoc/tasks/actuators/responses/responses.h"

namespace spoc {

using Eigen::Index;

// Entry (k * n_lags + l, m * n_lags + n) is the product, in the observed mass matrix, of actuator
// k's state at lag l and actuator m's at lag n.
DenseMatrix Responses::field_gram(const ResponseList& list, int step, int n_lags) const {
  constexpr Index columns_at_once = 64;
  constexpr Index rows_at_once = 1024;
  const Index n = static_cast<Index>(list.size()) * n_lags;
  const auto n_kept = static_cast<Index>(kept_.size());
  const auto column = [&](Index c) { return list[c / n_lags]->states_in(step).col(c % n_lags); };

  DenseMatrix gram = DenseMatrix::Zero(n, n);
  Vector field(op_.layout(), 1);
  for (Index first = 0; first < n; first += columns_at_once) {
    const Index end = std::min(first + columns_at_once, n);
    DenseMatrix weighted(n_kept, end - first);
    for (Index c = first; c < end; ++c) {
      for (Index k = 0; k < n_kept; ++k) field[kept_[k]] = column(c)[k];
      const Vector product = *op_.observed_mass * field;
      for (Index k = 0; k < n_kept; ++k) weighted(k, c - first) = product[kept_[k]];
    }
    for (Index top = 0; top < n_kept; top += rows_at_once) {
      DenseMatrix rows(std::min(rows_at_once, n_kept - top), end);
      for (Index c = 0; c < end; ++c) rows.col(c) = column(c).segment(top, rows.rows());
      add_transposed_product(rows, weighted.middleRows(top, rows.rows()),
                             gram.block(0, first, end, end - first));
    }
  }
  op_.comm().sum_in_place(gram.data(), gram.size());
  for (Index j = 0; j < n; ++j)
    for (Index i = 0; i < j; ++i) gram(j, i) = gram(i, j);
  return gram;
}

void Responses::add_field_tracking(const ResponseList& list, PowerProblem& problem) const {
  const int steps = op_.steps;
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
    for (Index m = 0; parts_.step_factors[t] != 0 && m < count; ++m)
      for (int j = 0; j <= t; ++j)
        linear[m * steps + j] +=
            op_.step_length * list[m]->states_in(t).col(t - j).dot(free_pull_.col(t));
    const double later = is_invariant_ && t + 1 < steps ? parts_.step_factors[t + 1] : 0;
    const double factor = op_.step_length * (parts_.step_factors[t] - later);
    if (factor == 0) continue;
    if (!is_invariant_) gram = field_gram(list, t, t + 1);
    const int n_lags = is_invariant_ ? steps : t + 1;
    for (Index m = 0; m < count; ++m)
      for (int j = 0; j <= t; ++j)
        for (Index k = 0; k < count; ++k)
          problem.hessian.col(m * steps + j).segment(k * steps, t + 1) +=
              factor * gram.col(m * n_lags + t - j).segment(k * n_lags, t + 1).reverse();
  }
  op_.comm().sum_in_place(linear.data(), linear.size());
  problem.linear += linear;
}

// For each step and side, the node that is farthest outside its bound.
std::vector<StateRow> Responses::broken_rows(const ResponseList& list, const DenseVector& q,
                                             double tolerance) const {
  constexpr std::size_t most_rows = 8;
  struct Break {
    double excess;
    int rank;
    int step;
    Index kept;
    double sign;
  };
  const int steps = op_.steps;
  const Box& bounds = problem_.state_terms->bounds;
  const auto bound = [&](int step, Index k, double sign) {
    return (sign > 0 ? bounds.upper : bounds.lower).step(step)[kept_[k]];
  };

  std::vector<Break> breaks;
  for (int t = 0; t < steps; ++t) {
    DenseVector state = free_state_.col(t);
    for (Index v = 0; v < q.size(); ++v)
      if (const Index j = v % steps; j <= t && q[v] != 0)
        state += q[v] * list[v / steps]->states_in(t).col(t - j);
    for (const double sign : {1.0, -1.0}) {
      Break worst{tolerance, op_.comm().rank(), t, -1, sign};
      for (Index k = 0; k < state.size(); ++k)
        if (const double excess = sign * (state[k] - bound(t, k, sign)); excess > worst.excess)
          std::tie(worst.excess, worst.kept) = std::pair(excess, k);
      if (worst.kept >= 0) breaks.push_back(worst);
    }
  }
  breaks = all_gather(op_.comm(), breaks);
  std::stable_sort(breaks.begin(), breaks.end(),
                   [](const Break& a, const Break& b) { return a.excess > b.excess; });
  breaks.resize(std::min(breaks.size(), most_rows));

  std::vector<StateRow> rows;
  for (const Break& found : breaks) {
    DenseVector entries = DenseVector::Zero(q.size() + 1);
    if (found.rank == op_.comm().rank()) {
      for (Index v = 0; v < q.size(); ++v)
        if (const Index j = v % steps; j <= found.step)
          entries[v] = list[v / steps]->states_in(found.step)(found.kept, found.step - j);
      entries[q.size()] =
          bound(found.step, found.kept, found.sign) - free_state_(found.kept, found.step);
    }
    op_.comm().sum_in_place(entries.data(), entries.size());
    rows.push_back({found.sign * entries.head(q.size()), found.sign * entries[q.size()]});
  }
  return rows;
}

// The distance of the free state from the bound that it breaks by most, or else from the nearest.
double Responses::state_scale() const {
  const Box& bounds = problem_.state_terms->bounds;
  double excess = -HUGE_VAL;
  double size = 0;
  for (int t = 0; t < op_.steps; ++t)
    for (Index k = 0; k < free_state_.rows(); ++k) {
      const double state = free_state_(k, t);
      excess = std::max(
          {excess, state - bounds.upper.step(t)[kept_[k]], bounds.lower.step(t)[kept_[k]] - state});
      size = std::max(size, std::abs(state));
    }
  const double distance = std::abs(op_.comm().max(excess));
  const double volume =
      sum_over_entries(op_.weights, [&](std::size_t, std::size_t i) { return op_.weights[i]; });
  const double misfit = std::sqrt(2 * free_objective_ /
                                  (op_.tracking_density * volume * op_.steps * op_.step_length));
  const double scale =
      std::max(std::isfinite(distance) ? distance : 0, 1e-2 * op_.comm().max(size));
  // A bound that the free state touches gives no scale, and a distant target must not loosen it.
  return scale > 1e-9 * misfit ? scale : misfit > 0 ? 1e-2 * misfit : 1;
}

PowerProblem Responses::problem_of(const ResponseList& list) const {
  const ScopedTimer timer("elimination");
  const Index n = static_cast<Index>(list.size()) * op_.steps;
  PowerProblem problem;
  problem.steps = op_.steps;
  problem.constant = free_objective_;
  problem.hessian = DenseMatrix::Zero(n, n);
  problem.linear = problem.l1 = problem.lower = problem.upper = DenseVector::Zero(n);
  if (!parts_.step_factors.empty()) add_field_tracking(list, problem);
  if (parts_.sensors && n > 0) {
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
    problem.effects[v] = needed > 0 ? list[v / op_.steps]->seen / needed : 0;
  if (problem_.state_terms) {
    problem.state_scale = state_scale();
    problem.broken_rows = [this, list](const DenseVector& q, double tolerance) {
      return broken_rows(list, q, tolerance);
    };
  }
  return problem;
}

}  // namespace spoc
