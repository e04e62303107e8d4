#pragma once

#include <string>
#include <vector>

#include "spoc/optimization/control/certificate/monitor.h"
#include "spoc/optimization/control/methods/solver_settings.h"

namespace spoc {

/// What a method works with on one mesh.
struct MethodContext {
  const DiscreteProblem& problem;
  const SolverSettings& settings;
  Monitor& monitor;
  /// The norm of the map from control to state.
  double gain;
  /// Whether the start is a solution from a coarser mesh or a nearby problem.
  bool is_warm;

  /// The Lipschitz constant of the smooth gradient: the unit of all penalties.
  double curvature() const { return problem.l2_weight + square(gain); }
  /// The proximal step for a warm start, `factor` times |u| / |p|; at least 1 / curvature.
  double warm_step(const Iterate& start, double factor) const;
};

struct NamedFeature {
  Feature feature;
  const char* name;
};
const std::vector<NamedFeature>& named_features();

struct Method {
  const char* name;
  /// Iterates from `start` until the monitor ends it.
  void (*run)(const MethodContext& context, Iterate start);
  unsigned supported_features;
  bool is_first_order;
  /// If not, coarser meshes are no help, and its residual may stay high for long.
  bool gains_from_start = true;
};

/// Fastest first.
const std::vector<Method>& methods();

/// The method that the key names, or the first that fits for `auto`. If it does not support
/// `features`, an InputError lists those that do.
const Method& choose_method(const Parameter& key, unsigned features);
const Method& fastest_method(unsigned features);
/// The name must be one of the table.
const Method& method_named(std::string_view name);

void run_ssnal(const MethodContext& context, Iterate start);
void run_ssn_pmm(const MethodContext& context, Iterate start);
void run_ssn(const MethodContext& context, Iterate start);
void run_active_set(const MethodContext& context, Iterate start);
void run_interior_point(const MethodContext& context, Iterate start);
void run_pal_newton(const MethodContext& context, Iterate start);
void run_abcd(const MethodContext& context, Iterate start);
void run_sgs_abcd(const MethodContext& context, Iterate start);
void run_admm(const MethodContext& context, Iterate start);
void run_primal_dual(const MethodContext& context, Iterate start);

}  // namespace spoc
