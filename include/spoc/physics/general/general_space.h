#pragma once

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
};

std::shared_ptr<const GeneralSpace> make_general_space(const MeshLevel& mesh);

}  // namespace spoc
