#include <set>

#include "spoc/base/memory.h"
#include "spoc/tasks/applications/applications.h"
#include "spoc/tasks/applications/samples.h"

namespace spoc {
namespace {

/// Every rank goes through all entries, and keeps those of every so many rows.
struct Builder : ProgramEntries {
  explicit Builder(const Communicator& ranks) : comm(ranks) {}

  void add(Entries& entries, GlobalIndex row, GlobalIndex column, double value) const {
    if (row % comm.size() == comm.rank()) entries.push_back({row, column, value});
  }

  Communicator comm;
};

std::vector<double> column_means(const Samples& samples) {
  std::vector<double> means(samples.n_features);
  for (const Entry& entry : samples.features)
    means[entry.column] += entry.value / static_cast<double>(samples.count());
  return means;
}

/// Holdings in [0, largest] that sum to 1, and mean return - excess = least return.
Builder portfolio(const Request& request, const Samples& returns) {
  const std::vector<double> means = column_means(returns);
  const GlobalIndex n = returns.n_features;
  Builder p(request.comm);
  p.n_variables = n + 1;
  p.n_equalities = 2;
  p.n_hinges = returns.count();
  double uniform_return = 0;
  for (GlobalIndex j = 0; j < n; ++j) {
    p.add(p.equality, 0, j, 1);
    p.add(p.equality, 1, j, means[j]);
    p.add(p.lower, j, 0, 0);
    p.add(p.upper, j, 0, request.settings.largest_holding);
    uniform_return += means[j] / static_cast<double>(n);
  }
  p.add(p.equality, 1, n, -1);
  p.add(p.lower, n, 0, 0);
  p.add(p.values, 0, 0, 1);
  p.add(p.values, 1, 0, request.settings.least_return.value_or(uniform_return));
  return p;
}

/// The elastic net on the coefficients, and a hinge factor_i (features_i . x + intercept) +
/// offset_i per sample.
template <class Factor, class Offset>
Builder linear_model(const Request& request, const Samples& samples, Factor factor, Offset offset) {
  Builder p(request.comm);
  p.n_variables = samples.n_features + 1;
  p.n_hinges = samples.count();
  for (GlobalIndex j = 0; j < samples.n_features; ++j) {
    p.add(p.quadratic, j, j, request.settings.l2_weight);
    p.add(p.l1_weights, j, 0, request.settings.l1_weight);
  }
  for (const Entry& entry : samples.features)
    p.add(p.hinge, entry.row, entry.column, factor(entry.row) * entry.value);
  for (GlobalIndex i = 0; i < samples.count(); ++i) {
    p.add(p.hinge, i, samples.n_features, factor(i));
    p.add(p.offsets, i, 0, offset(i));
  }
  return p;
}

}  // namespace

// min t + mean of (loss - t)_+ / (1 - level)
ProgramEntries cvar_portfolio(const Request& request) {
  const Samples returns = request.samples(false);
  Builder p = portfolio(request, returns);
  const double weight =
      std::min(1.0, 1 / (static_cast<double>(returns.count()) * (1 - request.settings.level)));
  const GlobalIndex threshold = p.n_variables++;
  p.add(p.linear, threshold, 0, 1);
  for (const Entry& entry : returns.features)
    p.add(p.hinge, entry.row, entry.column, -weight * entry.value);
  for (GlobalIndex i = 0; i < returns.count(); ++i) p.add(p.hinge, i, threshold, -weight);
  return p;
}

// min mean of (mean return - return)_+
ProgramEntries masd_portfolio(const Request& request) {
  const Samples returns = request.samples(false);
  constexpr double bytes_per_entry = 8 * sizeof(Entry);
  require_memory(
      request.comm,
      bytes_per_entry * static_cast<double>(returns.count()) *
          static_cast<double>(returns.n_features) / request.comm.size(),
      request.parameters["Application/Data"].origin() + ": the deviations from the mean returns");
  Builder p = portfolio(request, returns);
  const double weight = 1 / static_cast<double>(returns.count());
  const std::vector<double> means = column_means(returns);
  for (const Entry& entry : returns.features)
    p.add(p.hinge, entry.row, entry.column, -weight * entry.value);
  for (GlobalIndex i = 0; i < returns.count(); ++i)
    for (GlobalIndex j = 0; j < returns.n_features; ++j) p.add(p.hinge, i, j, weight * means[j]);
  return p;
}

// The quantile loss of a residual r is (r)_+ + (level - 1) r.
ProgramEntries quantile_regression(const Request& request) {
  const Samples samples = request.samples(true);
  const double weight = 1 / static_cast<double>(samples.count());
  const double tilt = request.settings.level - 1;
  Builder p = linear_model(
      request, samples, [&](GlobalIndex) { return -weight; },
      [&](GlobalIndex i) { return weight * samples.responses[i]; });
  const std::vector<double> means = column_means(samples);
  for (GlobalIndex j = 0; j <= samples.n_features; ++j)
    p.add(p.linear, j, 0, -tilt * (j < samples.n_features ? means[j] : 1));
  for (const double response : samples.responses) p.constant += tilt * weight * response;
  return p;
}

// The mean of (1 - label (features . x + intercept))_+; the larger of the two labels is +1.
ProgramEntries support_vector_machine(const Request& request) {
  const Parameter& key = request.parameters["Application/Data"];
  const Samples samples = request.samples(true);
  const std::set<double> labels(samples.responses.begin(), samples.responses.end());
  if (labels.size() != 2)
    key.reject("an SVM needs two different labels, and there are " + std::to_string(labels.size()));
  const double weight = 1 / static_cast<double>(samples.count());
  return linear_model(
      request, samples,
      [&](GlobalIndex i) { return samples.responses[i] == *labels.begin() ? weight : -weight; },
      [&](GlobalIndex) { return weight; });
}

}  // namespace spoc
