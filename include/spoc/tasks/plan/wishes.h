#pragma once

#include "spoc/tasks/plan/settings.h"

namespace spoc {

/// Something that a parameter file can ask for.
struct Wish {
  /// For the manual
  const char* label;
  /// The key that a message about it names; empty for one that is never refused
  const char* path;
  bool (*holds)(const Settings&);
  /// Otherwise it counts only for problems on a mesh.
  bool is_for_all_tasks = false;

  bool is_made(const Settings& settings) const {
    return (is_for_all_tasks || settings.task->has_mesh()) && holds(settings);
  }
};

namespace wishes {

using S = const Settings&;

// Tasks
inline constexpr Wish measurement{"`Problem = fit`, `sensors` and `reduction`", "Problem",
                                  [](S s) { return s.task->is_about_measurement(); }};
inline constexpr Wish sensor_choice{"`Problem = sensors`", "Problem",
                                    [](S s) { return s.task->kind == TaskKind::sensors; }};
inline constexpr Wish reduction{"`Problem = reduction`", "Problem",
                                [](S s) { return s.task->kind == TaskKind::reduction; }};
inline constexpr Wish simulation{"`Problem = simulation`, `fit`, `sensors` and `reduction`",
                                 "Problem", [](S s) { return s.task->is_simulation(); }};
inline constexpr Wish potential{"`Problem = potential`", "Problem",
                                [](S s) { return s.task->kind == TaskKind::potential; }};
inline constexpr Wish no_potential{"any other `Problem` on a mesh", "Problem",
                                   [](S s) { return s.task->kind != TaskKind::potential; }};
inline constexpr Wish no_mesh{"a `Problem` without a mesh", "Problem",
                              [](S s) { return !s.task->has_mesh(); }, true};
inline constexpr Wish no_polisher{
    "the same, except `swift-hohenberg`", "Problem",
    [](S s) { return !s.task->has_mesh() && s.task->name != std::string("swift-hohenberg"); },
    true};
inline constexpr Wish actuators{"actuators", "Actuators/Candidates",
                                [](S s) { return s.actuators.is_active(); }};
inline constexpr Wish choice{"a choice of actuators", "Actuators/Candidates",
                             [](S s) { return s.task->kind == TaskKind::actuators; }};
inline constexpr Wish anywhere{"free positions", "Actuators/Candidates",
                               [](S s) { return s.actuators.is_anywhere(); }};
inline constexpr Wish zones{"`Zones`", "Actuators/Zones",
                            [](S s) { return s.actuators.zones.has_value(); }};
inline constexpr Wish sizes{"`Sizes`", "Actuators/Sizes",
                            [](S s) { return !s.actuators.sizes.empty(); }};
inline constexpr Wish joint_density{
    "a density with cases, `peak`, `highest`, `Ignore`, a period, a rate limit or an observed "
    "shape",
    "Problem", [](S s) { return s.task->kind == TaskKind::joint_density; }};
inline constexpr Wish cases{"operating cases", "Problem", [](S s) { return s.cases.are_given(); }};
inline constexpr Wish risk{"a risk measure", "Risk/Measure",
                           [](S s) { return s.risk.is_active(); }};
inline constexpr Wish cvar{"`cvar`", "Risk/Measure",
                           [](S s) { return s.risk.effective_level() > 0; }};

// Mesh
inline constexpr Wish simplices{"`p1` and `p2`", "Mesh/Elements",
                                [](S s) { return s.problem.mesh.reference_cell().is_simplex; }};
inline constexpr Wish quadratic{"`q2` and `p2`", "Mesh/Elements",
                                [](S s) { return s.problem.mesh.is_quadratic; }};
inline constexpr Wish periodic{"periodic boundaries", "Mesh/Periodic",
                               [](S s) { return !s.problem.mesh.periodic_pairs.empty(); }};

// Equation
inline constexpr Wish wind{"wind", "Equation/Wind",
                           [](S s) { return s.problem.equation.has(Term::wind); }};
inline constexpr Wish nonlinearity{"a nonlinearity", "Equation/Nonlinearity",
                                   [](S s) { return s.problem.equation.nonlinearity.has_value(); }};
inline constexpr Wish state_laws{"`state` in a coefficient, and radiation", "",
                                 [](S s) { return s.problem.equation.has_laws(); }};
inline constexpr Wish nonlinear{"any nonlinear term, or a coefficient as the control", "",
                                [](S s) { return !s.problem.is_linear(); }};
inline constexpr Wish changing_matrices{"`t` in a coefficient", "Problem", [](S s) {
                                          return s.problem.equation.matrices_vary_in_time();
                                        }};
inline constexpr Wish contact{"contact", "Equation/Contact",
                              [](S s) { return !s.problem.mesh.contacts.empty(); }};
inline constexpr Wish materials{"materials", "Material NAME",
                                [](S s) { return !s.problem.equation.materials.empty(); }};
inline constexpr Wish steady{"a steady problem", "Time/Steps",
                             [](S s) { return s.problem.time.is_steady(); }};
inline constexpr Wish time_steps{"time steps", "Time/Steps",
                                 [](S s) { return !s.problem.time.is_steady(); }};
inline constexpr Wish period{"`Initial state = periodic`", "Time/Initial state",
                             [](S s) { return s.problem.time.is_periodic(); }};
inline constexpr Wish steady_start{"`Initial state = steady`", "Time/Initial state", [](S s) {
                                     return s.problem.time.start == TimeSettings::Start::steady;
                                   }};
inline constexpr Wish state_rate{"`State/Rate limit`", "State/Rate limit",
                                 [](S s) { return s.problem.has_rate_limit(); }};

// Structure
inline constexpr Wish structure{"a structure", "Structure/Young modulus",
                                [](S s) { return s.problem.structure.is_active; }};
inline constexpr Wish observed_shape{"an observed shape", "Objective/Field",
                                     [](S s) { return s.problem.observes_shape(); }};
inline constexpr Wish whole_displacement{
    "`Field = displacement`", "Objective/Field",
    [](S s) { return s.problem.structure.observed.kind == Quantity::Kind::displacement; }};
inline constexpr Wish one_dimension{"`Dimension = 1`", "Mesh/Dimension",
                                    [](S s) { return s.problem.mesh.dimension == 1; }};
inline constexpr Wish ignored_focus{"`Ignore = focus`", "Objective/Ignore",
                                    [](S s) { return s.problem.ignored == Ignored::focus; }};

// Objective
inline constexpr Wish no_tracking{"`Tracking = none`", "Objective/Tracking",
                                  [](S s) { return s.problem.tracking == Tracking::none; }};
inline constexpr Wish l1_tracking{"`Tracking = l1`", "Objective/Tracking",
                                  [](S s) { return s.problem.tracking == Tracking::l1; }};
inline constexpr Wish linf_tracking{"`Tracking = linf`", "Objective/Tracking",
                                    [](S s) { return s.problem.tracking == Tracking::linf; }};
inline constexpr Wish worst_point{"`Tracking = peak` and `highest`", "Objective/Tracking",
                                  [](S s) { return s.problem.tracks_worst_point(); }};
inline constexpr Wish highest{"`Tracking = highest`", "Objective/Tracking",
                              [](S s) { return s.problem.tracking == Tracking::highest; }};
inline constexpr Wish ignoring{"`Ignore`", "Objective/Ignore",
                               [](S s) { return s.problem.ignored != Ignored::none; }};
inline constexpr Wish other_measure{
    "a `Tracking` that is no sum of squares", "Objective/Tracking",
    [](S s) { return s.problem.tracking != Tracking::l2 && s.problem.tracking != Tracking::none; }};
inline constexpr Wish other_tracking{"a `Tracking` other than `l2`", "Objective/Tracking",
                                     [](S s) { return s.problem.tracking != Tracking::l2; }};
inline constexpr Wish observed_boundary{
    "an observed boundary", "Objective/Boundary",
    [](S s) { return !s.problem.equation.boundary.observed.entries.empty(); }};
inline constexpr Wish sensors{"sensors", "Objective/Sensors",
                              [](S s) { return !s.problem.sensor_file.empty(); }};
inline constexpr Wish sensors_in_time{
    "sensors in time", "Objective/Sensors",
    [](S s) { return sensors.holds(s) && time_steps.holds(s) && !other_tracking.holds(s); }};
inline constexpr Wish final_time{"`Observation time = final`", "Objective/Observation time",
                                 [](S s) { return s.problem.observes_final_time_only; }};
inline constexpr Wish second_order_end{"`second-order` with `Observation time = final`",
                                       "Time/Scheme",
                                       [](S s) { return s.problem.observes_end_of_stages(); }};
inline constexpr Wish integrated_data{
    "`Data = integrated`", "Objective/Data",
    [](S s) { return s.problem.integrates_data && s.parameters["Objective/Data"].is_set(); }};
inline constexpr Wish relative_weights{"relative weights", "Objective/Weights",
                                       [](S s) { return s.problem.has_relative_weights; }};
inline constexpr Wish no_l2_weight{"an L2 weight of 0", "Objective/L2 weight",
                                   [](S s) { return s.problem.l2_weight == 0; }};
inline constexpr Wish l1_weight{"an L1 weight", "Objective/L1 weight",
                                [](S s) { return !s.problem.l1_weight.is_zero(); }};
inline constexpr Wish dual_l1_term{
    "`L1 discretization = dual`", "Objective/L1 discretization",
    [](S s) { return s.problem.l1_discretization == L1Discretization::dual; }};
inline constexpr Wish directional{"directional sparsity", "Objective/Sparsity",
                                  [](S s) { return s.problem.sparsity == Sparsity::directional; }};
inline constexpr Wish excess{"an excess weight", "State/Excess weight",
                             [](S s) { return !s.problem.excess_weight.is_zero(); }};
inline constexpr Wish derived_data{"derived data", "Exact solution/Derive data",
                                   [](S s) { return s.problem.exact.derives_data; }};

// Control
inline constexpr Wish control_region{"a control region", "Control/Region",
                                     [](S s) { return !s.problem.control_region.is_everywhere(); }};
inline constexpr Wish boundary_control{"a boundary control", "Control/Boundary",
                                       [](S s) { return s.problem.has_boundary_control(); }};
inline constexpr Wish coefficient{"a coefficient as the control", "Control/Kind",
                                  [](S s) { return s.problem.controls_coefficient; }};
inline constexpr Wish boundary_values{"a control of boundary values", "Control/Boundary kind",
                                      [](S s) { return s.problem.controls_values(); }};

// Solver, study and output
inline constexpr Wish polishing{"polishing", "Solver/Polish", [](S s) { return s.solver.polishes; },
                                true};
inline constexpr Wish refinement_study{"refinement studies", "Study/Type",
                                       [](S s) { return s.study.type == StudyType::refinement; },
                                       true};
inline constexpr Wish adaptive_study{"adaptive studies", "Study/Type",
                                     [](S s) { return s.study.type == StudyType::adaptive; }, true};
inline constexpr Wish support_study{"support studies", "Study/Type",
                                    [](S s) { return s.study.type == StudyType::support; }, true};
inline constexpr Wish misfit_study{"misfit studies", "Study/Type",
                                   [](S s) { return s.study.type == StudyType::misfit; }, true};
inline constexpr Wish time_study{"time studies", "Study/Type",
                                 [](S s) { return s.study.type == StudyType::time; }, true};
inline constexpr Wish study_tolerance{"`Study/Tolerance`", "Study/Tolerance", [](S s) {
                                        return s.study.has_cycles() && s.study.tolerance > 0;
                                      }};
inline constexpr Wish estimate{
    "`Estimate = refinement`", "Accuracy/Estimate",
    [](S s) { return s.accuracy.estimate == AccuracySettings::Estimate::refinement; }};
inline constexpr Wish no_estimate{"`Estimate = none`", "Accuracy/Estimate", [](S s) {
                                    return s.accuracy.estimate == AccuracySettings::Estimate::none;
                                  }};
inline constexpr Wish matrix_export{"exported matrices", "Output/Export matrices",
                                    [](S s) { return s.output.exports_matrices; }};

}  // namespace wishes
}  // namespace spoc
