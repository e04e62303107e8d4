#include "spoc/tasks/actuators/uncertainty.h"

#include <fmt/format.h>

#include "spoc/tasks/actuators/position_model.h"

namespace spoc {
namespace {

using Eigen::Index;

/// F with the covariance F^T F = (S^T S)^-1, for the sensitivities S. What the readings do not fix
/// at all gets a variance as large as rounding can tell.
DenseMatrix covariance_factor(const DenseMatrix& sensitivities) {
  const DenseVector scales = sensitivities.colwise().norm().cwiseMax(1e-100).cwiseInverse();
  PivotedRoot root = pivoted_root(sensitivities * scales.asDiagonal());
  const Index n = scales.size();
  for (Index k = 0; k < n; ++k)
    if (std::abs(root.upper(k, k)) < 1e-15) root.upper(k, k) = 1e-15;
  DenseMatrix factor(n, n);
  factor(Eigen::all, root.order) = root.upper.transpose()
                                       .triangularView<Eigen::Lower>()
                                       .solve(DenseMatrix::Identity(n, n))
                                       .eval();
  return factor * scales.asDiagonal();
}

std::vector<std::string> doubts(const std::vector<Actuator>& actuators, const DenseMatrix& powers,
                                double domain_size) {
  constexpr double telling_correlation = 0.98;
  std::vector<std::string> confused;
  std::vector<std::string> unsure;
  const auto blur = [](const Actuator& a) {
    return std::hypot((*a.standard_errors)[0], (*a.standard_errors)[1], (*a.standard_errors)[2]);
  };
  for (Index a = 0; a < powers.cols(); ++a) {
    const Actuator& one = actuators[a];
    if (2 * (*one.standard_errors)[3] > std::abs(one.power) || blur(one) > 0.1 * domain_size)
      unsure.push_back(printable(one.name));
    for (Index b = 0; b < a; ++b) {
      const Actuator& other = actuators[b];
      const bool powers_trade =
          std::abs(powers.col(a).normalized().dot(powers.col(b).normalized())) >
              telling_correlation &&
          10 * (*one.standard_errors)[3] > std::min(std::abs(one.power), std::abs(other.power));
      if (powers_trade ||
          2 * std::hypot(blur(one), blur(other)) > length_of(from_to(one.place, other.place)))
        confused.push_back(printable(other.name) + " and " + printable(one.name));
    }
  }
  std::vector<std::string> warnings;
  if (!confused.empty())
    warnings.push_back("the data cannot tell these sources apart: " +
                       printable(join(confused, "; ")) + "; try a smaller Count, or more sensors");
  if (!unsure.empty())
    warnings.push_back("the data cannot tell the power or the place of " + printable(join(unsure)) +
                       " from noise; try a smaller Count, or more sensors");
  return warnings;
}

}  // namespace

std::vector<std::string> add_standard_errors(const PlacementTask& task,
                                             const AllowedPlaces* allowed, const Design& design,
                                             std::vector<Actuator>& actuators) {
  const int dimension = task.settings.mesh.dimension;
  const Intervals& intervals = task.store.responses[0].intervals();
  const int steps = intervals.count();
  DenseVector time_shares(steps);
  for (int j = 0; j < steps; ++j)
    time_shares[j] = 1.0 * intervals.length(j) / intervals.starts.back();
  const Index n_powers = design.powers.values.size();
  if (n_powers == 0) return {};
  std::optional<PositionModel> model;
  if (allowed != nullptr) model.emplace(task, *allowed, design, 0.25 * allowed->cell_size());
  DenseMatrix sensitivities =
      model ? model->sensitivities() : readings_of(responses_in(0, design.lineup.effects));
  // The probes along a surface stand for its two directions more than once; a weak prior takes up
  // the rest.
  const double domain_size = task.store.meshes->finest().extent().diameter();
  if (const Index n_shifts = sensitivities.cols() - n_powers; n_shifts > 0) {
    sensitivities.conservativeResize(sensitivities.rows() + n_shifts, Eigen::NoChange);
    sensitivities.bottomRows(n_shifts).setZero();
    sensitivities.bottomRightCorner(n_shifts, n_shifts)
        .diagonal()
        .setConstant(0.25 * allowed->cell_size() / (10 * domain_size));
  }
  const DenseMatrix factor = covariance_factor(sensitivities);

  DenseMatrix mean_powers(factor.rows(), static_cast<Index>(actuators.size()));
  for (Index k = 0; k < mean_powers.cols(); ++k) {
    mean_powers.col(k) = factor.middleCols(k * steps, steps).lazyProduct(time_shares);
    std::array<double, 4>& errors = actuators[k].standard_errors.emplace();
    errors[3] = mean_powers.col(k).norm();
    for (int d = 0; model && d < dimension; ++d) {
      DenseVector coordinate = DenseVector::Zero(factor.rows());
      for (Index shift = k * dimension; shift < (k + 1) * dimension; ++shift)
        coordinate += model->half_way(shift)[d] * factor.col(n_powers + shift);
      errors[d] = coordinate.norm();
    }
  }
  return doubts(actuators, mean_powers, domain_size);
}

}  // namespace spoc
