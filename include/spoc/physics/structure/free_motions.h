#pragma once

#include "spoc/algebra/linear/general_matrix.h"
#include "spoc/physics/structure/held_nodes.h"

namespace spoc {

/// The rigid motions that the supports leave to each connected piece of a mesh. All members but the
/// first three are collective.
class FreeMotions {
 public:
  /// The space must outlive it.
  FreeMotions(const GeneralSpace& space, const std::vector<Restraint>& restraints,
              const HeldNodes& held);

  GlobalIndex count() const { return motions_->columns()->n_global(); }
  /// N has a motion in each column. D has the forces of inertia, with D^T N = I.
  const GeneralMatrix& motions() const { return *motions_; }
  const GeneralMatrix& duals() const { return *duals_; }

  /// Adds a spring for each motion. Balanced forces do not load them.
  void pin(NodeMatrix& stiffness) const;
  /// (I - D N^T) forces, and (I - N D^T) displacement
  void balance(Vector& forces) const;
  void take_off(Vector& displacement) const;
  /// The largest share of the forces that drives one motion, if that is more than the error of the
  /// mesh explains.
  std::optional<double> imbalance_of(const Vector& forces) const;

 private:
  struct Piece {
    Extent extent;
    /// Its free motions, as sums of all rigid ones
    DenseMatrix free;
    GlobalIndex first_column = 0;
  };
  struct Pin {
    LocalIndex node;
    DenseVector direction;
  };

  void find_pieces();
  /// About the middle of a piece, and over its size
  DenseMatrix rigid_motions(const Piece& piece, const Point& place) const;
  void find_free(const std::vector<Restraint>& restraints);
  /// At an owned node
  DenseMatrix free_at(LocalIndex node, const Point& place, const HeldNodes& held) const;
  void make_matrices(const GeneralSpace& space, const HeldNodes& held, GlobalIndex n_columns);
  void choose_pins(const HeldNodes& held);

  const MeshLevel& mesh_;
  std::vector<Piece> pieces_;
  /// By owned node
  std::vector<int> piece_of_;
  double doubt_ = 0;
  std::optional<GeneralMatrix> motions_;
  std::optional<GeneralMatrix> duals_;
  std::vector<Pin> pins_;
};

}  // namespace spoc
