#include "spoc/tasks/plan/combinations.h"

#include <algorithm>

#include "spoc/base/text.h"
#include "spoc/tasks/plan/wishes.h"

namespace spoc {
namespace {

/// While `given` is asked for, each of the others is an error at its own key.
struct Conflict {
  Wish given;
  std::vector<Wish> refused;
  /// "{}" stands for the value of the key Problem.
  std::string reason;
};

const std::vector<Conflict>& conflicts() {
  using namespace wishes;
  static const std::string needs_pde =
      "this choice has no use with Problem = {}; it needs Problem = pde";
  static const std::string no_estimate_there =
      "it needs the estimate of the error, which plain control problems have";
  static const std::string not_with_actuators = "it cannot be combined with Actuators/Candidates";
  static const std::string needs_linear_l2 =
      "relative weights need a linear equation and Objective/Tracking = l2";
  static const std::string not_with_joint_density =
      "it cannot be combined with cases, a peak, Ignore, a period, a rate limit or an observed "
      "shape for a density";
  static const std::vector<Conflict> table{
      {structure,
       {potential, one_dimension, periodic, adaptive_study},
       "it cannot be combined with a Structure"},
      {observed_shape,
       {risk, l1_tracking, excess, integrated_data, derived_data},
       "it cannot be combined with an observed displacement"},
      {whole_displacement,
       {ignored_focus},
       "of a whole displacement, offset takes off the translations and tilt all rigid motions"},
      {potential, {actuators}, "it needs Problem = pde or simulation"},
      {potential,
       {time_steps, wind, nonlinearity, coefficient, observed_boundary, sensors, relative_weights,
        integrated_data, l1_weight, control_region, boundary_control, derived_data, quadratic},
       "this key has no use with Problem = potential"},
      {potential, {worst_point, ignoring}, needs_pde},
      {potential, {cases}, "it takes no operating cases"},
      {potential, {no_l2_weight}, "Problem = potential needs it > 0"},
      {potential, {study_tolerance}, no_estimate_there},
      {potential,
       {matrix_export, risk, polishing, adaptive_study, support_study, misfit_study, time_study},
       needs_pde},
      {no_potential,
       {linf_tracking},
       "it needs Problem = potential; for a control, use state bounds"},
      {actuators,
       {boundary_values, integrated_data, l1_tracking, directional, derived_data, support_study,
        matrix_export, risk, polishing},
       not_with_actuators},
      {choice, {excess}, not_with_actuators},
      {anywhere, {zones, sizes, highest}, "it needs a list of Actuators/Candidates"},
      {joint_density,
       {boundary_values, l1_tracking, excess, dual_l1_term, directional, derived_data,
        adaptive_study, study_tolerance, matrix_export, polishing},
       not_with_joint_density},
      {measurement,
       {other_measure, integrated_data, derived_data, adaptive_study},
       "it cannot be combined with Problem = {}"},
      {sensor_choice, {ignoring}, "it cannot be combined with Problem = {}"},
      {reduction, {ignoring, coefficient}, "it cannot be combined with Problem = {}"},
      {reduction,
       {cases, changing_matrices},
       "one model is reduced, so there can be no cases, and no t in a coefficient"},
      {simulation, {study_tolerance}, no_estimate_there},
      {simulation,
       {matrix_export, risk, polishing, support_study, misfit_study, time_study},
       needs_pde},
      {no_mesh,
       {refinement_study, adaptive_study, support_study, misfit_study, time_study},
       needs_pde},
      {no_polisher, {polishing}, needs_pde},
      {risk,
       {polishing, worst_point, ignoring, period, state_rate},
       "it cannot be combined with a risk measure"},
      {quadratic,
       {boundary_values, integrated_data, dual_l1_term, risk, adaptive_study, study_tolerance,
        estimate},
       "it needs linear elements; set Mesh/Elements = q1 or p1"},
      {simplices,
       {adaptive_study},
       "simplices are only refined everywhere; set Mesh/Elements = q1"},
      {periodic, {adaptive_study}, "periodic meshes are only refined everywhere"},
      {steady, {final_time, time_study}, "it needs Time/Steps > 0"},
      {period, {adaptive_study}, "it needs a value for Time/Initial state"},
      {steady_start, {adaptive_study}, "it needs a value for Time/Initial state"},
      {steady_start, {derived_data}, "it needs a value for Time/Initial state"},
      {cases, {adaptive_study}, "one mesh serves all cases, and it cannot be adapted"},
      {worst_point, {integrated_data, adaptive_study}, "it needs Objective/Tracking = l2"},
      {ignoring, {highest, l1_tracking}, "Objective/Ignore needs l2 or peak"},
      {ignoring, {integrated_data, adaptive_study}, "it cannot be combined with Objective/Ignore"},
      {nonlinear, {relative_weights}, needs_linear_l2},
      {nonlinear, {matrix_export, risk}, "it needs a linear state equation"},
      {state_laws,
       {potential, derived_data, adaptive_study},
       "it cannot be combined with radiation, or with 'state' in a coefficient"},
      {coefficient,
       {boundary_values, derived_data, adaptive_study},
       "it cannot be combined with Control/Kind = coefficient"},
      {contact, {potential, derived_data, adaptive_study}, "it cannot be combined with a contact"},
      {other_tracking, {relative_weights}, needs_linear_l2},
      {other_tracking, {derived_data}, "it needs L2 tracking and no excess weight"},
      {l1_tracking, {second_order_end}, "L1 tracking at the final time needs euler"},
      {l1_tracking, {sensors}, "sensors need Objective/Tracking = l2, peak or highest"},
      {no_tracking, {misfit_study}, "it needs a desired state or sensors"},
      {excess, {derived_data}, "it needs L2 tracking and no excess weight"},
      {derived_data, {directional, final_time}, "data cannot be derived for it"},
      {materials, {derived_data}, "data cannot be derived with materials or relative weights"},
      {relative_weights,
       {derived_data},
       "data cannot be derived with materials or relative weights"},
      {relative_weights, {risk}, "it needs Objective/Weights = absolute"},
      {no_l2_weight, {cvar}, "cvar needs an L2 weight > 0"},
      {no_estimate, {study_tolerance}, no_estimate_there},
      {sensors_in_time, {matrix_export}, "sensors in time cannot be exported"},
      {second_order_end,
       {matrix_export},
       "with Time/Scheme = second-order the final time cannot be exported"},
      {boundary_values, {matrix_export}, "a control of boundary values cannot be exported"},
      {directional, {matrix_export}, "directional sparsity is not piecewise linear"}};
  return table;
}

}  // namespace

void check_combinations(const Settings& settings) {
  for (const auto& [given, refused, reason] : conflicts())
    for (const Wish& wish : refused) {
      if (!given.is_made(settings) || !wish.is_made(settings)) continue;
      std::string text = reason;
      if (const std::size_t gap = text.find("{}"); gap != std::string::npos)
        text.replace(gap, 2, settings.task->name);
      settings.parameters[wish.path].reject(text);
    }
}

std::string combination_table() {
  std::vector<std::pair<std::string, std::vector<std::string>>> rows;
  for (const Conflict& conflict : conflicts()) {
    if (rows.empty() || rows.back().first != conflict.given.label)
      rows.push_back({conflict.given.label, {}});
    for (const Wish& wish : conflict.refused) rows.back().second.emplace_back(wish.label);
  }
  std::string text = "| with | spoc refuses |\n|---|---|\n";
  for (const auto& [given, refused] : rows) text += "| " + given + " | " + join(refused) + " |\n";
  return text;
}

}  // namespace spoc
