#pragma once

#include <string>
#include <vector>

#include "spoc/base/config/parameters.h"
#include "spoc/mesh/cells/groups.h"

namespace spoc {

/// The text "ids or names: expression; ...".
struct BoundaryList {
  struct Entry {
    std::vector<std::string> names;
    Field value;
  };

  std::vector<Entry> entries;
  std::string origin;
  bool is_default = true;

  static BoundaryList parse(const Parameter& key, const Scope& scope);
  /// Names without values.
  static BoundaryList parse_names(const Parameter& key);
};

struct BoundarySettings {
  BoundaryList dirichlet;
  BoundaryList neumann;
  BoundaryList robin;
  BoundaryList ambient;
  BoundaryList control;
  BoundaryList observed;
  bool controls_values = false;
};

/// What holds on the faces with one tag: y = dirichlet, or k dy/dn + robin (y - ambient) = flux [+
/// u]. The pointers lead into the settings, and are null for what is absent.
struct BoundaryCondition {
  const Field* dirichlet = nullptr;
  const Field* flux = nullptr;
  const Field* robin = nullptr;
  bool is_controlled = false;
  const Field* ambient = nullptr;
  bool is_observed = false;
  /// The g of y = g + u, where the control sets values.
  const Field* lifted = nullptr;
};

/// One condition per tag. `all` stands for the boundaries that are not named otherwise.
std::vector<BoundaryCondition> resolve(const BoundarySettings& settings, const Groups& groups);

}  // namespace spoc
