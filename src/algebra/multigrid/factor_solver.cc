#include "spoc/algebra/multigrid/factor_solver.h"

#include "spoc/algebra/multigrid/algebraic_multigrid.h"
#include "spoc/algebra/multigrid/coupled_multigrid.h"

namespace spoc {
namespace {

/// Without coupling, the two fields of the coupled cycle are a cycle and its transpose.
class GeometricFactors : public FactorSolver {
 public:
  explicit GeometricFactors(const Level& level) : operators_(level.operators), cycle_(level) {}

  void update(Vector shift) override {
    const Vector none(operators_.layout(), 1);
    cycle_.update(
        {none, none, shift.empty() ? Vector() : std::move(shift).with_steps(operators_.steps)});
  }
  Vector solve(const Vector& rhs) const override {
    return std::move(cycle_.apply(rhs, Vector())[0]);
  }
  Vector solve_transposed(const Vector& rhs) const override {
    return std::move(cycle_.apply(Vector(), rhs)[1]);
  }
  BlockVector solve_both(const Vector& rhs, const Vector& transposed_rhs) const override {
    return cycle_.apply(rhs, transposed_rhs);
  }

 private:
  const Operators& operators_;
  CoupledMultigrid cycle_;
};

/// Each step's cycle V_j starts from the step before, so that its error does not damp slow modes:
///     y_j = y_(j-1) + V_j (r_j - (stiffness_j + E_j) y_(j-1)).
class AlgebraicSweeps : public FactorSolver {
 public:
  explicit AlgebraicSweeps(const Operators& operators) : operators_(operators) {}

  void update(Vector shift) override {
    shift_ = operators_.with_added_reaction(std::move(shift));

    if (shift_.empty()) shift_ = Vector(operators_.layout(), 1);
    cycles_.clear();
    for (int step = 0; step < operators_.steps; ++step) {
      if (step > 0 && repeats_previous(step)) {
        cycles_.push_back(cycles_.back());
        continue;
      }
      const MatrixPair& matrix = operators_.at(step).implicit;
      const auto build = [&](const MatrixPointer& which) {
        return std::make_shared<AlgebraicMultigrid>(operators_, *which, shift_.step(step),
                                                    matrix.is_symmetric());
      };
      const auto plain = build(matrix.plain);
      cycles_.push_back({plain, matrix.is_symmetric() ? plain : build(matrix.transposed)});
    }
  }

  Vector solve(const Vector& rhs) const override {
    Vector result = operators_.uninitialized();
    Vector y(operators_.layout(), 1);
    Vector change = y;
    for (int step = 0; step < operators_.steps; ++step) {
      Vector defect = rhs.only_step(step);
      if (step > 0) defect.add(-1, shifted_product(*operators_.at(step).stiffness.plain, step, y));
      cycles_[step].plain->apply(defect.step(0), change.step(0));
      y.add(1, change);
      std::copy_n(y.step(0), y.n_owned(), result.step(step));
    }
    return result;
  }

  /// p_j = V_j^T q_j with q_j = r_j + q_(j+1) - (stiffness_(j+1) + E_(j+1))^T p_(j+1)
  Vector solve_transposed(const Vector& rhs) const override {
    Vector result = operators_.uninitialized();
    Vector q(operators_.layout(), 1);
    Vector p = q;
    for (int step = operators_.steps - 1; step >= 0; --step) {
      q.add(1, rhs.only_step(step));
      cycles_[step].transposed->apply(q.step(0), p.step(0));
      std::copy_n(p.step(0), p.n_owned(), result.step(step));
      if (step > 0) q.add(-1, shifted_product(*operators_.at(step).stiffness.transposed, step, p));
    }
    return result;
  }

 private:
  struct Cycles {
    std::shared_ptr<const AlgebraicMultigrid> plain;
    std::shared_ptr<const AlgebraicMultigrid> transposed;
  };

  bool repeats_previous(int step) const {
    const double* const shift = shift_.step(step);
    return operators_.step_matrices.size() == 1 &&
           !operators_.comm().any(
               !std::equal(shift, shift + shift_.n_owned(), shift_.step(step - 1)));
  }

  Vector shifted_product(const SparseMatrix& matrix, int step, const Vector& x) const {
    Vector result = matrix * x;
    for_each_entry(x, [&, shift = shift_.step(step)](std::size_t, std::size_t i) {
      result[i] += shift[i] * x[i];
    });
    operators_.clear_dirichlet(result);
    return result;
  }

  const Operators& operators_;
  Vector shift_;
  std::vector<Cycles> cycles_;
};

}  // namespace

std::unique_ptr<FactorSolver> make_factor_solver(const Level& level, Multigrid multigrid) {
  if (multigrid == Multigrid::geometric) return std::make_unique<GeometricFactors>(level);
  return std::make_unique<AlgebraicSweeps>(level.operators);
}

}  // namespace spoc
