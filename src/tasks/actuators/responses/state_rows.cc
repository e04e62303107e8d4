// The limits and the errors at single nodes, as rows in the powers.

#include <algorithm>

#include "spoc/base/all_to_all.h"
#include "spoc/tasks/actuators/responses/responses.h"

namespace spoc {

using Eigen::Index;

namespace {

/// One call gives so many rows, or one for every few steps.
std::size_t most_rows(const Outputs& outputs) { return std::max(8, outputs.steps / 2); }

/// sign * (a mix of states in one row) <= limit
struct BrokenLimit {
  double excess;
  int rank;
  /// A step for a bound, and after those a change
  int mix;
  double sign;
  Index row = -1;
};

}  // namespace

DenseMatrix Responses::field_for(const ResponseList& list, const DenseVector& q) const {
  DenseMatrix state = free_state_;
  for (int step = 0; step < outputs_.steps; ++step) {
    const StepMix alone{{step, 1}};
    for (Index v = 0; v < q.size(); ++v)
      if (q[v] != 0)
        timing_.for_each_field(list, v, alone,
                               [&](double, const auto& field) { state.col(step) += q[v] * field; });
  }
  return state;
}

DenseVector Responses::coefficients_of(const ResponseList& list, const StepMix& mix,
                                       const Extreme::Weights& weights) const {
  DenseVector coefficients = DenseVector::Zero(n_variables(list));
  for (Index v = 0; !weights.empty() && v < coefficients.size(); ++v)
    timing_.for_each_field(list, v, mix, [&](double share, const auto& field) {
      for (const auto& [row, weight] : weights) coefficients[v] += share * weight * field[row];
    });
  return coefficients;
}

// For each step and side, the row that is farthest outside its bound, and its rate limit.
std::vector<StateRow> Responses::broken_rows(const ResponseList& list, const StateLimits& limits,
                                             const DenseVector& q, double tolerance) const {
  const int steps = outputs_.steps;
  const auto mix_of = [&](int m) {
    return m < steps ? StepMix{{m, 1}} : outputs_.changes[m - steps];
  };
  const auto limit_of = [&](int m, double sign, Index row) {
    if (m >= steps) return outputs_.is_limited[row] ? outputs_.largest_change : HUGE_VAL;
    return sign * (sign > 0 ? outputs_.upper : outputs_.lower)(row, m);
  };
  const auto mixed = [&](const DenseMatrix& state, int m) {
    DenseVector sum = DenseVector::Zero(state.rows());
    for (const auto& [step, share] : mix_of(m))
      sum += share * (step < 0 ? outputs_.initial : DenseVector(state.col(step)));
    return sum;
  };

  const DenseMatrix state = field_for(list, q);
  const int end = steps + (limits.rate ? static_cast<int>(outputs_.changes.size()) : 0);
  std::vector<BrokenLimit> breaks;
  for (int m = outputs_.has_bounds ? 0 : steps; m < end; ++m) {
    const DenseVector values = mixed(state, m);
    for (const double sign : {1.0, -1.0}) {
      if (m < steps && !(sign > 0 ? limits.upper : limits.lower)) continue;
      BrokenLimit worst{tolerance, comm().rank(), m, sign};
      for (Index row = 0; row < values.size(); ++row)
        if (const double excess = sign * values[row] - limit_of(m, sign, row);
            excess > worst.excess)
          std::tie(worst.excess, worst.row) = std::pair(excess, row);
      if (worst.row >= 0) breaks.push_back(worst);
    }
  }
  breaks = all_gather(comm(), breaks);
  std::stable_sort(breaks.begin(), breaks.end(),
                   [](const BrokenLimit& a, const BrokenLimit& b) { return a.excess > b.excess; });
  breaks.resize(std::min(breaks.size(), most_rows(outputs_)));

  std::vector<StateRow> rows;
  for (const BrokenLimit& found : breaks) {
    DenseVector entries = DenseVector::Zero(q.size() + 1);
    if (found.rank == comm().rank())
      entries << coefficients_of(list, mix_of(found.mix), {{found.row, found.sign}}),
          limit_of(found.mix, found.sign, found.row) -
              found.sign * mixed(free_state_, found.mix)[found.row];
    comm().sum_in_place(entries.data(), entries.size());
    rows.push_back({entries.head(q.size()), entries[q.size()]});
  }
  return rows;
}

std::vector<StateRow> Responses::peak_rows(const ResponseList& list, const DenseVector& q,
                                           double level) const {
  const int n_intervals = intervals().count();
  const DenseMatrix state = field_for(list, q);
  DenseVector readings = free_readings_;
  for (Index v = 0; readings.size() > 0 && v < q.size(); ++v)
    if (q[v] != 0) readings += q[v] * list[v / n_intervals]->readings.col(v % n_intervals);

  std::vector<std::pair<Extreme, int>> above;
  for (int step = 0; step < outputs_.steps; ++step) {
    if (!measure_.has_errors_in(step)) continue;
    StepErrors errors = measure_.errors_in(step, state, readings);
    for (Extreme& extreme : measure_.fit_peak(step, errors))
      if (extreme.value > level) above.emplace_back(std::move(extreme), step);
  }
  std::stable_sort(above.begin(), above.end(),
                   [](const auto& a, const auto& b) { return a.first.value > b.first.value; });
  above.resize(std::min(above.size(), most_rows(outputs_)));

  std::vector<StateRow> rows;
  for (const auto& [extreme, step] : above) {
    const StepMix mix = outputs_.observed_in(step);
    double free_error = 0;
    for (const auto& [row, weight] : extreme.field) {
      free_error -= weight * outputs_.target(row, step);
      for (const auto& [part, share] : mix) free_error += weight * share * free_state_(row, part);
    }
    DenseVector entries(q.size() + 1);
    entries << coefficients_of(list, mix, extreme.field), free_error;
    comm().sum_in_place(entries.data(), entries.size());
    for (const auto& [reading, weight] : extreme.readings) {
      for (Index v = 0; v < q.size(); ++v)
        entries[v] += weight * list[v / n_intervals]->readings(reading, v % n_intervals);
      entries[q.size()] += weight * free_readings_[reading];
    }
    rows.push_back({entries.head(q.size()), -entries[q.size()], true});
  }
  return rows;
}

}  // namespace spoc
