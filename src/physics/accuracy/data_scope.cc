#include "spoc/physics/accuracy/data_scope.h"

#include "spoc/mesh/point_location.h"

namespace spoc {
namespace {

void require_enclosure(const Field* field) {
  if (field != nullptr && !field->has_enclosure())
    throw InputError(field->origin +
                     ": it is known only where it is sampled, so the error of its quadrature has "
                     "no bound; give a formula, or a table on a full grid");
}

/// Without a jump, and within a small share of its size of a polynomial.
class Resolution {
 public:
  Resolution(const Field& field, const MeshLevel& mesh)
      : field_(field), mesh_(mesh), spread_(spread_of(field, mesh, 0)) {}

  void require_on(LocalIndex cell, int side) const {
    constexpr double share = 0.02;
    if (!field_.varies_in_space) return;
    const Enclosure values = field_.over(piece_of(mesh_.reference, mesh_.corners(cell), side, 0));
    if (values.low == values.high ||
        (values.is_finite() && (!values.may_jump() || values.width() <= 1e-9 * spread_) &&
         values.distance_from_degree(4) <= share * std::max(spread_, values.magnitude())))
      return;
    throw InputError(field_.origin + ": it may jump or have detail inside the cell at " +
                     describe_place(mesh_.centre(cell), mesh_.dimension()) +
                     "; let the mesh follow it, or refine");
  }

 private:
  const Field& field_;
  const MeshLevel& mesh_;
  double spread_;
};

}  // namespace

void require_enclosed_data(const ProblemSettings& settings, const EllipticEquation& equation,
                           const std::vector<bool>& control_region) {
  const MeshLevel& mesh = equation.mesh;
  const std::array of_control{&settings.control_bounds.lower, &settings.control_bounds.upper,
                              &settings.l1_weight};
  require_enclosure(&settings.desired_state);
  for (const Field* field : of_control) require_enclosure(field);
  std::vector<Resolution> reactions;
  for (const Medium& medium : equation.media) {
    require_enclosure(&medium.source);
    require_enclosure(&medium.reaction);
    for (const Field& entry : medium.diffusion.entries) require_enclosure(&entry);
    reactions.emplace_back(medium.reaction, mesh);
  }
  std::vector<std::vector<Resolution>> on_faces;
  for (const BoundaryCondition& condition : equation.conditions) {
    on_faces.emplace_back();
    for (const Field* field :
         {condition.flux, condition.ambient, condition.dirichlet, condition.robin})
      require_enclosure(field);
    for (const Field* field : {condition.dirichlet, condition.robin})
      if (field != nullptr) on_faces.back().emplace_back(*field, mesh);
  }
  std::vector<Resolution> controls;
  controls.reserve(of_control.size());
  for (const Field* field : of_control) controls.emplace_back(*field, mesh);

  mesh.cells->comm().agree_on<InputError>([&] {
    for (LocalIndex cell = 0; cell < mesh.cells->n_owned(); ++cell) {
      reactions[mesh.cell_tags[cell]].require_on(cell, DataRule::whole_cell);
      for (const Resolution& datum : controls)
        if (control_region[cell] && !settings.has_boundary_control())
          datum.require_on(cell, DataRule::whole_cell);
    }
    for (const BoundaryFace& face : mesh.boundary) {
      for (const Resolution& datum : on_faces[face.tag]) datum.require_on(face.cell, face.side);
      for (const Resolution& datum : controls)
        if (control_region[face.cell] && equation.conditions[face.tag].is_controlled)
          datum.require_on(face.cell, face.side);
    }
  });
}

}  // namespace spoc
