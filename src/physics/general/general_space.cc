#include "spoc/physics/general/general_space.h"

#include <deal.II/base/quadrature_lib.h>
#include <deal.II/dofs/dof_handler.h>
#include <deal.II/fe/fe_q.h>
#include <deal.II/fe/fe_simplex_p.h>
#include <deal.II/fe/fe_system.h>
#include <deal.II/fe/fe_values.h>
#include <deal.II/fe/mapping_fe_field.h>
#include <deal.II/grid/tria.h>
#include <deal.II/lac/vector.h>

#include "spoc/base/error.h"
#include "spoc/mesh/point_location.h"
#include "spoc/physics/general/owned_elements.h"

namespace spoc {
namespace {

template <int dim>
Point to_point(const dealii::Tensor<1, dim>& x) {
  Point point{};
  for (int d = 0; d < dim; ++d) point[d] = x[d];
  return point;
}

/// With positive weights, and exact for the degree 2 n - 1.
template <int dim>
dealii::Quadrature<dim> gauss_rule(bool is_simplex, unsigned n) {
  if constexpr (dim > 1)
    if (is_simplex)
      return n == 2 ? dealii::Quadrature<dim>(dealii::QGaussSimplex<dim>(n))
                    : dealii::Quadrature<dim>(dealii::QWitherdenVincentSimplex<dim>(n));
  return dealii::QGauss<dim>(n);
}

template <int dim>
dealii::Quadrature<dim> at_quadratic_nodes(bool is_simplex) {
  std::vector<dealii::Point<dim>> points(1);
  if constexpr (dim > 0) points = dealii::FE_Q<dim>(2).get_unit_support_points();
  if constexpr (dim > 1)
    if (is_simplex) points = dealii::FE_SimplexP<dim>(2).get_unit_support_points();
  return {points, std::vector<double>(points.size(), 1)};
}

template <int dim>
class DealSpace : public GeneralSpace {
 public:
  explicit DealSpace(const MeshLevel& level)
      : GeneralSpace(level), degree_(level.is_quadratic ? 2 : 1) {
    if (level.reference.is_simplex)
      element_ = std::make_unique<dealii::FE_SimplexP<dim>>(degree_);
    else
      element_ = std::make_unique<dealii::FE_Q<dim>>(degree_);
    std::vector<Point> support_points;
    for (const dealii::Point<dim>& point : element_->get_unit_support_points()) {
      support_points.push_back(to_point(point));
      linear_shapes_.push_back(level.reference.shape_values(support_points.back()));
    }
    if (level.cells->n_owned() == 0) return;
    const OwnedElements elements(level, support_points);
    create_triangulation(elements);
    distribute_dofs(elements);
  }

  std::vector<LocalIndex> nodes_of(LocalIndex cell) const override {
    std::vector<dealii::types::global_dof_index> dofs(element_->n_dofs_per_cell());
    cell_of(cell)->get_dof_indices(dofs);
    std::vector<LocalIndex> nodes(dofs.size());
    for (std::size_t i = 0; i < dofs.size(); ++i) nodes[i] = node_of_dof_[dofs[i]];
    return nodes;
  }

  const std::vector<CornerWeights>& linear_shapes() const override { return linear_shapes_; }

  void for_each_cell(Rule rule, const CellFilter& is_wanted,
                     const CellVisitor& visit) const override {
    if (!mapping_) return;
    const bool has_gradients = rule != Rule::errors;
    const bool has_hessians = rule == Rule::with_hessians && degree_ > 1;
    dealii::FEValues<dim> values(
        *mapping_, *element_, gauss_rule<dim>(mesh().reference.is_simplex, n_points(rule)),
        common_flags() | (has_gradients ? dealii::update_gradients : dealii::update_default) |
            (has_hessians ? dealii::update_inverse_jacobians : dealii::update_default));
    ShapeTable table;
    for (LocalIndex cell = 0; cell < mesh().cells->n_owned(); cell += mesh().cells_per_element()) {
      if (!is_wanted(cell)) continue;
      values.reinit(cell_of(cell));
      copy_values(cell, values, true, table);
      if (has_gradients) copy_gradients(values, table);
      if (has_hessians) set_hessians(values, table);
      visit(table);
    }
  }

  void for_each_face(Rule rule, const FaceFilter& is_wanted,
                     const FaceVisitor& visit) const override {
    visit_faces(gauss_rule<dim - 1>(mesh().reference.is_simplex, n_points(rule)), false, is_wanted,
                visit);
  }

  void for_each_oriented_face(Points points, const FaceFilter& is_wanted,
                              const FaceVisitor& visit) const override {
    visit_faces(rule_of<dim - 1>(points), true, is_wanted, visit);
  }

  void for_each_strain(Points points, const CellFilter& is_wanted,
                       const StrainVisitor& visit) const override {
    if (!mapping_) return;
    const dealii::FiniteElement<dim>& system = coordinate_dofs_.get_fe();
    dealii::FEValues<dim> values(*mapping_, system, rule_of<dim>(points),
                                 common_flags() | dealii::update_gradients);
    ShapeTable table;
    DenseMatrix strains =
        DenseMatrix::Zero(6 * values.n_quadrature_points, system.n_dofs_per_cell());
    for (LocalIndex cell = 0; cell < mesh().cells->n_owned(); cell += mesh().cells_per_element()) {
      if (!is_wanted(cell)) continue;
      values.reinit(Cell(&triangulation_, 0, cell / mesh().cells_per_element(), &coordinate_dofs_));
      copy_values(cell, values, points == Points::gauss, table);
      copy_strains(values, table, strains);
      visit(table, strains);
    }
  }

 private:
  using Cell = typename dealii::DoFHandler<dim>::active_cell_iterator;

  template <int rule_dim>
  dealii::Quadrature<rule_dim> rule_of(Points points) const {
    const bool is_simplex = mesh().reference.is_simplex;
    return points == Points::nodes ? at_quadratic_nodes<rule_dim>(is_simplex)
                                   : gauss_rule<rule_dim>(is_simplex, n_points(Rule::matrices));
  }

  void visit_faces(const dealii::Quadrature<dim - 1>& rule, bool is_oriented,
                   const FaceFilter& is_wanted, const FaceVisitor& visit) const {
    if (!mapping_) return;
    dealii::FEFaceValues<dim> values(
        *mapping_, *element_, rule,
        common_flags() | (is_oriented ? dealii::update_gradients | dealii::update_normal_vectors
                                      : dealii::update_default));
    ShapeTable table;
    for (const BoundaryFace& face : mesh().boundary) {
      if (face.cell >= mesh().cells->n_owned() || !stands_for_element_face(mesh(), face) ||
          !is_wanted(face))
        continue;
      const LocalIndex first = face.cell - face.cell % mesh().cells_per_element();
      const bool trades_places = is_mirrored_[first / mesh().cells_per_element()] && face.side < 2;
      const int side = trades_places ? 1 - face.side : face.side;
      values.reinit(cell_of(first), face_number(side));
      copy_values(first, values, !is_oriented, table);
      clear_nodes_off(side, table);
      if (is_oriented) copy_gradients(values, table);
      table.normals.resize(is_oriented ? table.n_points() : 0);
      for (unsigned q = 0; q < table.normals.size(); ++q)
        table.normals[q] = to_point(values.normal_vector(q));
      visit(face, table);
    }
  }

  static dealii::UpdateFlags common_flags() {
    return dealii::update_values | dealii::update_quadrature_points | dealii::update_JxW_values;
  }
  unsigned n_points(Rule rule) const { return rule == Rule::errors ? 4 : degree_ + 1; }
  Cell cell_of(LocalIndex cell) const {
    return {&triangulation_, 0, cell / mesh().cells_per_element(), &dofs_};
  }

  void create_triangulation(const OwnedElements& elements) {
    std::vector<dealii::Point<dim>> vertices(elements.vertices.size());
    for (std::size_t v = 0; v < vertices.size(); ++v)
      for (int d = 0; d < dim; ++d) vertices[v][d] = elements.vertices[v][d];
    std::vector<dealii::CellData<dim>> cells(elements.is_mirrored.size());
    auto corner = elements.corners.begin();
    for (dealii::CellData<dim>& cell : cells) {
      cell.vertices.assign(corner, corner + mesh().n_corners());
      corner += mesh().n_corners();
    }
    triangulation_.create_triangulation(vertices, cells, {});
    is_mirrored_ = elements.is_mirrored;
  }

  /// The solvers keep the numbers of the mesh's nodes, so each degree of freedom learns its node.
  void distribute_dofs(const OwnedElements& elements) {
    const dealii::FESystem<dim> vector_element(*element_, dim);
    dofs_.distribute_dofs(*element_);
    coordinate_dofs_.distribute_dofs(vector_element);
    node_of_dof_.resize(dofs_.n_dofs());
    place_of_dof_.resize(dofs_.n_dofs());
    coordinates_.reinit(coordinate_dofs_.n_dofs());
    std::vector<dealii::types::global_dof_index> dofs(element_->n_dofs_per_cell());
    std::vector<dealii::types::global_dof_index> of_coordinates(dim * dofs.size());
    auto coordinate_cell = coordinate_dofs_.begin_active();
    std::size_t next = 0;
    for (const Cell& cell : dofs_.active_cell_iterators()) {
      cell->get_dof_indices(dofs);
      (coordinate_cell++)->get_dof_indices(of_coordinates);
      for (unsigned i = 0; i < dofs.size(); ++i, ++next) {
        node_of_dof_[dofs[i]] = elements.nodes[next];
        place_of_dof_[dofs[i]] = elements.places[next];
        for (int d = 0; d < dim; ++d)
          coordinates_[of_coordinates[vector_element.component_to_system_index(d, i)]] =
              elements.places[next][d];
      }
    }
    mapping_.emplace(coordinate_dofs_, coordinates_);
  }

  /// deal.II numbers the sides of a simplex in its own way.
  unsigned face_number(int side) const {
    constexpr std::array<unsigned, 3> of_triangle{1, 2, 0};
    if (!mesh().reference.is_simplex) return side;
    return dim == 2 ? of_triangle.at(side) : 3 - side;
  }

  /// Of the element itself, or of the first component of a system.
  void copy_values(LocalIndex cell, const dealii::FEValuesBase<dim>& values, bool checks_volume,
                   ShapeTable& table) const {
    table.cell = cell;
    table.nodes = nodes_of(cell);
    table.places.resize(values.n_quadrature_points);
    table.weights.resize(values.n_quadrature_points);
    table.values.resize(table.n_points() * table.nodes.size());
    for (unsigned q = 0; q < table.n_points(); ++q) {
      table.places[q] = to_point(values.quadrature_point(q));
      if (checks_volume && !(values.JxW(q) > 0))
        throw InputError("Mesh/Elements: the curved element near " +
                         describe_place(table.places[q], dim) +
                         " folds over itself; refine the mesh there, or let the mesher optimise "
                         "its second-order elements");
      table.weights[q] =
          values.JxW(q) * (mesh().is_axisymmetric ? 2 * M_PI * table.places[q][0] : 1);
      for (unsigned i = 0; i < table.nodes.size(); ++i)
        table.values[table.entry(q, i)] =
            values.shape_value(values.get_fe().component_to_system_index(0, i), q);
    }
  }

  void copy_strains(const dealii::FEValues<dim>& values, const ShapeTable& table,
                    DenseMatrix& strains) const {
    const auto& displacement = values[dealii::FEValuesExtractors::Vector(0)];
    const double radius_of_axis =
        1e-9 * length_of(from_to(table.places.front(), table.places.back()));
    for (unsigned k = 0; k < strains.cols(); ++k) {
      const unsigned dof = values.get_fe().component_to_system_index(k % dim, k / dim);
      for (unsigned q = 0; q < table.n_points(); ++q) {
        const dealii::SymmetricTensor<2, dim> strain = displacement.symmetric_gradient(dof, q);
        double* const rows = &strains(6 * static_cast<Eigen::Index>(q), k);
        for (int d = 0; d < dim; ++d) rows[d] = strain[d][d];
        for (int d = 0; d < dim * (dim - 1) / 2; ++d)
          rows[3 + d] = M_SQRT2 * strain[d][(d + 1) % dim];
        if (!mesh().is_axisymmetric || k % dim != 0) continue;
        // The hoop strain is u / r, and on the axis its limit.
        const double radius = table.places[q][0];
        rows[2] =
            radius > radius_of_axis ? table.values[table.entry(q, k / dim)] / radius : rows[0];
      }
    }
  }

  static void copy_gradients(const dealii::FEValuesBase<dim>& values, ShapeTable& table) {
    table.gradients.resize(table.values.size());
    for (unsigned q = 0; q < table.n_points(); ++q)
      for (unsigned i = 0; i < table.nodes.size(); ++i)
        table.gradients[table.entry(q, i)] = to_point(values.shape_grad(i, q));
  }

  // MappingFEField of deal.II 9.4 crashes on update_hessians. With M = J^-T (the Hessian on the
  // reference cell) J^-1, that of a function is its M less its gradient times the M of the place.
  void set_hessians(const dealii::FEValues<dim>& values, ShapeTable& table) const {
    const std::size_t n = table.nodes.size();
    std::vector<dealii::types::global_dof_index> dofs(n);
    cell_of(table.cell)->get_dof_indices(dofs);
    std::vector<dealii::Tensor<2, dim>> mapped(n);
    table.hessians.resize(table.values.size());
    for (unsigned q = 0; q < table.n_points(); ++q) {
      const dealii::Tensor<2, dim> inverse = values.inverse_jacobian(q);
      std::array<dealii::Tensor<2, dim>, dim> of_place{};
      for (unsigned i = 0; i < n; ++i) {
        mapped[i] = transpose(inverse) *
                    element_->shape_grad_grad(i, values.get_quadrature().point(q)) * inverse;
        for (int d = 0; d < dim; ++d)
          of_place[d] += (place_of_dof_[dofs[i]][d] - table.places[q][d]) * mapped[i];
      }
      for (unsigned i = 0; i < n; ++i) {
        for (int d = 0; d < dim; ++d) mapped[i] -= values.shape_grad(i, q)[d] * of_place[d];
        for (int d = 0; d < dim; ++d) table.hessians[table.entry(q, i)][d] = to_point(mapped[i][d]);
      }
    }
  }

  /// Their values are rounding, which would pass for a share in the face.
  void clear_nodes_off(int side, ShapeTable& table) const {
    for (std::size_t i = 0; i < table.nodes.size(); ++i)
      for (int c = 0; c < mesh().n_corners(); ++c)
        if (linear_shapes_[i][c] > 0 && !mesh().reference.side_has_corner(side, c))
          for (std::size_t q = 0; q < table.n_points(); ++q) table.values[table.entry(q, i)] = 0;
  }

  unsigned degree_;
  std::unique_ptr<dealii::FiniteElement<dim>> element_;
  std::vector<CornerWeights> linear_shapes_;
  dealii::Triangulation<dim> triangulation_;
  std::vector<bool> is_mirrored_;
  dealii::DoFHandler<dim> dofs_{triangulation_};
  std::vector<LocalIndex> node_of_dof_;
  std::vector<Point> place_of_dof_;
  dealii::DoFHandler<dim> coordinate_dofs_{triangulation_};
  dealii::Vector<double> coordinates_;
  /// Empty on a rank without cells
  std::optional<dealii::MappingFEField<dim, dim, dealii::Vector<double>>> mapping_;
};

}  // namespace

std::shared_ptr<const GeneralSpace> make_general_space(const MeshLevel& mesh) {
  if (mesh.dimension() == 1) return std::make_shared<DealSpace<1>>(mesh);
  if (mesh.dimension() == 2) return std::make_shared<DealSpace<2>>(mesh);
  return std::make_shared<DealSpace<3>>(mesh);
}

}  // namespace spoc
