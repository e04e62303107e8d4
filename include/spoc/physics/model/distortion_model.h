#pragma once

#include "spoc/physics/model/heat_model.h"
#include "spoc/physics/structure/shape_outputs.h"

namespace spoc {

/// Heat, followed by a structure. The arguments of the heat model must outlive it.
class DistortionModel : public HeatModel {
 public:
  DistortionModel(HeatModel heat, std::shared_ptr<const Structure> structure)
      : HeatModel(std::move(heat)), structure_(std::move(structure)) {}

  std::unique_ptr<LinearModel> linearized() const override;
  std::unique_ptr<OutputMap> output_map() const override;
  Description describe(const SolverResult& result, const Vector& drive,
                       int n_fitted) const override;
  void compare_with_no_control(Description& said) const override;

 private:
  void follow_state(DrivenState& driven, std::optional<double> accuracy) const override;
  const ShapeOutputs& shape() const;

  std::shared_ptr<const Structure> structure_;
  /// Made when it is first needed
  mutable std::optional<ShapeOutputs> shape_;
};

/// Collective. Gives the result the error of a displacement, and the status that goes with it.
void judge_displacement(const Deformation& deformed, double tolerance, Verdict& result);

}  // namespace spoc
