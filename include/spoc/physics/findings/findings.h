#pragma once

#include <array>
#include <optional>
#include <string>
#include <vector>

#include "spoc/base/config/field.h"

namespace spoc {

/// Of y - y_d, in the unit of the state.
struct Misfit {
  double rms = 0;
  double max = 0;
};

/// The state where it is observed.
struct Observed {
  struct Extreme {
    double value = 0;
    Point place{};
    /// Nothing in a steady problem
    std::optional<double> time = {};
    /// Empty without operating cases
    std::string in_case = {};
  };

  Extreme least;
  Extreme greatest;
  double mean = 0;
};

/// A connected part of the control's support.
struct Patch {
  /// Weighted by |u|
  Point centre{};
  /// Its volume, area or length
  double size = 0;
  /// The integral of u over it, and over time
  double total = 0;
};

/// What a relative weight of 1 stands for.
struct WeightScales {
  double l1 = 1;
  double l2 = 1;
};

/// An actuator that is on.
struct Actuator {
  std::string name;
  Point place{};
  /// In time, the mean
  double power = 0;
  /// Of x, y, z and the power, where sensors with a known sigma have fixed them.
  std::optional<std::array<double, 4>> standard_errors;
  /// The channel that Actuators/Zones has put it on, from 1; 0 for none
  int zone = 0;
  /// If it is a zone of the table: the rows that divide its power, with their shares
  std::vector<std::pair<std::string, double>> members = {};
  /// Of rods in 3D: the largest power per area of a mantle
  std::optional<double> surface_load = {};

  /// A ball, a rod, or a group of the mesh
  struct Body {
    std::array<Point, 2> ends{};
    double radius = 0;
    std::string group;
    double share = 1;
  };
  /// For the pictures; they are not stored.
  std::vector<Body> bodies = {};
};

/// What one operating case, or one scenario of a risk measure, gives.
struct CaseFindings {
  std::string name;
  double weight = 1;
  /// Without the weight
  std::optional<double> objective = {};
  std::optional<Misfit> misfit = {};
  std::optional<std::array<double, 2>> state_range = {};
  /// By actuator that is on; in time, the mean
  std::optional<std::vector<std::pair<std::string, double>>> powers = {};
  /// Of the risk measure's quantity
  std::optional<double> value = {};
};

struct RiskFindings {
  /// The measure's part of the objective
  double value = 0;
  /// The quantity stays at or below this with at least the probability Risk/Level.
  double value_at_risk = 0;
};

/// A choice that is not the best.
struct Alternative {
  double objective = 0;
  std::vector<Actuator> actuators;
};

/// How good a choice of actuators or sensors is.
struct Selection {
  /// No allowed choice has a lower objective.
  double lower_bound = 0;
  bool is_proved = false;
  /// With a nonlinear equation: whether it is proved for the equation linearised at this design
  bool is_best_for_tangent = false;
  /// 0 if the positions are free
  std::size_t n_candidates = 0;
  /// Why there is no proof
  std::string obstacle;

  // What weakens the proof or the bound:
  /// The objective is 0 to within this, and that is the whole proof.
  std::optional<double> floor;
  /// The bound holds with this share of each power's squared effect added to the objective.
  std::optional<double> ridge;
  /// The bound holds without these candidates.
  std::vector<std::string> left_out;

  /// If there is no feasible choice: the keys of the limits that contradict each other
  std::vector<std::string> conflict;

  /// The next best choices that were found, and whether no other comes between them
  std::vector<Alternative> alternatives;
  bool are_alternatives_proved = false;
};

/// The sum of the squared misfits over sigma, beside what noise alone would give on average.
struct ChiSquare {
  double value = 0;
  int degrees_of_freedom = 0;
};

/// Estimates of the distance from the continuous problem's solution; the control's is an L2 norm.
struct DiscretizationError {
  struct Part {
    double objective = 0;
    double control = 0;
  };

  /// What is not known is NaN.
  Part space;
  std::optional<Part> time;
  /// What a design of actuators would give with far shorter steps
  std::optional<Misfit> misfit_with_short_steps = {};

  Part total() const {
    return time ? Part{space.objective + time->objective, space.control + time->control} : space;
  }
};

/// A constant or a power, and how well sensors fix it.
struct FittedValue {
  std::string name;
  double value = 0;
  /// Infinite if they do not
  double standard_error = 0;
  bool is_at_bound = false;
};

struct FitFindings {
  std::vector<FittedValue> constants;
  std::vector<std::vector<double>> correlations;
  ChiSquare quality;
};

struct SensorFindings {
  struct Sensor {
    std::string name;
    Point place{};
    double sigma = 1;
  };
  std::vector<Sensor> chosen;
  std::vector<FittedValue> unknowns;
};

struct ReductionFindings {
  int n_states = 0;
  /// Before the truncation
  int n_projected = 0;
  /// Of the step responses, over each input's largest
  double error = 0;
  std::vector<std::string> inputs;
  std::vector<std::string> outputs;
};

/// What is said of a structure.
struct Distortion {
  /// The greatest length, and the greatest stress after von Mises
  Observed::Extreme displacement;
  Observed::Extreme stress;
  std::int64_t n_unknowns = 0;
  /// Of its solver so far; a solve with factors counts as one.
  int iterations = 0;
  /// What the misfit is of; empty for the state
  std::string tracked = {};
  /// The field's misfit without control
  std::optional<Misfit> free_misfit = {};
};

/// The result in the terms of the problem, and not of its solver. All ranks have the same.
struct Findings {
  int dimension = 0;
  /// The least and the greatest value, over nodes and steps
  std::optional<std::array<double, 2>> state_range;
  std::optional<Observed> observed;
  /// The tracking term, if that is the largest error
  std::optional<double> peak;
  std::optional<Misfit> field_misfit;
  std::optional<Misfit> sensor_misfit;
  std::optional<ChiSquare> chi_square;
  std::optional<double> control_total;
  /// Its negative and its positive part, if it has both
  std::optional<std::array<double, 2>> control_by_sign;
  std::optional<Distortion> distortion;
  std::optional<FitFindings> fit;
  std::optional<SensorFindings> sensors;
  std::optional<ReductionFindings> reduction;
  /// What enters the domain, by its cause; the entries sum to 0.
  std::vector<std::pair<std::string, double>> balance;
  /// The largest ones, by their totals
  std::optional<std::vector<Patch>> patches;
  std::size_t n_patches = 0;
  std::optional<WeightScales> weight_scales;
  std::optional<std::vector<Actuator>> actuators;
  std::optional<Selection> selection;
  std::vector<CaseFindings> cases;
  /// The one whose fields, powers and balance are shown. Ranges and misfits are over all.
  std::string shown_case;
  std::optional<RiskFindings> risk;
  std::optional<DiscretizationError> discretization_error;
  /// A lower and an upper bound on the continuous problem's optimal value
  std::optional<std::array<double, 2>> optimum;
  /// Why the estimate or the bounds are missing, where they could be expected
  std::string no_estimate_reason;
  std::string no_bounds_reason;

  const std::optional<Misfit>& misfit() const {
    return field_misfit ? field_misfit : sensor_misfit;
  }
};

}  // namespace spoc
