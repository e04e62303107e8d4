#include "spoc/optimization/quadratic/rounded_curvature.h"

#include <fmt/format.h>
#include <cmath>
#include "spoc/algebra/linear/krylov.h"

namespace spoc {
namespace {

/// What six digits can leave, relative to the diagonal
constexpr double largest_rounding = 2e-5;
constexpr double smallest_rounding = 1e-10;

/// Whether Q + shift diag(weights) is indefinite. Q is judged with a unit diagonal, so that the
/// units of a variable hide nothing.
class CurvatureTest {
 public:
  CurvatureTest(const Communicator& comm, const ProgramEntries& program)
      : layout_(even_layout(comm, program.n_variables)), q_(layout_, layout_, program.quadratic) {
    Entries entries;
    for (const Entry& entry : program.quadratic)
      if (entry.row == entry.column) entries.push_back({entry.row, 0, entry.value});
    diagonal = vector_from(layout_, entries);
    scale_ = make_vector(diagonal, [&](std::size_t k, std::size_t) {
      return diagonal[k] > 0 ? 1 / std::sqrt(diagonal[k]) : 0;
    });
    q_.scale(scale_, scale_);
  }

  bool is_indefinite(double shift, bool is_relative) const {
    return has_negative_curvature(
        [&](const Vector& v) {
          Vector image = q_ * v;
          for_each_entry(image, [&](std::size_t k, std::size_t) {
            image[k] += v[k] * (scale_[k] == 0 ? 1 : is_relative ? shift : shift / diagonal[k]);
          });
          return image;
        },
        irregular_vector(diagonal));
  }

  /// To 1%, by bisection of the logarithm.
  double least_shift(double low, double high, bool is_relative) const {
    while (high > 1.01 * low) {
      const double middle = std::sqrt(low) * std::sqrt(high);
      (is_indefinite(middle, is_relative) ? low : high) = middle;
    }
    return high;
  }

  Vector diagonal;

 private:
  std::shared_ptr<const Layout> layout_;
  GeneralMatrix q_;
  Vector scale_;
};

}  // namespace

std::optional<std::string> mend_rounded_curvature(const Communicator& comm,
                                                  ProgramEntries& program) {
  const auto is_off_diagonal = [](const Entry& entry) { return entry.row != entry.column; };
  if (!comm.any(std::any_of(program.quadratic.begin(), program.quadratic.end(), is_off_diagonal)))
    return std::nullopt;
  const CurvatureTest test(comm, program);
  if (!test.is_indefinite(smallest_rounding, true) || test.is_indefinite(largest_rounding, true))
    return std::nullopt;
  const double share = test.least_shift(smallest_rounding, largest_rounding, true);
  const double highest = share * std::sqrt(dot(test.diagonal, test.diagonal));
  const double eigenvalue = -test.least_shift(1e-20 * highest, highest, false);
  constexpr double margin = 1.1;
  for (Entry& entry : program.quadratic)
    if (!is_off_diagonal(entry)) entry.value *= 1 + margin * share;
  return fmt::format(
      "the quadratic term has the eigenvalue {:.1e}, which is taken for rounding; all figures are "
      "for "
      "the convex problem whose diagonal is larger by a share of {:.1e}",
      eigenvalue, margin * share);
}

}  // namespace spoc
