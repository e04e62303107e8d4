// The pieces into which curved elements are split or cut keep to the shape of the whole.
#include <numeric>

#include "spoc/mesh/import/cell_splitting.h"

namespace spoc {
namespace {

using Element = TaggedMesh::Element;

/// A file's element in its own coordinates
class WholeElement {
 public:
  WholeElement(const Element& element, const TaggedMesh& mesh) : element_(element), mesh_(mesh) {}

  /// Of a corner, or of a point that splitting has put at the mean of some corners.
  Point local_place(const Point& straight) const {
    std::vector<std::vector<int>> sites = middle_sites_of(element_.shape);
    const std::vector<std::vector<int>>& faces = faces_of(element_.shape);
    sites.insert(sites.end(), faces.begin(), faces.end());
    std::vector<int> all(corners_of(element_.shape));
    std::iota(all.begin(), all.end(), 0);
    for (const int corner : all) sites.push_back({corner});
    sites.push_back(all);

    std::pair<double, Point> nearest{HUGE_VAL, {}};
    for (const std::vector<int>& site : sites) {
      const Point mean = mean_of(site, [&](int c) { return mesh_.points[element_.corners[c]]; });
      nearest = std::min(nearest, {length_of(from_to(mean, straight)),
                                   mean_of(site, [&](int c) { return corner_place(c); })});
    }
    return nearest.second;
  }

  Point curved_place(const Point& local) const {
    const CornerWeights weights = shape_values(local);
    const Point& first = mesh_.points[element_.corners[0]];
    Point place = mesh_.bulges.at(element_.shape, element_.corners, weights);
    for (int d = 0; d < 3; ++d) {
      for (int c = 1; c < corners_of(element_.shape); ++c)
        place[d] += weights[c] * (mesh_.points[element_.corners[c]][d] - first[d]);
      place[d] += first[d];
    }
    return place;
  }

  template <class Place>
  static Point mean_of(const std::vector<int>& corners, Place place) {
    Point mean{};
    for (const int corner : corners)
      for (int d = 0; d < 3; ++d) mean[d] += place(corner)[d] / static_cast<double>(corners.size());
    return mean;
  }

 private:
  ReferenceCell reference() const {
    const int dimension = dimension_of(element_.shape);
    return {dimension, corners_of(element_.shape) == dimension + 1};
  }

  Point corner_place(int corner) const {
    if (element_.shape == Shape::pyramid && corner == 4) return {0.5, 0.5, 1};
    if (element_.shape != Shape::prism)
      return reference().corner_place(reference().file_corner(corner));
    return {corner % 3 == 1 ? 1.0 : 0, corner % 3 == 2 ? 1.0 : 0, corner < 3 ? 0 : 1.0};
  }

  CornerWeights shape_values(Point local) const {
    const double z = local[2];
    if (element_.shape == Shape::prism) {
      const CornerWeights base = ReferenceCell{2, true}.shape_values(local);
      return {base[0] * (1 - z), base[1] * (1 - z), base[2] * (1 - z),
              base[0] * z,       base[1] * z,       base[2] * z};
    }
    // A pyramid is a cube whose top has shrunk to a point.
    const bool is_pyramid = element_.shape == Shape::pyramid;
    for (int d = 0; is_pyramid && z < 1 && d < 2; ++d) local[d] = 0.5 + (local[d] - 0.5) / (1 - z);
    const CornerWeights values = reference().shape_values(local);
    CornerWeights in_file_order{};
    for (int c = 0; c < reference().n_corners(); ++c)
      in_file_order[std::min(reference().file_corner(c), corners_of(element_.shape) - 1)] +=
          values[c];
    return in_file_order;
  }

  const Element& element_;
  const TaggedMesh& mesh_;
};

}  // namespace

void divide_curved(TaggedMesh& mesh, const std::function<void(TaggedMesh&)>& divide) {
  if (mesh.bulges.empty()) return divide(mesh);
  const TaggedMesh whole = mesh;
  // A piece has the tag of its element, and so tells which that is.
  for (std::size_t k = 0; k < mesh.cells.size(); ++k) mesh.cells[k].tag = static_cast<int>(k);
  divide(mesh);
  const bool is_divided = mesh.cells.size() > whole.cells.size();

  std::vector<std::array<Point, 8>> local_places(is_divided ? mesh.cells.size() : 0);
  const std::vector<Point> straight = mesh.points;
  for (std::size_t k = 0; k < local_places.size(); ++k) {
    const Element& piece = mesh.cells[k];
    const WholeElement element(whole.cells[piece.tag], whole);
    for (int c = 0; c < corners_of(piece.shape); ++c) {
      const auto point = static_cast<std::size_t>(piece.corners[c]);
      local_places[k][c] = element.local_place(straight[point]);
      if (point >= whole.points.size())
        mesh.points[point] = element.curved_place(local_places[k][c]);
    }
  }
  if (is_divided) mesh.bulges = {};
  for (std::size_t k = 0; k < local_places.size(); ++k) {
    const Element& piece = mesh.cells[k];
    const WholeElement element(whole.cells[piece.tag], whole);
    for (std::vector<int> site : middle_sites_of(piece.shape)) {
      const Point middle = element.curved_place(
          WholeElement::mean_of(site, [&](int c) { return local_places[k][c]; }));
      for (int& corner : site) corner = piece.corners[corner];
      const Point mean = WholeElement::mean_of(site, [&](int point) { return mesh.points[point]; });
      mesh.bulges.set(site, from_to(mean, middle), mesh.points);
    }
  }
  for (Element& piece : mesh.cells) piece.tag = whole.cells[piece.tag].tag;
}

}  // namespace spoc
