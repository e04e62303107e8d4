#include "spoc/optimization/estimation/state_space.h"

#include <Eigen/LU>
#include <cmath>

namespace spoc {
namespace {

constexpr int times_per_octave = 4;

double norm_of(const DenseMatrix& matrix) { return matrix.cwiseAbs().colwise().sum().maxCoeff(); }

/// exp(2 x) - I from exp(x) - I. In this form, slow modes keep their digits.
DenseMatrix doubled(const DenseMatrix& growth) { return 2 * growth + product(growth, growth); }

/// exp(x) - I
DenseMatrix growth_of(const DenseMatrix& x) {
  constexpr int n_terms = 8;
  const int n_halvings = std::max(0, std::ilogb(std::max(norm_of(x), 1e-300)) + 5);
  const DenseMatrix small = std::ldexp(1.0, -n_halvings) * x;
  DenseMatrix growth = small / n_terms;
  for (int k = n_terms - 1; k > 0; --k) growth = (small + product(small, growth)) / k;
  for (int k = 0; k < n_halvings; ++k) growth = doubled(growth);
  return growth;
}

}  // namespace

DenseMatrix product(const DenseMatrix& a, const DenseMatrix& b) {
  if (a.size() == 0 || b.size() == 0) return DenseMatrix::Zero(a.rows(), b.cols());
  return transposed_product(a.transpose(), b);
}

std::optional<DenseMatrix> inverse_of(const DenseMatrix& matrix) {
  if (matrix.size() == 0) return matrix;
  DenseMatrix inverse = matrix.inverse();
  return inverse.allFinite() ? std::optional(std::move(inverse)) : std::nullopt;
}

DenseMatrix StepSystem::b() const { return product(a, start); }
DenseMatrix StepSystem::d() const { return gain + product(c, start); }

std::vector<DenseMatrix> StepSystem::responses(const std::vector<double>& times) const {
  const DenseMatrix at_once = d();
  std::vector<DenseMatrix> values(times.size(), at_once);
  for (std::size_t first = 1; first <= times_per_octave && first < times.size() && n_states() > 0;
       ++first) {
    DenseMatrix growth = growth_of(times[first] * a);
    for (std::size_t k = first; k < times.size(); k += times_per_octave, growth = doubled(growth))
      values[k] += product(product(c, growth), start);
  }
  return values;
}

std::vector<DenseMatrix> StepSystem::euler_responses(double step_length, int n_steps) const {
  const DenseMatrix identity = DenseMatrix::Identity(n_states(), n_states());
  const DenseMatrix step = inverse_of(identity - step_length * a).value_or(identity);
  std::vector<DenseMatrix> values;
  DenseMatrix x = start;
  for (int k = 0; k < n_steps; ++k) {
    x = product(step, x);
    values.emplace_back(gain + product(c, x));
  }
  return values;
}

std::vector<double> times_for(const StepSystem& system) {
  std::vector<double> times{0};
  if (system.n_states() == 0) return times;
  const double first = 0.05 / norm_of(system.a);
  const double last = 20 * norm_of(inverse_of(system.a).value_or(system.a));
  for (int k = 0; times.back() < last && k < 100 * times_per_octave; ++k)
    times.push_back(first * std::exp2(static_cast<double>(k) / times_per_octave));
  return times;
}

double distance(const std::vector<DenseMatrix>& a, const std::vector<DenseMatrix>& b) {
  double largest = 0;
  for (std::size_t k = 0; k < a.size(); ++k) {
    if (!a[k].allFinite() || !b[k].allFinite()) return HUGE_VAL;
    largest = std::max(largest, (a[k] - b[k]).lpNorm<Eigen::Infinity>());
  }
  return largest;
}

}  // namespace spoc
