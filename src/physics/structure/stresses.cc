#include "spoc/physics/structure/stresses.h"

#include <cmath>

#include "spoc/base/timer.h"

namespace spoc {
namespace {

/// A pass over the elements serves so many steps.
constexpr int steps_per_pass = 16;

double von_mises(SymmetricTensor stress) {
  stress.head<3>().array() -= stress.head<3>().mean();
  return std::sqrt(1.5) * stress.norm();
}

/// Six steps for each of those from `first` on, and last the number of elements
Vector stress_sums(const ElasticBody& body, const Deformation& deformed, int material, int first,
                   int count) {
  const MeshLevel& mesh = body.mesh().level();
  const int dimension = mesh.dimension();
  Vector sums(mesh.nodes, 6 * count + 1);
  const auto add_element = [&](const ShapeTable& table, const DenseMatrix& of_shapes) {
    DenseMatrix values(of_shapes.cols(), count);
    for (int step = 0; step < count; ++step)
      for (int k = 0; k < values.rows(); ++k)
        values(k, step) = deformed.displacement.step(
            first + step)[dimension * table.nodes[k / dimension] + k % dimension];
    const DenseMatrix strains = of_shapes.lazyProduct(values);
    for (Eigen::Index q = 0; q < strains.rows() / 6; ++q) {
      const LocalIndex node = table.nodes[table.node_at(q)];
      const Elasticity law = body.solids().at(mesh.cell_tags[table.cell], table.places[q]);
      // An element may have no volume at a node.
      if (!strains.middleRows<6>(6 * q).allFinite()) continue;
      for (int step = 0; step < count; ++step) {
        const SymmetricTensor stress =
            law.stress(strains.block<6, 1>(6 * q, step), deformed.warming.step(first + step)[node]);
        for (int c = 0; c < 6; ++c) sums.step(6 * step + c)[node] += stress[c];
      }
      ++sums.step(6 * count)[node];
    }
  };
  mesh.nodes->comm().agree_on<InputError>([&] {
    body.space().for_each_strain(
        GeneralSpace::Points::nodes,
        [&](LocalIndex cell) {
          return body.solids().material_of(mesh.cell_tags[cell]) == material;
        },
        add_element);
  });
  sums.add_ghosts_to_owners();
  return sums;
}

void keep_larger(const Vector& sums, int step, Vector& kept) {
  for (LocalIndex i = 0; i < sums.n_owned(); ++i) {
    const double n_elements = sums.step(sums.steps() - 1)[i];
    if (n_elements == 0) continue;
    SymmetricTensor stress;
    for (int c = 0; c < 6; ++c) stress[c] = sums.step(6 * step + c)[i] / n_elements;
    const double size = von_mises(stress);
    if (size < kept.step(6)[i]) continue;
    for (int c = 0; c < 6; ++c) kept.step(c)[i] = stress[c] * (c < 3 ? 1 : M_SQRT1_2);
    kept.step(6)[i] = size;
  }
}

}  // namespace

void for_each_stress(const ElasticBody& body, const Deformation& deformed,
                     const std::function<void(int, const Vector&)>& take) {
  const ScopedTimer timer("stress");
  deformed.warming.update_ghosts();
  deformed.displacement.update_ghosts();
  for (int first = 0; first < deformed.warming.steps(); first += steps_per_pass) {
    const int count = std::min(steps_per_pass, deformed.warming.steps() - first);
    std::vector<Vector> stresses(count, Vector(body.mesh().level().nodes, 7));
    for (int material = 0; material < body.solids().n_materials(); ++material) {
      const Vector sums = stress_sums(body, deformed, material, first, count);
      for (int step = 0; step < count; ++step) keep_larger(sums, step, stresses[step]);
    }
    for (int step = 0; step < count; ++step) take(first + step, stresses[step]);
  }
}

}  // namespace spoc
