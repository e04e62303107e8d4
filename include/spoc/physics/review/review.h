#pragma once

#include "spoc/base/remarks.h"
#include "spoc/mesh/hierarchy/mesh_hierarchy.h"
#include "spoc/physics/equation/problem_settings.h"

namespace spoc {

// What a colleague would ask about a model that is valid, and yet cannot be meant.

/// A model on its finest mesh.
struct Reviewed {
  Reviewed(const ProblemSettings& problem, const Parameters& keys, const MeshHierarchy& meshes);

  /// A field of the model, by the key that it has for all cells or faces
  struct Datum {
    std::string key;
    const Field* field;
    /// Of the cells
    bool is_source = false;
  };
  /// Those of the equation and its boundaries.
  std::vector<Datum> equation_data() const;

  const ProblemSettings& settings;
  const Parameters& parameters;
  const MeshLevel& mesh;
  const MeshLabels& labels;
  const std::vector<Terms> media;
  const std::vector<BoundaryCondition> conditions;
  const Extent extent;
};

struct Review {
  Remarks remarks;
  /// If the mesh misses a part of the data altogether, the first warning about that.
  std::string unseen_data;
};

/// Collective, like all below. An InputError if a piece of the mesh has no steady state.
Review review(const Reviewed& model);

/// How much of each contact touches. An InputError if nothing does.
void review_contacts(const Reviewed& model, Remarks& remarks);
/// Surroundings that seem to be in Celsius.
void review_radiation(const Reviewed& model, Remarks& remarks);
/// Pieces of the mesh that share no node and no contact.
void review_pieces(const Reviewed& model, Remarks& remarks);
/// Defaults that fill in for groups that may have been forgotten.
void review_defaults(const Reviewed& model, Remarks& remarks);
/// Formulas that seem to take the coordinate y for the state.
void review_formulas(const Reviewed& model, Remarks& remarks);
/// Data that lie between the times of the steps.
void review_steps(const Reviewed& model, Remarks& remarks);
/// Data that lie between the points at which the mesh reads them.
void review_detail(const Reviewed& model, Remarks& remarks);

}  // namespace spoc
