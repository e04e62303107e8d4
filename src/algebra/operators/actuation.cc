#include "spoc/algebra/operators/actuation.h"

namespace spoc {
namespace {

class NodalActuation : public Actuation {
 public:
  NodalActuation(std::vector<MatrixPair> matrices, std::shared_ptr<const ControlSpace> controls,
                 double gain)
      : matrices_(std::move(matrices)), controls_(std::move(controls)), gain_(gain) {}

  DeferredRows rows(const Vector& u) const override { return product(&MatrixPair::plain, u); }
  DeferredRows transposed_rows(const Vector& p) const override {
    return product(&MatrixPair::transposed, p);
  }

  void add_lumped_product(const Vector& factors, const Vector& v, Vector& sums) const override {
    for_each_entry(sums, [&, &w = controls_->weights](std::size_t k, std::size_t i) {
      sums[k] += gain_ * w[i] * factors[k] * v[k];
    });
  }

  Vector lumped_square(const Vector& factors) const override {
    return make_vector(factors, [&, &w = controls_->weights](std::size_t k, std::size_t i) {
      return gain_ * gain_ * w[i] * w[i] * factors[k];
    });
  }

  void for_each_entry_of(int step, const EntryVisitor& visit) const override {
    at(step).plain->for_each(visit);
  }

 private:
  const MatrixPair& at(int step) const { return matrices_[matrices_.size() == 1 ? 0 : step]; }

  DeferredRows product(MatrixPointer MatrixPair::*which, const Vector& x) const {
    return {&x,
            [this, which, &x](const RowBlock& block, int step, double factor, BlockValues& sums) {
              (at(step).*which)->add_product(block, factor, x.step(step), sums);
            }};
  }

  std::vector<MatrixPair> matrices_;
  std::shared_ptr<const ControlSpace> controls_;
  double gain_;
};

class ScaledActuation : public Actuation {
 public:
  ScaledActuation(std::shared_ptr<const Actuation> unscaled, Vector factors)
      : unscaled_(std::move(unscaled)), factors_(std::move(factors)) {}

  DeferredRows rows(const Vector& u) const override {
    const DeferredRows plain = unscaled_->rows(u);
    return {plain.input,
            [this, plain](const RowBlock& block, int step, double factor, BlockValues& sums) {
              BlockValues own{};
              plain.add(block, step, factor, own);
              simd_for(block.size, [&, factors = factors_.step(step) + block.first](std::size_t i) {
                sums[i] += factors[i] * own[i];
              });
            }};
  }
  DeferredRows transposed_rows(const Vector& p) const override {
    const auto input = std::make_shared<const Vector>(scaled(p));
    input->update_ghosts();
    return {nullptr, [input, plain = unscaled_->transposed_rows(*input)](
                         const RowBlock& block, int step, double factor, BlockValues& sums) {
              plain.add(block, step, factor, sums);
            }};
  }

  void add_lumped_product(const Vector& factors, const Vector& v, Vector& sums) const override {
    unscaled_->add_lumped_product(scaled(factors), v, sums);
  }
  Vector lumped_square(const Vector& factors) const override {
    return unscaled_->lumped_square(scaled(scaled(factors)));
  }
  bool is_like_mass() const override { return false; }

  void for_each_entry_of(int step, const EntryVisitor& visit) const override {
    unscaled_->for_each_entry_of(step, [&](LocalIndex row, GlobalIndex column, double value) {
      visit(row, column, factors_.step(step)[row] * value);
    });
  }

 private:
  Vector scaled(const Vector& v) const {
    return make_vector(v, [&](std::size_t k, std::size_t) { return factors_[k] * v[k]; });
  }

  std::shared_ptr<const Actuation> unscaled_;
  Vector factors_;
};

class GeneralActuation : public Actuation {
 public:
  explicit GeneralActuation(GeneralMatrix matrix)
      : matrix_(std::move(matrix)),
        magnitudes_(matrix_.absolute()),
        column_sums_(magnitudes_.transposed_times(Vector(matrix_.rows(), 1, 1))) {}

  DeferredRows rows(const Vector& u) const override { return DeferredRows::of(matrix_ * u); }
  DeferredRows transposed_rows(const Vector& p) const override {
    return DeferredRows::of(matrix_.transposed_times(p));
  }

  void add_lumped_product(const Vector& factors, const Vector& v, Vector& sums) const override {
    sums.add(
        1, matrix_ * make_vector(v, [&](std::size_t k, std::size_t) { return factors[k] * v[k]; }));
  }

  // The row sums of |B| diag(factors) |B|^T
  Vector lumped_square(const Vector& factors) const override {
    return magnitudes_ * make_vector(factors, [&](std::size_t k, std::size_t i) {
             return factors[k] * column_sums_[i];
           });
  }

  void for_each_entry_of(int /*step*/, const EntryVisitor& visit) const override {
    matrix_.for_each(visit);
  }

 private:
  GeneralMatrix matrix_;
  GeneralMatrix magnitudes_;
  Vector column_sums_;
};

}  // namespace

std::shared_ptr<const Actuation> make_nodal_actuation(std::vector<MatrixPair> matrices,
                                                      std::shared_ptr<const ControlSpace> controls,
                                                      double gain) {
  return std::make_shared<NodalActuation>(std::move(matrices), std::move(controls), gain);
}

std::shared_ptr<const Actuation> make_scaled_actuation(std::shared_ptr<const Actuation> unscaled,
                                                       Vector factors) {
  return std::make_shared<ScaledActuation>(std::move(unscaled), std::move(factors));
}

std::shared_ptr<const Actuation> make_general_actuation(GeneralMatrix matrix) {
  return std::make_shared<GeneralActuation>(std::move(matrix));
}

}  // namespace spoc
