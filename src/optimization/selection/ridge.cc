#include "spoc/optimization/selection/ridge.h"

#include <algorithm>

namespace spoc {
namespace {

/// Whether |sum q_i R_i|^2 >= sum |q_i R_i|^2 / 2 for any `n_variables` of the responses R_i: each
/// power has one sign, and with those signs no two responses oppose each other by much.
bool effects_add_up(const BoxProgram& program, Eigen::Index n_variables) {
  if (((program.lower.array() < 0) && (program.upper.array() > 0)).any()) return false;
  const DenseVector lengths = program.hessian.diagonal().cwiseSqrt();
  const DenseVector signs =
      (program.lower.array() < 0).select(-DenseVector::Ones(program.size()), 1);
  const double least_cosine = -0.5 / static_cast<double>(n_variables);
  for (Eigen::Index j = 0; j < program.size(); ++j)
    if ((signs[j] * signs.array() * program.hessian.col(j).array() <
         least_cosine * lengths[j] * lengths.array())
            .any())
      return false;
  return true;
}

}  // namespace

void Ridge::add_to(DenseMatrix& hessian, bool is_accepted) {
  is_accepted_ = is_accepted;
  if (hessian.size() == 0) return;
  weights_ = share * hessian.diagonal();
  if (is_accepted) weights_.array() += share_of_largest * hessian.diagonal().maxCoeff();
  hessian.diagonal() += weights_;
}

void Ridge::find_limits(const BoxProgram& program, double constant, Eigen::Index n_variables) {
  constant_ = constant;
  by_price_ = by_effect_ = 0;
  DenseVector terms = DenseVector::Zero(weights_.size());
  for (Eigen::Index i = 0; i < weights_.size(); ++i) {
    if (weights_[i] == 0) continue;
    const double reach = std::max(-program.lower[i], program.upper[i]);
    terms[i] = weights_[i] * reach * reach / 2;
    by_price_ = std::max(by_price_, weights_[i] / (2 * program.l1[i] * program.l1[i]));
    by_effect_ = std::max(by_effect_, weights_[i] / (program.hessian(i, i) - weights_[i]));
  }
  std::sort(terms.begin(), terms.end());
  by_bounds_ = terms.tail(std::min(n_variables, terms.size())).sum();
  if (!effects_add_up(program, n_variables)) by_effect_ = HUGE_VAL;
}

// The effect is at most the misfit with control plus that without.
double Ridge::limit(double objective) const {
  if (is_empty() || objective <= 0) return 0;
  const double effect = std::sqrt(2 * objective) + std::sqrt(2 * constant_);
  return std::min({by_bounds_, by_price_ * objective * objective, by_effect_ * effect * effect});
}

}  // namespace spoc
