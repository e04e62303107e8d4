#pragma once

#include "spoc/base/communicator.h"
#include "spoc/mesh/readers/raw_mesh.h"

namespace spoc {

/// Gives each distinct set of groups a tag; faces inside the domain get tags of their own.
class Tagger {
 public:
  /// A tag that holds on this rank alone
  int own_tag(const std::set<int>& groups, bool is_inner = false);
  const std::set<int>& groups_of(int own_tag) const { return kinds_[own_tag].first; }

  /// Collective. By own tag, the one that all ranks have for it. Only those in use get one.
  std::vector<int> agree(const Communicator& comm, const std::vector<bool>& is_used);
  std::size_t n_own_tags() const { return kinds_.size(); }

  /// After `agree`. With `names_the_rest`, what is in no group forms group 0, as in deal.II.
  Groups groups(const MeshInfo& info, int dimension, bool names_the_rest) const;

 private:
  using Kind = std::pair<std::set<int>, bool>;

  std::vector<Kind> kinds_;
  std::map<Kind, int> own_tags_;
  std::map<Kind, int> common_tags_;
};

}  // namespace spoc
