#include "spoc/physics/general/element_forms.h"

#include "spoc/mesh/quadratic_elements.h"
#include "spoc/physics/elements/frame.h"
#include "spoc/physics/elements/upwinding.h"

namespace spoc {
namespace {

using Eigen::Index;

/// A quadratic element counts as linear ones of half its size.
double upwind_parameter_of(const MeshLevel& mesh, LocalIndex cell, const Terms& terms,
                           double time) {
  const ReferenceCell& reference = mesh.reference;
  Point middle{};
  for (int d = 0; d < reference.dimension; ++d)
    middle[d] = reference.is_simplex ? 1.0 / reference.n_corners() : 0.5;
  const Frame centre(
      reference, mesh.is_quadratic ? QuadraticElement(mesh, cell).corners() : mesh.corners(cell),
      middle);
  std::array<Point, max_corners> gradients{};
  for (int c = 0; c < reference.n_corners(); ++c) {
    CornerWeights shape{};
    shape[c] = mesh.is_quadratic ? 2 : 1;
    gradients[c] = centre.gradient(shape);
  }
  const LocalForm form = terms.form_at({centre.place, time}, Term::diffusion | Term::wind);
  return upwind_parameter(gradients, form.wind, form.flux(form.wind));
}

}  // namespace

ElementForms::ElementForms(const MeshLevel& mesh, const ShapeTable& table, const Terms& terms,
                           double time, unsigned parts, bool use_supg)
    : mesh_(mesh),
      table_(table),
      shapes_(table.values.data(), static_cast<Index>(table.nodes.size()),
              static_cast<Index>(table.n_points())),
      tests_(shapes_),
      weights_(table.weights.data(), shapes_.cols()) {
  const bool varies = terms.varies_in_space(parts);
  forms_.reserve(table.n_points());
  for (const Point& place : table.places)
    forms_.push_back(varies || forms_.empty() ? terms.form_at({place, time}, parts) : forms_[0]);
  if (use_supg && terms.has(Term::wind))
    delta_ = upwind_parameter_of(mesh, table.cell, terms, time);
  for (Index q = 0; is_upwinded() && q < tests_.cols(); ++q)
    for (Index i = 0; i < tests_.rows(); ++i)
      tests_(i, q) += delta_ * inner(forms_[q].wind, table.gradients[table.entry(q, i)]);
  tests_ *= weights_.asDiagonal();
}

bool ElementForms::has_reaction() const {
  return std::any_of(forms_.begin(), forms_.end(),
                     [](const LocalForm& form) { return form.reaction != 0; });
}

DenseVector ElementForms::at_points(double LocalForm::*member) const {
  DenseVector values(weights_.size());
  for (Index q = 0; q < values.size(); ++q) values[q] = forms_[q].*member;
  return values;
}

// The change of the diffusion within the element is left out.
double ElementForms::flux_divergence(std::size_t point, std::size_t node) const {
  const std::size_t entry = table_.entry(point, node);
  const LocalForm& form = forms_[point];
  double sum = 0;
  for (int d = 0; d < 3; ++d) sum += inner(form.diffusion[d], table_.hessians[entry][d]);
  if (mesh_.is_axisymmetric) sum += form.flux(table_.gradients[entry])[0] / table_.places[point][0];
  return sum;
}

DenseMatrix ElementForms::stiffness() const {
  const Index n = shapes_.rows();
  if (table_.gradients.empty())
    return (tests_ * at_points(&LocalForm::reaction).asDiagonal()).lazyProduct(shapes_.transpose());
  DenseMatrix matrix = DenseMatrix::Zero(n, n);
  for (Index q = 0; q < shapes_.cols(); ++q) {
    const Point* const gradients = &table_.gradients[table_.entry(q, 0)];
    for (Index j = 0; j < n; ++j) {
      const Point flux = forms_[q].flux(gradients[j]);
      const double loss = forms_[q].loss(shapes_(j, q), gradients[j]);
      for (Index i = 0; i < n; ++i)
        matrix(i, j) += weights_[q] * inner(gradients[i], flux) + tests_(i, q) * loss;
      // The upwinded part of a test function meets the whole residual, or the order would drop.
      if (is_upwinded() && !table_.hessians.empty())
        matrix.col(j) -= flux_divergence(q, j) * (tests_.col(q) - weights_[q] * shapes_.col(q));
    }
  }
  return matrix;
}

DenseVector ElementForms::load(const DenseVector& at_points) const {
  return tests_.lazyProduct(at_points);
}

DenseVector ElementForms::reaction_sums() const { return load(at_points(&LocalForm::reaction)); }

DenseMatrix ElementForms::mass() const {
  return DenseMatrix(shapes_ * weights_.asDiagonal()).lazyProduct(shapes_.transpose());
}

DenseMatrix ElementForms::forcing() const { return tests_.lazyProduct(shapes_.transpose()); }

DenseMatrix ElementForms::capacity() const {
  return DenseMatrix(tests_ * at_points(&LocalForm::capacity).asDiagonal())
      .lazyProduct(shapes_.transpose());
}

// The row sums of a quadratic simplex vanish or are negative at its corners. So its diagonal is
// scaled, after Hinton, Rock and Zienkiewicz.
DenseMatrix ElementForms::lumped_shares(const MeshLevel& mesh, const ShapeTable& table) {
  const Eigen::Map<const DenseVector> weights(table.weights.data(),
                                              static_cast<Index>(table.n_points()));
  const Eigen::Map<const DenseMatrix> shapes(
      table.values.data(), static_cast<Index>(table.nodes.size()), weights.size());
  if (!mesh.is_quadratic) return shapes * weights.asDiagonal();
  const DenseMatrix squares = shapes.cwiseAbs2() * weights.asDiagonal();
  return squares * (weights.sum() / squares.sum());
}

DenseVector ElementForms::lumped_mass() const {
  return lumped_shares(mesh_, table_).rowwise().sum();
}

DenseVector ElementForms::lumped_capacity() const {
  return lumped_shares(mesh_, table_).lazyProduct(at_points(&LocalForm::capacity));
}

}  // namespace spoc
