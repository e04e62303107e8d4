#pragma once

#include <string>
#include <vector>

#include "spoc/mesh/cells/groups.h"
#include "spoc/physics/terms/term_keys.h"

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

  static BoundaryList parse(const Parameter& key, const Scope& scope,
                            bool may_follow_state = false);
  /// Names without values.
  static BoundaryList parse_names(const Parameter& key);
};

/// By tag; null where the list has none. A name that the mesh lacks is an InputError.
std::vector<const Field*> values_by_tag(const BoundaryList& list, const Groups& groups);

/// Where one kind of term acts on faces.
struct FaceTermList {
  FaceTermKey key;
  BoundaryList values = {};
};

struct BoundarySettings {
  BoundaryList dirichlet;
  std::vector<FaceTermList> terms;
  BoundaryList ambient;
  double absolute_zero = 0;
  double radiation_factor = 1;
  BoundaryList control;
  BoundaryList observed;
  bool controls_values = false;

  void declare(Parameters& parameters);
  /// Those of all entries of the lists, as if there were no ambient value
  std::vector<Term> listed_terms() const;
  bool radiates() const;

  /// Those of the terms, and then the Dirichlet values.
  std::vector<const BoundaryList*> condition_lists() const;
};

/// What holds on the faces with one tag: y = dirichlet, or k dy/dn = what its terms let in [+ u].
/// The pointers lead into the settings, and are null for what is absent.
struct BoundaryCondition {
  const Field* dirichlet = nullptr;
  Terms terms;
  bool is_controlled = false;
  bool is_observed = false;
  /// The g of y = g + u, where the control sets values.
  const Field* lifted = nullptr;
  const Field* ambient = nullptr;
};

/// One condition per tag. `all` stands for the boundaries that are not named otherwise, nor in
/// contact.
std::vector<BoundaryCondition> resolve(const BoundarySettings& settings, const Groups& groups);

}  // namespace spoc
