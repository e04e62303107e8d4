#include "spoc/algebra/multigrid/algebraic_multigrid.h"

#include <Epetra_Vector.h>
#include <ml_MultiLevelPreconditioner.h>

#include <cmath>

#include "spoc/algebra/linear/epetra.h"

namespace spoc {
namespace {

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
  std::unique_ptr<Epetra_CrsMatrix> matrix;
  std::unique_ptr<ML_Epetra::MultiLevelPreconditioner> cycle;
};

// Dirichlet rows keep their diagonal alone, and their columns are dropped.
AlgebraicMultigrid::AlgebraicMultigrid(const Operators& operators, const SparseMatrix& matrix,
                                       const double* shift, bool is_symmetric)
    : operators_(operators), trilinos_(std::make_unique<Trilinos>()) {
  const Vector is_free = operators.free_node_mask();
  const std::vector<double> values = matrix.csr_values();
  trilinos_->matrix =
      make_epetra_matrix(*operators.layout(), operators.pattern->to_csr(),
                         [&](LocalIndex i, LocalIndex j, std::size_t k) {
                           if (i == j) return values[k] + shift[i];
                           return is_free[i] * is_free[j] > 0 ? values[k] : std::nan("");
                         });
  trilinos_->cycle = std::make_unique<ML_Epetra::MultiLevelPreconditioner>(
      *trilinos_->matrix, ml_settings(is_symmetric));
}

AlgebraicMultigrid::~AlgebraicMultigrid() = default;

void AlgebraicMultigrid::apply(const double* rhs, double* solution) const {
  const Epetra_Vector in(View, trilinos_->matrix->RowMap(), const_cast<double*>(rhs));
  Epetra_Vector out(View, trilinos_->matrix->RowMap(), solution);
  out.PutScalar(0);
  trilinos_->cycle->ApplyInverse(in, out);
  for (const LocalIndex node : operators_.dirichlet_nodes) solution[node] = 0;
}

}  // namespace spoc
