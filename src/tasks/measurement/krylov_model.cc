#include "spoc/tasks/measurement/krylov_model.h"

#include <cmath>

#include "spoc/base/timer.h"

namespace spoc {
namespace {

using Eigen::Index;

/// The owned rows of a Vector's steps
template <class Steps>
auto columns_of(Steps& v) {
  using Matrix = std::conditional_t<std::is_const_v<Steps>, const DenseMatrix, DenseMatrix>;
  const auto stride = static_cast<Index>(v.steps() > 1 ? v.offset(1) : v.n_owned());
  return Eigen::Map<Matrix, 0, Eigen::OuterStride<>>(v.step(0), v.n_owned(), v.steps(),
                                                     Eigen::OuterStride<>(stride));
}

/// a^T b, over all ranks
DenseMatrix overlaps(const Eigen::Ref<const DenseMatrix>& a, const Eigen::Ref<const DenseMatrix>& b,
                     const Communicator& comm) {
  DenseMatrix sums = DenseMatrix::Zero(a.cols(), b.cols());
  if (a.size() > 0 && b.size() > 0) add_transposed_product(a, b, sums);
  comm.sum_in_place(sums.data(), sums.size());
  return sums;
}

void take_off(const Eigen::Ref<const DenseMatrix>& basis, Eigen::Ref<DenseMatrix> columns,
              const Communicator& comm) {
  const DenseMatrix amounts = overlaps(basis, columns, comm);
  for (Index c = 0; c < columns.cols(); ++c)
    for (Index k = 0; k < basis.cols(); ++k) columns.col(c) -= amounts(k, c) * basis.col(k);
}

}  // namespace

KrylovModel::KrylovModel(const LinearDynamics& dynamics, const Vector& steady, DenseMatrix gain,
                         double accuracy)
    : dynamics_(dynamics),
      accuracy_(accuracy),
      first_stored_(dynamics.stored(steady)),
      readings_(gain.rows(), 0),
      gain_(std::move(gain)) {
  first_stored_.scale(-1);
  add(dynamics.in_free_rows(steady));
  // One step of inverse iteration
  const Vector slow = dynamics.steady_for(first_stored_);
  for (int c = 0; c < slow.steps(); ++c) {
    const Vector own = slow.only_step(c);
    if (const double loss = dot(own, dynamics.conducted(own)); loss != 0)
      slowest_time_ = std::max(slowest_time_, std::abs(dot(own, dynamics.stored(own)) / loss));
  }
  add(slow);
}

// Gram-Schmidt; a second pass takes off what rounding has left.
void KrylovModel::add(Vector states) {
  const ScopedTimer timer("basis");
  const Communicator& comm = states.comm();
  auto columns = columns_of(states);
  const DenseVector sizes = overlaps(columns, columns, comm).diagonal().cwiseSqrt();
  for (int pass = 0; pass < 2; ++pass)
    for (const Vector& block : basis_) take_off(columns_of(block), columns, comm);
  int n_new = 0;
  for (Index c = 0; c < columns.cols(); ++c) {
    for (int pass = 0; pass < 2; ++pass)
      take_off(columns.leftCols(n_new), columns.middleCols(c, 1), comm);
    const double left = std::sqrt(comm.sum(columns.col(c).squaredNorm()));
    if (left > accuracy_ * sizes[c]) columns.col(n_new++) = columns.col(c) / left;
  }
  if (n_new > 0)
    columns_of(basis_.emplace_back(states.shared_layout(), n_new)) = columns.leftCols(n_new);
}

DenseMatrix KrylovModel::projected(const Vector& rows) const {
  DenseMatrix sums(0, rows.steps());
  for (const Vector& block : basis_) {
    sums.conservativeResize(sums.rows() + block.steps(), Eigen::NoChange);
    sums.bottomRows(block.steps()) = overlaps(columns_of(block), columns_of(rows), rows.comm());
  }
  return sums;
}

March KrylovModel::add_march(double step_length, int n_steps) {
  March march{step_length, {}};
  const std::function<Vector(const Vector&)> advance =
      dynamics_.euler_step(step_length, n_steps * first_stored_.steps());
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
  const ScopedTimer timer("projection");
  const DenseMatrix start = projected(first_stored_);
  const Index n = start.rows();
  const Index n_read = readings_.cols();
  readings_.conservativeResize(Eigen::NoChange, n);
  DenseMatrix capacity(n, n);
  DenseMatrix stiffness(n, n);
  Index first = 0;
  for (const Vector& block : basis_) {
    capacity.middleCols(first, block.steps()) = projected(dynamics_.stored(block));
    stiffness.middleCols(first, block.steps()) = projected(dynamics_.conducted(block));
    if (first >= n_read) readings_.middleCols(first, block.steps()) = dynamics_.readings_of(block);
    first += block.steps();
  }
  const std::optional<DenseMatrix> inverse = inverse_of(capacity);
  if (!inverse) throw RunError("the projected model has a state without capacity");
  return {-product(*inverse, stiffness), product(*inverse, start), readings_, gain_};
}

}  // namespace spoc
