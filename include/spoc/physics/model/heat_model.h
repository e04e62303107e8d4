#pragma once

#include "spoc/algebra/blocks/state_solver.h"
#include "spoc/optimization/control/methods/solver_settings.h"
#include "spoc/physics/assembly/nodal_data.h"
#include "spoc/physics/model/forward_model.h"

namespace spoc {

/// The equation of the settings on the finest mesh, with any element. Its arguments must outlive
/// it.
class HeatModel : public ForwardModel {
 public:
  HeatModel(const ProblemSettings& settings, const SolverSettings& solver,
            const MeshHierarchy& meshes, const DiscreteProblem& problem, const DataAccount& account,
            std::shared_ptr<StateSolver> state_solver)
      : settings_(settings),
        solver_(solver),
        meshes_(meshes),
        problem_(problem),
        account_(account),
        state_solver_(std::move(state_solver)) {}

  std::shared_ptr<const Space> space() const override { return account_.space; }
  bool is_held(LocalIndex node) const override;
  DrivenState solve(const Loads& loads, std::optional<double> accuracy = {}) const override;
  DrivenState solve_for_density(Vector density, std::optional<double> accuracy = {},
                                const Vector* start = nullptr) const override;
  void add_adjoint(DrivenState& driven, std::optional<double> accuracy = {}) const override;
  std::unique_ptr<LinearModel> linearized() const override;
  std::unique_ptr<OutputMap> output_map() const override;
  Description describe(const SolverResult& result, const Vector& drive,
                       int n_fitted) const override;
  Iterate empty_state() const override { return problem_.zero_iterate(); }

 protected:
  /// Ends each solve. If the settings observe a shape, it must add the whole tracking term.
  virtual void follow_state(DrivenState& /*driven*/, std::optional<double> /*accuracy*/) const {}

  const ProblemSettings& settings_;
  const SolverSettings& solver_;
  const MeshHierarchy& meshes_;
  const DiscreteProblem& problem_;
  const DataAccount& account_;
  /// For the problem's level
  std::shared_ptr<StateSolver> state_solver_;

 private:
  Vector power_per_volume(const Vector& drive) const;
  DrivenState solve_for(Vector control, Vector drive, const Vector& free_rows,
                        std::optional<double> accuracy, const Vector* start) const;
  Figures state_figures(const DiscreteProblem& equation, const Iterate& x) const;
  void add_density_terms(SolverResult& result) const;
  void judge(SolverResult& result) const;
};

}  // namespace spoc
