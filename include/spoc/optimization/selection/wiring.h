#pragma once

#include "spoc/optimization/selection/choice.h"

namespace spoc {

/// An actuator with its zone, counted from 0, or with the position of its size among the rules'.
struct Wire {
  /// It is on, with any power; or it may also be off.
  static constexpr int open = -1;
  static constexpr int optional = -2;

  int actuator;
  int label;

  bool is_decided() const { return label >= 0; }
};
/// Actuators that it does not list are off.
using Wiring = std::vector<Wire>;

Wiring open_wiring(const std::vector<int>& actuators, int label = Wire::open);
std::vector<int> actuators_of(const Wiring& wiring);

Restriction restriction_of(const PowerProblem& problem, const ChoiceRules& rules,
                           const Wiring& wiring);

/// The labels that the rules allow a further actuator. Of the zones that are still empty, only the
/// first is among them.
std::vector<int> labels_for(const PowerProblem& problem, const ChoiceRules& rules,
                            const Wiring& wiring, int actuator);

/// The position of the undecided actuator whose powers are farthest from all that the decided ones
/// offer it; -1 if there is none.
int least_settled(const PowerProblem& problem, const ChoiceRules& rules, const Wiring& wiring,
                  const DenseVector& powers);

/// Decides the rest, to stay close to these powers. If they keep to the rules, it is their wiring.
Wiring completed(const PowerProblem& problem, const ChoiceRules& rules, Wiring wiring,
                 const DenseVector& powers);

/// As PowerProblem::solve. The objective is that of a good wiring, and the bound holds for all.
Powers solve_with_good_wiring(PowerProblem& problem, const ChoiceRules& rules,
                              const std::vector<int>& on, const Powers& start, double cutoff,
                              const StopTest& must_end);

}  // namespace spoc
