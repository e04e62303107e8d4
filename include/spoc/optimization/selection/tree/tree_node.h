#pragma once

#include <map>
#include <memory>
#include <vector>

#include "spoc/base/bytes.h"
#include "spoc/optimization/selection/wiring.h"

namespace spoc {

/// Some places, and how many actuators stand in them.
struct TreeRegion {
  struct Members {
    /// In rising order
    std::vector<int> places;
    /// If the places are cells, their sites, once a bound has needed them
    mutable std::vector<int> sites = {};
  };
  /// Most regions pass from a node to its children unchanged.
  std::shared_ptr<const Members> members;
  int count = 0;
  /// If not, there may be fewer.
  bool is_exact = true;

  TreeRegion(std::vector<int> places, int n_actuators, bool exact)
      : members(std::make_shared<const Members>(Members{std::move(places)})),
        count(n_actuators),
        is_exact(exact) {}

  const std::vector<int>& places() const { return members->places; }
  int size() const { return static_cast<int>(places().size()); }
  /// Among candidates: whether all its places are on.
  bool is_decided() const { return is_exact && count == size(); }
};

/// One value of a relaxed solution that is not 0.
struct Share {
  int region;
  int column;
  double value;

  bool operator<(const Share& other) const {
    return std::pair(region, column) < std::pair(other.region, other.column);
  }
};

/// A set of choices: all that have the given numbers of actuators in its regions, and none
/// elsewhere.
struct TreeNode {
  std::vector<TreeRegion> regions;
  /// None of them has a lower objective.
  double bound = 0;
  /// The relaxed solution, by rising region; until the node is bounded, that of its parent
  std::vector<Share> shares = {};
  /// By row of the state bounds. They are not written, as rows last only for one run.
  std::map<std::size_t, double> multipliers = {};
  /// In place of the regions, once the places are settled and zones or sizes are left to choose
  Wiring wiring = {};

  void write(ByteWriter& bytes) const;
  static TreeNode read(ByteReader& bytes);

  /// The places of all regions.
  std::vector<int> places() const;
  /// The choices in which a place of region r is off, and those in which it is on. `count` may then
  /// exceed the size of a region.
  TreeNode without(std::size_t r, int place) const;
  TreeNode with(std::size_t r, int place) const;
};

void write_wiring(const Wiring& wiring, ByteWriter& bytes);
Wiring read_wiring(ByteReader& bytes);

/// The node with exactly these places on.
TreeNode leaf_of(std::vector<int> places, double bound);

}  // namespace spoc
