#pragma once

#include "spoc/optimization/selection/tree/region_problem.h"
#include "spoc/optimization/selection/tree/tree.h"

// The ways to bound and divide nodes. Their arguments must outlive them.

namespace spoc {

/// The objectives of the hints that the judge has seen, by their places.
using JudgedHints = std::map<std::vector<int>, double>;

/// For a list of candidates: divides regions. A choice within `tolerance` of a node's bound is its
/// best.
std::unique_ptr<Brancher> make_region_brancher(const RegionProblem& problem,
                                               const JudgedHints& judged, double tolerance);

/// For candidates with free signs: turns them off and on one by one. In a steady problem, quick
/// bounds take the last two.
std::unique_ptr<Brancher> make_place_brancher(const RegionProblem& problem, PowerProblem& powers);

/// For zones and sizes: `of_places` settles the places, and then each actuator in turn gets its
/// label. If all may be on together, being off is one more label.
std::unique_ptr<Brancher> make_wiring_brancher(std::unique_ptr<Brancher> of_places,
                                               const RegionProblem& problem, PowerProblem& powers);

/// For free positions: divides regions of cells. In its leaves and hints each region is one cell,
/// and the shares are that cell's weights times the power.
std::unique_ptr<Brancher> make_cell_brancher(const RegionProblem& problem);

/// All places, with at most the allowed number of actuators.
TreeNode whole_problem(const RegionProblem& problem);

}  // namespace spoc
