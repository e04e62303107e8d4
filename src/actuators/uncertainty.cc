#include "spoc/actuators/uncertainty.h"

#include <fmt/format.h>

#include "spoc/actuators/position_model.h"

namespace spoc {
namespace {

using Eigen::Index;

/// The inverse of the information matrix, as a factor F with covariance F^T F. What the readings do
/// not fix at all gets a variance as large as rounding can tell.
DenseMatrix covariance_factor(const DenseMatrix& information) {
  const DenseVector scales = information.diagonal().cwiseMax(1e-200).cwiseSqrt().cwiseInverse();
  const Spectrum spectrum = spectrum_of(scales.asDiagonal() * information * scales.asDiagonal());
  return spectrum.values.cwiseMax(1e-14).cwiseSqrt().cwiseInverse().asDiagonal() *
         spectrum.vectors.transpose() * scales.asDiagonal();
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
  const int steps = task.settings.time.n_vectors();
  const Index n_powers = design.powers.values.size();
  if (n_powers == 0) return {};
  std::optional<PositionModel> model;
  if (allowed != nullptr) model.emplace(task, *allowed, design, 0.25 * allowed->cell_size());
  DenseMatrix information = model
                                ? model->information()
                                : task.store.responses.problem_of(design.lineup.responses).hessian;
  // The probes along a surface stand for its two directions more than once; a weak prior takes up
  // the rest.
  const double domain_size = task.store.meshes->finest().extent().diameter();
  for (Index shift = n_powers; shift < information.rows(); ++shift)
    information(shift, shift) += square(0.25 * allowed->cell_size() / (10 * domain_size));
  const DenseMatrix factor = covariance_factor(information);

  DenseMatrix mean_powers(factor.rows(), static_cast<Index>(actuators.size()));
  for (Index k = 0; k < mean_powers.cols(); ++k) {
    mean_powers.col(k) = factor.middleCols(k * steps, steps).rowwise().mean();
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
