#include "spoc/algebra/elastic/rigid_body_cycle.h"

#include <Epetra_Vector.h>
#include <ml_MultiLevelPreconditioner.h>

#include "spoc/algebra/linear/epetra.h"

namespace spoc {
namespace {

std::unique_ptr<Epetra_CrsMatrix> as_epetra_matrix(const NodeMatrix& matrix) {
  const int width = matrix.height();
  const CsrPattern& blocks = matrix.pattern();
  CsrPattern pattern;
  for (LocalIndex row = 0; row < width * blocks.n_rows(); ++row) {
    for (std::size_t k = blocks.row_start[row / width]; k < blocks.row_start[row / width + 1]; ++k)
      for (int c = 0; c < width; ++c) pattern.columns.push_back(width * blocks.columns[k] + c);
    pattern.end_row();
  }
  return make_epetra_matrix(*matrix.rows(), pattern, [&](LocalIndex i, LocalIndex j, std::size_t) {
    return matrix.block(blocks.position(i / width, j / width))(i % width, j % width);
  });
}

}  // namespace

DenseMatrix rigid_motions_at(const Point& place, int dimension) {
  const auto [x, y, z] = place;
  DenseMatrix motions(dimension, dimension == 2 ? 3 : 6);
  if (dimension == 2)
    motions << 1, 0, -y, 0, 1, x;
  else
    motions << 1, 0, 0, 0, z, -y, 0, 1, 0, -z, 0, x, 0, 0, 1, y, -x, 0;
  return motions;
}

struct RigidBodyCycle::Trilinos {
  std::unique_ptr<Epetra_CrsMatrix> matrix;
  /// ML keeps a pointer to them.
  DenseMatrix motions;
  std::unique_ptr<ML_Epetra::MultiLevelPreconditioner> cycle;
};

RigidBodyCycle::RigidBodyCycle(const NodeMatrix& matrix, const std::vector<Point>& places)
    : trilinos_(std::make_unique<Trilinos>()) {
  const int dimension = matrix.height();
  const Eigen::Index n_nodes = matrix.nodes().n_owned();
  trilinos_->matrix = as_epetra_matrix(matrix);
  DenseMatrix& motions = trilinos_->motions;
  motions.setZero(std::max<Eigen::Index>(dimension * n_nodes, 1),
                  rigid_motions_at({}, dimension).cols());
  for (Eigen::Index i = 0; i < n_nodes; ++i)
    motions.middleRows(dimension * i, dimension) = rigid_motions_at(places[i], dimension);

  Teuchos::ParameterList settings;
  ML_Epetra::SetDefaults("SA", settings);
  settings.set("ML output", 0);
  settings.set("PDE equations", dimension);
  settings.set("null space: type", "pre-computed");
  settings.set("null space: dimension", static_cast<int>(motions.cols()));
  settings.set("null space: vectors", motions.data());
  settings.set("aggregation: type", "Uncoupled");
  settings.set("coarse: max size", 2000);
  settings.set("coarse: type", "Amesos-KLU");
  settings.set("smoother: pre or post", "both");
  settings.set("smoother: type", "Chebyshev");
  settings.set("smoother: sweeps", 3);
  // This level has a tenth of the entries of the quadratic one, so three cycles cost little.
  settings.set("cycle applications", 3);
  trilinos_->cycle =
      std::make_unique<ML_Epetra::MultiLevelPreconditioner>(*trilinos_->matrix, settings);
}

RigidBodyCycle::~RigidBodyCycle() = default;

Vector RigidBodyCycle::apply(const Vector& rhs) const {
  Vector solution = Vector::zeros_like(rhs);
  for (int step = 0; step < rhs.steps(); ++step) {
    const Epetra_Vector in(View, trilinos_->matrix->RowMap(), const_cast<double*>(rhs.step(step)));
    Epetra_Vector out(View, trilinos_->matrix->RowMap(), solution.step(step));
    trilinos_->cycle->ApplyInverse(in, out);
  }
  return solution;
}

}  // namespace spoc
