#pragma once

#include <array>
#include <string>
#include <vector>

namespace spoc {

/// Two boundaries that exchange heat. A group of inner faces is both of them.
struct ContactPair {
  std::array<std::string, 2> names;
  bool is_bonded = false;
  /// The start of any message about it.
  std::string origin;
  /// That of a pair from the mesh file. Otherwise this says which entry of the user's list it is.
  double conductance = 0;
  int entry = -1;
  /// For each of the two, by boundary tag; empty until the mesh is known.
  std::array<std::vector<bool>, 2> tags = {};

  std::string label() const {
    return names[0] == names[1] ? names[0] : names[0] + " / " + names[1];
  }
  bool has(int tag) const { return tags[0][tag] || tags[1][tag]; }
};

}  // namespace spoc
