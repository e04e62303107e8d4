#include "spoc/physics/model/distortion_model.h"

#include "spoc/base/watchdog.h"
#include "spoc/physics/findings/goodness_of_fit.h"
#include "spoc/physics/model/distortion_responses.h"
#include "spoc/physics/structure/shape_findings.h"

namespace spoc {

void judge_displacement(const Deformation& deformed, double tolerance, Verdict& result) {
  result.figures.residual = std::max(result.figures.residual, deformed.error);
  if (result.status != Status::converged || deformed.error <= tolerance) return;
  if (Watchdog::has_interrupted())
    std::tie(result.status, result.stopped_by) = std::pair(Status::stopped, StopCause::request);
  else
    std::tie(result.status, result.stopped_by, result.failure) =
        std::tuple(Status::not_converged, StopCause::linear_solver, inaccurate_displacement);
}

const ShapeOutputs& DistortionModel::shape() const {
  if (!shape_)
    shape_.emplace(settings_, meshes_.finest(), problem_, account_, structure_,
                   accuracy_of_displacement(solver_.tolerance));
  return *shape_;
}

void DistortionModel::follow_state(DrivenState& driven, std::optional<double> accuracy) const {
  SolverResult& result = driven.result;
  const Vector& state = result.solution.state;
  const double usual = accuracy_of_displacement(solver_.tolerance);
  const double wanted = std::min(accuracy.value_or(usual), usual);
  judge_displacement(*structure_->deformed(state, 0, wanted), solver_.tolerance, result);
  if (!settings_.observes_shape()) return;
  const double term = shape().errors_of(shape().values_of(state)).tracking_term;
  result.figures.objective += term;
  driven.tracking_term += term;
}

std::unique_ptr<LinearModel> DistortionModel::linearized() const {
  if (!settings_.observes_shape()) return HeatModel::linearized();
  return std::make_unique<DistortionResponses>(settings_, meshes_.finest(), problem_, account_,
                                               state_solver_, structure_);
}

std::unique_ptr<OutputMap> DistortionModel::output_map() const {
  if (!settings_.observes_shape()) return HeatModel::output_map();
  return std::make_unique<ShapeOutputs>(settings_, meshes_.finest(), problem_, account_, structure_,
                                        accuracy_of_displacement(0));
}

Description DistortionModel::describe(const SolverResult& result, const Vector& drive,
                                      int n_fitted) const {
  Description said = HeatModel::describe(result, drive, n_fitted);
  const Vector& state = result.solution.state;
  const ElasticBody& body = *structure_->body();
  describe_deformation(body,
                       *structure_->deformed(state, 0, accuracy_of_displacement(solver_.tolerance)),
                       settings_.time, said);
  if (!settings_.observes_shape()) return said;
  describe_shape_errors(settings_, body, shape(), shape().values_of(state), n_fitted, said);
  if (settings_.has_shape_sensors() && said.findings.chi_square && n_fitted >= 0 &&
      result.status == Status::converged)
    judge_fit(*said.findings.chi_square, said.remarks);
  return said;
}

void DistortionModel::compare_with_no_control(Description& said) const {
  if (!settings_.tracks_shape()) return;
  try {
    const SolverResult free = solve({}).result;
    if (free.status == Status::converged)
      return describe_free_shape(settings_, *structure_->body(), shape(),
                                 shape().values_of(free.solution.state), said);
  } catch (const CollectiveError&) {
    // A nonlinear equation need not have a solution there.
  }
  said.remarks.note("the shape without control is not shown, as its solve did not succeed");
}

}  // namespace spoc
