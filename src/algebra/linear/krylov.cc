#include "spoc/algebra/linear/krylov.h"

// Belos's GMRES headers use this class without including it.
#include <Teuchos_SerialDenseMatrix.hpp>

#include <BelosBlockFGmresIter.hpp>
#include <BelosIMGSOrthoManager.hpp>
#include <BelosMinresIter.hpp>
#include <cmath>
#include <utility>

#include "spoc/algebra/linear/belos_adapter.h"
#include "spoc/base/watchdog.h"

// The iteration classes are used without their solver managers, which would compute the explicit
// residual and fix the restart length.

namespace spoc {
namespace {

using Columns = Belos::MultiVec<double>;
using Map = Belos::Operator<double>;
using BelosProblem = Belos::LinearProblem<double, Columns, Map>;
using Teuchos::rcp;
using Teuchos::rcpFromRef;

/// Stops when the recurrence's residual has fallen enough, is not finite, at an iteration
/// limit, or when the run is interrupted.
class RecurrenceTest : public Belos::StatusTest<double, Columns, Map> {
 public:
  RecurrenceTest(double reduction, int max_iterations, int done_before = 0)
      : wanted_(reduction), max_iterations_(max_iterations), done_before_(done_before) {}

  double reduction() const { return reduction_; }

  Belos::StatusType checkStatus(Belos::Iteration<double, Columns, Map>* iteration) override {
    std::vector<double> norms(1);
    iteration->getNativeResiduals(&norms);
    if (iteration->getNumIters() == 0) first_norm_ = norms[0];
    reduction_ = norms[0] / first_norm_;
    const bool go_on =
        reduction_ > wanted_ && iteration->getNumIters() < max_iterations_ &&
        (iteration->getNumIters() == 0 ||
         !Watchdog::interrupts("Krylov iteration", done_before_ + iteration->getNumIters()));
    return status_ = go_on ? Belos::Failed : Belos::Passed;
  }
  Belos::StatusType getStatus() const override { return status_; }
  void reset() override { status_ = Belos::Undefined; }
  void print(std::ostream& out, int) const override { out << reduction_ << '\n'; }

 private:
  double wanted_;
  int max_iterations_;
  int done_before_;
  double first_norm_ = 1;
  double reduction_ = 1;
  Belos::StatusType status_ = Belos::Undefined;
};

Teuchos::RCP<BelosProblem> make_problem(const LinearMap& matrix, const LinearMap& preconditioner,
                                        const BelosColumns& rhs) {
  auto problem =
      rcp(new BelosProblem(rcp(new BelosMap(matrix)), rcp(rhs.Clone(1)), rcpFromRef(rhs)));
  problem->setRightPrec(rcp(new BelosMap(preconditioner)));
  problem->setProblem();
  problem->setLSIndex({0});
  return problem;
}

/// One cycle for a right-hand side of norm `rhs_norm`, which is consumed.
KrylovResult gmres_cycle(const LinearMap& matrix, const LinearMap& preconditioner, BlockVector rhs,
                         double rhs_norm, double reduction, int length, int done_before) {
  BelosColumns first_direction(std::move(rhs));
  first_direction.MvScale(1 / rhs_norm);
  length = static_cast<int>(std::min<std::ptrdiff_t>(length, first_direction.GetGlobalLength()));
  RecurrenceTest rule(reduction, length, done_before);
  Teuchos::ParameterList sizes;
  sizes.set("Num Blocks", length);
  Belos::BlockFGmresIter<double, Columns, Map> iteration(
      make_problem(matrix, preconditioner, first_direction),
      rcp(new Belos::OutputManager<double>()), rcpFromRef(rule),
      rcp(new Belos::IMGSOrthoManager<double, Columns, Map>()), sizes);
  Belos::GmresIterationState<double, Columns> start;
  start.V = rcpFromRef(first_direction);
  BelosColumns::Dense coefficient(1, 1);
  coefficient(0, 0) = rhs_norm;
  start.z = rcpFromRef(coefficient);
  iteration.initializeGmres(start);
  try {
    iteration.iterate();
  } catch (const Belos::GmresIterationOrthoFailure&) {
    return {first_direction.release(0), iteration.getNumIters(), std::nan("")};
  }
  const auto update = iteration.getCurrentUpdate();
  return {dynamic_cast<BelosColumns&>(*update).release(0), iteration.getNumIters(),
          rule.reduction()};
}

/// residual -= matrix x
void subtract_image(const LinearMap& matrix, const BlockVector& x, BlockVector& residual) {
  const BlockVector image = matrix(x);
  for (std::size_t block = 0; block < residual.size(); ++block)
    residual[block].add(-1, image[block]);
}

/// sqrt(v^T preconditioner v)
double preconditioned_norm(const LinearMap& preconditioner, const BlockVector& v) {
  const BlockVector image = preconditioner ? preconditioner(v) : v;
  double square = 0;
  for (std::size_t block = 0; block < v.size(); ++block) square += dot(v[block], image[block]);
  return std::sqrt(std::abs(square));
}

/// With a zero or non-finite right-hand side there is nothing to iterate on.
bool is_trivial(double rhs_norm) { return rhs_norm == 0 || !std::isfinite(rhs_norm); }

}  // namespace

double norm(const BlockVector& v) {
  double square = 0;
  for (const Vector& block : v) square += local_dot(block, block);
  return std::sqrt(v[0].comm().sum(square));
}

KrylovResult gmres(const LinearMap& matrix, const LinearMap& preconditioner, BlockVector rhs,
                   const KrylovControl& control) {
  const double rhs_norm = norm(rhs);
  if (is_trivial(rhs_norm)) return {std::move(rhs), 0, 0 * rhs_norm};
  // The residual is kept for a restart.
  BlockVector& residual = rhs;
  double residual_norm = rhs_norm;
  KrylovResult result;
  for (int length = control.first_cycle;; length = std::min(2 * length, control.longest_cycle)) {
    KrylovResult cycle = gmres_cycle(matrix, preconditioner, residual, residual_norm,
                                     std::min(0.9, control.reduction * rhs_norm / residual_norm),
                                     std::min(length, control.max_iterations - result.iterations),
                                     result.iterations);
    result.iterations += cycle.iterations;
    result.reduction = cycle.reduction * residual_norm / rhs_norm;
    const bool stalled = length == control.longest_cycle && cycle.reduction > 0.95;
    const bool go_on = result.reduction > control.reduction && !stalled &&
                       result.iterations < control.max_iterations && !Watchdog::has_interrupted();
    if (go_on || (control.checks_residual && !std::isnan(result.reduction))) {
      subtract_image(matrix, cycle.solution, residual);
      residual_norm = norm(residual);
      result.reduction = residual_norm / rhs_norm;
    }
    accumulate(std::move(cycle.solution), result.solution);
    if (!go_on || is_trivial(residual_norm)) return result;
  }
}

KrylovResult minres(const LinearMap& matrix, const LinearMap& preconditioner, BlockVector rhs,
                    const KrylovControl& control) {
  const double rhs_norm = norm(rhs);
  if (is_trivial(rhs_norm)) return {std::move(rhs), 0, 0 * rhs_norm};
  const BelosColumns residual(std::move(rhs));
  const auto problem = make_problem(matrix, preconditioner, residual);
  RecurrenceTest rule(control.reduction, control.max_iterations);
  Belos::MinresIter<double, Columns, Map> iteration(
      problem, rcp(new Belos::OutputManager<double>()), rcpFromRef(rule), Teuchos::ParameterList());
  Belos::MinresIterationState<double, Columns> start;
  start.Y = rcpFromRef(residual);
  bool is_definite = true;
  try {
    iteration.initializeMinres(start);
    iteration.iterate();
  } catch (const std::logic_error&) {
    // Both of Belos's complaints about an indefinite preconditioner are logic errors.
    is_definite = false;
  }
  KrylovResult result{dynamic_cast<BelosColumns&>(*problem->getCurrLHSVec()).release(0),
                      iteration.getNumIters(), is_definite ? rule.reduction() : std::nan("")};
  if (control.checks_residual && is_definite) {
    BlockVector remainder = residual.read(0);
    subtract_image(matrix, result.solution, remainder);
    result.reduction = preconditioned_norm(preconditioner, remainder) /
                       preconditioned_norm(preconditioner, residual.read(0));
  }
  return result;
}

bool has_negative_curvature(const std::function<Vector(const Vector&)>& matrix, Vector start) {
  constexpr int most_iterations = 1000;
  Vector& residual = start;
  Vector direction = residual;
  double squared_norm = dot(residual, residual);
  const double converged = 1e-24 * squared_norm;
  for (int iteration = 0; iteration < most_iterations && squared_norm > converged; ++iteration) {
    const Vector image = matrix(direction);
    const double curvature = dot(direction, image);
    if (curvature <= 0) return true;
    residual.add(-squared_norm / curvature, image);
    const double before = std::exchange(squared_norm, dot(residual, residual));
    direction.scale(squared_norm / before);
    direction.add(1, residual);
  }
  return false;
}

}  // namespace spoc
