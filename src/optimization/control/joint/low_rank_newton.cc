// The Hessian K of the tracking term is the same in all Newton steps, and has few large
// eigenvalues. So each product with it is kept, as a column of F in Nystrom's approximation F F^T
// <= K.

#include <Eigen/Cholesky>

#include "spoc/algebra/linear/dense.h"
#include "spoc/algebra/linear/krylov.h"
#include "spoc/base/memory.h"
#include "spoc/base/watchdog.h"
#include "spoc/optimization/control/joint/joint_newton.h"

namespace spoc {
namespace {

using Eigen::Index;

class LowRankNewton : public JointNewton {
 public:
  explicit LowRankNewton(const JointProblem& problem)
      : problem_(problem), controls_(*problem.controls), comm_(problem.linear.comm()) {
    const Vector shape = controls_.zeros();
    for (int step = 0; step < shape.steps(); ++step)
      for (LocalIndex i = 0; i < shape.n_owned(); ++i)
        if (!problem.control_term->bounds().is_fixed(shape.offset(step) + i)) {
          free_.push_back(shape.offset(step) + i);
          lumped_.push_back(problem.l2_weight * controls_.weights[i]);
        }
    const double bytes = 2 * sizeof(double) * comm_.max(static_cast<double>(free_.size() + 1));
    most_columns_ = static_cast<Index>(
        std::min(most_rank, memory_share * available_bytes_per_rank(comm_) / bytes));
    factor_.resize(static_cast<Index>(free_.size()), 0);
  }

  void set_diagonals(const Vector& of_controls, const Vector& /*of_rows*/) override {
    diagonal_ = packed(of_controls);
    inverse_ = (diagonal_ + Eigen::Map<const DenseVector>(lumped_.data(), diagonal_.size()))
                   .cwiseInverse();
    inner_ = DenseMatrix();
  }

  JointPoint solve(const JointPoint& forces) override {
    constexpr double reduction = 1e-3;
    constexpr int most_rounds = 40;
    constexpr int iterations_per_round = 12;
    const DenseVector rhs = packed(forces.control);
    Vector x = controls_.zeros();
    DenseVector residual = rhs;
    for (int round = 0; round < most_rounds; ++round) {
      Watchdog::check("Newton system", round);
      update_preconditioner();
      if (size_of(residual) <= reduction * size_of(rhs)) break;
      KrylovControl control{reduction * size_of(rhs) / size_of(residual), iterations_per_round};
      control.checks_residual = false;
      const KrylovResult found = minres(
          [&](const BlockVector& v) { return blocks(unpacked(times(v[0]))); },
          [&](const BlockVector& v) { return blocks(unpacked(preconditioned(packed(v[0])))); },
          blocks(unpacked(residual)), control);
      x.add(1, found.solution[0]);
      if (found.iterations < iterations_per_round) break;
      residual = rhs - times(x);
    }
    return {std::move(x), Vector(), Vector::zeros_like(forces.extras)};
  }

 private:
  static constexpr double most_rank = 600;
  static constexpr double memory_share = 0.2;

  DenseVector packed(const Vector& v) const {
    DenseVector values(static_cast<Index>(free_.size()));
    for (Index k = 0; k < values.size(); ++k) values[k] = v[free_[k]];
    return values;
  }

  Vector unpacked(const DenseVector& values) const {
    Vector v = controls_.zeros();
    for (Index k = 0; k < values.size(); ++k) v[free_[k]] = values[k];
    return v;
  }

  DenseVector summed(DenseVector v) const {
    comm_.sum_in_place(v.data(), v.size());
    return v;
  }

  DenseVector times(const Vector& v) {
    const JointStates& states = problem_.states;
    const DenseVector x = packed(v);
    const DenseVector tracking =
        packed(states.pull_of(problem_.squares_times(states.effect_of(v))));
    products_.emplace_back(x, tracking);
    return tracking + problem_.l2_weight * packed(*controls_.mass * v) + diagonal_.cwiseProduct(x);
  }

  /// By Woodbury's formula, (D + F F^T)^-1 r
  DenseVector preconditioned(const DenseVector& r) const {
    const DenseVector amounts =
        solver_.solve(summed(factor_.transpose() * inverse_.cwiseProduct(r)));
    return inverse_.cwiseProduct(r - factor_ * amounts);
  }

  double size_of(const DenseVector& r) const {
    return std::sqrt(std::abs(comm_.sum(r.dot(preconditioned(r)))));
  }

  /// A step of Cholesky's method on K - F F^T, unless the noise of the solves would show in it or
  /// the diagonal covers it.
  void add_column(const DenseVector& v, const DenseVector& product) {
    constexpr double least_new_share = 1e-5;
    constexpr double least_gain = 0.05;
    const DenseVector rest = product - factor_ * summed(factor_.transpose() * v);
    const DenseVector sums =
        summed(Eigen::Vector3d(v.dot(product), v.dot(rest), rest.dot(inverse_.cwiseProduct(rest))));
    if (!(sums[1] > least_new_share * sums[0] && sums[0] > 0 && sums[2] > least_gain * sums[1]))
      return;
    factor_.conservativeResize(Eigen::NoChange, factor_.cols() + 1);
    factor_.rightCols(1) = rest / std::sqrt(sums[1]);
  }

  void update_preconditioner() {
    for (const auto& [v, product] : std::exchange(products_, {}))
      if (factor_.cols() < most_columns_) add_column(v, product);
    const Index n = factor_.cols();
    const Index n_known = inner_.cols();
    DenseMatrix added = DenseMatrix::Zero(n, n - n_known);
    add_transposed_product(factor_, inverse_.asDiagonal() * factor_.rightCols(n - n_known), added);
    comm_.sum_in_place(added.data(), added.size());
    added.bottomRows(n - n_known).diagonal().array() += 1;
    inner_.conservativeResize(n, n);
    inner_.rightCols(n - n_known) = added;
    solver_.compute(inner_);
  }

  const JointProblem& problem_;
  const ControlSpace& controls_;
  Communicator comm_;
  /// The entries of the control that may move, and alpha W there
  std::vector<std::size_t> free_;
  std::vector<double> lumped_;
  Index most_columns_ = 0;
  DenseVector diagonal_;
  DenseVector inverse_;
  DenseMatrix factor_;
  /// The upper half of I + F^T D^-1 F
  DenseMatrix inner_;
  Eigen::LLT<DenseMatrix, Eigen::Upper> solver_;
  /// Those that F has not taken in yet
  std::vector<std::pair<DenseVector, DenseVector>> products_;
};

}  // namespace

std::unique_ptr<JointNewton> make_low_rank_newton(const JointProblem& problem) {
  return std::make_unique<LowRankNewton>(problem);
}

}  // namespace spoc
