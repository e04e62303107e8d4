#include "spoc/algebra/operators/observation.h"

#include <algorithm>

namespace spoc {
namespace {

class NodalObservation : public Observation {
 public:
  NodalObservation(MatrixPointer mass, Vector weights, std::vector<double> step_factors)
      : mass_(std::move(mass)),
        weights_(std::move(weights)),
        step_factors_(std::move(step_factors)) {}

  Vector readings(const Vector& y) const override { return y; }

  Vector misfit(const Vector& y, const Vector& desired) const override {
    return make_vector(y, [&](std::size_t k, std::size_t) { return y[k] - desired[k]; });
  }

  Vector weighted(const Vector& misfit) const override {
    if (hessian_matrix() != nullptr) return *mass_ * misfit;
    const DeferredRows rows = gradient_rows(misfit);
    return collect_rows_on(mass_->pattern(), steps(), {&misfit},
                           [&](const RowBlock& block, int step, BlockValues& sums) {
                             rows.add(block, step, 1, sums);
                           });
  }

  DeferredRows gradient_rows(const Vector& misfit) const override {
    return {&misfit,
            [this, &misfit](const RowBlock& block, int step, double factor, BlockValues& sums) {
              if (step_factors_[step] > 0)
                mass_->add_product(block, factor * step_factors_[step], misfit.step(step), sums);
            }};
  }
  DeferredRows hessian_rows(const Vector& y) const override { return gradient_rows(y); }

  const Vector& weights() const override { return weights_; }
  bool has_tracking_term() const override { return !all_factors_are(0); }

  Vector lumped_hessian() const override {
    if (all_factors_are(1)) return weights_;
    Vector diagonal(weights_.shared_layout(), steps());
    for (int step = 0; step < steps(); ++step)
      for (LocalIndex i = 0; i < diagonal.n_owned(); ++i)
        diagonal.step(step)[i] = step_factors_[step] * weights_[i];
    return diagonal;
  }

  const SparseMatrix* hessian_matrix() const override {
    return all_factors_are(1) ? mass_.get() : nullptr;
  }

  Entries hessian_entries(int step) const override {
    Entries entries;
    mass_->for_each([&](LocalIndex row, GlobalIndex column, double value) {
      entries.push_back({weights_.layout().global_index(row), column, step_factors_[step] * value});
    });
    return entries;
  }

 private:
  int steps() const { return static_cast<int>(step_factors_.size()); }
  bool all_factors_are(double value) const {
    return std::all_of(step_factors_.begin(), step_factors_.end(),
                       [value](double factor) { return factor == value; });
  }

  MatrixPointer mass_;
  Vector weights_;
  std::vector<double> step_factors_;
};

class GeneralObservation : public Observation {
 public:
  GeneralObservation(GeneralMatrix matrix, Vector weights)
      : matrix_(std::move(matrix)), weights_(std::move(weights)) {}

  Vector readings(const Vector& y) const override { return matrix_ * y; }

  Vector weighted(const Vector& misfit) const override {
    return make_vector(misfit,
                       [&](std::size_t k, std::size_t i) { return weights_[i] * misfit[k]; });
  }

  DeferredRows gradient_rows(const Vector& misfit) const override {
    return DeferredRows::of(matrix_.transposed_times(weighted(misfit)));
  }
  DeferredRows hessian_rows(const Vector& y) const override { return gradient_rows(readings(y)); }

  const Vector& weights() const override { return weights_; }
  bool has_tracking_term() const override { return true; }

  // The row sums of |C|^T R |C|
  Vector lumped_hessian() const override {
    return matrix_.absolute().transposed_times(weighted(matrix_.absolute_row_sums()));
  }

  Entries hessian_entries(int /*step*/) const override {
    std::vector<Entries> by_reading(weights_.n_owned());
    matrix_.for_each([&](LocalIndex row, GlobalIndex column, double value) {
      by_reading[row].push_back({row, column, value});
    });
    Entries entries;
    for (const Entries& reading : by_reading)
      for (const Entry& first : reading)
        for (const Entry& second : reading)
          entries.push_back(
              {first.column, second.column, first.value * weights_[first.row] * second.value});
    return entries;
  }

 private:
  GeneralMatrix matrix_;
  Vector weights_;
};

}  // namespace

std::shared_ptr<const Observation> make_nodal_observation(MatrixPointer mass, Vector weights,
                                                          std::vector<double> step_factors) {
  return std::make_shared<NodalObservation>(std::move(mass), std::move(weights),
                                            std::move(step_factors));
}

std::shared_ptr<const Observation> make_general_observation(GeneralMatrix matrix, Vector weights) {
  return std::make_shared<GeneralObservation>(std::move(matrix), std::move(weights));
}

}  // namespace spoc
