#include "spoc/physics/matrices/contact_matrices.h"

#include "spoc/algebra/linear/matrix_sum.h"
#include "spoc/physics/elements/frame.h"

namespace spoc {
namespace {

Eigen::Map<const DenseVector> jumps_at(const ContactPatch& patch, std::size_t point) {
  return {&patch.jumps[point * patch.nodes.size()], static_cast<Eigen::Index>(patch.nodes.size())};
}

}  // namespace

void add_bond(const ContactPatch& patch, std::size_t point, const Tensor& k, DenseMatrix& matrix) {
  const Point conormal = k * patch.normal;
  const auto jumps = jumps_at(patch, point);
  DenseVector fluxes = DenseVector::Zero(jumps.size());
  for (int i = 0; i < patch.n_first; ++i)
    fluxes[i] = inner(conormal, patch.gradients[point * patch.n_first + i]);
  const double penalty = bond_penalty * inner(conormal, patch.normal) / patch.depth;
  const DenseVector half = patch.weights[point] * (penalty / 2 * jumps - fluxes);
  matrix += half * jumps.transpose() + jumps * half.transpose();
}

DenseMatrix contact_matrix(const AssemblySetting& setting, const ContactPatch& patch, double time) {
  const auto n = static_cast<Eigen::Index>(patch.nodes.size());
  const Field& conductance = setting.conductances[patch.pair];
  DenseMatrix matrix = DenseMatrix::Zero(n, n);
  for (std::size_t q = 0; q < patch.places.size(); ++q) {
    const Site site{patch.places[q], time};
    if (!patch.gradients.empty()) {
      add_bond(patch, q, setting.media[patch.cell_tags[0]].form_at(site, Term::diffusion).diffusion,
               matrix);
      continue;
    }
    const double value = site.value_of(conductance);
    if (value < 0) conductance.reject(site.place, time, "a conductance must be >= 0");
    matrix += patch.weights[q] * value * jumps_at(patch, q) * jumps_at(patch, q).transpose();
  }
  return matrix;
}

void add_contacts(const AssemblySetting& setting, double time, LevelSums& sums) {
  if (setting.conductances.empty()) return;
  const OpenPattern pattern(sums.pattern);
  MatrixSum sum(pattern);
  sums.mesh.nodes->comm().agree_on<InputError>([&] {
    for (const ContactPatch& patch : sums.mesh.contacts)
      sum.add(patch.nodes, contact_matrix(setting, patch, time).data());
  });
  sums.stiffness.add(1, {sum.finish(), {}});
}

}  // namespace spoc
