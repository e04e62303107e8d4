#include "spoc/optimization/control/problem/control_term.h"

#include <cmath>

namespace spoc {
namespace {

class PointwiseL1 : public ControlTerm {
 public:
  using ControlTerm::ControlTerm;

  unsigned features() const override { return 0; }

  double value(const Iterate& x) const override {
    return sum_over_entries(x.control, [&, &w = space().weights](std::size_t k, std::size_t i) {
      return l1_weight()[i] * w[i] * std::abs(x.control[k]);
    });
  }

  Vector prox(Vector x, double step) const override {
    for_each_entry(
        x, [&, step](std::size_t k, std::size_t i) { x[k] = prox_entry(k, i, x[k], step); });
    return x;
  }

  double gap_share(const Iterate& x, const LowerModel& model) const override {
    return largest_fall(x.control, model, 1);
  }

  double natural_residual(const Iterate& x, const Vector& gradient, double step) const override {
    const Vector& u = x.control;
    return std::sqrt(
        sum_over_entries(u, [&, &w = space().weights, step](std::size_t k, std::size_t i) {
          return w[i] * square(u[k] - prox_entry(k, i, u[k] - step * gradient[k], step));
        }));
  }

  std::optional<double> vanishing_weight(const Vector& admissible_pull) const override {
    return max_magnitude(admissible_pull);
  }
};

}  // namespace

ControlTermPointer make_pointwise_l1(std::shared_ptr<const ControlSpace> space, Box bounds,
                                     Vector l1_weight) {
  return std::make_shared<PointwiseL1>(std::move(space), std::move(bounds), std::move(l1_weight));
}

}  // namespace spoc
