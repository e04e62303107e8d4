#include "spoc/output/files/vtu_writer.h"

#include <fmt/format.h>

#include <cstring>

#include "spoc/base/all_to_all.h"
#include "spoc/base/base64.h"
#include "spoc/base/escaping.h"
#include "spoc/mesh/cells/vtk_type.h"
#include "spoc/mesh/quadratic_elements.h"
#include "spoc/output/files/piece_folders.h"

namespace spoc {
namespace {

/// This rank's part of the base64 form of all ranks' bytes. A group of three bytes belongs to the
/// rank that has its first one, so each rank borrows up to two bytes from those after it.
std::string shared_base64(const Communicator& comm, std::string bytes) {
  const auto offsets = comm.offsets(static_cast<std::int64_t>(bytes.size()));
  std::array<char, 2> head{};
  bytes.copy(head.data(), head.size());
  std::vector<std::array<char, 2>> heads(comm.size());
  MPI_Allgather(head.data(), 2, MPI_CHAR, heads.data(), 2, MPI_CHAR, comm.handle());

  const auto lent = static_cast<std::size_t>((3 - offsets[comm.rank()] % 3) % 3);
  if (lent >= bytes.size()) return {};
  for (int rank = comm.rank() + 1; rank < comm.size(); ++rank)
    for (int k = 0; k < std::min<std::int64_t>(2, offsets[rank + 1] - offsets[rank]); ++k)
      if ((bytes.size() - lent) % 3 != 0) bytes += heads[rank][k];
  return base64(std::string_view(bytes).substr(lent));
}

template <class Number>
std::string vtk_name_of() {
  return fmt::format("{}{}",
                     std::is_floating_point_v<Number> ? "Float"
                     : std::is_signed_v<Number>       ? "Int"
                                                      : "UInt",
                     8 * sizeof(Number));
}

/// A file with parts from the ranks of `comm`, which `append` puts in their order.
class VtuFile {
 public:
  VtuFile(const Communicator& comm, std::function<void(std::string_view)> append)
      : comm_(comm), append_(std::move(append)) {}

  const Communicator& comm() const { return comm_; }
  std::int64_t total(std::size_t count) const {
    return comm_.offsets(static_cast<std::int64_t>(count)).back();
  }

  void text(const std::string& line) { append_(comm_.is_root() ? line + '\n' : ""); }

  /// A DataArray with this rank's `count` values `value(i)`.
  template <class Number, class Value>
  void array(const std::string& attributes, std::size_t count, Value value) {
    const std::uint64_t n_bytes = total(count * sizeof(Number));
    const std::size_t header = comm_.is_root() ? sizeof n_bytes : 0;
    std::string bytes(header + count * sizeof(Number), '\0');
    std::memcpy(bytes.data(), &n_bytes, header);
    for (std::size_t i = 0; i < count; ++i) {
      const auto number = static_cast<Number>(value(i));
      std::memcpy(&bytes[header + i * sizeof number], &number, sizeof number);
    }
    text(fmt::format(R"(<DataArray type="{}" {} format="binary">)", vtk_name_of<Number>(),
                     attributes));
    append_(shared_base64(comm_, std::move(bytes)));
    text("\n</DataArray>");
  }

 private:
  Communicator comm_;
  std::function<void(std::string_view)> append_;
};

/// A rank's points in the file: its nodes, then one for each hanging corner of each of its cells. A
/// piece also has the other ranks' nodes at its cells.
struct FilePoints {
  FilePoints(const MeshLevel& level, bool as_piece) : mesh(level), is_piece(as_piece) {
    if (is_piece) place_of_ghost.assign(mesh.nodes->n_local() - n_own(), -1);
    for (LocalIndex cell = 0; cell < mesh.cells->n_owned(); ++cell)
      for (int c = 0; c < mesh.n_corners(); ++c) {
        const LocalIndex node = mesh.nodes_of(cell)[c];
        if (mesh.hanging[cell].has(c)) {
          hanging.emplace_back(cell, c);
        } else if (is_piece && node >= n_own() && place_of_ghost[node - n_own()] < 0) {
          place_of_ghost[node - n_own()] = static_cast<LocalIndex>(ghosts.size());
          ghosts.push_back(node);
        }
      }
    node_offsets = mesh.nodes->comm().offsets(n_own());
    hanging_offsets = mesh.nodes->comm().offsets(static_cast<std::int64_t>(hanging.size()));
  }

  LocalIndex n_own() const { return mesh.nodes->n_owned(); }
  std::size_t first_ghost() const { return n_own() + hanging.size(); }
  std::size_t count() const { return first_ghost() + ghosts.size(); }

  /// In a single file
  std::int64_t index_of_node(LocalIndex local) const {
    const std::int64_t node = mesh.nodes->global_index(local);
    return hanging_offsets.back() == 0 ? node
                                       : node + hanging_offsets[owner_of(node, node_offsets)];
  }
  std::int64_t index_of_point(std::size_t point) const {
    if (point >= first_ghost()) return index_of_node(ghosts[point - first_ghost()]);
    const int rank = mesh.nodes->comm().rank();
    return node_offsets[rank] + hanging_offsets[rank] + static_cast<std::int64_t>(point);
  }

  /// In this file
  std::int64_t index(LocalIndex cell, int corner) const {
    if (mesh.hanging[cell].has(corner)) {
      const std::int64_t point =
          n_own() + (std::lower_bound(hanging.begin(), hanging.end(), std::pair(cell, corner)) -
                     hanging.begin());
      return is_piece ? point : index_of_point(point);
    }
    const LocalIndex node = mesh.nodes_of(cell)[corner];
    if (!is_piece) return index_of_node(node);
    return node < n_own()
               ? node
               : static_cast<std::int64_t>(first_ghost()) + place_of_ghost[node - n_own()];
  }

  template <class Value>
  Value value(std::size_t point, const Value* nodal) const {
    if (point >= first_ghost()) return nodal[ghosts[point - first_ghost()]];
    const std::size_t n_nodes = n_own();
    return point < n_nodes ? nodal[point]
                           : mesh.at_corners(hanging[point - n_nodes].first,
                                             nodal)[hanging[point - n_nodes].second];
  }

  const MeshLevel& mesh;
  bool is_piece;
  std::vector<std::pair<LocalIndex, int>> hanging;
  std::vector<LocalIndex> ghosts;
  /// By ghost of the mesh: where it is among those; -1 if it is not
  std::vector<LocalIndex> place_of_ghost;
  std::vector<std::int64_t> node_offsets;
  std::vector<std::int64_t> hanging_offsets;
};

/// This rank's elements, each with its points in VTK's order. VTK wants a positive volume, and
/// takes a negative one for a hole.
template <class Index>
std::vector<Index> connectivity_of(const FilePoints& points) {
  const MeshLevel& mesh = points.mesh;
  const std::vector<QuadraticCell::Node>& nodes = QuadraticCell::of(mesh.reference).nodes();
  const std::size_t n_nodes = mesh.is_quadratic ? nodes.size() : mesh.n_corners();
  std::vector<Index> list;
  list.reserve(mesh.cells->n_owned() / mesh.cells_per_element() * n_nodes);
  for (LocalIndex cell = 0; cell < mesh.cells->n_owned(); cell += mesh.cells_per_element()) {
    const bool is_mirrored = mesh.reference.is_inside_out(
        mesh.is_quadratic ? QuadraticElement(mesh, cell).corners() : mesh.corners(cell));
    for (std::size_t k = 0; k < n_nodes; ++k) {
      const QuadraticCell::Node& node = nodes[is_mirrored ? nodes[k].mirror_image : k];
      list.push_back(static_cast<Index>(
          points.index(cell + (mesh.is_quadratic ? node.child : 0), node.corner_of_child)));
    }
  }
  return list;
}

template <class Index>
void write_cells(VtuFile& file, const FilePoints& points) {
  const MeshLevel& mesh = points.mesh;
  const QuadraticCell& quadratic = QuadraticCell::of(mesh.reference);
  const std::size_t n_elements = mesh.cells->n_owned() / mesh.cells_per_element();
  const std::size_t first =
      file.comm().offsets(static_cast<std::int64_t>(n_elements))[file.comm().rank()];
  const std::size_t n_nodes = mesh.is_quadratic ? quadratic.n_nodes() : mesh.n_corners();
  const int type = mesh.is_quadratic ? quadratic.vtk_type() : vtk_type_of(mesh.reference);
  const std::vector<Index> connectivity = connectivity_of<Index>(points);
  file.text("<Cells>");
  file.array<Index>(R"(Name="connectivity")", connectivity.size(),
                    [&](std::size_t k) { return connectivity[k]; });
  file.array<Index>(R"(Name="offsets")", n_elements,
                    [&](std::size_t k) { return (first + k + 1) * n_nodes; });
  file.array<std::uint8_t>(R"(Name="types")", n_elements, [&](std::size_t) { return type; });
  file.text("</Cells>");
}

/// `kind` is UnstructuredGrid, or that with a P for a list of pieces.
std::string opening_of(const char* kind, const char* attributes, bool is_converged) {
  return fmt::format(
      R"(<?xml version="1.0"?>
<VTKFile type="{0}" version="1.0" byte_order="{1}" header_type="UInt64">
<{0}{2}>
<FieldData><DataArray type="Int32" Name="converged" NumberOfTuples="1" format="ascii">{3}</DataArray></FieldData>)",
      kind, __BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__ ? "LittleEndian" : "BigEndian", attributes,
      is_converged ? 1 : 0);
}

/// ParaView's warp takes the vectors that are named here.
std::string roles_of(const std::vector<NamedField>& fields, bool is_piece) {
  const bool has_displacement = std::any_of(
      fields.begin(), fields.end(), [](const NamedField& f) { return f.name == "displacement"; });
  return fmt::format(R"(Scalars="control"{}{})",
                     has_displacement ? R"( Vectors="displacement")" : "",
                     is_piece ? R"( GlobalIds="GlobalNodeId")" : "");
}

/// Calls `body(attributes, first component, their number)` for each field.
template <class Body>
void for_each_array(const std::vector<NamedField>& fields, Body body) {
  for (std::size_t first = 0, end = 0; first < fields.size(); first = end) {
    while (end < fields.size() && fields[end].name == fields[first].name) ++end;
    std::string attributes = fmt::format(R"(Name="{}")", html_escaped(fields[first].name));
    if (end > first + 1) attributes += fmt::format(R"( NumberOfComponents="{}")", end - first);
    body(attributes, &fields[first], end - first);
  }
}

void write_grid(VtuFile& file, const FilePoints& points, const std::vector<NamedField>& fields,
                int step, bool is_converged) {
  const MeshLevel& mesh = points.mesh;
  file.text(opening_of("UnstructuredGrid", "", is_converged));
  const std::int64_t n_points = file.total(points.count());
  const std::int64_t n_cells = file.total(mesh.cells->n_owned());
  file.text(fmt::format("<Piece NumberOfPoints=\"{}\" NumberOfCells=\"{}\">\n<Points>", n_points,
                        n_cells / mesh.cells_per_element()));
  file.array<double>(R"(NumberOfComponents="3")", 3 * points.count(),
                     [&](std::size_t k) { return points.value(k / 3, mesh.points.data())[k % 3]; });
  file.text("</Points>");
  if (n_cells * mesh.n_corners() <= std::numeric_limits<std::int32_t>::max())
    write_cells<std::int32_t>(file, points);
  else
    write_cells<std::int64_t>(file, points);
  file.text(fmt::format("<PointData {}>", roles_of(fields, points.is_piece)));
  if (points.is_piece)
    file.array<std::int64_t>(R"(Name="GlobalNodeId" IdType="1")", points.count(),
                             [&](std::size_t point) { return points.index_of_point(point); });
  for_each_array(fields,
                 [&](const std::string& attributes, const NamedField* field, std::size_t n) {
                   if (field->values->shared_layout() != mesh.cells)
                     file.array<double>(attributes, n * points.count(), [&](std::size_t k) {
                       return points.value(k / n, field[k % n].values->step(step));
                     });
                 });
  file.text("</PointData>");
  for (const NamedField& field : fields) {
    if (field.values->shared_layout() != mesh.cells) continue;
    file.text("<CellData>");
    file.array<double>(fmt::format(R"(Name="{}")", html_escaped(field.name)), mesh.cells->n_owned(),
                       [&](std::size_t cell) { return (*field.values)[cell]; });
    file.text("</CellData>");
  }
  file.text("</Piece>\n</UnstructuredGrid>\n</VTKFile>");
}

std::string format_pvtu(const MeshLevel& mesh, const std::vector<NamedField>& fields,
                        const std::vector<std::string>& pieces, bool is_converged) {
  std::string point_arrays = R"(<PDataArray type="Int64" Name="GlobalNodeId" IdType="1"/>)";
  std::string cell_arrays;
  for_each_array(fields, [&](const std::string& attributes, const NamedField* field, std::size_t) {
    (field->values->shared_layout() == mesh.cells ? cell_arrays : point_arrays) +=
        fmt::format(R"(<PDataArray type="Float64" {}/>)", attributes);
  });
  std::string text = opening_of("PUnstructuredGrid", R"( GhostLevel="0")", is_converged);
  text += fmt::format(R"(
<PPoints><PDataArray type="Float64" NumberOfComponents="3"/></PPoints>
<PPointData {}>{}</PPointData>
<PCellData>{}</PCellData>
)",
                      roles_of(fields, true), point_arrays, cell_arrays);
  for (const std::string& piece : pieces) text += fmt::format("<Piece Source=\"{}\"/>\n", piece);
  return text + "</PUnstructuredGrid>\n</VTKFile>\n";
}

}  // namespace

void write_vtu(OutputDirectory& directory, const std::string& stem, const MeshLevel& mesh,
               const std::vector<NamedField>& fields, int step, bool is_converged) {
  OutputFile output(directory, stem + ".vtu");
  VtuFile file(directory.comm(), [&](std::string_view part) { output.append(part); });
  write_grid(file, FilePoints(mesh, false), fields, step, is_converged);
  output.stage();
}

void write_pvtu(OutputDirectory& directory, const std::string& stem, const std::string& folder,
                const MeshLevel& mesh, const std::vector<NamedField>& fields, int step,
                bool is_converged) {
  const Communicator& comm = directory.comm();
  const FilePoints points(mesh, true);
  comm.agree_on<RunError>([&] {
    if (mesh.cells->n_owned() == 0) return;
    const std::filesystem::path path =
        directory.path() / piece_name(folder, stem + ".vtu", comm.rank());
    LocalFile output(path, path);
    VtuFile file(Communicator(MPI_COMM_SELF), [&](std::string_view part) { output.append(part); });
    write_grid(file, points, fields, step, is_converged);
    if (const std::string failure = output.close(false); !failure.empty()) throw RunError(failure);
  });
  const std::vector<std::int64_t> starts = comm.offsets(mesh.cells->n_owned());
  std::vector<std::string> pieces;
  for (int rank = 0; comm.is_root() && rank < comm.size(); ++rank)
    if (starts[rank + 1] > starts[rank]) pieces.push_back(piece_name(folder, stem + ".vtu", rank));
  directory.write(stem + ".pvtu", format_pvtu(mesh, fields, pieces, is_converged));
}

std::string format_pvd(const std::vector<TimedFile>& files) {
  std::string text =
      "<?xml version=\"1.0\"?>\n<VTKFile type=\"Collection\" version=\"0.1\">\n<Collection>\n";
  for (const TimedFile& file : files)
    text +=
        fmt::format("<DataSet timestep=\"{}\" part=\"0\" file=\"{}\"/>\n", file.time, file.name);
  return text + "</Collection>\n</VTKFile>\n";
}

}  // namespace spoc
