#pragma once

#include "spoc/tasks/measurement/trial.h"

namespace spoc {

/// A constant, or the power of an actuator in all steps and cases.
struct Unknown : NamedConstant {
  std::optional<std::size_t> actuator = {};
  /// Of the last difference; 0 before the first
  double step = 0;
};

/// The powers are those of the first step of the first case.
std::vector<Unknown> powers_of(const Simulation& simulation);
std::vector<Unknown> as_unknowns(const std::vector<NamedConstant>& constants);

/// Derivatives by one unknown.
struct Sensitivity {
  Deviations deviations;
  /// Of the first case's state; empty if the unknown moves the mesh
  Vector state;
  /// What the tracking term gains as its own weights change, as they do with a length of the mesh
  double of_weights = 0;
  /// If not, the change is lost in rounding, and the derivatives are 0.
  bool is_seen = true;
};

/// Collective. By a forward difference, whose step grows until it shows.
Sensitivity sensitivity_to(Unknown& unknown, const Trial& trial);

}  // namespace spoc
