#include "spoc/physics/elements/quadrature.h"
#include "spoc/physics/elements/space.h"

namespace spoc {
namespace {

class LinearSpace : public Space {
 public:
  using Space::Space;

  void for_each_cell(Rule rule, const CellFilter& is_wanted,
                     const CellVisitor& visit) const override {
    std::optional<Quadrature> quadrature;
    ShapeTable table;
    for (LocalIndex cell = 0; cell < mesh().cells->n_owned(); ++cell) {
      if (!is_wanted(cell)) continue;
      if (!quadrature) quadrature.emplace(mesh(), points_per_direction(rule));
      const bool has_same_shapes = quadrature->move_to(mesh().corners(cell)) &&
                                   mesh().hanging[cell].mask == 0 &&
                                   mesh().hanging[table.cell].mask == 0;
      set_places(cell, quadrature->points(), table);
      if (!has_same_shapes) set_values(quadrature->points(), table);
      if (!has_same_shapes && rule != Rule::errors) set_gradients(quadrature->points(), table);
      visit(table);
    }
  }

  void for_each_face(Rule rule, const FaceFilter& is_wanted,
                     const FaceVisitor& visit) const override {
    std::optional<Quadrature> quadrature;
    ShapeTable table;
    for (const BoundaryFace& face : mesh().boundary) {
      if (face.cell >= mesh().cells->n_owned() || !is_wanted(face)) continue;
      if (!quadrature) quadrature.emplace(mesh(), points_per_direction(rule));
      const auto points = quadrature->face_points(mesh().corners(face.cell), face.side);
      set_places(face.cell, points, table);
      set_values(points, table);
      visit(face, table);
    }
  }

 private:
  using Points = std::vector<QuadraturePoint>;

  static int points_per_direction(Rule rule) { return rule == Rule::errors ? 4 : 2; }

  void set_places(LocalIndex cell, const Points& points, ShapeTable& table) const {
    table.cell = cell;
    table.nodes.assign(mesh().nodes_of(cell), mesh().nodes_of(cell) + mesh().n_corners());
    table.places.resize(points.size());
    table.weights.resize(points.size());
    for (std::size_t q = 0; q < points.size(); ++q) {
      table.places[q] = points[q].place;
      table.weights[q] = points[q].weight;
    }
  }

  void set_values(const Points& points, ShapeTable& table) const {
    table.values.clear();
    for (const QuadraturePoint& point : points) {
      const CornerWeights values = mesh().hanging[table.cell].to_nodes(point.values);
      table.values.insert(table.values.end(), values.begin(), values.begin() + mesh().n_corners());
    }
  }

  void set_gradients(const Points& points, ShapeTable& table) const {
    table.gradients.resize(table.values.size());
    for (std::size_t q = 0; q < points.size(); ++q)
      for (int d = 0; d < mesh().dimension(); ++d) {
        CornerWeights slopes{};
        for (int c = 0; c < mesh().n_corners(); ++c) slopes[c] = points[q].gradients[c][d];
        slopes = mesh().hanging[table.cell].to_nodes(slopes);
        for (int c = 0; c < mesh().n_corners(); ++c)
          table.gradients[table.entry(q, c)][d] = slopes[c];
      }
  }
};

}  // namespace

std::shared_ptr<const Space> make_linear_space(const MeshLevel& mesh) {
  return std::make_shared<LinearSpace>(mesh);
}

}  // namespace spoc
