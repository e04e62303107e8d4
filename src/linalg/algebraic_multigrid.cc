#include "spoc/linalg/algebraic_multigrid.h"

#include <Epetra_CrsMatrix.h>
#include <Epetra_Map.h>
#include <Epetra_MpiComm.h>
#include <Epetra_Vector.h>
#include <ml_MultiLevelPreconditioner.h>

#include <limits>

#include "spoc/linalg/smoother.h"

namespace spoc::linalg {
namespace {

/// Dirichlet rows keep their diagonal alone, and their columns are dropped.
void fill(Epetra_CrsMatrix& result, const Operators& operators, const SparseMatrix& matrix,
          const double* shift) {
  const Layout& layout = *operators.layout();
  Vector is_free(operators.layout(), 1, 1);
  operators.clear_dirichlet(is_free);
  is_free.update_ghosts();
  const CsrPattern pattern = matrix.pattern().to_csr();
  const std::vector<double> values = matrix.csr_values();
  std::vector<int> columns;
  std::vector<double> entries;
  for (LocalIndex i = 0; i < pattern.n_rows(); ++i) {
    columns.clear();
    entries.clear();
    for (std::size_t k = pattern.row_start[i]; k < pattern.row_start[i + 1]; ++k) {
      const LocalIndex j = pattern.columns[k];
      if (j != i && is_free[i] * is_free[j] == 0) continue;
      columns.push_back(static_cast<int>(layout.global_index(j)));
      entries.push_back(values[k] + (j == i && shift != nullptr ? shift[i] : 0));
    }
    result.InsertGlobalValues(static_cast<int>(layout.global_index(i)),
                              static_cast<int>(columns.size()), entries.data(), columns.data());
  }
  result.FillComplete();
}

Teuchos::ParameterList ml_settings(bool is_symmetric) {
  Teuchos::ParameterList settings;
  ML_Epetra::SetDefaults("SA", settings);
  settings.set("ML output", 0);
  settings.set("aggregation: type", "Uncoupled");
  settings.set("coarse: max size", 200);
  settings.set("coarse: type", "Amesos-KLU");
  settings.set("smoother: pre or post", "both");
  settings.set("smoother: type", "symmetric Gauss-Seidel");
  settings.set("smoother: sweeps", 2);
  settings.set("smoother: damping factor", 1.0);
  if (is_symmetric) return settings;
  // Plain aggregation depends on the graph alone, and keeps convective coarse levels stable.
  // The W-cycle makes up for its weaker interpolation.
  settings.set("aggregation: damping factor", 0.0);
  settings.set("prec type", "MGW");
  settings.set("smoother: type", "ILU");
  settings.set("smoother: sweeps", 1);
  settings.set("smoother: ifpack overlap", 0);
  return settings;
}

}  // namespace

struct AlgebraicMultigrid::Trilinos {
  explicit Trilinos(const Layout& layout)
      : comm(layout.comm().handle()),
        map(static_cast<int>(layout.n_global()), layout.n_owned(), 0, comm),
        matrix(Copy, map, 0) {}

  Epetra_MpiComm comm;
  Epetra_Map map;
  Epetra_CrsMatrix matrix;
  std::unique_ptr<ML_Epetra::MultiLevelPreconditioner> cycle;
};

AlgebraicMultigrid::AlgebraicMultigrid(const Operators& operators, const SparseMatrix& matrix,
                                       const double* shift, bool is_symmetric)
    : operators_(operators) {
  if (operators.layout()->n_global() > std::numeric_limits<int>::max())
    throw InputError("ML takes at most 2^31 nodes; set Solver/Multigrid = geometric");
  trilinos_ = std::make_unique<Trilinos>(*operators.layout());
  fill(trilinos_->matrix, operators, matrix, shift);
  trilinos_->cycle = std::make_unique<ML_Epetra::MultiLevelPreconditioner>(
      trilinos_->matrix, ml_settings(is_symmetric));
}

AlgebraicMultigrid::~AlgebraicMultigrid() = default;

void AlgebraicMultigrid::apply(const double* rhs, double* solution) const {
  const Epetra_Vector in(View, trilinos_->map, const_cast<double*>(rhs));
  Epetra_Vector out(View, trilinos_->map, solution);
  out.PutScalar(0);
  trilinos_->cycle->ApplyInverse(in, out);
  for (const LocalIndex node : operators_.dirichlet_nodes) solution[node] = 0;
}

}  // namespace spoc::linalg
