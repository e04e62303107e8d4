#include "spoc/physics/outputs/error_measure.h"

#include <algorithm>
#include <array>

#include "spoc/base/all_to_all.h"
#include "spoc/base/error.h"
#include "spoc/optimization/selection/dual_active_set.h"

namespace spoc {

using Eigen::Index;

namespace {

/// The rigid motions of a displacement
constexpr int most_modes = 6;

/// A mode that the others give, as a coordinate on a flat face, is left out.
DenseMatrix orthonormal_basis(const DenseMatrix& gram) {
  constexpr double dependent_share = 1e-12;
  const Spectrum spectrum = spectrum_of(gram);
  const Index n = (spectrum.values.array() > dependent_share * spectrum.values.maxCoeff()).count();
  return spectrum.vectors.rightCols(n) *
         spectrum.values.tail(n).cwiseSqrt().cwiseInverse().asDiagonal();
}

}  // namespace

/// Where the error times a sign is largest. All ranks have the same.
struct ErrorMeasure::Place {
  double value = -HUGE_VAL;
  double sign = 1;
  /// -1 for a reading
  int rank = -1;
  Index index = 0;
  std::array<double, most_modes> modes{};

  void add_to(Extreme& extreme, double weight, const Communicator& comm) const {
    if (rank < 0 || rank == comm.rank())
      (rank < 0 ? extreme.readings : extreme.field).emplace_back(index, sign * weight);
  }
  bool is_at(const Place& other) const {
    return rank == other.rank && index == other.index && sign == other.sign;
  }
};

ErrorMeasure::ErrorMeasure(const Communicator& comm, const Outputs& outputs, Weighting weighted)
    : comm_(comm), outputs_(outputs), weighted_(std::move(weighted)), readings_(outputs.steps) {
  for (std::size_t k = 0; k < outputs.readings.size(); ++k)
    if (const Outputs::Reading& reading = outputs.readings[k]; reading.scale > 0)
      readings_[reading.step].push_back(static_cast<Index>(k));
  if (!outputs.has_modes()) return;
  weighted_modes_ = outputs.field_modes;
  for (Index m = 0; outputs.tracks_field() && m < weighted_modes_.cols(); ++m)
    weighted_modes_.col(m) = weighted_(outputs.field_modes.col(m));
  DenseMatrix of_field = transposed_product(outputs.field_modes, weighted_modes_);
  comm.sum_in_place(of_field.data(), of_field.size());
  for (int step = 0; step < outputs.steps; ++step) {
    const DenseMatrix of_readings = outputs.reading_modes(readings_[step], Eigen::all);
    const DenseMatrix gram =
        outputs.weight_of(step) * of_field + transposed_product(of_readings, of_readings);
    bases_.push_back(orthonormal_basis(gram));
    sizes_.push_back(gram.diagonal().maxCoeff());
  }
}

DenseVector ErrorMeasure::scaled_readings(const DenseMatrix& probes) const {
  DenseVector values = DenseVector::Zero(static_cast<Index>(outputs_.readings.size()));
  for (Index k = 0; k < values.size(); ++k) {
    const Outputs::Reading& reading = outputs_.readings[k];
    for (const auto& [step, share] : outputs_.mix_of(reading))
      values[k] += reading.scale * share * probes(reading.probe, step);
  }
  return values;
}

DenseVector ErrorMeasure::reading_errors(const DenseMatrix& probes) const {
  DenseVector errors = scaled_readings(probes);
  for (Index k = 0; k < errors.size(); ++k)
    errors[k] -= outputs_.readings[k].scale * outputs_.readings[k].target;
  return errors;
}

StepErrors ErrorMeasure::errors_in(int step, const DenseMatrix& field,
                                   const DenseVector& reading_errors) const {
  StepErrors errors{DenseMatrix(0, 1), reading_errors(readings_[step])};
  if (outputs_.weight_of(step) == 0) return errors;
  errors.field = -outputs_.target.col(step);
  for (const auto& [part, share] : outputs_.observed_in(step))
    errors.field += share * field.col(part);
  return errors;
}

void ErrorMeasure::take_off(int step, const DenseMatrix& amounts, StepErrors& errors) const {
  if (outputs_.weight_of(step) != 0) errors.field -= outputs_.field_modes.lazyProduct(amounts);
  errors.readings -= outputs_.reading_modes(readings_[step], Eigen::all).lazyProduct(amounts);
}

// The second pass takes off what rounding has left of a mode that is far larger than the rest.
void ErrorMeasure::fit_squares(int step, StepErrors& errors) const {
  for (int pass = 0; outputs_.has_modes() && pass < 2; ++pass) {
    DenseMatrix pulls = DenseMatrix::Zero(weighted_modes_.cols(), errors.field.cols());
    if (outputs_.weight_of(step) != 0) add_transposed_product(weighted_modes_, errors.field, pulls);
    comm_.sum_in_place(pulls.data(), pulls.size());
    pulls *= outputs_.weight_of(step);
    pulls +=
        transposed_product(outputs_.reading_modes(readings_[step], Eigen::all), errors.readings);
    take_off(step, bases_[step].lazyProduct(transposed_product(bases_[step], pulls)), errors);
  }
}

ErrorMeasure::Place ErrorMeasure::largest(int step, const StepErrors& errors, double sign) const {
  const auto is_lower = [](const Place& a, const Place& b) { return a.value < b.value; };
  Place best{-HUGE_VAL, sign, comm_.rank()};
  for (Index row = 0; row < errors.field.rows(); ++row)
    if (sign * errors.field(row) > best.value && outputs_.is_observed[row])
      std::tie(best.value, best.index) = std::pair(sign * errors.field(row), row);
  for (Index m = 0; best.value > -HUGE_VAL && m < outputs_.field_modes.cols(); ++m)
    best.modes[m] = outputs_.field_modes(best.index, m);
  if (outputs_.weight_of(step) != 0 && comm_.size() > 1) {
    const std::vector<Place> all = all_gather(comm_, std::vector{best});
    best = *std::max_element(all.begin(), all.end(), is_lower);
  }
  for (Index k = 0; k < errors.readings.rows(); ++k) {
    if (!(sign * errors.readings(k) > best.value)) continue;
    best = {sign * errors.readings(k), sign, -1, readings_[step][k]};
    for (Index m = 0; m < outputs_.reading_modes.cols(); ++m)
      best.modes[m] = outputs_.reading_modes(best.index, m);
  }
  return best;
}

// A linear program in the amounts of the modes and the peak. Its multipliers weigh the errors so
// that the modes cancel, which gives a sum that no other amounts can change.
Extreme ErrorMeasure::fit_least_peak(int step, StepErrors& errors) const {
  constexpr double precision = 1e-12;
  fit_squares(step, errors);
  const double size = std::max(largest(step, errors, 1).value, largest(step, errors, -1).value);
  if (!(size > 0)) return {};
  const DenseMatrix basis = std::sqrt(sizes_[step]) * bases_[step];
  const Index n = basis.cols();
  RowProgram program(n + 1);
  program.linear[n] = 1;
  program.units.setConstant(program.cost_unit = size);
  DualActiveSet method(program, DenseVector::Zero(n + 1));

  const StepErrors given = errors;
  std::vector<Place> places;
  const auto add_worst = [&](const DenseVector& x) {
    take_off(step, basis * x.head(n), errors = given);
    const std::size_t n_before = places.size();
    for (const double sign : {1.0, -1.0}) {
      const Place worst = largest(step, errors, sign);
      if (worst.value <= x[n] + precision * size ||
          std::any_of(places.begin(), places.end(), [&](const Place& p) { return p.is_at(worst); }))
        continue;
      DenseVector row(n + 1);
      row << -sign * basis.transpose() *
                 Eigen::Map<const DenseVector>(worst.modes.data(), basis.rows()),
          -1;
      method.add_row(row, row.head(n).dot(x.head(n)) - worst.value);
      places.push_back(worst);
    }
    return places.size() > n_before;
  };
  if (method.run(add_worst, precision) != DualActiveSet::End::solved)
    throw RunError("the part of the error that Objective/Ignore names could not be fitted");
  Extreme extreme{method.solution()[n]};
  const DenseVector weights = method.multipliers();
  for (Index k = 0; k < weights.size(); ++k)
    if (weights[k] > 0) places[k].add_to(extreme, weights[k], comm_);
  return extreme;
}

std::vector<Extreme> ErrorMeasure::fit_peak(int step, StepErrors& errors) const {
  if (outputs_.has_modes()) return {fit_least_peak(step, errors)};
  std::vector<Extreme> extremes;
  for (const double sign : {1.0, -1.0}) {
    if (sign < 0 && outputs_.measure == Outputs::Measure::highest) break;
    const Place worst = largest(step, errors, sign);
    worst.add_to(extremes.emplace_back(Extreme{worst.value}), 1, comm_);
  }
  if (extremes.back().value > extremes[0].value) std::swap(extremes[0], extremes[1]);
  return extremes;
}

double ErrorMeasure::fit(int step, StepErrors& errors) const {
  if (outputs_.measure != Outputs::Measure::squares) return fit_peak(step, errors)[0].value;
  fit_squares(step, errors);
  const double weight = outputs_.weight_of(step);
  const double of_field =
      weight == 0 ? 0 : weight * comm_.sum(errors.field.col(0).dot(weighted_(errors.field.col(0))));
  return (of_field + errors.readings.squaredNorm()) / 2;
}

double ErrorMeasure::combined(double so_far, double of_step) const {
  return outputs_.measure == Outputs::Measure::squares ? so_far + of_step
                                                       : std::max(so_far, of_step);
}

}  // namespace spoc
