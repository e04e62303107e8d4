#pragma once

#include "spoc/optimization/estimation/information.h"

namespace spoc {

/// A set of choices: groups of candidates, each with the number that is chosen from it. Its
/// relaxation gives each candidate a weight from 0 to 1, with that number as their sum.
struct SensorNode {
  struct Group {
    int first;
    int end;
    int count;

    int size() const { return end - first; }
  };

  /// Group after group, with the weight of each
  std::vector<int> members;
  std::vector<double> weights;
  std::vector<Group> groups;
  /// On the criterion of all its choices
  double bound = -HUGE_VAL;
};

/// Minimises the criterion over a node's weights, by exchanges between two of them.
class SensorRelaxation {
 public:
  /// Both must outlive it. Weights whose sums are not right are made so.
  SensorRelaxation(const Criterion& criterion, SensorNode& node);

  /// Raises the node's bound until that reaches `cutoff`, or clearly will not.
  void improve(double cutoff);
  /// Two places among the members, of one group, whose weights are split between unlike candidates;
  /// nothing if all weights are whole.
  std::optional<std::array<int, 2>> most_split() const;
  /// For each member, whether it is more like the first of two than like the second.
  std::vector<bool> sides_of(const std::array<int, 2>& pair) const;

 private:
  /// Finds the gains at the present point, and raises the bound.
  void update();
  bool exchange();
  auto matrix_of(int place) const { return criterion_.candidate(node_.members[place]); }

  const Criterion& criterion_;
  SensorNode& node_;
  Criterion::Point point_;
  /// By member: how fast the criterion falls with its weight
  std::vector<double> gains_;
  std::vector<double> sorted_;
};

}  // namespace spoc
