#include "spoc/algebra/operators/observation.h"
#include "spoc/algebra/operators/time_scheme.h"
#include "spoc/base/error.h"

namespace spoc {
namespace {

using two_stages::end_weights;

class EndObservation : public Observation {
 public:
  EndObservation(MatrixPointer mass, Vector weights, int steps, double factor)
      : mass_(std::move(mass)),
        weights_(std::move(weights)),
        first_stage_(steps - 2),
        factor_(factor) {}

  Vector readings(const Vector& y) const override { return y; }

  Vector weighted(const Vector& misfit) const override {
    const Vector at_end = *mass_ * make_vector(weights_, [&](std::size_t i, std::size_t) {
      return end_weights[0] * misfit.step(first_stage_)[i] +
             end_weights[1] * misfit.step(first_stage_ + 1)[i];
    });
    return in_last_stages(at_end, end_weights);
  }

  DeferredRows gradient_rows(const Vector& misfit) const override {
    return DeferredRows::of(weighted(misfit));
  }
  DeferredRows hessian_rows(const Vector& y) const override { return gradient_rows(y); }
  const Vector& weights() const override { return weights_; }
  bool has_tracking_term() const override { return true; }
  Vector lumped_hessian() const override { return in_last_stages(weights_, {0, 1}); }

  Entries hessian_entries(int /*step*/) const override {
    throw RunError(
        "an observation at the final time ties two stages together, and has no matrix for one");
  }

 private:
  Vector in_last_stages(const Vector& v, const std::array<double, 2>& shares) const {
    Vector result(v.shared_layout(), first_stage_ + 2);
    for (int stage = 0; stage < 2; ++stage)
      for (LocalIndex i = 0; i < v.n_owned(); ++i)
        result.step(first_stage_ + stage)[i] = factor_ * shares[stage] * v[i];
    return result;
  }

  MatrixPointer mass_;
  Vector weights_;
  int first_stage_;
  double factor_;
};

}  // namespace

std::shared_ptr<const Observation> make_end_observation(MatrixPointer mass, Vector weights,
                                                        int steps, double factor) {
  return std::make_shared<EndObservation>(std::move(mass), std::move(weights), steps, factor);
}

}  // namespace spoc
