#include <deal.II/base/quadrature_lib.h>
#include <deal.II/fe/fe_simplex_p.h>
#include "spoc/physics/elements/element.h"

namespace spoc {
namespace {

/// The shape values and weights of a rule on the unit simplex.
template <int dim>
std::vector<QuadraturePoint> tabulate(int n) {
  const dealii::FE_SimplexP<dim> element(1);
  const dealii::QGaussSimplex<dim> rule(n);
  std::vector<QuadraturePoint> points(rule.size());
  for (unsigned int q = 0; q < rule.size(); ++q) {
    points[q].weight = rule.weight(q);
    for (int c = 0; c <= dim; ++c) points[q].values[c] = element.shape_value(c, rule.point(q));
  }
  return points;
}

/// The map from the unit simplex is affine, so deal.II's values are tabulated once.
template <int dim>
class P1Element : public Element {
 public:
  explicit P1Element(int n) : cell_rule_(tabulate<dim>(n)), face_rule_(tabulate<dim - 1>(n)) {
    const dealii::FE_SimplexP<dim> element(1);
    for (int c = 0; c <= dim; ++c) unit_gradients_[c] = element.shape_grad(c, dealii::Point<dim>());
  }

  void fill_cell(const Corners& corners, std::vector<QuadraturePoint>& points,
                 QuadraturePoint& centre) override {
    dealii::Tensor<2, dim> transposed_jacobian;
    for (int a = 0; a < dim; ++a)
      for (int d = 0; d < dim; ++d) transposed_jacobian[a][d] = corners[a + 1][d] - corners[0][d];
    const dealii::Tensor<2, dim> inverse = dealii::invert(transposed_jacobian);
    const double volume = std::abs(dealii::determinant(transposed_jacobian));
    for (int c = 0; c <= dim; ++c) {
      const dealii::Tensor<1, dim> gradient = inverse * unit_gradients_[c];
      for (int d = 0; d < dim; ++d) centre.gradients[c][d] = gradient[d];
      centre.values[c] = 1.0 / (dim + 1);
    }
    set_place(corners, centre);

    if (points.empty()) points = cell_rule_;
    for (std::size_t q = 0; q < points.size(); ++q) {
      points[q].weight = volume * cell_rule_[q].weight;
      std::copy_n(centre.gradients.begin(), dim + 1, points[q].gradients.begin());
      set_place(corners, points[q]);
    }
  }

  std::vector<QuadraturePoint> face(const Corners& corners, int side) override {
    const auto corner = [side](int k) { return k < side ? k : k + 1; };
    const Point a = from_to(corners[corner(0)], corners[corner(1)]);
    const Point b = dim == 3 ? from_to(corners[corner(0)], corners[corner(2)]) : Point{0, 0, 1};
    const double area = length_of(
        {a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]});

    std::vector<QuadraturePoint> points(face_rule_.size());
    for (std::size_t q = 0; q < points.size(); ++q) {
      points[q].weight = area * face_rule_[q].weight;
      for (int k = 0; k < dim; ++k) points[q].values[corner(k)] = face_rule_[q].values[k];
      set_place(corners, points[q]);
    }
    return points;
  }

  // The factors are sharp; a linear weight is at its worst when it vanishes on a side.
  double lumping_factor(int dimension, const std::vector<QuadraturePoint>& /*points*/,
                        bool has_linear_weight) const override {
    return dimension + (has_linear_weight ? 3 : 2);
  }

 private:
  static void set_place(const Corners& corners, QuadraturePoint& point) {
    point.place = {};
    for (int c = 0; c <= dim; ++c)
      for (int d = 0; d < dim; ++d) point.place[d] += point.values[c] * corners[c][d];
  }

  std::vector<QuadraturePoint> cell_rule_;
  std::vector<QuadraturePoint> face_rule_;
  std::array<dealii::Tensor<1, dim>, dim + 1> unit_gradients_;
};

}  // namespace

std::unique_ptr<Element> make_p1_element(int dimension, int n) {
  if (dimension == 2) return std::make_unique<P1Element<2>>(n);
  return std::make_unique<P1Element<3>>(n);
}

}  // namespace spoc
