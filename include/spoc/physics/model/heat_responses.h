#pragma once

#include "spoc/algebra/blocks/state_solver.h"
#include "spoc/physics/model/linear_model.h"
#include "spoc/physics/outputs/state_outputs.h"

namespace spoc {

/// The outputs and the responses of HeatModel.
class HeatResponses : public LinearModel {
 public:
  HeatResponses(const ProblemSettings& settings, const MeshLevel& mesh,
                const DiscreteProblem& problem, const DataAccount& account,
                std::shared_ptr<StateSolver> solver);

  const Communicator& comm() const override { return op_.comm(); }
  const Outputs& outputs() const override { return seen_.outputs(); }
  bool is_time_invariant() const override { return op_.step_matrices.size() == 1; }
  bool responds_like(const LinearModel& other) const override;
  DenseVector weighted(const Eigen::Ref<const DenseVector>& field) const override {
    return seen_.weighted(field);
  }
  OutputValues without_load(double accuracy) override {
    return seen_.values_of(free_state(accuracy));
  }
  void respond(const std::vector<Impulse>& impulses, double accuracy, const Sink& take) override;
  bool has_transposed_responses() const override;
  std::function<OutputValues(const Footprint&)> respond_transposed(double accuracy) override;
  double bytes_of_transposed() const override;
  int iterations() const override { return iterations_; }

 protected:
  // For a model that sees more of the state. All are collective, and states are less the offset.

  const DiscreteProblem& problem() const { return problem_; }
  Vector free_state(double accuracy);
  void find_states(const std::vector<Impulse>& impulses, double accuracy,
                   const ImpulseSolver::Sink& take);
  /// `add(probe, rows)` adds the derivative of one of the outputs' probes by the state.
  std::function<OutputValues(const Footprint&)> by_adjoints(
      const std::function<void(std::size_t, double*)>& add, double accuracy);

 private:
  /// Other models may use the solver too.
  template <class Work>
  void counting(Work work) {
    const int before = solver_->iterations();
    work();
    iterations_ += solver_->iterations() - before;
  }

  DiscreteProblem problem_;
  const Operators& op_;
  std::shared_ptr<StateSolver> solver_;
  StateOutputs seen_;
  int iterations_ = 0;
};

}  // namespace spoc
