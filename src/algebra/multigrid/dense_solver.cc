#include <Teuchos_LAPACK.hpp>
#include <Teuchos_SerialDenseMatrix.hpp>
#include <cmath>

#include "spoc/algebra/multigrid/smoother.h"

namespace spoc {
namespace {

using Dense = Teuchos::SerialDenseMatrix<int, double>;

/// Block elimination in time, as LineStep does for one node. With K = implicit + E, and L the
/// matrix capacity / tau, step j solves
///     [ K   -C - L_j G_(j-1) ] [ y ]   [ r + L_j y_(j-1)       ]
///     [ O    K^T             ] [ p ] = [ s + L_(j+1)^T p_(j+1) ],
/// where G_j is the response of y_j to p_(j+1).
class DenseSolver : public Smoother {
 public:
  explicit DenseSolver(const Operators& operators) : operators_(operators) {
    Vector number(operators.layout(), 1, 1);
    operators.clear_dirichlet(number);
    for (LocalIndex i = 0; i < number.n_owned(); ++i)
      if (number[i] != 0) free_nodes_.push_back(i);
    const auto starts = operators.comm().offsets(static_cast<GlobalIndex>(free_nodes_.size()));
    first_ = static_cast<int>(starts[operators.comm().rank()]);
    n_ = static_cast<int>(starts.back());
    number.fill(-1);
    for (std::size_t k = 0; k < free_nodes_.size(); ++k)
      number[free_nodes_[k]] = first_ + static_cast<double>(k);
    number.update_ghosts();
    for (const StepMatrices& step : operators.step_matrices) {
      implicit_.push_back(gather(*step.implicit.plain, number));
      memory_.push_back(gather(*step.capacity.plain, number));
      memory_.back().scale(operators.inverse_step_length);
    }
  }

  void update(const Coupling& coupling) override {
    if (n_ == 0) return;

    const Dense couplings = gather(coupling.control, coupling.observation);
    const Dense shifts = gather(coupling.shift, Vector());
    // p = balance_ * (its unknown) gives both off-diagonal blocks the same size, for the pivoting.
    const double control = Dense(Teuchos::View, couplings, n_, couplings.numCols()).normInf();
    const double observed = Dense(Teuchos::View, couplings, n_, couplings.numCols(), n_).normInf();
    balance_ = observed > 0
                   ? observed / std::max(std::sqrt(control * observed), at(implicit_, 0).normInf())
                   : 1;

    // Without control the state does not depend on the adjoint, whose rows must then not be pivots.
    constexpr double far_below_any_pivot = 0x1p-100;
    if (control == 0) balance_ /= far_below_any_pivot;
    steps_.assign(operators_.steps, {});
    for (int j = 0; j < operators_.steps; ++j) {
      Step& step = steps_[j];
      step.factors.shape(2 * n_, 2 * n_);
      for (int a = 0; a < n_; ++a) {
        for (int b = 0; b < n_; ++b)
          step.factors(a, b) = step.factors(n_ + b, n_ + a) =
              at(implicit_, j)(a, b) + (a == b ? shifts(a, j) : 0);
        step.factors(a, n_ + a) = -couplings(a, j) * balance_;
        step.factors(n_ + a, a) = couplings(n_ + a, j) / balance_;
      }
      if (j > 0)
        Dense(Teuchos::View, step.factors, n_, n_, 0, n_)
            .multiply(Teuchos::NO_TRANS, Teuchos::NO_TRANS, -1, at(memory_, j),
                      Dense(Teuchos::View, steps_[j - 1].response, n_, n_), 1);
      step.pivots.resize(step.factors.numRows());
      int info = 0;
      lapack_.GETRF(2 * n_, 2 * n_, step.factors.values(), 2 * n_, step.pivots.data(), &info);
      if (j + 1 == operators_.steps) break;
      step.response.shape(2 * n_, n_);
      for (int a = 0; a < n_; ++a)
        for (int b = 0; b < n_; ++b) step.response(n_ + a, b) = at(memory_, j + 1)(b, a);
      solve(step, step.response);
    }
  }

  void smooth(const CoupledSystem& system, BlockVector& x) const override {
    x = {operators_.zeros(), operators_.zeros()};
    if (n_ == 0) return;
    Dense all = gather(system.state_rhs, system.adjoint_rhs);
    const auto part = [&](int first, int count, int j) {
      return Dense(Teuchos::View, all, count, 1, first, j);
    };
    for (int j = 0; j < operators_.steps; ++j) {
      part(n_, n_, j).scale(1 / balance_);
      if (j > 0)
        part(0, n_, j).multiply(Teuchos::NO_TRANS, Teuchos::NO_TRANS, 1, at(memory_, j),
                                part(0, n_, j - 1), 1);
      Dense both = part(0, 2 * n_, j);
      solve(steps_[j], both);
    }
    for (int j = operators_.steps - 1; j >= 0; --j) {
      if (j + 1 < operators_.steps)
        part(0, 2 * n_, j)
            .multiply(Teuchos::NO_TRANS, Teuchos::NO_TRANS, 1, steps_[j].response,
                      part(n_, n_, j + 1), 1);
      for (int k = 0; k < static_cast<int>(free_nodes_.size()); ++k) {
        x[0].step(j)[free_nodes_[k]] = all(first_ + k, j);
        x[1].step(j)[free_nodes_[k]] = balance_ * all(n_ + first_ + k, j);
      }
    }
  }

 private:
  struct Step {
    Dense factors;
    std::vector<int> pivots;
    /// Of (y_j, p_j) to p_(j+1).
    Dense response;
  };

  static const Dense& at(const std::vector<Dense>& matrices, int step) {
    return matrices[matrices.size() == 1 ? 0 : step];
  }

  void solve(const Step& step, Dense& rhs) const {
    int info = 0;
    lapack_.GETRS('N', 2 * n_, rhs.numCols(), step.factors.values(), 2 * n_, step.pivots.data(),
                  rhs.values(), rhs.stride(), &info);
  }

  void sum_over_ranks(Dense& matrix) const {
    operators_.comm().sum_in_place(matrix.values(),
                                   static_cast<std::size_t>(matrix.numRows()) * matrix.numCols());
  }

  Dense gather(const SparseMatrix& matrix, const Vector& number) const {
    const CsrPattern pattern = matrix.pattern().to_csr();
    const std::vector<double> values = matrix.csr_values();
    Dense result(n_, n_);
    for (const LocalIndex i : free_nodes_)
      for (std::size_t k = pattern.row_start[i]; k < pattern.row_start[i + 1]; ++k)
        if (const double column = number[pattern.columns[k]]; column >= 0)
          result(static_cast<int>(number[i]), static_cast<int>(column)) = values[k];
    sum_over_ranks(result);
    return result;
  }

  /// A column per step, with the free values of `upper` above those of `lower`.
  Dense gather(const Vector& upper, const Vector& lower) const {
    Dense result(2 * n_, operators_.steps);
    for (int j = 0; j < operators_.steps; ++j)
      for (int k = 0; k < static_cast<int>(free_nodes_.size()); ++k) {
        if (!upper.empty()) result(first_ + k, j) = upper.step(j)[free_nodes_[k]];
        if (!lower.empty()) result(n_ + first_ + k, j) = lower.step(j)[free_nodes_[k]];
      }
    sum_over_ranks(result);
    return result;
  }

  const Operators& operators_;
  Teuchos::LAPACK<int, double> lapack_;
  std::vector<LocalIndex> free_nodes_;
  /// The number of this rank's first free node, and the count over all ranks.
  int first_ = 0;
  int n_ = 0;
  std::vector<Dense> implicit_;
  std::vector<Dense> memory_;
  double balance_ = 1;
  std::vector<Step> steps_;
};

}  // namespace

std::unique_ptr<Smoother> make_dense_solver(const Operators& operators) {
  return std::make_unique<DenseSolver>(operators);
}

}  // namespace spoc
