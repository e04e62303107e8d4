#pragma once

#include "spoc/algebra/linear/dense.h"
#include "spoc/mesh/mesh_level.h"
#include "spoc/physics/equation/problem_settings.h"

namespace spoc {

/// A symmetric tensor as xx, yy, zz, and sqrt(2) times xy, yz and xz, so that a product of two is
/// that of their vectors. In axisymmetry, zz is the hoop component.
using SymmetricTensor = Eigen::Matrix<double, 6, 1>;

/// stress = 2 mu strain + (lambda trace(strain) - thermal warming) I, where the warming is the
/// state less the reference.
struct Elasticity {
  double lambda;
  double mu;
  double thermal;
  double expansion;
  /// Then lambda and thermal are those within the plane, and zz is 0.
  bool is_plane_stress;

  SymmetricTensor stress(const SymmetricTensor& strain, double warming) const {
    SymmetricTensor result = 2 * mu * strain;
    result.head(is_plane_stress ? 2 : 3).array() +=
        lambda * strain.head<3>().sum() - thermal * warming;
    return result;
  }
};

/// The mechanical properties of a mesh's cells, by their tags. A bad value is an InputError on this
/// rank alone.
class Solids {
 public:
  /// Collective. Cells without a modulus or a Poisson ratio are an InputError.
  Solids(const ProblemSettings& settings, const Groups& groups, const MeshLevel& mesh);

  Elasticity at(int tag, const Point& place) const;
  double density(int tag, const Point& place) const;
  /// Tags with the same keys have the same number.
  int material_of(int tag) const { return material_of_[tag]; }
  int n_materials() const { return static_cast<int>(materials_.size()); }
  /// The names of the cells that lack a property; empty if none do.
  std::string cells_without(std::optional<Field> Solid::*property) const;

 private:
  double value_of(const SolidKey& known, int tag, const Point& place) const;

  const Groups& groups_;
  bool is_plane_stress_;
  std::vector<Solid> materials_;
  /// -1 for a tag without cells
  std::vector<int> material_of_;
};

}  // namespace spoc
