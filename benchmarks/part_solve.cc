// The yardstick for any problem: its state equation, step by step, with ML and Belos to 1e-8.
// spoc only builds the mesh and the matrices. Usage: part_solve FILE.prm [KEY=VALUE]...
#include <deal.II/lac/trilinos_precondition.h>

#include <Epetra_Vector.h>
#include <BelosEpetraAdapter.hpp>
#include <BelosLinearProblem.hpp>
#include <BelosPseudoBlockCGSolMgr.hpp>
#include <BelosPseudoBlockGmresSolMgr.hpp>
#include <cmath>
#include <iostream>

#include "loaded_problem.h"
#include "spoc/algebra/linear/epetra.h"
#include "spoc/base/runtime.h"
#include "spoc/base/timer.h"

namespace {

/// Returns the number of iterations, or -1.
template <template <class, class, class, bool> class Solver>
int solve(const spoc::Operators& op, const Epetra_CrsMatrix& matrix) {
  const bool is_symmetric = op.is_symmetric_in_space();
  using Teuchos::rcp;
  using Teuchos::rcpFromRef;
  dealii::TrilinosWrappers::PreconditionAMG ml;
  dealii::TrilinosWrappers::PreconditionAMG::AdditionalData choices;
  choices.elliptic = is_symmetric;
  if (!is_symmetric) choices.smoother_type = "ILU";
  ml.initialize(matrix, choices);

  spoc::Vector state(op.layout(), 1);
  spoc::Vector rows = state;
  Epetra_Vector solution(View, matrix.RowMap(), state.step(0));
  const Epetra_Vector rhs(View, matrix.RowMap(), rows.step(0));
  Belos::LinearProblem<double, Epetra_MultiVector, Epetra_Operator> problem(
      rcpFromRef(matrix), rcpFromRef(solution), rcpFromRef(rhs));
  problem.setLeftPrec(rcp(new Belos::EpetraPrecOp(rcpFromRef(ml.trilinos_operator()))));

  const auto settings = rcp(new Teuchos::ParameterList());
  settings->set("Convergence Tolerance", 1e-8);
  Solver<double, Epetra_MultiVector, Epetra_Operator, true> solver(rcpFromRef(problem), settings);
  int iterations = 0;
  for (int step = 0; step < op.steps; ++step) {
    std::copy_n(op.weights.step(0), rows.n_owned(), rows.step(0));
    if (step > 0) rows.add(op.inverse_step_length, *op.at(0).capacity.plain * state);
    op.clear_dirichlet(rows);
    problem.setProblem();
    if (solver.solve() != Belos::Converged) return -1;
    iterations += solver.getNumIters();
  }
  return iterations;
}

template <class Scalar, class Vector, class Operator, bool>
using Gmres = Belos::PseudoBlockGmresSolMgr<Scalar, Vector, Operator>;

}  // namespace

int main(int argc, char** argv) try {
  const spoc::Runtime runtime;
  const spoc::benchmark::LoadedProblem loaded(argv + 1, argv + argc);
  const spoc::Operators& op = loaded.finest().operators();
  const spoc::Vector is_free = op.free_node_mask();
  const std::vector<double> values = op.at(0).implicit.plain->csr_values();
  const auto matrix = spoc::make_epetra_matrix(
      *op.layout(), op.pattern->to_csr(), [&](auto i, auto j, std::size_t k) {
        return i == j || is_free[i] * is_free[j] > 0 ? values[k] : std::nan("");
      });

  const spoc::Stopwatch watch;
  const int iterations = op.is_symmetric_in_space() ? solve<Belos::PseudoBlockCGSolMgr>(op, *matrix)
                                                    : solve<Gmres>(op, *matrix);
  std::cout << R"({"solve": )" << watch.seconds() << R"(, "iterations": )" << iterations << "}\n";
  return iterations < 0 ? 1 : 0;
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 1;
}
