#include "spoc/physics/structure/elastic_matrices.h"

#include <cmath>

#include "spoc/base/timer.h"
#include "spoc/physics/matrices/contact_matrices.h"

namespace spoc {
namespace {

using Eigen::Index;

// The integrals of stress(u) : strain(v), and of thermal warming div v.
void add_element(const ShapeTable& table, const DenseMatrix& strains, int tag, const Solids& solids,
                 ElasticMatrices& sums) {
  const auto n_nodes = static_cast<Index>(table.nodes.size());
  DenseMatrix stresses(strains.rows(), strains.cols());
  DenseMatrix expansion = DenseMatrix::Zero(strains.cols(), n_nodes);
  for (std::size_t q = 0; q < table.n_points(); ++q) {
    const Elasticity law = solids.at(tag, table.places[q]);
    sums.largest_expansion = std::max(sums.largest_expansion, std::abs(law.expansion));
    const Eigen::Map<const DenseVector> shapes(&table.values[table.entry(q, 0)], n_nodes);
    for (Index k = 0; k < strains.cols(); ++k) {
      const SymmetricTensor strain = strains.block<6, 1>(6 * static_cast<Index>(q), k);
      stresses.block<6, 1>(6 * static_cast<Index>(q), k) = table.weights[q] * law.stress(strain, 0);
      expansion.row(k) += table.weights[q] * law.thermal * strain.head<3>().sum() * shapes;
    }
  }
  sums.stiffness.add(table.nodes, transposed_product(strains, stresses));
  sums.expansion.add(table.nodes, expansion);
}

// Nitsche's terms, with the traction t of the first side:  penalty [u] [v] - t(u) [v] - t(v) [u].
// The thermal part of t(u) goes to the right-hand side.
void add_bonded_patch(const ContactPatch& patch, const MeshLevel& mesh, const Solids& solids,
                      ElasticMatrices& sums) {
  const Index dimension = mesh.dimension();
  const auto n_nodes = static_cast<Index>(patch.nodes.size());
  const Eigen::Map<const DenseVector> normal(patch.normal.data(), dimension);
  DenseMatrix stiffness = DenseMatrix::Zero(dimension * n_nodes, dimension * n_nodes);
  DenseMatrix expansion = DenseMatrix::Zero(dimension * n_nodes, n_nodes);
  for (std::size_t q = 0; q < patch.places.size(); ++q) {
    const Elasticity law = solids.at(patch.cell_tags[0], patch.places[q]);
    const double* const shapes = &patch.jumps[q * n_nodes];
    DenseMatrix jumps = DenseMatrix::Zero(dimension, dimension * n_nodes);
    DenseMatrix tractions = jumps;
    for (Index i = 0; i < n_nodes; ++i)
      jumps.middleCols(dimension * i, dimension).diagonal().setConstant(shapes[i]);
    for (Index i = 0; i < patch.n_first; ++i) {
      const Eigen::Map<const DenseVector> gradient(patch.gradients[q * patch.n_first + i].data(),
                                                   dimension);
      DenseVector divergence = gradient;
      if (mesh.is_axisymmetric) divergence[0] += shapes[i] / patch.places[q][0];
      auto of_node = tractions.middleCols(dimension * i, dimension);
      of_node =
          law.lambda * normal * divergence.transpose() + law.mu * gradient * normal.transpose();
      of_node.diagonal().array() += law.mu * gradient.dot(normal);
      expansion.col(i) -=
          patch.weights[q] * law.thermal * shapes[i] * jumps.transpose().lazyProduct(normal);
    }
    const double penalty = bond_penalty * (std::max(law.lambda, 0.0) + 2 * law.mu) / patch.depth;
    const DenseMatrix half = patch.weights[q] * (penalty / 2 * jumps - tractions);
    add_transposed_product(half, jumps, stiffness);
    add_transposed_product(jumps, half, stiffness);
  }
  sums.stiffness.add(patch.nodes, stiffness);
  sums.expansion.add(patch.nodes, expansion);
}

}  // namespace

ElasticMatrices assemble_elasticity(const GeneralSpace& space, const Solids& solids) {
  const ScopedTimer timer("elastic matrices");
  const MeshLevel& mesh = space.mesh();
  const Communicator& comm = mesh.nodes->comm();
  const int dimension = mesh.dimension();
  const auto pattern = std::make_shared<const CsrPattern>(
      pattern_of_runs(*mesh.nodes, mesh.cell_nodes, mesh.n_corners() * mesh.cells_per_element(),
                      mesh.contact_links));
  ElasticMatrices sums{{mesh.nodes, pattern, dimension, dimension},
                       {mesh.nodes, pattern, dimension, 1}};
  comm.agree_on<InputError>([&] {
    space.for_each_strain(
        GeneralSpace::Points::gauss, [](LocalIndex) { return true; },
        [&](const ShapeTable& table, const DenseMatrix& strains) {
          add_element(table, strains, mesh.cell_tags[table.cell], solids, sums);
        });
    for (const ContactPatch& patch : mesh.contacts) add_bonded_patch(patch, mesh, solids, sums);
  });
  sums.stiffness.finish();
  sums.expansion.finish();
  sums.largest_expansion = comm.max(sums.largest_expansion);
  return sums;
}

}  // namespace spoc
