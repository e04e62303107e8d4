#include "spoc/optimization/control/methods/methods.h"

#include <fmt/format.h>

#include "spoc/base/text.h"

namespace spoc {

namespace {

std::string describe(unsigned features) {
  std::vector<std::string> parts;
  for (const auto& [feature, name] : named_features())
    if ((features & feature) != 0) parts.emplace_back(name);
  return join(parts, " together with ");
}

}  // namespace

const std::vector<NamedFeature>& named_features() {
  static const std::vector<NamedFeature> table{
      {zero_l2_weight, "an L2 weight of 0"},
      {dual_l1, "the dual L1 discretization"},
      {state_bounds, "state bounds or piecewise-linear terms in the state"},
      {directional_sparsity, "directional sparsity"},
      {unknown_potential, "an unknown potential"}};
  return table;
}

const std::vector<Method>& methods() {
  static const std::vector<Method> table{
      // name, function, features, whether it is of first order
      {"ssnal", run_ssnal, zero_l2_weight | directional_sparsity, false},
      {"ssn-pmm", run_ssn_pmm, zero_l2_weight | state_bounds, false},
      {"ssn", run_ssn, unknown_potential, false},
      {"pal-newton", run_pal_newton, 0, false},
      {"active-set", run_active_set, zero_l2_weight | state_bounds, false},
      {"interior-point", run_interior_point, zero_l2_weight | state_bounds, false, false},
      {"admm", run_admm, zero_l2_weight | directional_sparsity, true},
      {"abcd", run_abcd, directional_sparsity, true},
      {"sgs-abcd", run_sgs_abcd, dual_l1, true},
      {"primal-dual", run_primal_dual, zero_l2_weight | unknown_potential, true},
  };
  return table;
}

const Method& choose_method(const Parameter& key, unsigned features) {
  const std::string wanted = folded(key.text);
  std::vector<std::string> able;
  unsigned obstacles = features;
  for (const Method& method : methods()) {
    const unsigned unsupported = features & ~method.supported_features;
    if (unsupported == 0 && (wanted == "auto" || wanted == method.name)) return method;
    if (unsupported == 0) able.emplace_back(method.name);
    if (wanted == method.name) obstacles = unsupported;
  }
  if (able.empty()) key.reject("no method can take " + describe(features));
  key.reject(fmt::format("this method cannot take {}; use auto or one of: {}", describe(obstacles),
                         join(able)));
}

const Method& fastest_method(unsigned features) {
  Parameter automatic;
  automatic.text = "auto";
  return choose_method(automatic, features);
}

const Method& method_named(std::string_view name) {
  return *std::find_if(methods().begin(), methods().end(),
                       [&](const Method& method) { return method.name == name; });
}

double MethodContext::warm_step(const Iterate& start, double factor) const {
  const double control = problem.controls().norm(start.control);
  const double gradient = std::max({problem.controls().norm(problem.pull(start.adjoint)),
                                    (problem.l2_weight + 1e-6 * curvature()) * control});
  return std::max(control > 0 ? factor * control / gradient : 0, 1 / curvature());
}

}  // namespace spoc
