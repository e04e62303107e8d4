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
  const auto reactions_of = [&](const Terms& terms) {
    require_enclosure(&terms.source());
    for (const Field* field : terms.coefficients(Term::steady_parts)) require_enclosure(field);
    std::vector<Resolution> reactions;
    for (const Field* field : terms.coefficients(Term::reaction))
      reactions.emplace_back(*field, mesh);
    return reactions;
  };
  std::vector<std::vector<Resolution>> in_cells;
  in_cells.reserve(equation.media.size());
  for (const Terms& medium : equation.media) in_cells.push_back(reactions_of(medium));
  std::vector<std::vector<Resolution>> on_faces;
  for (const BoundaryCondition& condition : equation.conditions) {
    on_faces.push_back(reactions_of(condition.terms));
    require_enclosure(condition.dirichlet);
    if (condition.dirichlet != nullptr) on_faces.back().emplace_back(*condition.dirichlet, mesh);
  }
  std::vector<Resolution> controls;
  controls.reserve(of_control.size());
  for (const Field* field : of_control) controls.emplace_back(*field, mesh);

  mesh.cells->comm().agree_on<InputError>([&] {
    for (LocalIndex cell = 0; cell < mesh.cells->n_owned(); ++cell) {
      for (const Resolution& datum : in_cells[mesh.cell_tags[cell]])
        datum.require_on(cell, DataRule::whole_cell);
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
