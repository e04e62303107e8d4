#include "spoc/physics/structure/elastic_body.h"

#include "spoc/base/timer.h"
#include "spoc/physics/structure/elastic_matrices.h"

namespace spoc {

ElasticBody::ElasticBody(const ProblemSettings& settings, const MeshHierarchy& meshes,
                         bool may_factorise)
    : mesh_(meshes),
      solids_(settings, meshes.labels.cells, mesh_.level()),
      length_(mesh_.level().extent().diameter()) {
  const MeshLevel& level = mesh_.level();
  space_ = make_general_space(level);
  const std::vector<Restraint> restraints =
      restraints_of(settings.structure.supports, meshes.labels.boundaries, *space_);
  ElasticMatrices matrices = assemble_elasticity(*space_, solids_);
  const ScopedTimer timer("supports");
  held_.emplace(restraints, level);
  free_.emplace(*space_, restraints, *held_);
  if (matrices.largest_expansion > 0) strain_ = matrices.largest_expansion;
  held_->constrain(matrices.stiffness);
  free_->pin(matrices.stiffness);
  held_->project_rows(expansion_.emplace(std::move(matrices.expansion)));
  solver_.emplace(std::move(matrices.stiffness),
                  CornerLevel{mesh_.corners(), mesh_.corner_interpolation()}, may_factorise);
}

double ElasticBody::gain_of(const Quantity& quantity) const {
  if (!quantity.is_of_shape()) return 1;
  return quantity.kind == Quantity::Kind::slope ? strain_ : strain_ * length_;
}

double ElasticBody::solve(Vector& forces, double accuracy) {
  held_->project(forces);
  free_->balance(forces);
  const double error = solver_->solve(forces, accuracy);
  held_->project(forces);
  free_->take_off(forces);
  return error;
}

}  // namespace spoc
