#include <deal.II/base/geometry_info.h>
#include <deal.II/base/quadrature_lib.h>
#include <deal.II/fe/fe_q.h>
#include <deal.II/fe/fe_values.h>
#include <deal.II/grid/tria.h>
#include <deal.II/grid/tria_description.h>
#include "spoc/physics/elements/element.h"

namespace spoc {
namespace {

/// FEValues needs a cell of a triangulation, so the corners are written into one of two loose
/// cells. They take turns, because FEValues compares each cell with the one before.
template <int dim>
class Q1Element : public Element {
 public:
  explicit Q1Element(int points_per_direction)
      : cell_values_(element_, with_centre(dealii::QGauss<dim>(points_per_direction)),
                     common_flags() | dealii::update_gradients),
        face_values_(element_, dealii::QGauss<dim - 1>(points_per_direction), common_flags()) {
    std::vector<dealii::Point<dim>> vertices;
    std::vector<dealii::CellData<dim>> cells(4);
    for (std::size_t cell = 0; cell < cells.size(); ++cell)
      for (int c = 0; c < n_corners; ++c) {
        cells[cell].vertices[c] = vertices.size();
        vertices.push_back(dealii::GeometryInfo<dim>::unit_cell_vertex(c));
        vertices.back()[0] += 2 * static_cast<double>(cell);
      }
    loose_cells_.create_triangulation(vertices, cells, {});
  }

  void fill_cell(const Corners& corners, std::vector<QuadraturePoint>& points,
                 QuadraturePoint& centre) override {
    cell_values_.reinit(place(cell_turn_ ^= 1, corners));
    points.resize(cell_values_.n_quadrature_points - 1);
    for (unsigned int q = 0; q <= points.size(); ++q) {
      QuadraturePoint& point = q < points.size() ? points[q] : centre;
      copy_values(cell_values_, q, point);
      for (int c = 0; c < n_corners; ++c)
        for (int d = 0; d < dim; ++d) point.gradients[c][d] = cell_values_.shape_grad(c, q)[d];
    }
  }

  std::vector<QuadraturePoint> face(const Corners& corners, int side) override {
    face_values_.reinit(place(face_turn_ ^= 1, corners), side);
    std::vector<QuadraturePoint> points(face_values_.n_quadrature_points);
    for (unsigned int q = 0; q < points.size(); ++q) copy_values(face_values_, q, points[q]);
    return points;
  }

  // With V the shape values and D the weights, M = V^T D V >= min(D) V^T V >= min(D) / 3^dimension.
  double lumping_factor(int dimension, const std::vector<QuadraturePoint>& points,
                        bool /*has_linear_weight*/) const override {
    std::array<double, max_corners> lumped{};
    double least_weight = points[0].weight;
    for (const QuadraturePoint& point : points) {
      least_weight = std::min(least_weight, point.weight);
      for (int i = 0; i < max_corners; ++i) lumped[i] += point.weight * point.values[i];
    }
    constexpr std::array<double, 4> powers_of_three{1, 3, 9, 27};
    return powers_of_three[dimension] * *std::max_element(lumped.begin(), lumped.end()) /
           least_weight;
  }

 private:
  static constexpr int n_corners = 1 << dim;

  static dealii::UpdateFlags common_flags() {
    return dealii::update_values | dealii::update_quadrature_points | dealii::update_JxW_values;
  }

  static dealii::Quadrature<dim> with_centre(const dealii::Quadrature<dim>& rule) {
    auto points = rule.get_points();
    auto weights = rule.get_weights();
    points.push_back(dealii::QMidpoint<dim>().point(0));
    weights.push_back(0);
    return {points, weights};
  }

  static void copy_values(const dealii::FEValuesBase<dim>& values, unsigned int q,
                          QuadraturePoint& point) {
    for (int d = 0; d < dim; ++d) point.place[d] = values.quadrature_point(q)[d];
    point.weight = values.JxW(q);
    for (int c = 0; c < n_corners; ++c) point.values[c] = values.shape_value(c, q);
  }

  typename dealii::Triangulation<dim>::cell_iterator place(int index, const Corners& corners) {
    const typename dealii::Triangulation<dim>::cell_iterator cell(&loose_cells_, 0, index);
    for (int c = 0; c < n_corners; ++c)
      for (int d = 0; d < dim; ++d) cell->vertex(c)[d] = corners[c][d];
    return cell;
  }

  dealii::Triangulation<dim> loose_cells_;
  dealii::FE_Q<dim> element_{1};
  dealii::FEValues<dim> cell_values_;
  dealii::FEFaceValues<dim> face_values_;
  int cell_turn_ = 0;
  int face_turn_ = 2;
};

}  // namespace

std::unique_ptr<Element> make_q1_element(int dimension, int n) {
  if (dimension == 1) return std::make_unique<Q1Element<1>>(n);
  if (dimension == 2) return std::make_unique<Q1Element<2>>(n);
  return std::make_unique<Q1Element<3>>(n);
}

}  // namespace spoc
