#pragma once

#include "spoc/algebra/operators/sensor_observation.h"
#include "spoc/optimization/selection/power_problem.h"
#include "spoc/physics/model/response_solver.h"

namespace spoc {

/// b: what a unit of power adds to the right-hand side, at this rank's nodes.
using Footprint = std::vector<std::pair<LocalIndex, double>>;

/// What the tracking term is made of.
struct TrackingParts {
  /// The factor of the observed mass matrix in each step; empty if no field is observed.
  std::vector<double> step_factors;
  std::optional<GeneralMatrix> sensors;
  std::vector<TimedReading> readings;
  /// Then their part of the objective is half a chi-square.
  bool have_sigma = false;
};

/// The effect of one actuator.
struct Response {
  Footprint footprint;
  /// The state at the nodes that matter: column l is for a unit of power l steps earlier. If the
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
  /// The problem's own control must be fixed at 0. `expected` is about how many responses will be
  /// asked for.
  Responses(const Problem& problem, TrackingParts parts, Multigrid multigrid, double tolerance,
            std::size_t expected);

  /// Then a response costs no solve.
  bool is_by_sensor() const { return is_by_sensor_; }
  /// What the problem in this many powers takes on each rank while it is solved.
  static double bytes_for_problem(double variables);
  /// What this many responses, and their problem, take on this rank.
  double bytes_for(std::size_t count) const;

  /// Of the solves, relative to their fields.
  double accuracy() const { return accuracy_; }
  /// From now on they go as far as rounding allows. Returns false if they did so already.
  bool sharpen();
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

  int cycles() const { return solver_.cycles(); }

 private:
  void find_kept_nodes();
  void solve_without_control();
  double weakest_tracking(Vector misfit) const;
  void solve_by_sensor();
  Vector impulse(const Footprint& footprint, int step) const;
  void keep(const Vector& state, int impulse_step, Response& response) const;
  /// From the values at all sensors' places, by step, for power in `step` at a lag of `shift`.
  DenseVector scaled_readings(const DenseMatrix& at_places, int shift) const;
  DenseMatrix at_places(const Vector& state) const;

  void add_field_tracking(const ResponseList& list, PowerProblem& problem) const;
  DenseMatrix field_gram(const ResponseList& list, int step, int n_lags) const;
  DenseMatrix field_root(const ResponseList& list, const std::vector<Eigen::Index>& variables,
                         int step) const;
  DenseMatrix square_root(const ResponseList& list,
                          const std::vector<Eigen::Index>& variables) const;
  std::vector<StateRow> broken_rows(const ResponseList& list, const DenseVector& q,
                                    double tolerance) const;
  double state_scale() const;

  /// Without the state's offset
  Problem problem_;
  const Operators& op_;
  TrackingParts parts_;
  Multigrid multigrid_;
  double tolerance_;
  double accuracy_;
  ResponseSolver solver_;
  bool is_invariant_;
  bool is_by_sensor_ = false;
  /// The owned nodes that are observed or bounded
  std::vector<LocalIndex> kept_;
  /// Without control, by kept node and step: the state, its misfit, and the observed mass matrix
  /// times that
  DenseMatrix free_state_;
  DenseMatrix free_error_;
  DenseMatrix free_pull_;
  double free_objective_ = 0;
  double largest_misfit_ = 0;
  double noise_floor_ = 0;
  double fit_floor_ = 0;
  /// Of all ranks, with global rows; and their misfits over sigma without control
  std::vector<TimedReading> all_readings_;
  DenseVector free_misfits_;
  /// By sensor: the adjoint for a reading in the last step
  std::vector<Vector> sensitivities_;
  double sensitivity_peak_ = 0;
};

}  // namespace spoc
