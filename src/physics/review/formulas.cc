// In Equation/Nonlinearity y is the state. Everywhere else it is a coordinate.
#include <fmt/format.h>

#include "spoc/physics/review/review.h"

namespace spoc {
namespace {

/// It grows with the third or fourth power of y, by a factor as small as Stefan and Boltzmann's.
bool looks_like_radiation(const std::function<double(double)>& of_y) {
  constexpr double far = 1e6;
  const double power = std::log2(of_y(2 * far) / of_y(far));
  const double whole = std::round(power);
  return (whole == 3 || whole == 4) && std::abs(power - whole) < 0.01 &&
         std::abs(of_y(far)) < 1e-6 * std::pow(far, whole);
}

/// It hardly changes over the mesh, and changes much more between temperatures.
bool looks_like_material_law(const std::function<double(double)>& of_y, double low, double high) {
  const double middle = of_y((low + high) / 2);
  const double over_mesh = std::max(std::abs(of_y(low) - middle), std::abs(of_y(high) - middle));
  const double over_temperatures = std::abs(of_y(1000) - of_y(300));
  return over_mesh < 0.01 * std::abs(middle) &&
         over_temperatures > std::max(50 * over_mesh, 0.01 * std::abs(middle));
}

}  // namespace

void review_formulas(const Reviewed& model, Remarks& remarks) {
  const Extent& extent = model.extent;
  for (const Reviewed::Datum& datum : model.equation_data()) {
    const Field& field = *datum.field;
    if (!field.is_formula_in_y || datum.key == "Dirichlet" || datum.key == "Wind") continue;
    // The place has no symmetry, so that no other factor vanishes there.
    const auto of_y = [&](double y) {
      return field({0.382 * extent.low[0] + 0.618 * extent.high[0], y,
                    0.414 * extent.low[2] + 0.586 * extent.high[2]},
                   0.618 * model.settings.time.end_time);
    };
    // A source that is 0 beside its spot, or a layer's coefficient, changes somewhere in the mesh.
    const Enclosure values = field.over(Piece::between(extent.low, extent.high, 0));
    const bool is_level =
        values.is_finite() && (values.width() < 0.05 * values.magnitude() || !values.may_jump());
    if (model.mesh.dimension() == 1 || looks_like_radiation(of_y) ||
        (is_level && looks_like_material_law(of_y, extent.low[1], extent.high[1])))
      remarks.warn(
          fmt::format("{}: here y is the coordinate, which runs from {:.4g} to {:.4g}, and not the "
                      "state; write 'state' for that, or set Equation/Emissivity for radiation",
                      field.origin, extent.low[1], extent.high[1]));
  }
}

}  // namespace spoc
