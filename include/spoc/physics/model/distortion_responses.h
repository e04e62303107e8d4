#pragma once

#include "spoc/physics/model/heat_responses.h"
#include "spoc/physics/structure/shape_outputs.h"

namespace spoc {

/// The responses of heat, followed by the structure. The settings must outlive it.
class DistortionResponses : public HeatResponses {
 public:
  DistortionResponses(const ProblemSettings& settings, const MeshLevel& mesh,
                      const DiscreteProblem& problem, const DataAccount& account,
                      std::shared_ptr<StateSolver> solver,
                      std::shared_ptr<const Structure> structure);

  const Outputs& outputs() const override { return shape_.outputs(); }
  bool responds_like(const LinearModel& other) const override;
  DenseVector weighted(const Eigen::Ref<const DenseVector>& field) const override {
    return shape_.weighted(field);
  }
  OutputValues without_load(double accuracy) override;
  void respond(const std::vector<Impulse>& impulses, double accuracy, const Sink& take) override;
  std::function<OutputValues(const Footprint&)> respond_transposed(double accuracy) override;

 private:
  std::shared_ptr<const Structure> structure_;
  ShapeOutputs shape_;
};

}  // namespace spoc
