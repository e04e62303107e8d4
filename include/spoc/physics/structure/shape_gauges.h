#pragma once

#include "spoc/physics/structure/elastic_body.h"
#include "spoc/physics/structure/observed_shape.h"
#include "spoc/physics/structure/shape_probes.h"

namespace spoc {

/// All that is seen of a displacement. Its values, on each rank, are the rows of the observed field
/// and then the probes.
///
/// A model's outputs must be alike in size, and kelvins and nanometres are not. So each is brought
/// to the unit of the objective's quantity, by the gains of the body.
struct ShapeGauges {
  /// Collective.
  ShapeGauges(const ProblemSettings& settings, const MeshLabels& labels, const ElasticBody& body);

  Eigen::Index n_field_rows() const { return field ? field->n_rows() : 0; }

  /// The factors of the state and of a displacement; that of the field is 1.
  double state_factor;
  double displacement_factor;
  std::optional<ObservedShape> field;
  std::optional<ShapeProbes> probes;
  /// From the displacement to the values
  std::optional<GeneralMatrix> matrix;
};

}  // namespace spoc
