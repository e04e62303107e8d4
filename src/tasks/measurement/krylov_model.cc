#include "spoc/tasks/measurement/krylov_model.h"

#include <cmath>

#include "spoc/base/timer.h"

namespace spoc {
namespace {

using Eigen::Index;

DenseMatrix as_columns(const Vector& v) {
  DenseMatrix columns(v.n_owned(), v.steps());
  for (int c = 0; c < v.steps(); ++c) std::copy_n(v.step(c), v.n_owned(), columns.col(c).data());
  return columns;
}

/// a^T b, over all ranks
DenseMatrix overlaps(const Eigen::Ref<const DenseMatrix>& a, const Eigen::Ref<const DenseMatrix>& b,
                     const Communicator& comm) {
  DenseMatrix sums = DenseMatrix::Zero(a.cols(), b.cols());
  if (a.size() > 0 && b.size() > 0) add_transposed_product(a, b, sums);
  comm.sum_in_place(sums.data(), sums.size());
  return sums;
}

/// Classical Gram-Schmidt; a second pass takes off what rounding has left.
void take_off(const Eigen::Ref<const DenseMatrix>& basis, Eigen::Ref<DenseMatrix> columns,
              const Communicator& comm) {
  for (int pass = 0; pass < 2 && basis.cols() > 0; ++pass)
    columns.noalias() -= basis * overlaps(basis, columns, comm);
}

}  // namespace

KrylovModel::KrylovModel(const LinearDynamics& dynamics, const Vector& steady, DenseMatrix gain,
                         double accuracy)
    : dynamics_(dynamics),
      accuracy_(accuracy),
      first_stored_(dynamics.stored(steady)),
      basis_(steady.n_owned(), 0),
      readings_(gain.rows(), 0),
      gain_(std::move(gain)) {
  first_stored_.scale(-1);
  add(dynamics.in_free_rows(steady));
  // A step that never ends gives K^-1 E w over its length, which is one step of inverse iteration.
  constexpr double endless = 1e30;
  const Vector slow = dynamics.euler_step(endless)(first_stored_);
  for (int c = 0; c < slow.steps(); ++c) {
    const Vector own = slow.only_step(c);
    if (const double loss = dot(own, dynamics.conducted(own)); loss != 0)
      slowest_time_ = std::max(slowest_time_, std::abs(dot(own, dynamics.stored(own)) / loss));
  }
  add(slow);
}

void KrylovModel::add(const Vector& states) {
  const ScopedTimer timer("basis");
  const Communicator& comm = states.comm();
  DenseMatrix columns = as_columns(states);
  const DenseVector sizes = overlaps(columns, columns, comm).diagonal().cwiseSqrt();
  take_off(basis_, columns, comm);
  Index n_new = 0;
  for (Index c = 0; c < columns.cols(); ++c) {
    take_off(columns.leftCols(n_new), columns.middleCols(c, 1), comm);
    const double left = std::sqrt(comm.sum(columns.col(c).squaredNorm()));
    if (left > accuracy_ * sizes[c]) columns.col(n_new++) = columns.col(c) / left;
  }
  if (n_new == 0) return;
  basis_.conservativeResize(Eigen::NoChange, basis_.cols() + n_new);
  basis_.rightCols(n_new) = columns.leftCols(n_new);
}

March KrylovModel::add_march(double step_length, int n_steps) {
  March march{step_length, {}};
  const std::function<Vector(const Vector&)> advance = dynamics_.euler_step(step_length);
  Vector stored = first_stored_;
  for (int step = 0; step < n_steps; ++step) {
    const Vector states = advance(stored);
    march.responses.emplace_back(gain_ + dynamics_.readings_of(states));
    if (2 * step < n_steps) add(states);
    stored = dynamics_.stored(states);
  }
  return march;
}

StepSystem KrylovModel::system() {
  constexpr Index columns_at_once = 16;
  const ScopedTimer timer("projection");
  const Communicator& comm = first_stored_.comm();
  const Index n = basis_.cols();
  const Index n_read = readings_.cols();
  readings_.conservativeResize(Eigen::NoChange, n);
  DenseMatrix capacity(n, n);
  DenseMatrix stiffness(n, n);
  for (Index first = 0, count = 0; first < n; first += count) {
    count = std::min(columns_at_once, (first < n_read ? n_read : n) - first);
    Vector block(first_stored_.shared_layout(), static_cast<int>(count));
    for (int c = 0; c < block.steps(); ++c)
      std::copy_n(basis_.col(first + c).data(), block.n_owned(), block.step(c));
    capacity.middleCols(first, count) = overlaps(basis_, as_columns(dynamics_.stored(block)), comm);
    stiffness.middleCols(first, count) =
        overlaps(basis_, as_columns(dynamics_.conducted(block)), comm);
    if (first >= n_read) readings_.middleCols(first, count) = dynamics_.readings_of(block);
  }
  const std::optional<DenseMatrix> inverse = inverse_of(capacity);
  if (!inverse) throw RunError("the projected model has a state without capacity");
  return {-product(*inverse, stiffness),
          product(*inverse, overlaps(basis_, as_columns(first_stored_), comm)), readings_, gain_};
}

}  // namespace spoc
