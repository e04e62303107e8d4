#pragma once

#include "spoc/base/remarks.h"
#include "spoc/physics/structure/shape_gauges.h"

namespace spoc {

/// At the nodes of the quadratic elements, with a step for each of the state's.
struct Deformation {
  /// The state less the reference
  Vector warming;
  Vector displacement;
  /// What was asked for, and an estimate of the relative error
  double accuracy;
  double error;
};

/// A body with the loads and gauges of one operating case. States are on the finest mesh of the
/// hierarchy. It needs none of the settings later, and all members but the first two are
/// collective.
class Structure {
 public:
  Structure(std::shared_ptr<ElasticBody> body, const ProblemSettings& settings,
            const MeshLabels& labels);

  const std::shared_ptr<ElasticBody>& body() const { return body_; }
  /// Only if the settings observe the shape
  const ShapeGauges& gauges() const { return *gauges_; }
  /// For the state plus `offset`. It keeps the last result, and gives it again for the same state.
  std::shared_ptr<const Deformation> deformed(const Vector& state, double offset,
                                              double accuracy) const;
  /// With the loads of t = 0
  Vector initial_displacement(const Vector& initial_state, double accuracy) const;
  /// What a change of the state adds to the displacement; and the transpose of that. A solve that
  /// fails is a RunError.
  Vector response_to(const Vector& change, double accuracy) const;
  Vector pull_of(Vector forces, double accuracy) const;

  Remarks remarks;

 private:
  Vector warming_of(const Vector& state, double offset) const;
  Vector forces_of(const Vector& warming, const Vector& mechanical) const;
  Vector solved(Vector forces, double accuracy) const;

  std::shared_ptr<ElasticBody> body_;
  Vector reference_;
  Vector forces_;
  Vector initial_forces_;
  std::optional<ShapeGauges> gauges_;
  mutable std::shared_ptr<const Deformation> last_;
};

/// Below a solver's tolerance, so that the error of a displacement does not show in the figures.
inline double accuracy_of_displacement(double tolerance) {
  return std::clamp(1e-2 * tolerance, 1e-12, 1e-8);
}

/// For one whose error is above the tolerance
inline constexpr const char* inaccurate_displacement =
    "the displacement could not be found to the tolerance; the part may be too slender for "
    "rounding, or its elements too flat";

}  // namespace spoc
