#pragma once

#include <algorithm>
#include <array>
#include <map>
#include <optional>
#include <string>
#include <vector>
#include "spoc/mesh/cells/contact_pair.h"

namespace spoc {

/// The named parts of a mesh's boundary, or of its cells. Each face or cell carries one tag, and
/// a tag may belong to several groups.
struct Groups {
  struct Group {
    int id;
    std::string name;
    std::vector<int> tags;

    bool has(int tag) const { return std::count(tags.begin(), tags.end(), tag) > 0; }
    std::string label() const { return name.empty() ? std::to_string(id) : name; }
  };

  std::vector<Group> groups;
  int n_tags = 1;
  /// The tags of faces that lie between two cells.
  std::vector<int> inner_tags = {};
  /// Those of faces in contact. Inner ones among them are cut, and then listed for both cells.
  std::vector<int> contact_tags = {};
  /// By name in lower case: why something that the file names is no group.
  std::map<std::string, std::string> non_groups = {};
  /// For `find`, which fills it: the first group under each spelling that it tries.
  struct Index {
    std::size_t n_groups = 0;
    std::map<std::string, std::size_t> exact;
    std::map<std::string, std::size_t> loose;
  };
  mutable Index index = {};

  bool is_inner(int tag) const { return std::count(inner_tags.begin(), inner_tags.end(), tag) > 0; }

  bool is_in_contact(int tag) const {
    return std::count(contact_tags.begin(), contact_tags.end(), tag) > 0;
  }
  bool is_cut(int tag) const { return is_inner(tag) && is_in_contact(tag); }

  /// One group for each tag, with the tag as its id.
  static Groups one_per_tag(const std::vector<std::string>& names);

  /// By id or by name; the exact spelling wins over another letter case.
  const Group* find(const std::string& id_or_name) const;
  /// "0 (left), 1 (right)", for messages.
  std::string list() const;
};

/// x -> matrix x + shift
struct AffineMap {
  std::array<std::array<double, 3>, 3> matrix{{{1, 0, 0}, {0, 1, 0}, {0, 0, 1}}};
  std::array<double, 3> shift{};

  std::array<double, 3> operator()(const std::array<double, 3>& x) const {
    std::array<double, 3> image = shift;
    for (int i = 0; i < 3; ++i)
      for (int j = 0; j < 3; ++j) image[i] += matrix[i][j] * x[j];
    return image;
  }
};

struct MeshLabels {
  Groups boundaries;
  Groups cells;
  /// What reading the mesh changed, for the log.
  std::vector<std::string> notes;
  /// The maps under which the file calls its boundary periodic.
  std::vector<AffineMap> periodic_maps = {};
  std::vector<std::string> warnings = {};
  bool is_from_file = false;
  std::vector<ContactPair> contacts = {};
};

}  // namespace spoc
