#include "spoc/physics/findings/goodness_of_fit.h"

#include <cmath>

#include <fmt/format.h>
#include <boost/math/special_functions/gamma.hpp>

namespace spoc {

std::optional<Misfit> misfit_of(const std::vector<double>& errors) {
  if (errors.empty()) return std::nullopt;
  Misfit misfit;
  for (const double error : errors)
    misfit = {misfit.rms + error * error, std::max(misfit.max, std::abs(error))};
  return Misfit{std::sqrt(misfit.rms / static_cast<double>(errors.size())), misfit.max};
}

ChiSquare chi_square_of(const std::vector<SensorReading>& sensors,
                        const std::vector<double>& computed, int n_fitted) {
  ChiSquare sum{0, -n_fitted};
  for (std::size_t k = 0; k < sensors.size(); ++k)
    if (sensors[k].value) {
      sum.value += std::pow((computed[k] - *sensors[k].value) / sensors[k].sigma, 2);
      ++sum.degrees_of_freedom;
    }
  sum.degrees_of_freedom = std::max(sum.degrees_of_freedom, 0);
  return sum;
}

void judge_fit(const ChiSquare& chi_square, Remarks& remarks) {
  constexpr double rare = 1e-3;
  const auto [value, freedom] = chi_square;
  const double half = std::max(freedom, 1) / 2.0;
  // Far out, the chance is 0 in double precision anyway.
  const double chance_of_more =
      value < 100 * (half + 10) ? boost::math::gamma_q(half, value / 2) : 0;
  if (chance_of_more < rare)
    remarks.warn(
        fmt::format("the model does not fit the readings: chi-square is {:.4g} on {} degrees of "
                    "freedom, which noise gives in under one case of {:g}; the model, a sigma, a "
                    "bound or a weight is off, and any standard errors are too small",
                    value, freedom, 1 / rare));
  else if (freedom > 0 && chance_of_more > 1 - rare && value < 0.25 * freedom)
    remarks.note(
        fmt::format("the fit is closer than sigma lets one expect: chi-square is {:.3g} on {} "
                    "degrees of freedom",
                    value, freedom));
}

}  // namespace spoc
