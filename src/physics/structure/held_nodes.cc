#include "spoc/physics/structure/held_nodes.h"

namespace spoc {

HeldNodes::HeldNodes(const std::vector<Restraint>& restraints, const MeshLevel& mesh)
    : dimension_(mesh.dimension()), numbers_(mesh.nodes->n_local(), -1) {
  Vector held(mesh.nodes, dimension_ * dimension_);
  for (const Restraint& restraint : restraints)
    for (int k = 0; k < held.steps(); ++k)
      held.step(k)[restraint.node] +=
          restraint.direction[k % dimension_] * restraint.direction[k / dimension_];
  held.update_ghosts();
  DenseMatrix own(dimension_, dimension_);
  for (LocalIndex i = 0; i < mesh.nodes->n_local(); ++i) {
    for (int k = 0; k < held.steps(); ++k) own(k) = held.step(k)[i];
    if (own.trace() == 0) continue;
    numbers_[i] = static_cast<int>(projections_.size());
    projections_.emplace_back(DenseMatrix::Identity(dimension_, dimension_) - own);
  }
}

void HeldNodes::project(Vector& v) const {
  for (LocalIndex i = 0; i < v.n_owned() / dimension_; ++i)
    for (int step = 0; is_held(i) && step < v.steps(); ++step) {
      Eigen::Map<DenseVector> own(v.step(step) + static_cast<std::ptrdiff_t>(dimension_) * i,
                                  dimension_);
      own = projections_[numbers_[i]].lazyProduct(own).eval();
    }
}

void HeldNodes::project_rows(NodeMatrix& matrix) const {
  matrix.for_each_block([&](LocalIndex i, LocalIndex, std::size_t k) {
    if (is_held(i)) matrix.block(k) = projections_[numbers_[i]].lazyProduct(matrix.block(k)).eval();
  });
}

void HeldNodes::constrain(NodeMatrix& stiffness) const {
  stiffness.for_each_block([&](LocalIndex i, LocalIndex j, std::size_t k) {
    if (!is_held(i) && !is_held(j)) return;
    NodeMatrix::Block block = stiffness.block(k);
    const double size = block.trace() / dimension_;
    block = projection(i).lazyProduct(block.lazyProduct(projection(j)).eval()).eval();
    if (i == j) block += size * (DenseMatrix::Identity(dimension_, dimension_) - projection(i));
  });
}

}  // namespace spoc
