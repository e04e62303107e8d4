#pragma once

#include "spoc/algebra/multigrid/factor_solver.h"
#include "spoc/mesh/hierarchy/mesh_hierarchy.h"
#include "spoc/physics/elements/data_rule.h"
#include "spoc/physics/equation/problem_settings.h"

namespace spoc {

/// A right-hand side as a function on cells and on faces. The datum is the value of the field,
/// which may be null.
struct Forcing {
  struct Part {
    const Field* field = nullptr;
    /// Empty for zero
    std::function<double(const Frame& frame, double datum)> density = {};
    /// The range of the density less the datum, where its square is wanted
    double spread_of_rest = 0;
  };

  std::function<Part(LocalIndex cell)> in_cell;
  std::function<Part(const BoundaryFace& face)> on_face;
  /// For DataRule
  double spread = 0;
};

/// A Galerkin solution v, with the flux K grad v through each side of each cell. The fluxes of two
/// neighbours agree, and those of a cell balance its source; so they define a Raviart-Thomas field.
struct Equilibrated {
  Vector values;
  /// By cell, with a "step" per side; outward
  Vector fluxes;

  /// The field and its divergence
  std::pair<Point, double> flux_at(LocalIndex cell, const Frame& frame) const;
};

/// -div(K grad v) + c v with the boundary conditions of a steady problem without wind, on a mesh
/// without hanging nodes. Its energy norm is the root of the integrals of K grad v . grad v + c v^2
/// and of r v^2 on faces.
struct EllipticEquation {
  /// Collective.
  EllipticEquation(const ProblemSettings& settings, const MeshHierarchy& meshes, const Level& level,
                   Multigrid multigrid);

  /// Collective. `start` has the Dirichlet values.
  Equilibrated solve(const Forcing& forcing, Vector start) const;

  const Terms& medium(LocalIndex cell) const { return media[mesh.cell_tags[cell]]; }
  bool is_dirichlet(const BoundaryFace& face) const {
    return conditions[face.tag].dirichlet != nullptr;
  }
  double robin(const BoundaryFace& face, const Point& place) const {
    return conditions[face.tag].terms.form_at({place, 0}).reaction;
  }
  /// The rule for data
  DataRule fine_rule() const {
    return {mesh, 3, DataRule::usual_halvings(mesh.dimension(), false), true};
  }

  const MeshLevel& mesh;
  const Operators& operators;
  std::vector<Terms> media;
  std::vector<BoundaryCondition> conditions;
  std::unique_ptr<FactorSolver> cycle;
};

/// The coefficients of a medium at a point; those that do not vary are evaluated once.
class LocalMedium {
 public:
  void move_to(const Terms& medium, const Point& place);
  /// Whether the values hold at any place in this medium.
  bool is_at(const Terms& medium) const { return constant_ == &medium; }

  Tensor diffusion{};
  Tensor inverse{};
  /// No eigenvalue of the diffusion lies below this.
  double least_diffusion = 0;
  double reaction = 0;

 private:
  const Terms* constant_ = nullptr;
};

}  // namespace spoc
