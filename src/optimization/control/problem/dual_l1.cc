#include "spoc/optimization/control/problem/control_term.h"

#include <cmath>

namespace spoc {
namespace {

/// beta |M u| is the largest lambda^T M u over the multipliers lambda in [-beta, beta].
class DualL1 : public ControlTerm {
 public:
  DualL1(std::shared_ptr<const ControlSpace> space, Box bounds, Vector l1_weight, Vector is_counted)
      : ControlTerm(std::move(space), std::move(bounds), std::move(l1_weight)),
        is_counted_(std::move(is_counted)) {}

  unsigned features() const override { return dual_l1; }

  double value(const Iterate& x) const override {
    const Vector smoothed = space().smoothed(x.control);
    return sum_over_entries(smoothed, [&](std::size_t k, std::size_t i) {
      return limit(i) * space().weights[i] * std::abs(smoothed[k]);
    });
  }

  Vector prox(Vector x, double /*step*/) const override {
    for_each_entry(x, [&](std::size_t k, std::size_t) { x[k] = bounds().project(k, x[k]); });
    return x;
  }

  Vector prox_derivative(const Vector& v) const override {
    return make_vector(
        v, [&](std::size_t k, std::size_t) { return bounds().is_inside(k, v[k]) ? 1.0 : 0.0; });
  }

  double gap_share(const Iterate& x, const LowerModel& model) const override {
    const Vector gradient = with_multiplier(model.gradient, x);
    const Vector smoothed = space().smoothed(x.control);
    const double complementarity = sum_over_entries(smoothed, [&](std::size_t k, std::size_t i) {
      return space().weights[i] *
             (limit(i) * std::abs(smoothed[k]) - x.l1_multiplier[k] * smoothed[k]);
    });
    return complementarity +
           largest_fall(x.control,
                        {gradient, model.gradient_error, model.curvature, model.dual_factor}, 0);
  }

  void make_feasible(Iterate& x) const override {
    Vector lambda = x.l1_multiplier.empty() ? space().zeros() : std::move(x.l1_multiplier);
    for_each_entry(lambda, [&](std::size_t k, std::size_t i) {
      lambda[k] = clamp(lambda[k], -limit(i), limit(i));
    });
    ControlTerm::make_feasible(x);
    x.l1_multiplier = std::move(lambda);
  }

  // The multiplier's condition is lambda = clamp(lambda + W^-1 M u / step).
  double natural_residual(const Iterate& x, const Vector& gradient, double step) const override {
    const Vector smoothed = space().smoothed(x.control);
    const Vector& lambda = x.l1_multiplier;
    const Vector defect = make_vector(lambda, [&](std::size_t k, std::size_t i) {
      return lambda[k] - clamp(lambda[k] + smoothed[k] / step, -limit(i), limit(i));
    });
    return std::hypot(ControlTerm::natural_residual(x, with_multiplier(gradient, x), step),
                      step * space().norm(defect));
  }

  // M u vanishes only to the tolerance, but the multiplier tells exactly where it does.
  Vector sparse_part(const Iterate& x) const override {
    Vector sparse = space().smoothed(x.control);
    for_each_entry(sparse, [&](std::size_t k, std::size_t i) {
      if (is_counted_[i] == 0)
        sparse[k] = x.control[k];
      else if (std::abs(x.l1_multiplier[k]) < l1_weight()[i])
        sparse[k] = 0;
    });
    return sparse;
  }

  std::optional<double> vanishing_weight(const Vector& /*admissible_pull*/) const override {
    return std::nullopt;
  }

 private:
  double limit(std::size_t node) const { return is_counted_[node] * l1_weight()[node]; }

  Vector with_multiplier(Vector gradient, const Iterate& x) const {
    gradient.add(1, space().smoothed(x.l1_multiplier));
    return gradient;
  }

  Vector is_counted_;
};

}  // namespace

ControlTermPointer make_dual_l1(std::shared_ptr<const ControlSpace> space, Box bounds,
                                Vector l1_weight, Vector is_counted) {
  return std::make_shared<DualL1>(std::move(space), std::move(bounds), std::move(l1_weight),
                                  std::move(is_counted));
}

}  // namespace spoc
