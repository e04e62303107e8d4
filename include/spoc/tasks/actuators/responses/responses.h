#pragma once

#include <memory>

#include "spoc/optimization/selection/power_problem.h"
#include "spoc/physics/model/linear_model.h"

namespace spoc {

/// The effect of one actuator.
struct Response {
  Footprint footprint;
  /// The model's field: column l is for a unit of power l steps earlier. If the
  /// matrices change in time, there is one for each step.
  std::vector<DenseMatrix> states;
  /// On all ranks: column j has the readings over their sigma, for a unit of power in step j.
  DenseMatrix readings;
  /// The largest value of the fields that it was solved with, to which its error is in proportion,
  /// and the largest where the state is observed or bounded
  double peak = 0;
  double seen = 0;

  const DenseMatrix& states_in(int step) const { return states[states.size() == 1 ? 0 : step]; }
};
using ResponseList = std::vector<std::shared_ptr<const Response>>;

/// Their `readings`, side by side. The list must not be empty.
DenseMatrix readings_of(const ResponseList& list);

/// Eliminates the state, by a solve for each actuator or for each sensor. All members are
/// collective.
class Responses {
 public:
  /// `expected` is about how many responses will be asked for.
  Responses(std::unique_ptr<LinearModel> model, double tolerance, std::size_t expected);

  const Communicator& comm() const { return model_->comm(); }
  bool has_state_bounds() const { return outputs_.has_bounds; }

  /// Then a response costs no solve.
  bool is_by_sensor() const { return is_by_sensor_; }
  /// What this many responses take on this rank, with their problem if `together` can be on, or
  /// with the factored one.
  double bytes_for(std::size_t count, std::size_t together) const;
  double bytes_for_factored(std::size_t count) const;
  /// A rough guess for them and their problem, on one core, from the model's unknowns.
  double seconds_for(std::size_t count, double n_unknowns) const;
  /// Of the solves, relative to their fields.
  double accuracy() const { return accuracy_; }
  /// From now on they go as far as rounding allows. Returns false if they did so already.
  bool sharpen();
  bool is_sharp() const;
  /// How far the actuators must move what is observed or bounded, in the unit of the state.
  double needed_change() const;
  /// A tracking term below these is lost in the error of the state without control; and of the
  /// actuators' effect, if that is to be right to the tolerance.
  double noise_floor() const { return noise_floor_; }
  double fit_floor() const { return fit_floor_; }

  ResponseList of(std::vector<Footprint> footprints);
  /// The tracking term and the state bounds. Weights and bounds of the powers are left 0. The
  /// result must not outlive this object.
  PowerProblem problem_of(const ResponseList& list) const;

  /// The same with a factor in place of the Hessian, if there are only readings.
  PowerProblem factored_problem_of(const ResponseList& list) const;
  /// Its size and scales alone
  PowerProblem outline_of(const ResponseList& list) const;
  int cycles() const { return model_->iterations(); }

 private:
  void solve_without_control();
  double weakest_tracking(const DenseMatrix& field, const DenseVector& readings) const;
  void solve_for(std::vector<Response>& responses);
  void keep_readings(const DenseMatrix& probes, int impulse_step, Response& response) const;
  /// From the probes' values by step, as if those came `shift` steps later.
  DenseVector readings_from(const DenseMatrix& probes, int shift) const;

  void add_field_tracking(const ResponseList& list, PowerProblem& problem) const;
  DenseMatrix field_gram(const ResponseList& list, int step, int n_lags) const;
  DenseMatrix field_root(const ResponseList& list, const std::vector<Eigen::Index>& variables,
                         int step) const;
  DenseMatrix square_root(const ResponseList& list,
                          const std::vector<Eigen::Index>& variables) const;
  std::vector<StateRow> broken_rows(const ResponseList& list, const DenseVector& q,
                                    double tolerance) const;
  double state_scale() const;

  std::unique_ptr<LinearModel> model_;
  const Outputs& outputs_;
  double tolerance_;
  double accuracy_;
  bool is_invariant_;
  bool is_by_sensor_;
  /// By reading
  DenseVector scales_;
  DenseVector targets_;

  /// Without control: the field, its misfit, that misfit times all its weights, and the readings'
  /// misfits over sigma
  DenseMatrix free_state_;
  DenseMatrix free_error_;
  DenseMatrix free_pull_;
  DenseVector free_misfits_;
  double free_objective_ = 0;
  double largest_misfit_ = 0;
  double noise_floor_ = 0;
  double fit_floor_ = 0;
  /// Empty until it is needed
  std::function<OutputValues(const Footprint&)> by_sensor_;
};

}  // namespace spoc
