#include "spoc/optimization/estimation/balanced_truncation.h"

#include <cmath>

namespace spoc {
namespace {

using Eigen::Index;

/// Roberts's iteration for the sign of `a`, which is -I if that is stable. It takes W in `reached`
/// to the P of  a P + P a^T + W = 0,  and the same with a^T in `seen`; both may be empty.
bool solve_lyapunov(DenseMatrix a, DenseMatrix& reached, DenseMatrix& seen) {
  constexpr int most_steps = 100;
  const DenseMatrix identity = DenseMatrix::Identity(a.rows(), a.cols());
  for (int step = 0; step < most_steps; ++step) {
    if ((a + identity).norm() <= 1e-10) {
      reached /= 2;
      seen /= 2;
      return true;
    }
    const std::optional<DenseMatrix> inverse = inverse_of(a);
    if (!inverse) return false;
    const double scale = std::sqrt(inverse->norm() / a.norm());
    a = (scale * a + *inverse / scale) / 2;
    if (reached.size() == 0) continue;
    reached =
        (scale * reached + product(product(*inverse, reached), inverse->transpose()) / scale) / 2;
    seen = (scale * seen + transposed_product(*inverse, product(seen, *inverse)) / scale) / 2;
  }
  return false;
}

/// The system in the coordinates in which both Gramians are one falling diagonal, without those in
/// which that is rounding. `drive` stands for the inputs.
StepSystem balanced(const StepSystem& system, const DenseMatrix& drive) {
  constexpr double least_squared_share = 1e-15;
  DenseMatrix reached = product(drive, drive.transpose());
  DenseMatrix seen = transposed_product(system.c, system.c);
  if (!solve_lyapunov(system.a, reached, seen)) return system;
  const Spectrum of_reached = spectrum_of(reached);
  const DenseMatrix root =
      of_reached.vectors * of_reached.values.cwiseMax(0).cwiseSqrt().asDiagonal();
  const Spectrum hankel = spectrum_of(transposed_product(root, product(seen, root)));
  const Index n = (hankel.values.array() > least_squared_share * hankel.values.maxCoeff()).count();
  const DenseVector sizes = hankel.values.tail(n).reverse().cwiseSqrt();
  const DenseMatrix right = product(root, hankel.vectors.rightCols(n).rowwise().reverse()) *
                            sizes.cwiseSqrt().cwiseInverse().asDiagonal();
  DenseMatrix left = product(seen, right).transpose();
  left = product(inverse_of(product(left, right)).value_or(DenseMatrix::Zero(n, n)), left);
  return {product(left, product(system.a, right)), product(left, system.start),
          product(system.c, right), system.gain};
}

StepSystem truncated(const StepSystem& system, Index n) {
  return {system.a.topLeftCorner(n, n), system.start.topRows(n), system.c.leftCols(n), system.gain};
}

/// The other states are taken as settled at each time.
StepSystem with_settled_rest(const StepSystem& system, Index n) {
  const Index rest = system.n_states() - n;
  StepSystem kept = truncated(system, n);
  if (const std::optional<DenseMatrix> inverse =
          inverse_of(system.a.bottomRightCorner(rest, rest))) {
    const DenseMatrix following = product(*inverse, system.a.bottomLeftCorner(rest, n));
    kept.a -= product(system.a.topRightCorner(n, rest), following);
    kept.c -= product(system.c.rightCols(rest), following);
  }
  return kept;
}

}  // namespace

bool is_stable(const DenseMatrix& a) {
  DenseMatrix none;
  return a.size() == 0 || solve_lyapunov(a, none, none);
}

StepSystem balanced_truncation(const StepSystem& system,
                               const std::function<double(const StepSystem&)>& error,
                               double tolerance) {
  if (system.n_states() == 0) return system;
  const StepSystem of_steps = balanced(system, system.start);
  const StepSystem of_impulses = balanced(system, system.b());
  for (Index n = 0; n <= std::max(of_steps.n_states(), of_impulses.n_states()); ++n)
    for (StepSystem reduced : {with_settled_rest(of_impulses, std::min(n, of_impulses.n_states())),
                               truncated(of_steps, std::min(n, of_steps.n_states()))})
      if (error(reduced) <= tolerance && is_stable(reduced.a)) return reduced;
  return system;
}

}  // namespace spoc
