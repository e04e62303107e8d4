#pragma once

#include <optional>

#include "spoc/base/config/parameters.h"
#include "spoc/mesh/cells/groups.h"
#include "spoc/mesh/mesh_level.h"

namespace spoc {

/// The text of a region. Only the mesh can tell a list of its groups from an expression.
struct RegionSettings {
  Parameter key;
  Scope scope;

  bool is_everywhere() const;
  void declare(Parameters& parameters, const std::string& path, const std::string& meaning);
};

/// A set of cells: those of some groups, or those at whose centre an expression is positive.
class Region {
 public:
  Region(const RegionSettings& settings, const Groups& groups);

  bool is_everywhere() const { return !expression_ && tags_.empty(); }
  bool contains(const Point& centre, int tag) const {
    return expression_ ? expression_->finite_at(centre, 0) > 0 : tags_.empty() || tags_[tag];
  }

  bool contains(const MeshLevel& mesh, LocalIndex cell) const {
    return is_everywhere() || contains(mesh.element_centre(cell), mesh.cell_tags[cell]);
  }

  /// Null for a list of groups. It is positive in the region that the user means.
  const Field* expression() const { return expression_ ? &*expression_ : nullptr; }

 private:
  std::optional<Field> expression_;
  std::vector<bool> tags_;
};

}  // namespace spoc
