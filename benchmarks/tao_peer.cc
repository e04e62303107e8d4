// The peer: PETSc TAO on the reduced problem, on one rank, with spoc's matrices. The unknowns are
// the parts of u = u+ - u-, scaled by sqrt(W); state and adjoint are warm-started Krylov solves
// with BoomerAMG. It starts from the solution on the next coarser mesh, and stops at a relative L2
// error of 1e-4 in the control. Usage: tao_peer TAO_TYPE KRYLOV_TOLERANCE MAX_SECONDS FILE.prm
// [KEY=VALUE]...

#include <fmt/format.h>
#include <petsctao.h>

#include <cmath>

#include "loaded_problem.h"
#include "spoc/base/runtime.h"
#include "spoc/base/timer.h"
#include "spoc/optimization/control/drivers/solve.h"

namespace {

using spoc::DiscreteProblem;
using spoc::LocalIndex;
using spoc::Vector;

void check(PetscErrorCode code) {
  if (code != 0) throw std::runtime_error("a PETSc call failed");
}

/// Solves with one step's matrix in the free nodes.
class StepSolver {
 public:
  StepSolver(const spoc::Operators& op, const spoc::SparseMatrix& matrix, int dimension,
             double tolerance) {
    const spoc::CsrPattern pattern = op.pattern->to_csr();
    const std::vector<double> values = matrix.csr_values();
    const std::vector<PetscInt> starts(pattern.row_start.begin(), pattern.row_start.end());
    const std::vector<PetscInt> columns(pattern.columns.begin(), pattern.columns.end());
    const std::vector<PetscInt> fixed(op.dirichlet_nodes.begin(), op.dirichlet_nodes.end());
    const PetscInt n = pattern.n_rows();
    check(MatCreateSeqAIJ(PETSC_COMM_SELF, n, n, 0, nullptr, &matrix_));
    check(MatSeqAIJSetPreallocationCSR(matrix_, starts.data(), columns.data(), values.data()));
    check(MatZeroRowsColumns(matrix_, static_cast<PetscInt>(fixed.size()), fixed.data(), 1, nullptr,
                             nullptr));
    check(VecCreateSeqWithArray(PETSC_COMM_SELF, 1, n, nullptr, &rhs_));
    check(VecCreateSeqWithArray(PETSC_COMM_SELF, 1, n, nullptr, &solution_));
    check(PetscOptionsInsertString(nullptr, "-pc_type hypre -ksp_initial_guess_nonzero"));
    if (dimension == 3)
      check(PetscOptionsInsertString(
          nullptr,
          "-pc_hypre_boomeramg_coarsen_type HMIS -pc_hypre_boomeramg_interp_type ext+i "
          "-pc_hypre_boomeramg_P_max 4 -pc_hypre_boomeramg_no_CF"));
    check(KSPCreate(PETSC_COMM_SELF, &krylov_));
    check(KSPSetOperators(krylov_, matrix_, matrix_));
    check(KSPSetType(krylov_, op.is_symmetric_in_space() ? KSPCG : KSPGMRES));
    // PETSc would call it divergence if a warm start is far larger than the right-hand side.
    constexpr double no_divergence_test = 1e100;
    check(KSPSetTolerances(krylov_, tolerance, 0, no_divergence_test, 200));
    check(KSPSetErrorIfNotConverged(krylov_, PETSC_TRUE));
    check(KSPSetFromOptions(krylov_));
  }

  void solve(const double* rhs, double* solution) const {
    check(VecPlaceArray(rhs_, rhs));
    check(VecPlaceArray(solution_, solution));
    check(KSPSolve(krylov_, rhs_, solution_));
    check(VecResetArray(rhs_));
    check(VecResetArray(solution_));
  }

 private:
  Mat matrix_ = nullptr;
  Vec rhs_ = nullptr;
  Vec solution_ = nullptr;
  KSP krylov_ = nullptr;
};

double relative_error(const DiscreteProblem& problem, Vector control, const Vector& exact) {
  control.add(-1, exact);
  return problem.controls().norm(control) / problem.controls().norm(exact);
}

class Peer {
 public:
  Peer(const DiscreteProblem& problem, int dimension, double tolerance, const Vector& exact,
       double max_seconds)
      : problem_(problem),
        op_(problem.operators()),
        exact_(exact),
        max_seconds_(max_seconds),
        n_(static_cast<std::size_t>(op_.layout()->n_owned()) * op_.steps),
        state_solver_(op_, *op_.at(0).implicit.plain, dimension, tolerance),
        adjoint_solver_(
            op_.is_symmetric_in_space()
                ? state_solver_
                : StepSolver(op_, *op_.at(0).implicit.transposed, dimension, tolerance)),
        boundary_(problem.zero_iterate()),
        x_(boundary_),
        free_state_(op_.zeros()) {}

  void run(const char* type, const Vector& first_control) {
    std::vector<double> lower(2 * n_);
    std::vector<double> upper(2 * n_);
    std::vector<double> start(2 * n_);
    for_each_entry(x_.control, [&](std::size_t k, std::size_t i) {
      const double root = std::sqrt(op_.controls->weights[i]);
      lower[k] = root * std::max(problem_.bounds().lower[k], 0.0);
      upper[k] = root * std::max(problem_.bounds().upper[k], 0.0);
      lower[n_ + k] = root * std::max(-problem_.bounds().upper[k], 0.0);
      upper[n_ + k] = root * std::max(-problem_.bounds().lower[k], 0.0);
      start[k] = std::clamp(root * first_control[k], lower[k], upper[k]);
      start[n_ + k] = std::clamp(-root * first_control[k], lower[n_ + k], upper[n_ + k]);
    });

    Tao tao = nullptr;
    check(TaoCreate(PETSC_COMM_SELF, &tao));
    check(TaoSetType(tao, type));
    check(TaoSetSolution(tao, wrap(start)));
    check(TaoSetVariableBounds(tao, wrap(lower), wrap(upper)));
    check(TaoSetObjectiveAndGradient(
        tao, nullptr,
        [](Tao, Vec x, double* value, Vec gradient, void* peer) {
          *value = static_cast<Peer*>(peer)->evaluate(x, gradient);
          return PetscErrorCode(0);
        },
        this));
    set_hessian(tao);
    check(TaoSetConvergenceTest(
        tao,
        [](Tao solver, void* peer) {
          return static_cast<Peer*>(peer)->is_done()
                     ? TaoSetConvergedReason(solver, TAO_CONVERGED_USER)
                     : 0;
        },
        this));
    check(TaoSetMaximumFunctionEvaluations(tao, 1000000));
    check(TaoSolve(tao));
    fmt::print(R"("seconds": {}, "pde_solves": {}, "error": {})", seconds(), pde_solves_, error_);
  }

 private:
  static Vec wrap(std::vector<double>& values) {
    Vec v = nullptr;
    check(VecCreateSeqWithArray(PETSC_COMM_SELF, 1, static_cast<PetscInt>(values.size()),
                                values.data(), &v));
    return v;
  }

  void set_hessian(Tao tao) {
    Mat hessian = nullptr;
    const auto size = static_cast<PetscInt>(2 * n_);
    check(MatCreateShell(PETSC_COMM_SELF, size, size, size, size, this, &hessian));
    PetscErrorCode (*const product)(Mat, Vec, Vec) = [](Mat matrix, Vec v, Vec result) {
      Peer* peer = nullptr;
      check(MatShellGetContext(matrix, &peer));
      peer->apply_hessian(v, result);
      return PetscErrorCode(0);
    };
    check(MatShellSetOperation(hessian, MATOP_MULT, reinterpret_cast<void (*)()>(product)));
    check(TaoSetHessian(
        tao, hessian, hessian, [](Tao, Vec, Mat, Mat, void*) { return PetscErrorCode(0); },
        nullptr));
  }

  Vector control_of(Vec unknowns) const {
    const double* parts = nullptr;
    check(VecGetArrayRead(unknowns, &parts));
    Vector control = make_vector(x_.control, [&](std::size_t k, std::size_t i) {
      return (parts[k] - parts[n_ + k]) / std::sqrt(op_.controls->weights[i]);
    });
    check(VecRestoreArrayRead(unknowns, &parts));
    return control;
  }

  /// The derivatives in both parts, for that of the smooth terms in u.
  void write_derivative(const Vector& smooth, double l1_share, Vec result) const {
    double* out = nullptr;
    check(VecGetArray(result, &out));
    for_each_entry(smooth, [&](std::size_t k, std::size_t i) {
      const double root = std::sqrt(op_.controls->weights[i]);
      out[k] = root * (l1_share * problem_.l1_weight()[i] + smooth[k]);
      out[n_ + k] = root * (l1_share * problem_.l1_weight()[i] - smooth[k]);
    });
    check(VecRestoreArray(result, &out));
  }

  void apply_hessian(Vec direction, Vec result) {
    spoc::Iterate change{op_.zeros(), op_.zeros(), control_of(direction)};
    sweep(false, op_.actuation_product(change.control), change.state);
    sweep(true, op_.free_rows(op_.state_hessian_rows(change.state)), change.adjoint);
    change.adjoint.scale(-1);
    write_derivative(problem_.gradient(change), 0, result);
  }

  double seconds() const { return watch_.seconds() - judging_seconds_; }

  /// The comparison with the exact control is not TAO's time.
  bool is_done() {
    const spoc::Stopwatch judging;
    error_ = relative_error(problem_, x_.control, exact_);
    judging_seconds_ += judging.seconds();
    return error_ <= 1e-4 || seconds() > max_seconds_;
  }

  /// One sweep through the steps, forwards or backwards.
  void sweep(bool is_adjoint, Vector rhs, Vector& solution) {
    Vector neighbour(op_.layout(), 1);
    const spoc::MatrixPair& capacity = op_.at(0).capacity;
    for (int count = 0; count < op_.steps; ++count) {
      const int step = is_adjoint ? op_.steps - 1 - count : count;
      if (count > 0) {
        Vector memory = *(is_adjoint ? capacity.transposed : capacity.plain) * neighbour;
        op_.clear_dirichlet(memory);
        for (LocalIndex i = 0; i < memory.n_owned(); ++i)
          rhs.step(step)[i] += op_.inverse_step_length * memory[i];
      }
      (is_adjoint ? adjoint_solver_ : state_solver_).solve(rhs.step(step), solution.step(step));
      std::copy_n(solution.step(step), neighbour.n_owned(), neighbour.step(0));
    }
    ++pde_solves_;
  }

  double evaluate(Vec unknowns, Vec gradient) {
    const double* parts = nullptr;
    check(VecGetArrayRead(unknowns, &parts));
    const Vector& w = op_.controls->weights;
    boundary_.control = x_.control = control_of(unknowns);
    sweep(false, problem_.state_residual(boundary_), free_state_);
    const Vector misfit = make_vector(x_.control, [&](std::size_t k, std::size_t) {
      return problem_.desired_state[k] - free_state_[k] - boundary_.state[k];
    });
    Vector observed = op_.observation->weighted(misfit);
    double value = dot(misfit, observed) / 2 +
                   problem_.l2_weight / 2 * dot(x_.control, *op_.controls->mass * x_.control);
    value += sum_over_entries(misfit, [&](std::size_t k, std::size_t i) {
      return problem_.l1_weight()[i] * std::sqrt(w[i]) * (parts[k] + parts[n_ + k]);
    });
    check(VecRestoreArrayRead(unknowns, &parts));
    op_.clear_dirichlet(observed);
    sweep(true, std::move(observed), x_.adjoint);

    write_derivative(problem_.gradient(x_), 1, gradient);
    return value;
  }

  const DiscreteProblem& problem_;
  const spoc::Operators& op_;
  const Vector& exact_;
  double max_seconds_;
  std::size_t n_;
  StepSolver state_solver_;
  StepSolver adjoint_solver_;
  /// The state is the Dirichlet values in `boundary_` plus `free_state_`.
  spoc::Iterate boundary_;
  spoc::Iterate x_;
  Vector free_state_;
  /// Starts after the matrices are copied; BoomerAMG's set-up comes with the first solve.
  spoc::Stopwatch watch_;
  double judging_seconds_ = 0;
  int pde_solves_ = 0;
  double error_ = 1;
};

}  // namespace

int main(int argc, char** argv) try {
  const spoc::Runtime runtime;
  PetscBool has_started = PETSC_FALSE;
  check(PetscInitialized(&has_started));
  if (has_started == PETSC_FALSE) check(PetscInitializeNoArguments());
  spoc::benchmark::LoadedProblem loaded(argv + 4, argv + argc);
  spoc::SolverSettings solver = loaded.settings.solver;
  const auto control = [&] {
    return solve(loaded.discretization->problems(), *loaded.settings.method, solver)
        .solution.control;
  };
  const Vector by_default = control();
  solver.tolerance = 1e-9;
  const Vector exact = control();
  fmt::print(R"({{"spoc_error": {}, )", relative_error(loaded.finest(), by_default, exact));
  std::vector<DiscreteProblem> coarser = loaded.discretization->problems();
  coarser.pop_back();
  const Vector start = coarser.empty()
                           ? loaded.finest().zero_iterate().control
                           : loaded.finest().level->control_from_coarser_mesh->prolonged(
                                 solve(coarser, *loaded.settings.method, solver).solution.control);
  Peer(loaded.finest(), loaded.settings.problem.mesh.dimension, std::stod(argv[2]), exact,
       std::stod(argv[3]))
      .run(argv[1], start);
  fmt::print("}}\n");
  return 0;
} catch (const std::exception& error) {
  std::fputs(error.what(), stderr);
  return 1;
}
