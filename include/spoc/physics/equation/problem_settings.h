#pragma once

#include <cmath>
#include <optional>
#include <vector>

#include "spoc/algebra/operators/time_scheme.h"
#include "spoc/base/config/units.h"
#include "spoc/mesh/import/mesh_settings.h"
#include "spoc/mesh/region.h"
#include "spoc/optimization/control/problem/problem.h"
#include "spoc/physics/equation/boundary_conditions.h"
#include "spoc/physics/equation/contact_settings.h"
#include "spoc/physics/equation/identification_settings.h"
#include "spoc/physics/equation/medium.h"
#include "spoc/physics/equation/sensor_reading.h"
#include "spoc/physics/equation/structure_settings.h"

namespace spoc {

/// The state equation: its terms, plus d(y) on the left-hand side and the control on the right.
struct EquationSettings {
  /// In all cells, unless a material has another term of the same key
  Terms terms;
  Materials materials;
  /// d, which always has a law
  std::optional<Field> nonlinearity;
  ContactSettings contacts;
  /// A mean of the states that the data give, for the stand-ins and for Newton's start
  double typical_state = 0;
  bool use_supg = true;
  BoundarySettings boundary;

  /// By tag
  std::vector<Terms> media(const MeshLabels& labels) const {
    return media_by_tag(terms, materials, labels.cells);
  }
  std::vector<BoundaryCondition> conditions(const MeshLabels& labels) const {
    return resolve(boundary, labels.boundaries);
  }

  /// Whether it holds for the equation's own terms, or for those of a material.
  bool any_medium(const std::function<bool(const Terms&)>& holds) const;
  bool has(Term::Part part) const;
  bool matrices_vary_in_time() const;
  /// Whether any term in cells or on faces follows the state; d does not count.
  bool has_laws() const;
  bool is_linear() const { return !nonlinearity && !has_laws(); }
  /// Whether one of those has a loss.
  bool has_nonlinear_loss() const;
};

struct TimeSettings {
  int steps = 0;
  double end_time = 1;
  Field initial_state;
  bool has_two_stages = false;
  bool has_lumped_capacity = false;
  /// Unless it is `given`, `initial_state` has no meaning.
  enum class Start : std::uint8_t { given, steady, periodic };
  Start start = Start::given;

  bool is_periodic() const { return start == Start::periodic; }
  int vectors_per_step() const { return has_two_stages ? 2 : 1; }

  bool is_steady() const { return steps == 0; }
  /// The second-order scheme has a vector for each stage, which counts as a step of half the
  /// length.
  int n_vectors() const { return is_steady() ? 1 : has_two_stages ? 2 * steps : steps; }
  double step_length() const { return is_steady() ? 1 : end_time / n_vectors(); }
  /// Of a vector, counted from 0.
  double time_of(int step) const {
    if (!has_two_stages) return is_steady() ? 0 : end_of(step);
    const double inset = two_stages::gamma * end_time / steps;
    return step % 2 == 0 ? end_of(step / 2 - 1) + inset : end_of(step / 2) - inset;
  }
  double end_of(int whole_step) const { return end_time * (whole_step + 1) / steps; }
};

struct Bounds {
  Field lower;
  Field upper;

  static Bounds none() { return {Field::constant(-HUGE_VAL), Field::constant(HUGE_VAL)}; }
  bool are_zero() const { return lower.is_zero() && upper.is_zero(); }
  bool are_absent() const {
    return lower.is_constant() && upper.is_constant() && lower({}, 0) == -HUGE_VAL &&
           upper({}, 0) == HUGE_VAL;
  }
};

struct ExactSolution {
  std::optional<Field> control;
  std::optional<Field> state;
  std::optional<Field> adjoint;
  bool derives_data = false;
};

enum class L1Discretization : std::uint8_t { lumped, dual };
enum class Sparsity : std::uint8_t { pointwise, directional };
enum class Tracking : std::uint8_t { l2, l1, linf, peak, highest, none };
/// The best-fitting polynomial that is taken off the error. Each has those before it.
enum class Ignored : std::uint8_t { none, offset, tilt, focus };

/// The continuous problem, as the parameter file gives it.
struct ProblemSettings {
  Units units;
  MeshSettings mesh;
  EquationSettings equation;
  TimeSettings time;
  StructureSettings structure;

  Field desired_state;
  bool has_desired_state = false;
  std::filesystem::path sensor_file;
  std::filesystem::path candidate_file;
  std::vector<SensorReading> sensors;
  /// How many of them read a displacement
  std::size_t n_shape_sensors = 0;
  /// Whether the table says how accurate its readings are.
  bool sensors_have_sigma = false;
  /// Where the table's rows belong to cases: a number that stands for this one; else 0
  std::size_t sensors_of_case = 0;
  Tracking tracking = Tracking::l2;
  Ignored ignored = Ignored::none;
  RegionSettings observed_region;
  bool observes_final_time_only = false;
  double l2_weight = 0.01;
  Field l1_weight;
  bool has_relative_weights = false;
  L1Discretization l1_discretization = L1Discretization::lumped;

  Sparsity sparsity = Sparsity::pointwise;

  /// If not, the control is 0, and its matrix B need not be assembled.
  bool has_density = true;
  Bounds control_bounds;
  RegionSettings control_region;
  bool has_free_region_edge = false;
  bool integrates_data = false;
  /// Then the control is no source, but causes the loss u (y - control_ambient).
  bool controls_coefficient = false;
  Field control_ambient;
  /// The control of a simulation.
  Field control_value;
  Bounds state_bounds;
  double state_rate_limit = HUGE_VAL;
  /// Where those two hold
  RegionSettings state_region;
  Field threshold;
  Field excess_weight;
  ExactSolution exact;
  IdentificationSettings identification;

  /// "file:line: the sensor 'name'", the start of any message about it.
  std::string origin_of(const SensorReading& sensor) const;
  const Field& given_control() const { return exact.derives_data ? *exact.control : control_value; }
  /// A step's weight in the tracking term. The final time alone has no factor tau, so it undoes
  /// that.
  double observed_share(int step) const {
    if (!observes_final_time_only) return 1;
    return step + 1 == time.n_vectors() ? 1 / time.step_length() : 0;
  }

  /// Then the state that is observed is a combination of the last two vectors.
  bool observes_end_of_stages() const { return observes_final_time_only && time.has_two_stages; }
  bool controls_values() const {
    return equation.boundary.controls_values && has_boundary_control();
  }
  bool tracks_worst_point() const {
    return tracking == Tracking::peak || tracking == Tracking::highest;
  }
  /// Whether the tracking term is more than a sum over the nodes and readings
  bool has_joint_tracking() const { return tracks_worst_point() || ignored != Ignored::none; }
  bool has_rate_limit() const { return state_rate_limit < HUGE_VAL; }
  /// Whether the equation itself must fix the constant in the state, with no initial state or
  /// potential to do so
  bool needs_anchor() const {
    return (time.is_steady() || time.start != TimeSettings::Start::given) &&
           !identification.is_active;
  }
  bool is_anchored_by_control() const {
    return controls_values() || (controls_coefficient && has_density);
  }
  /// In state and control together
  bool is_linear() const { return equation.is_linear() && !controls_coefficient; }
  bool has_readings() const {
    return (tracking == Tracking::l2 || tracks_worst_point()) && !sensors.empty();
  }
  /// Whether some of those are of the state, and whether some are of a displacement
  bool has_sensors() const { return has_readings() && n_shape_sensors < sensors.size(); }
  bool has_shape_sensors() const { return has_readings() && n_shape_sensors > 0; }
  /// Whether Objective/Field is compared with Objective/Desired state
  bool has_target() const {
    return tracking != Tracking::none && (has_desired_state || !has_readings());
  }
  /// Whether that field is the state, and whether it is of the displacement
  bool tracks_field() const { return has_target() && !structure.observed.is_of_shape(); }
  bool tracks_shape() const { return has_target() && structure.observed.is_of_shape(); }
  bool observes_shape() const { return tracks_shape() || has_shape_sensors(); }
  /// Then Objective/Ignore acts on what is seen of the displacement, and otherwise on the state.
  bool is_about_shape() const {
    return observes_shape() &&
           (structure.observed.is_of_shape() || !(tracks_field() || has_sensors()));
  }
  bool observes_boundary() const {
    return (tracks_field() || !has_sensors()) && !equation.boundary.observed.entries.empty();
  }
  /// Whether the control lives on the cells of its region alone.
  bool control_has_own_cells() const {
    return has_free_region_edge && !control_region.is_everywhere();
  }
  bool has_boundary_control() const { return !equation.boundary.control.entries.empty(); }
  bool has_state_terms() const {
    return !state_bounds.are_absent() || tracking == Tracking::l1 || !excess_weight.is_zero() ||
           identification.is_active;
  }

  void declare(Parameters& parameters);
  /// After the keys are stored: what follows from other keys.
  void choose_defaults(const Parameters& parameters);
  /// An InputError for a key that lacks another.
  void check(const Parameters& parameters) const;

 private:
  void set_typical_state();
  void declare_time(Parameters& parameters);
  void declare_objective(Parameters& parameters);
  void store_target(const Parameter& key, const Scope& scope);
  void declare_control(Parameters& parameters);
};

}  // namespace spoc
