#include "spoc/optimization/selection/wiring.h"

#include <algorithm>
#include <set>

namespace spoc {
namespace {

using Eigen::Index;

/// Stands for a label while an optional actuator is compared with being off.
constexpr int switched_off = -3;

/// How far an actuator's powers are from those that a label would give it.
class Distances {
 public:
  Distances(const PowerProblem& problem, const ChoiceRules& rules, const DenseVector& powers)
      : problem_(problem), rules_(rules), powers_(powers) {}

  /// Among the sizes, the zones that are in use, and being off. The distance is infinite if there
  /// is none of those.
  std::pair<double, int> nearest(const Wiring& wiring, const Wire& wire) const {
    std::pair<double, int> best{wire.label == Wire::optional ? from_off(wire) : HUGE_VAL,
                                switched_off};
    for (const int label : labels_for(problem_, rules_, wiring, wire.actuator)) {
      const auto member = std::find_if(wiring.begin(), wiring.end(),
                                       [&](const Wire& other) { return other.label == label; });
      if (!rules_.sizes.empty())
        best = std::min(best, {from(wire, [&](int) { return rules_.sizes[label]; }), label});
      else if (member != wiring.end())
        best = std::min(best, {from(wire, [&](int step) { return power(*member, step); }), label});
    }
    return best;
  }

  double from_off(const Wire& wire) const {
    return from(wire, [](int) { return 0.0; });
  }

 private:
  Index variable(const Wire& wire, int step) const {
    return static_cast<Index>(wire.actuator) * problem_.steps + step;
  }
  double power(const Wire& wire, int step) const { return powers_[variable(wire, step)]; }

  template <class Other>
  double from(const Wire& wire, Other other) const {
    double sum = 0;
    for (int step = 0; step < problem_.steps; ++step) {
      const double effect = problem_.squared_effect(variable(wire, step));
      sum += (effect > 0 ? effect : 1) * std::pow(power(wire, step) - other(step), 2);
    }
    return sum;
  }

  const PowerProblem& problem_;
  const ChoiceRules& rules_;
  const DenseVector& powers_;
};

std::set<int> labels_in(const Wiring& wiring) {
  std::set<int> labels;
  for (const Wire& wire : wiring)
    if (wire.is_decided()) labels.insert(wire.label);
  return labels;
}

void tie_zones(const Wiring& wiring, int steps, Restriction& restriction) {
  std::vector<Index> unknowns;
  std::map<int, Index> first_of_zone;
  Index count = 0;
  for (const Wire& wire : wiring) {
    const Index first =
        wire.is_decided() ? first_of_zone.try_emplace(wire.label, count).first->second : count;
    if (first == count) count += steps;
    for (int step = 0; step < steps; ++step) unknowns.push_back(first + step);
  }
  if (count == restriction.size()) return;
  Restriction tied{restriction.variables, DenseVector::Zero(count),
                   DenseVector::Constant(count, -HUGE_VAL), DenseVector::Constant(count, HUGE_VAL),
                   unknowns};
  for (Index k = 0; k < restriction.size(); ++k) {
    tied.l1[unknowns[k]] += restriction.l1[k];
    tied.lower[unknowns[k]] = std::max(tied.lower[unknowns[k]], restriction.lower[k]);
    tied.upper[unknowns[k]] = std::min(tied.upper[unknowns[k]], restriction.upper[k]);
  }
  restriction = std::move(tied);
}

}  // namespace

Wiring open_wiring(const std::vector<int>& actuators, int label) {
  Wiring wiring;
  for (const int k : actuators) wiring.push_back({k, label});
  return wiring;
}

std::vector<int> actuators_of(const Wiring& wiring) {
  std::vector<int> actuators;
  for (const Wire& wire : wiring) actuators.push_back(wire.actuator);
  return actuators;
}

Restriction restriction_of(const PowerProblem& problem, const ChoiceRules& rules,
                           const Wiring& wiring) {
  Restriction restriction = problem.restriction(actuators_of(wiring));
  for (Index k = 0; k < restriction.size(); ++k) {
    const Wire& wire = wiring[k / problem.steps];
    double& lower = restriction.lower[k];
    double& upper = restriction.upper[k];
    if (wire.label == Wire::optional)
      std::tie(lower, upper) = std::pair(std::min(lower, 0.0), std::max(upper, 0.0));
    else if (wire.is_decided() && !rules.sizes.empty())
      lower = upper = rules.sizes[wire.label];
  }
  if (rules.sizes.empty()) tie_zones(wiring, problem.steps, restriction);
  return restriction;
}

std::vector<int> labels_for(const PowerProblem& problem, const ChoiceRules& rules,
                            const Wiring& wiring, int actuator) {
  const std::set<int> used = labels_in(wiring);
  const bool has_room = rules.n_zones == 0 || static_cast<int>(used.size()) < rules.n_zones;
  std::vector<int> labels;
  if (rules.sizes.empty()) {
    labels.assign(used.begin(), used.end());
    if (has_room) labels.push_back(static_cast<int>(used.size()));
  }
  for (int label = 0; label < static_cast<int>(rules.sizes.size()); ++label)
    if ((has_room || used.count(label) > 0) && rules.sizes[label] >= problem.lower[actuator] &&
        rules.sizes[label] <= problem.upper[actuator])
      labels.push_back(label);
  return labels;
}

int least_settled(const PowerProblem& problem, const ChoiceRules& rules, const Wiring& wiring,
                  const DenseVector& powers) {
  const Distances distances(problem, rules, powers);
  // In a tie, the stronger one
  std::tuple<double, double, int> farthest{-1, 0, -1};
  for (int k = 0; k < static_cast<int>(wiring.size()); ++k)
    if (!wiring[k].is_decided())
      farthest = std::max(
          farthest, {distances.nearest(wiring, wiring[k]).first, distances.from_off(wiring[k]), k});
  return std::get<2>(farthest);
}

// As each in turn is the farthest from the zones so far, new zones start far apart.
Wiring completed(const PowerProblem& problem, const ChoiceRules& rules, Wiring wiring,
                 const DenseVector& powers) {
  const Distances distances(problem, rules, powers);
  for (int k = 0; (k = least_settled(problem, rules, wiring, powers)) >= 0;) {
    const auto [distance, label] = distances.nearest(wiring, wiring[k]);
    const auto n_used = static_cast<int>(labels_in(wiring).size());
    if (rules.sizes.empty() && distance > 0 && n_used < rules.n_zones)
      wiring[k].label = n_used;
    else if (label == switched_off)
      wiring.erase(wiring.begin() + k);
    else
      wiring[k].label = label;
  }
  return wiring;
}

Powers solve_with_good_wiring(PowerProblem& problem, const ChoiceRules& rules,
                              const std::vector<int>& on, const Powers& start, double cutoff,
                              const StopTest& must_end) {
  Powers relaxed = problem.solve(problem.restriction(on), start, cutoff, must_end);
  if (!rules.needs_wiring() || !relaxed.is_found()) return relaxed;
  const Wiring wiring = completed(problem, rules, open_wiring(on), relaxed.values);
  Powers wired = problem.solve(restriction_of(problem, rules, wiring), relaxed, cutoff, must_end);
  wired.bound = relaxed.bound;
  return wired;
}

}  // namespace spoc
