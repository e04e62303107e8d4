#pragma once

#include <functional>
#include <memory>

#include "spoc/mesh/mesh_level.h"
#include "spoc/physics/terms/term.h"

namespace spoc {

/// The shape functions of one element at its Gauss points, or at those of one of its faces.
struct ShapeTable {
  /// Of the mesh; the first of a quadratic element's cells.
  LocalIndex cell = 0;
  std::vector<LocalIndex> nodes;
  /// By point. In axisymmetry the weights include 2 pi x.
  std::vector<Point> places;
  std::vector<double> weights;
  /// At `entry(point, node)`. Faces have the values alone.
  std::vector<double> values;
  std::vector<Point> gradients;
  /// Only with Rule::with_hessians, and empty for linear elements.
  std::vector<Tensor> hessians;

  /// By point, and only for an oriented face
  std::vector<Point> normals;

  std::size_t n_points() const { return weights.size(); }
  /// Among `nodes`, for a point that lies at one
  std::size_t node_at(std::size_t point) const {
    const double* const first = &values[entry(point, 0)];
    return std::max_element(first, first + nodes.size()) - first;
  }
  std::size_t entry(std::size_t point, std::size_t node) const {
    return point * nodes.size() + node;
  }

  /// Of the function with these nodal values, ghosts included.
  double value_at(std::size_t point, const double* nodal) const {
    double sum = 0;
    for (std::size_t i = 0; i < nodes.size(); ++i) sum += values[entry(point, i)] * nodal[nodes[i]];
    return sum;
  }
  Point gradient_at(std::size_t point, const double* nodal) const {
    Point sum{};
    for (std::size_t i = 0; i < nodes.size(); ++i)
      for (int d = 0; d < 3; ++d) sum[d] += gradients[entry(point, i)][d] * nodal[nodes[i]];
    return sum;
  }
  /// Adds one point's part of the integrals of a density against the shape functions.
  void add_to_rows(std::size_t point, double density, double* rows) const {
    for (std::size_t i = 0; i < nodes.size(); ++i)
      rows[nodes[i]] += weights[point] * density * values[entry(point, i)];
  }
};

/// The functions on a mesh among which the state is sought. Loads, balances and errors are
/// integrals over it, and so are written once for all elements.
class Space {
 public:
  enum class Rule : std::uint8_t {
    /// The Gauss rule of the matrices, without and with the second derivatives
    matrices,
    with_hessians,
    /// A finer one, without gradients
    errors
  };
  using CellFilter = std::function<bool(LocalIndex cell)>;
  using FaceFilter = std::function<bool(const BoundaryFace&)>;
  using CellVisitor = std::function<void(const ShapeTable&)>;
  using FaceVisitor = std::function<void(const BoundaryFace&, const ShapeTable&)>;

  /// The mesh must outlive the space.
  explicit Space(const MeshLevel& mesh) : mesh_(mesh) {}
  virtual ~Space() = default;
  Space(const Space&) = delete;
  Space& operator=(const Space&) = delete;

  const MeshLevel& mesh() const { return mesh_; }
  /// Both visit what this rank owns.
  virtual void for_each_cell(Rule rule, const CellFilter& is_wanted,
                             const CellVisitor& visit) const = 0;
  virtual void for_each_face(Rule rule, const FaceFilter& is_wanted,
                             const FaceVisitor& visit) const = 0;

 private:
  const MeshLevel& mesh_;
};

/// Linear elements, straight from the mesh's arrays. It costs nothing to make.
std::shared_ptr<const Space> make_linear_space(const MeshLevel& mesh);

}  // namespace spoc
