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
#include "spoc/mesh/readers/vtk_xml.h"
#include "spoc/physics/tables/nearest.h"

namespace spoc {
namespace {

constexpr std::size_t max_bytes = 1 << 30;

/// The arrays of a file that write_vtu wrote; the points have no name.
class VtuArrays {
 public:
  VtuArrays(const Communicator& comm, const std::filesystem::path& path)
      : name_(path.string()), file_(read_file(comm, path, "field file", max_bytes), name_) {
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

class StoredMesh {
 public:
  StoredMesh(const VtuArrays& file, int dimension)
      : reference_{dimension}, coordinates_(file.values("")) {
    const std::vector<double> connectivity = file.values("connectivity");
    const std::vector<double> types = file.values("types");
    if (types.empty()) file.reject_as_damaged();
    const auto has_type = [&] {
      return types[0] == vtk_type_of(reference_) || types[0] == shape().vtk_type();
    };
    reference_.is_simplex = dimension > 1 && !has_type();
    if (!has_type())
      throw InputError(fmt::format("the stored field does not have dimension {}", dimension));
    is_quadratic_ = types[0] == shape().vtk_type();
    nodes_per_cell_ = is_quadratic_ ? shape().n_nodes() : reference_.n_corners();
    if (connectivity.size() != types.size() * nodes_per_cell_) file.reject_as_damaged();
    std::vector<Point> centres(types.size());
    for (const double node : connectivity) {
      if (!(node >= 0 && node < static_cast<double>(n_nodes()))) file.reject_as_damaged();
      for (int d = 0; d < 3; ++d)
        centres[nodes_.size() / nodes_per_cell_][d] +=
            coordinates_[3 * static_cast<std::size_t>(node) + d] / nodes_per_cell_;
      nodes_.push_back(static_cast<std::size_t>(node));
    }
    centres_ = std::make_unique<NearestPoints>(centres);
  }

  std::size_t n_nodes() const { return coordinates_.size() / 3; }

  /// A finer mesh bulges out of a coarser one along curved boundaries, so a place up to a quarter
  /// of a cell outside takes the nearest value.
  std::optional<double> evaluate(const std::vector<double>& values, const Point& place) const {
    double least_excess = 0.25;
    std::optional<double> result;
    for (const unsigned count : {1U, 12U, 400U})
      for (const NearestPoints::Match& match : centres_->find(place, count)) {
        Point local = local_place(match.index, place);
        const double excess = reference_.move_inside(local);
        if (!(excess < least_excess)) continue;
        least_excess = excess;
        result = 0;
        const ElementWeights weights = shape_values(local);
        for (int k = 0; k < nodes_per_cell_; ++k)
          *result += weights[k] * values[nodes_[match.index * nodes_per_cell_ + k]];
        if (excess < 1e-9) return result;
      }
    return result;
  }

 private:
  const QuadraticCell& shape() const { return QuadraticCell::of(reference_); }

  Point local_place(std::size_t cell, const Point& place) const {
    ElementPlaces places{};
    for (int k = 0; k < nodes_per_cell_; ++k)
      std::copy_n(&coordinates_[3 * nodes_[cell * nodes_per_cell_ + k]], 3, places[k].begin());
    Corners corners{};
    for (int c = 0; c < reference_.n_corners(); ++c) corners[c] = places[shape().node_at_corner(c)];
    const Point straight = reference_.local_place(corners, place);
    return is_quadratic_ ? shape().local_place(places, place, straight) : straight;
  }

  /// In the file's order
  ElementWeights shape_values(const Point& local) const {
    if (is_quadratic_) return shape().shape_values(local);
    const CornerWeights linear = reference_.shape_values(local);
    ElementWeights weights{};
    for (int c = 0; c < reference_.n_corners(); ++c) weights[shape().node_at_corner(c)] = linear[c];
    return weights;
  }

  ReferenceCell reference_;
  bool is_quadratic_ = false;
  int nodes_per_cell_ = 0;
  std::vector<double> coordinates_;
  std::vector<std::size_t> nodes_;
  std::unique_ptr<NearestPoints> centres_;
};

}  // namespace

std::map<double, std::filesystem::path> stored_field_files(const Communicator& comm,
                                                           const std::filesystem::path& path) {
  std::map<double, std::filesystem::path> files;
  if (folded(path.extension().string()) == ".vtu") return {{0, path}};
  const std::string text = read_file(comm, path, "field file", max_bytes);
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
  std::shared_ptr<const StoredMesh> mesh;
  for (const auto& [time, file] : stored_field_files(comm, path)) {
    const VtuArrays arrays(comm, file);
    if (mesh == nullptr) mesh = std::make_shared<StoredMesh>(arrays, dimension);
    std::vector<double> values = arrays.values(name.empty() ? "(none given)" : name);
    if (values.size() != mesh->n_nodes()) arrays.reject_as_damaged();
    series[time] = [mesh, values = std::move(values)](const Point& place) {
      return mesh->evaluate(values, place);
    };
  }
  return series;
}

}  // namespace spoc
