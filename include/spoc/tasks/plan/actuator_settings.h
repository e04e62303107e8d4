#pragma once

#include "spoc/base/communicator.h"
#include "spoc/base/remarks.h"
#include "spoc/base/text.h"
#include "spoc/optimization/selection/intervals.h"
#include "spoc/physics/equation/problem_settings.h"
#include "spoc/tasks/plan/case_settings.h"

namespace spoc {

/// A place for an actuator: a point, a ball, a rod, or a group of the mesh.
struct Candidate {
  std::string name;
  Point place{};
  std::optional<Point> rod_end;
  double radius = 0;
  /// If not empty, the power is spread evenly over these cells or faces.
  std::string group;
  /// In place of the bounds of Control
  std::optional<double> lower;
  std::optional<double> upper;
  /// For a simulation: each power holds up to its time. A single one holds always.
  std::vector<std::array<double, 2>> schedule;
  /// The start of any message about it.
  std::string origin;
  /// If there are any, it is a zone: they divide its power, each by its share.
  std::vector<Candidate> members;
  double share = 1;

  /// Its members, or else itself
  std::vector<const Candidate*> bodies() const;

  Point centre() const;
};

struct ActuatorSettings {
  Parameter key;
  std::vector<Candidate> candidates;
  /// Empty for all
  std::optional<int> count;
  double radius = 0;
  double spacing = 0;
  /// Whether that is between the surfaces of balls and rods, in place of their centres
  bool spaces_footprints = false;
  /// Whether two whose balls or rods overlap may not both be on.
  bool excludes_overlaps = false;
  /// The most different powers; empty for any number
  std::optional<int> zones;
  /// In rising order
  std::vector<double> sizes;
  Field total_power;
  double rate_limit = HUGE_VAL;
  double hold = 0;
  /// Whether all cases have the same powers
  bool shares_powers = false;
  double time_limit = 60;
  int n_alternatives = 5;

  bool is_active() const { return !key.text.empty() && folded(key.text) != "none"; }
  bool is_anywhere() const { return folded(key.text) == "anywhere"; }

  /// The spacing, less what rounding may take from a distance that meets it
  double least_distance() const { return (1 - 1e-9) * spacing; }
  /// If not, all candidates may be on, and the problem is convex.
  bool has_choice() const {
    return count || spacing > 0 || excludes_overlaps || zones || !sizes.empty();
  }
  bool has_total_power() const {
    return !total_power.is_constant() || total_power({}, 0) < HUGE_VAL;
  }
  /// The vectors of the time scheme, by the spans in which a power is held
  Intervals intervals(const TimeSettings& time) const;
  /// Whether the cases' dense problems must be one, and cannot be solved side by side
  bool merges_cases(bool has_peak, bool has_weights) const {
    return shares_powers || is_anywhere() || (has_peak && has_weights);
  }
  /// What the dense problem of so many actuators takes, if one solve can have `together` on.
  double dense_bytes(const ProblemSettings& problem, std::size_t n_cases, double n_actuators,
                     double together) const;
  /// About how many the search holds at once.
  double n_responses() const;
  /// How many of those one solve can have on
  double n_together() const;
  void declare(Parameters& parameters);
  /// Collective. Reads the candidates and checks what needs no mesh.
  Remarks read(const Communicator& comm, const Parameters& parameters,
               const ProblemSettings& problem, const CaseSettings& cases, bool is_simulation);

 private:
  void declare_hardware(Parameters& parameters);
  void check_choice(const Communicator& comm, const Parameters& parameters,
                    const ProblemSettings& problem, std::size_t n_cases) const;
  Remarks check_times(const Parameters& parameters, const TimeSettings& time) const;
};

}  // namespace spoc
