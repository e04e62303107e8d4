#pragma once

#include "spoc/algebra/elastic/elastic_solver.h"
#include "spoc/mesh/hierarchy/quadratic_mesh.h"
#include "spoc/physics/structure/free_motions.h"
#include "spoc/physics/structure/solids.h"

namespace spoc {

/// A part with its materials and supports, in quadratic elements: all of a structure that does not
/// depend on its loads. A displacement has the components of each node side by side. All members
/// that take or give a Vector are collective, and so is its construction.
class ElasticBody {
 public:
  /// The meshes must outlive it.
  ElasticBody(const ProblemSettings& settings, const MeshHierarchy& meshes, bool may_factorise);

  const QuadraticMesh& mesh() const { return mesh_; }
  const GeneralSpace& space() const { return *space_; }
  const Solids& solids() const { return solids_; }
  const HeldNodes& held() const { return *held_; }
  const FreeMotions& free_motions() const { return *free_; }
  /// With the supports, and springs against the free motions
  const NodeMatrix& stiffness() const { return solver_->matrix(); }
  /// From the warming at the nodes to forces
  const NodeMatrix& expansion() const { return *expansion_; }
  /// About the largest displacement, or slope, that a unit of warming can cause; 1 for the state.
  double gain_of(const Quantity& quantity) const;

  int iterations() const { return solver_->iterations(); }
  double rounding() const { return solver_->rounding(); }
  void expect(double n_columns) { solver_->expect(n_columns); }
  /// Each step of the forces becomes its displacement. Returns an estimate of the relative error.
  double solve(Vector& forces, double accuracy);

 private:
  QuadraticMesh mesh_;
  std::shared_ptr<const GeneralSpace> space_;
  Solids solids_;
  std::optional<HeldNodes> held_;
  std::optional<FreeMotions> free_;
  std::optional<NodeMatrix> expansion_;
  std::optional<ElasticSolver> solver_;
  double strain_ = 1;
  double length_;
};

}  // namespace spoc
