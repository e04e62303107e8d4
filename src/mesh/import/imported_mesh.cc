#include "spoc/mesh/import/imported_mesh.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <set>

#include "spoc/base/first_fault.h"
#include "spoc/base/timer.h"
#include "spoc/mesh/import/cell_splitting.h"
#include "spoc/mesh/import/contact_faces.h"

namespace spoc {
namespace {

/// The Jacobian determinant at a corner, over the lengths of its edges; NaN for a collapsed edge.
double corner_sine(const ImportedMesh& mesh, const std::array<int, 8>& cell, int corner) {
  const ReferenceCell& reference = mesh.reference;
  std::array<Point, 3> edges{{{1, 0, 0}, {0, 1, 0}, {0, 0, 1}}};
  double lengths = 1;
  for (int d = 0; d < reference.dimension; ++d) {
    const int start = reference.is_simplex ? 0 : corner & ~(1 << d);
    const int end = reference.is_simplex ? d + 1 : corner | 1 << d;
    edges[d] = from_to(mesh.points[cell[start]], mesh.points[cell[end]]);
    lengths *= length_of(edges[d]);
  }
  return triple_product(edges) / lengths;
}

/// A straight angle at one corner of a cube is allowed. A simplex keeps its order, which decides
/// how it is refined.
void orient(const ImportedMesh& mesh, std::array<int, 8>& cell,
            const TaggedMesh::Element& element) {
  const bool is_simplex = mesh.reference.is_simplex;
  const double straight = is_simplex ? 1e-13 : 1e-9;
  const int n_distinct = is_simplex ? 1 : mesh.reference.n_corners();
  int positive = 0;
  int negative = 0;
  bool is_collapsed = false;
  for (int c = 0; c < n_distinct; ++c) {
    const double sine = corner_sine(mesh, cell, c);
    positive += sine > straight ? 1 : 0;
    negative += sine < -straight ? 1 : 0;
    is_collapsed = is_collapsed || std::isnan(sine);
  }
  if (is_collapsed || (positive > 0) == (negative > 0)) {
    const Point& place = mesh.points[cell[0]];
    throw FaultAt(
        element.position,
        fmt::format("element {} near ({:g}, {:g}, {:g}) is degenerate: it is flat, twisted or "
                    "not convex, or has an edge of length 0",
                    element.number, place[0], place[1], place[2]));
  }
  if (negative > 0 && !is_simplex)
    for (int c = 0; c < n_distinct; c += 2) std::swap(cell[c], cell[c + 1]);
}

void make_cubes(TaggedMesh& mesh, int dimension) {
  const auto is_cube = [&](const TaggedMesh::Element& cell) {
    return corners_of(cell.shape) == 1 << dimension;
  };
  if (std::all_of(mesh.cells.begin(), mesh.cells.end(), is_cube)) return;
  const std::size_t n_points = mesh.points.size();
  divide_curved(mesh, split_at_corners);
  mesh.labels.notes.push_back(
      fmt::format("{}, one for each corner, which turns {} nodes into {}; Mesh/Elements = p1 needs "
                  "no new nodes",
                  dimension == 2 ? "triangles are split into quadrilaterals"
                                 : "tetrahedra and prisms are split into hexahedra",
                  n_points, mesh.points.size()));
}

ImportedMesh with_one_shape(const Communicator& comm, TaggedMesh tagged,
                            const ReferenceCell& reference) {
  const std::size_t n_file_points = tagged.points.size();
  agree_on_first_fault(comm, [&] {
    if (reference.is_simplex)
      divide_curved(tagged, cut_into_simplices);
    else
      make_cubes(tagged, reference.dimension);
  });

  ImportedMesh mesh;
  mesh.reference = reference;
  mesh.points = std::move(tagged.points);
  mesh.point_ids = std::move(tagged.point_ids);
  if (mesh.points.size() > n_file_points) mesh.n_unsplit_points = static_cast<int>(n_file_points);
  mesh.labels = std::move(tagged.labels);
  mesh.bulges = std::move(tagged.bulges);
  mesh.cells.reserve(tagged.cells.size());
  mesh.cell_tags.reserve(tagged.cells.size());
  mesh.cell_positions.reserve(tagged.cells.size());
  agree_on_first_fault(comm, [&] {
    for (const TaggedMesh::Element& element : tagged.cells) {
      std::array<int, 8>& cell = mesh.cells.emplace_back();
      for (int c = 0; c < reference.n_corners(); ++c)
        cell[c] = element.corners[reference.file_corner(c)];
      orient(mesh, cell, element);
      mesh.cell_tags.push_back(element.tag);
      mesh.cell_positions.push_back(element.position);
    }
  });
  for (const TaggedMesh::Element& face : tagged.faces) mesh.face_tags[key_of(face)] = face.tag;
  return mesh;
}

template <class Work>
auto with_prefix(const std::string& prefix, Work work) {
  try {
    return work();
  } catch (const InputError& error) {
    throw InputError(prefix + error.what());
  }
}

}  // namespace

std::vector<SideTags> ImportedMesh::side_tags() const {
  std::map<FaceKey, int> unused = face_tags;
  std::vector<bool> is_on_face(points.size());
  for (const auto& face : face_tags)
    for (const int point : face.first)
      if (point >= 0) is_on_face[point] = true;

  std::vector<SideTags> result(cells.size(), {-1, -1, -1, -1, -1, -1});
  for (std::size_t cell = 0; cell < cells.size(); ++cell) {
    const auto n_on_faces =
        std::count_if(cells[cell].begin(), cells[cell].begin() + reference.n_corners(),
                      [&](int point) { return is_on_face[point]; });
    for (int side = 0; n_on_faces >= reference.dimension && side < reference.n_sides(); ++side) {
      FaceKey key{-1, -1, -1, -1};
      std::size_t next = 0;
      for (int c = 0; c < reference.n_corners(); ++c)
        if (reference.side_has_corner(side, c)) key.at(next++) = cells[cell][c];
      if (!std::all_of(key.begin(), key.begin() + next, [&](int k) { return is_on_face[k]; }))
        continue;
      if (const auto face = unused.extract(in_order(key))) result[cell][side] = face.mapped();
    }
  }
  return result;
}

ImportedMesh make_imported_mesh(const Communicator& comm, LoadedMesh loaded,
                                const MeshSettings& settings, const LabelCheck& check,
                                const std::string& prefix) {
  const ScopedTimer timer("checks");
  // p4est wants its coarse mesh on every rank.
  const bool is_whole = !settings.reference_cell().is_simplex;
  if (is_whole) replicate(comm, loaded);
  const Communicator holders = is_whole ? Communicator(MPI_COMM_SELF) : comm;
  TaggedMesh tagged =
      with_prefix(prefix, [&] { return tag_mesh(holders, std::move(loaded), settings); });
  resolve_contacts(settings, tagged.labels);
  if (check) check(tagged.labels);
  return with_prefix(prefix, [&] {
    cut_along_contacts(holders, tagged);
    return with_one_shape(holders, std::move(tagged), settings.reference_cell());
  });
}

ImportedMesh import_mesh(const Communicator& comm, const MeshSettings& settings,
                         const LabelCheck& check) {
  const std::string prefix = settings.file_place + ": Mesh/File: ";
  LoadedMesh loaded = with_prefix(prefix, [&] {
    const ScopedTimer timer("reading");
    return load_mesh(comm, settings.file, settings.dimension);
  });
  return make_imported_mesh(comm, std::move(loaded), settings, check,
                            prefix + settings.file.string() + ": ");
}

}  // namespace spoc
