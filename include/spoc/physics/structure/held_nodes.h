#pragma once

#include "spoc/algebra/elastic/node_matrix.h"
#include "spoc/physics/structure/restraints.h"

namespace spoc {

/// The projection P of each node's displacement onto the directions in which it may move.
class HeldNodes {
 public:
  /// Collective.
  HeldNodes(const std::vector<Restraint>& restraints, const MeshLevel& mesh);

  /// Of a local node
  DenseMatrix projection(LocalIndex node) const {
    return is_held(node) ? projections_[numbers_[node]]
                         : DenseMatrix(DenseMatrix::Identity(dimension_, dimension_));
  }

  void project(Vector& v) const;
  /// P matrix
  void project_rows(NodeMatrix& matrix) const;
  /// P stiffness P, with a diagonal of the same size in the directions that are held
  void constrain(NodeMatrix& stiffness) const;

 private:
  bool is_held(LocalIndex node) const { return numbers_[node] >= 0; }

  int dimension_;
  /// By local node; -1 for a free one
  std::vector<int> numbers_;
  std::vector<DenseMatrix> projections_;
};

}  // namespace spoc
