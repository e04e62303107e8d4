#pragma once

#include "spoc/base/communicator.h"
#include "spoc/base/remarks.h"
#include "spoc/base/text.h"
#include "spoc/physics/equation/problem_settings.h"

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

  Point centre() const;
};

struct ActuatorSettings {
  Parameter key;
  std::vector<Candidate> candidates;
  /// Empty for all
  std::optional<int> count;
  double radius = 0;
  double spacing = 0;
  /// Whether two whose balls or rods overlap may not both be on.
  bool excludes_overlaps = false;
  double time_limit = 60;
  int n_alternatives = 5;

  bool is_active() const { return !key.text.empty() && folded(key.text) != "none"; }
  bool is_anywhere() const { return folded(key.text) == "anywhere"; }

  /// The spacing, less what rounding may take from a distance that meets it
  double least_distance() const { return (1 - 1e-9) * spacing; }
  /// If not, all candidates may be on, and the problem is convex.
  bool has_choice() const { return count || spacing > 0 || excludes_overlaps; }
  /// About how many the search holds at once.
  double n_responses() const;
  /// How many of those one solve can have on
  double n_together() const;
  void declare(Parameters& parameters);
  /// Collective. Reads the candidates and checks what needs no mesh.
  Remarks read(const Communicator& comm, const Parameters& parameters,
               const ProblemSettings& problem, bool is_simulation);

 private:
  void check_choice(const Communicator& comm, const Parameters& parameters, int steps) const;
};

}  // namespace spoc
