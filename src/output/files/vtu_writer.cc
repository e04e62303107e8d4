#include "spoc/output/files/vtu_writer.h"

#include <fmt/format.h>

#include <cstring>

#include "spoc/base/all_to_all.h"
#include "spoc/base/base64.h"
#include "spoc/mesh/cells/vtk_type.h"
#include "spoc/mesh/quadratic_elements.h"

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

class VtuFile {
 public:
  VtuFile(OutputDirectory& directory, const std::string& name)
      : comm_(directory.comm()), file_(directory, name) {}

  void text(const std::string& line) { file_.append(comm_.is_root() ? line + '\n' : ""); }

  /// A DataArray with this rank's `count` values `value(i)`.
  template <class Number, class Value>
  void array(const std::string& attributes, std::size_t count, Value value) {
    const std::uint64_t total =
        comm_.offsets(static_cast<std::int64_t>(count * sizeof(Number))).back();
    const std::size_t header = comm_.is_root() ? sizeof total : 0;
    std::string bytes(header + count * sizeof(Number), '\0');
    std::memcpy(bytes.data(), &total, header);
    for (std::size_t i = 0; i < count; ++i) {
      const auto number = static_cast<Number>(value(i));
      std::memcpy(&bytes[header + i * sizeof number], &number, sizeof number);
    }
    text(fmt::format(R"(<DataArray type="{}{}" {} format="binary">)",
                     std::is_floating_point_v<Number> ? "Float"
                     : std::is_signed_v<Number>       ? "Int"
                                                      : "UInt",
                     8 * sizeof(Number), attributes));
    file_.append(shared_base64(comm_, std::move(bytes)));
    text("\n</DataArray>");
  }

  void stage() { file_.stage(); }

 private:
  Communicator comm_;
  OutputFile file_;
};

/// A rank's points in the file: its nodes, then one for each hanging corner of each of its cells.
struct FilePoints {
  explicit FilePoints(const MeshLevel& level) : mesh(level) {
    for (LocalIndex cell = 0; cell < mesh.cells->n_owned(); ++cell)
      for (int c = 0; c < mesh.n_corners(); ++c)
        if (mesh.hanging[cell].has(c)) hanging.emplace_back(cell, c);
    node_offsets = mesh.nodes->comm().offsets(mesh.nodes->n_owned());
    hanging_offsets = mesh.nodes->comm().offsets(static_cast<std::int64_t>(hanging.size()));
  }

  std::size_t count() const { return mesh.nodes->n_owned() + hanging.size(); }
  std::int64_t total() const { return node_offsets.back() + hanging_offsets.back(); }

  std::int64_t index(LocalIndex cell, int corner) const {
    const int rank = mesh.nodes->comm().rank();
    if (mesh.hanging[cell].has(corner))
      return node_offsets[rank + 1] + hanging_offsets[rank] +
             (std::lower_bound(hanging.begin(), hanging.end(), std::pair(cell, corner)) -
              hanging.begin());
    const std::int64_t node = mesh.nodes->global_index(mesh.nodes_of(cell)[corner]);
    return hanging_offsets.back() == 0 ? node
                                       : node + hanging_offsets[owner_of(node, node_offsets)];
  }

  template <class Value>
  Value value(std::size_t point, const Value* nodal) const {
    const std::size_t n_nodes = mesh.nodes->n_owned();
    return point < n_nodes ? nodal[point]
                           : mesh.at_corners(hanging[point - n_nodes].first,
                                             nodal)[hanging[point - n_nodes].second];
  }

  const MeshLevel& mesh;
  std::vector<std::pair<LocalIndex, int>> hanging;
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
  const std::size_t first = mesh.cells->first_owned() / mesh.cells_per_element();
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

}  // namespace

void write_vtu(OutputDirectory& directory, const std::string& name, const MeshLevel& mesh,
               const std::vector<NamedField>& fields, int step, bool is_converged) {
  const FilePoints points(mesh);
  VtuFile file(directory, name);
  file.text(fmt::format(
      R"(<?xml version="1.0"?>
<VTKFile type="UnstructuredGrid" version="1.0" byte_order="{}" header_type="UInt64">
<UnstructuredGrid>
<FieldData><DataArray type="Int32" Name="converged" NumberOfTuples="1" format="ascii">{}</DataArray></FieldData>
<Piece NumberOfPoints="{}" NumberOfCells="{}">
<Points>)",
      __BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__ ? "LittleEndian" : "BigEndian",
      is_converged ? 1 : 0, points.total(), mesh.cells->n_global() / mesh.cells_per_element()));
  file.array<double>(R"(NumberOfComponents="3")", 3 * points.count(),
                     [&](std::size_t k) { return points.value(k / 3, mesh.points.data())[k % 3]; });
  file.text("</Points>");
  if (mesh.cells->n_global() * mesh.n_corners() <= std::numeric_limits<std::int32_t>::max())
    write_cells<std::int32_t>(file, points);
  else
    write_cells<std::int64_t>(file, points);
  file.text(R"(<PointData Scalars="control">)");
  for (const NamedField& field : fields)
    if (field.values->shared_layout() != mesh.cells)
      file.array<double>(fmt::format(R"(Name="{}")", field.name), points.count(),
                         [&, values = field.values->step(step)](std::size_t i) {
                           return points.value(i, values);
                         });
  file.text("</PointData>");
  for (const NamedField& field : fields) {
    if (field.values->shared_layout() != mesh.cells) continue;
    file.text("<CellData>");
    file.array<double>(fmt::format(R"(Name="{}")", field.name), mesh.cells->n_owned(),
                       [&](std::size_t cell) { return (*field.values)[cell]; });
    file.text("</CellData>");
  }
  file.text("</Piece>\n</UnstructuredGrid>\n</VTKFile>");
  file.stage();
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
