#include "spoc/mesh/cells/hilbert_curve.h"

#include <deal.II/base/point.h>
#include <deal.II/base/utilities.h>

namespace spoc {
namespace {

/// For each axis. Checkpoints list simplices in the order of their keys, so it must not change.
constexpr int bits = 20;

template <int dim>
std::vector<std::uint64_t> keys_in(double unit, std::size_t count,
                                   const std::function<Point(std::size_t)>& offset_of) {
  constexpr std::size_t batch = 1 << 12;
  std::vector<std::uint64_t> keys;
  keys.reserve(count);
  while (keys.size() < count) {
    std::vector<std::array<std::uint64_t, dim>> places(std::min(batch, count - keys.size()));
    for (std::size_t k = 0; k < places.size(); ++k) {
      const Point offset = offset_of(keys.size() + k);
      for (int d = 0; d < dim; ++d)
        if (const double units = offset[d] / unit; units > 0 && units < 1 << bits)
          places[k][d] = static_cast<std::uint64_t>(units);
    }
    for (const auto& key :
         dealii::Utilities::inverse_Hilbert_space_filling_curve<dim>(places, bits))
      keys.push_back(dealii::Utilities::pack_integers<dim>(key, bits));
  }
  return keys;
}

}  // namespace

std::vector<std::uint64_t> hilbert_keys(const Extent& box, int dimension, std::size_t count,
                                        const std::function<Point(std::size_t)>& offset_of) {
  const Point sizes = from_to(box.low, box.high);
  const double unit = *std::max_element(sizes.begin(), sizes.end()) / ((1 << bits) - 1);
  const auto keys = dimension == 1 ? keys_in<1> : dimension == 2 ? keys_in<2> : keys_in<3>;
  return keys(unit, count, offset_of);
}

}  // namespace spoc
