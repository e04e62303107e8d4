#pragma once

#include "spoc/mesh/mesh_level.h"
#include "spoc/optimization/control/methods/solver_settings.h"
#include "spoc/optimization/control/problem/problem.h"
#include "spoc/physics/equation/problem_settings.h"
#include "spoc/physics/model/forward_model.h"

namespace spoc {

/// The equation with linear elements, on the matrices and multigrid cycles of the density solver.
/// Its arguments must outlive it, and the problem's own control must be fixed at 0.
class StencilModel : public ForwardModel {
 public:
  StencilModel(const ProblemSettings& settings, const SolverSettings& solver, const MeshLevel& mesh,
               const Problem& problem)
      : settings_(settings), solver_(solver), mesh_(mesh), problem_(problem) {}

  DrivenState solve(const Loads& loads, std::optional<double> accuracy = {}) const override;
  std::unique_ptr<LinearModel> linearized() const override;
  Iterate empty_state() const override { return problem_.zero_iterate(); }

 private:
  const ProblemSettings& settings_;
  const SolverSettings& solver_;
  const MeshLevel& mesh_;
  const Problem& problem_;
};

}  // namespace spoc
