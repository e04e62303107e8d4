#include "spoc/physics/tables/stored_field.h"

#include <fmt/format.h>

#include <cmath>
#include <utility>

#include <pugixml.hpp>
#include "spoc/base/text.h"
#include "spoc/base/text_file.h"
#include "spoc/mesh/cells/quadratic_cell.h"
#include "spoc/mesh/cells/reference_cell.h"
#include "spoc/mesh/cells/vtk_type.h"
#include "spoc/mesh/loading/mesh_pieces.h"
#include "spoc/mesh/readers/vtk_xml.h"
#include "spoc/physics/tables/nearest.h"

namespace spoc {
namespace {

/// The arrays of a file that write_vtu wrote; the points have no name.
class VtuArrays {
 public:
  explicit VtuArrays(const std::filesystem::path& path)
      : name_(path.string()), file_(read_own_file(path, "field file"), name_) {
    if (!file_.root().select_node("UnstructuredGrid/FieldData/DataArray[@Name='converged']"))
      throw InputError(
          name_ + ": this is not a whole field file of spoc; export other programs' fields as CSV");
    for (const pugi::xpath_node& found :
         file_.root().select_nodes("UnstructuredGrid/Piece/*/DataArray[@format='binary']"))
      arrays_[found.node().attribute("Name").value()] = found.node();
  }

  std::vector<double> values(const std::string& name) const {
    const auto array = arrays_.find(name);
    if (array == arrays_.end())
      throw InputError(
          fmt::format("{}: there is no field '{}'; name one of state, control, adjoint and "
                      "desired_state, as in file(solution.pvd, state)",
                      name_, printable(name)));
    return file_.values(array->second);
  }

  [[noreturn]] void reject_as_damaged() const { file_.fail_as_damaged(); }

 private:
  std::string name_;
  VtkXml file_;
  std::map<std::string, pugi::xml_node> arrays_;
};

/// The cells of the files that one rank reads
struct OwnCells {
  /// Appends those of a file.
  void add(const VtuArrays& file, int dimension);

  /// VTK's; 0 until there is one
  int type = 0;
  std::vector<Point> points;
  std::vector<std::int64_t> nodes;
  std::vector<Point> centres;
};

struct CellKind {
  /// An InputError unless spoc writes this type of VTK in this dimension.
  CellKind(int type, int dimension) : reference{dimension} {
    const auto has_type = [&] {
      return type == vtk_type_of(reference) || type == shape().vtk_type();
    };
    reference.is_simplex = dimension > 1 && !has_type();
    if (!has_type())
      throw InputError(fmt::format("the stored field does not have dimension {}", dimension));
    is_quadratic = type == shape().vtk_type();
    n_nodes = is_quadratic ? shape().n_nodes() : reference.n_corners();
  }

  const QuadraticCell& shape() const { return QuadraticCell::of(reference); }

  ReferenceCell reference;
  bool is_quadratic = false;
  int n_nodes = 0;
};

void OwnCells::add(const VtuArrays& file, int dimension) {
  const std::vector<double> coordinates = file.values("");
  const std::vector<double> connectivity = file.values("connectivity");
  const std::vector<double> types = file.values("types");
  if (types.empty() || !(types[0] > 0 && types[0] < 256) || (type != 0 && type != types[0]))
    file.reject_as_damaged();
  type = static_cast<int>(types[0]);
  const int per_cell = CellKind(type, dimension).n_nodes;
  if (connectivity.size() != types.size() * per_cell ||
      !std::all_of(coordinates.begin(), coordinates.end(),
                   [](double x) { return std::isfinite(x); }))
    file.reject_as_damaged();
  const std::size_t first_point = points.size();
  for (std::size_t k = 0; k + 2 < coordinates.size(); k += 3)
    points.push_back({coordinates[k], coordinates[k + 1], coordinates[k + 2]});
  centres.resize(centres.size() + types.size());
  for (const double node : connectivity) {
    if (!(node >= 0 && node < static_cast<double>(points.size() - first_point)))
      file.reject_as_damaged();
    const std::size_t point = first_point + static_cast<std::size_t>(node);
    for (int d = 0; d < 3; ++d) centres[nodes.size() / per_cell][d] += points[point][d] / per_cell;
    nodes.push_back(static_cast<std::int64_t>(point));
  }
}

class StoredMesh {
 public:
  /// Collective.
  StoredMesh(const std::shared_ptr<DataStore>& store, OwnCells own, int dimension)
      : kind_(static_cast<int>(store->comm().max(own.type)), dimension),
        points_(store, own.points),
        centres_(store, own.centres) {
    const Communicator& comm = store->comm();
    if (const double type = comm.max(own.type); comm.any(own.type != 0 && own.type != type))
      throw InputError("the pieces of the stored field have different kinds of cells");
    const std::int64_t first =
        comm.offsets(static_cast<std::int64_t>(own.points.size()))[comm.rank()];
    for (std::int64_t& node : own.nodes) node += first;
    nodes_ = {store, own.nodes};
  }

  /// A finer mesh bulges out of a coarser one along curved boundaries, so a place up to a quarter
  /// of a cell outside takes the nearest value.
  std::optional<double> evaluate(const StoredArray<double>& values, const Point& place) const {
    constexpr double reach = 0.25;
    double least_excess = reach;
    std::optional<double> result;
    const auto try_cell = [&](std::size_t cell) {
      ElementNodes nodes{};
      nodes_.copy(cell * kind_.n_nodes, kind_.n_nodes, nodes.data());
      Point local = local_place(nodes, place);
      const double excess = kind_.reference.move_inside(local);
      if (!(excess < least_excess)) return false;
      least_excess = excess;
      last_cell_ = cell;
      result = 0;
      const ElementWeights weights = shape_values(local);
      for (int k = 0; k < kind_.n_nodes; ++k) *result += weights[k] * values[nodes[k]];
      return excess < 1e-9;
    };
    // Places mostly come cell by cell. Only a simplex tells reliably that a far one is outside.
    if (kind_.reference.is_simplex && !kind_.is_quadratic && last_cell_) {
      if (try_cell(*last_cell_) && least_excess == 0) return result;
      least_excess = reach;
      result.reset();
    }
    for (const unsigned count : {1U, 12U, 400U})
      for (const NearestPoints::Match& match : centres_.find(place, count))
        if (try_cell(match.index)) return result;
    return result;
  }

 private:
  using ElementNodes = std::array<std::int64_t, std::tuple_size_v<ElementWeights>>;

  const QuadraticCell& shape() const { return kind_.shape(); }

  Point local_place(const ElementNodes& nodes, const Point& place) const {
    ElementPlaces places{};
    for (int k = 0; k < kind_.n_nodes; ++k) places[k] = points_[nodes[k]];
    Corners corners{};
    for (int c = 0; c < kind_.reference.n_corners(); ++c)
      corners[c] = places[shape().node_at_corner(c)];
    const Point straight = kind_.reference.local_place(corners, place);
    return kind_.is_quadratic ? shape().local_place(places, place, straight) : straight;
  }

  /// In the file's order
  ElementWeights shape_values(const Point& local) const {
    if (kind_.is_quadratic) return shape().shape_values(local);
    const CornerWeights linear = kind_.reference.shape_values(local);
    ElementWeights weights{};
    for (int c = 0; c < kind_.reference.n_corners(); ++c)
      weights[shape().node_at_corner(c)] = linear[c];
    return weights;
  }

  CellKind kind_;
  StoredArray<Point> points_;
  StoredArray<std::int64_t> nodes_;
  NearestPoints centres_;
  mutable std::optional<std::size_t> last_cell_;
};

}  // namespace

std::map<double, std::filesystem::path> stored_field_files(const Communicator& comm,
                                                           const std::filesystem::path& path) {
  std::map<double, std::filesystem::path> files;
  if (folded(path.extension().string()) != ".pvd") return {{0, path}};
  const std::string text = read_file(comm, path, "field file", largest_file_bytes());
  pugi::xml_document document;
  if (!document.load_buffer(text.data(), text.size()))
    throw InputError(path.string() + ": the file is damaged");
  for (const pugi::xml_node& entry :
       document.child("VTKFile").child("Collection").children("DataSet"))
    if (const auto time = parse_number(entry.attribute("timestep").value());
        time && std::isfinite(*time))
      files[*time] = path.parent_path() / entry.attribute("file").value();
  if (files.empty()) throw InputError(path.string() + ": it lists no field files");
  return files;
}

std::map<double, Interpolant> read_stored_field(const Communicator& comm,
                                                const std::filesystem::path& path,
                                                const std::string& name, int dimension) {
  std::map<double, Interpolant> series;
  const auto store = std::make_shared<DataStore>(comm);
  std::shared_ptr<const StoredMesh> mesh;
  // Of this rank's pieces, by their number: the points up to the end of each
  std::map<std::int64_t, std::size_t> ends;
  std::size_t n_pieces = 0;
  for (const auto& [time, file] : stored_field_files(comm, path)) {
    const Paths pieces = pieces_of(comm, file, "field file");
    if (mesh == nullptr) n_pieces = pieces.size();
    if (pieces.size() != n_pieces)
      throw InputError(file.string() + ": its pieces are not those of the times before");
    OwnCells cells;
    std::vector<double> own;
    comm.agree_on<InputError>([&] {
      for (auto [k, end] = comm.share_of(static_cast<std::int64_t>(n_pieces)); k < end; ++k) {
        const VtuArrays arrays(pieces[k]);
        if (mesh == nullptr) {
          cells.add(arrays, dimension);
          ends[k] = cells.points.size();
        }
        const std::vector<double> values = arrays.values(name.empty() ? "(none given)" : name);
        own.insert(own.end(), values.begin(), values.end());
        if (own.size() != ends[k]) arrays.reject_as_damaged();
      }
    });
    if (mesh == nullptr) mesh = std::make_shared<StoredMesh>(store, std::move(cells), dimension);
    series[time] = [mesh, values = StoredArray<double>(store, own)](const Point& place) {
      return mesh->evaluate(values, place);
    };
  }
  return series;
}

}  // namespace spoc
