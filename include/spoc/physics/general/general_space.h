#pragma once

#include "spoc/algebra/linear/dense.h"
#include "spoc/physics/elements/space.h"

namespace spoc {

/// Linear or quadratic elements by deal.II: a DoFHandler on the elements that this rank owns, with
/// FEValues on a mapping through all their nodes.
///
/// A table lists the corners first. Hanging corners keep their own shape functions, which only
/// GlobalMatrix resolves. An element that is inside out is an InputError on this rank alone.
class GeneralSpace : public Space {
 public:
  using Space::Space;

  /// Those of the tables of one element.
  virtual std::vector<LocalIndex> nodes_of(LocalIndex cell) const = 0;
  /// For each node of a table, the values of the corners' linear shape functions there.
  virtual const std::vector<CornerWeights>& linear_shapes() const = 0;

  /// Those of Rule::matrices, or the nodes themselves, whose weights mean nothing.
  enum class Points : std::uint8_t { gauss, nodes };
  /// With the gradients and the outer normals.
  virtual void for_each_oriented_face(Points points, const FaceFilter& is_wanted,
                                      const FaceVisitor& visit) const = 0;
  /// By an FESystem with one component for each direction. The strains have a column for each
  /// component of each node, and six rows for each point: xx, yy, zz, and sqrt(2) times xy, yz and
  /// xz. In axisymmetry, zz is the hoop strain.
  using StrainVisitor = std::function<void(const ShapeTable&, const DenseMatrix& strains)>;
  virtual void for_each_strain(Points points, const CellFilter& is_wanted,
                               const StrainVisitor& visit) const = 0;
};

std::shared_ptr<const GeneralSpace> make_general_space(const MeshLevel& mesh);

}  // namespace spoc
