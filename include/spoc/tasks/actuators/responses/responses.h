#pragma once

#include "spoc/optimization/selection/power_problem.h"
#include "spoc/physics/outputs/error_measure.h"
#include "spoc/tasks/actuators/responses/response.h"

namespace spoc {

/// Which limits of the state count.
struct StateLimits {
  bool lower = true;
  bool upper = true;
  bool rate = true;
};

/// Eliminates the state of one operating case, by a solve for each actuator or for each sensor. All
/// members are collective.
class Responses {
 public:
  /// `expected` is about how many responses will be asked for.
  Responses(std::unique_ptr<LinearModel> model, Intervals intervals, double tolerance,
            std::size_t expected);
  Responses(const Responses&) = delete;
  Responses& operator=(const Responses&) = delete;
  ~Responses() = default;

  const Communicator& comm() const { return model_->comm(); }
  const Intervals& intervals() const { return timing_.intervals; }
  bool has_state_limits() const { return outputs_.has_limits(); }
  /// Then a response costs no solve.
  bool is_by_sensor() const { return is_by_sensor_; }
  /// Whether `factored_problem_of` can serve
  bool has_factor() const { return is_by_sensor_ && !has_peak() && !outputs_.has_modes(); }
  /// Whether the other's responses are those of this case too
  bool responds_like(const Responses& other) const;

  /// What this many responses take on this rank, without their Hessian.
  double bytes_for(std::size_t count) const;
  /// A rough guess for them and their problem, on one core, from the model's unknowns.
  double seconds_for(std::size_t count, double n_unknowns) const;

  /// Of the solves, relative to their fields.
  double accuracy() const { return accuracy_; }
  /// From now on they go as far as rounding allows. Returns false if they did so already.
  bool sharpen();
  bool is_sharp() const;

  /// An output of the state, over the state
  double state_factor() const { return outputs_.state_factor; }
  /// How far the actuators must move what is observed or limited, in the unit of the outputs.
  double needed_change() const;
  /// The tracking term without control
  double free_objective() const { return free_objective_; }
  /// A tracking term below these is lost in the error of the state without control; and of the
  /// actuators' effect, if that is to be right to the tolerance.
  double noise_floor() const { return noise_floor_; }
  double fit_floor() const { return fit_floor_; }

  ResponseList of(std::vector<Footprint> footprints);

  /// The tracking term and the limits of the state. Weights and bounds of the powers are left 0.
  /// The result must not outlive this object.
  PowerProblem problem_of(const ResponseList& list, const StateLimits& limits = {}) const;
  /// The same with a factor in place of the Hessian.
  PowerProblem factored_problem_of(const ResponseList& list) const;
  /// Its size and scales alone
  PowerProblem outline_of(const ResponseList& list) const;

  int cycles() const { return model_->iterations(); }

 private:
  bool has_peak() const { return outputs_.measure != Outputs::Measure::squares; }
  Eigen::Index n_variables(const ResponseList& list) const {
    return static_cast<Eigen::Index>(list.size()) * intervals().count();
  }
  DenseVector weighted(const Eigen::Ref<const DenseVector>& field) const {
    return model_->weighted(field);
  }

  // responses.cc
  void solve_for(std::vector<Response>& responses);
  void find_by_sensor(Response& response);
  void keep_readings(const DenseMatrix& probes, int impulse, Response& response) const;

  // free_state.cc
  void solve_without_control();
  void find_floors();
  double weakest_tracking(const DenseMatrix& field, const DenseVector& readings) const;
  double find_state_scale() const;

  // elimination.cc
  /// What these variables add to the errors of a step, and in a last column those without control.
  /// What is ignored has been fitted by least squares.
  StepErrors errors_in(int step, const ResponseList& list,
                       const std::vector<Eigen::Index>& variables) const;
  DenseMatrix hessian_of(const ResponseList& list) const;
  DenseVector gradient_of(const ResponseList& list) const;
  void add_shifted_fields(const ResponseList& list, int phase, DenseMatrix& hessian) const;
  void add_step(const ResponseList& list, int step, DenseMatrix& hessian) const;
  DenseMatrix gram_of(const std::vector<const double*>& fields) const;

  // square_root.cc
  DenseMatrix field_root(DenseMatrix columns) const;
  DenseMatrix square_root(const ResponseList& list,
                          const std::vector<Eigen::Index>& variables) const;

  // state_rows.cc
  DenseMatrix field_for(const ResponseList& list, const DenseVector& q) const;
  /// On this rank: a weighted sum over the rows of a mix of steps, as coefficients of the variables
  DenseVector coefficients_of(const ResponseList& list, const StepMix& mix,
                              const Extreme::Weights& weights) const;
  std::vector<StateRow> broken_rows(const ResponseList& list, const StateLimits& limits,
                                    const DenseVector& q, double tolerance) const;
  std::vector<StateRow> peak_rows(const ResponseList& list, const DenseVector& q,
                                  double level) const;

  std::unique_ptr<LinearModel> model_;
  const Outputs& outputs_;
  ErrorMeasure measure_;
  Timing timing_;
  double tolerance_;
  double accuracy_;
  bool is_by_sensor_;

  /// Without control: the field, and the errors of the readings
  DenseMatrix free_state_;
  DenseVector free_readings_;
  /// The same less what is ignored: the field's errors times all their weights, and the readings'
  DenseMatrix free_pull_;
  DenseVector free_misfits_;
  double free_objective_ = 0;
  double peak_scale_ = 0;
  double state_scale_ = 1;
  double largest_misfit_ = 0;
  double noise_floor_ = 0;
  double fit_floor_ = 0;

  /// Empty until it is needed
  std::function<OutputValues(const Footprint&)> by_sensor_;
};

/// The responses are this much more accurate than the objective, of which they explain most.
inline constexpr double responses_share_of_tolerance = 1e-2;

}  // namespace spoc
