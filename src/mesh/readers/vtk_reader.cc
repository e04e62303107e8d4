#include <fmt/format.h>
#include "spoc/base/text.h"
#include "spoc/mesh/readers/token_reader.h"
#include "spoc/mesh/readers/vtk_grid.h"

namespace spoc {
namespace {

/// The legacy form.
class VtkReader {
 public:
  VtkReader(std::string bytes, const std::string& name)
      : in_(std::move(bytes), name), grid_(name) {}

  RawMesh read() {
    if (folded(in_.rest_of_line()).rfind("# vtk", 0) != 0)
      in_.fail("this is no legacy VTK file, which starts with '# vtk DataFile'");
    in_.rest_of_line();
    is_binary_ = folded(in_.word()) == "binary";
    if (folded(in_.word()) != "dataset") in_.fail("it has no DATASET");
    const std::string kind = folded(in_.word());
    const bool is_structured = starts_with_any(kind, {"structured_", "rectilinear_grid"});
    if (!is_structured && kind != "polydata" && kind != "unstructured_grid")
      in_.fail(fmt::format("a DATASET of the kind '{}' is not supported", printable(kind)));
    while (!in_.at_end() || (kind == "unstructured_grid" && grid_.types.empty())) {
      const std::string keyword = folded(in_.word());
      if (!read_geometry(keyword) && !read_attribute(keyword))
        in_.fail(fmt::format("cannot read the VTK keyword '{}'", printable(keyword.substr(0, 40))));
    }
    if (is_structured) add_lattice(kind);
    for (const auto& [type, list] : polygonal_cells_) {
      grid_.add_cells(list.ends, list.connectivity);
      grid_.types.resize(grid_.cells.size(), type.second);
    }
    // deal.II stores each cell's corners apart.
    if (!grid_.shares_points()) grid_.merge_points();
    return grid_.mesh();
  }

 private:
  struct CellList {
    std::vector<double> ends;
    std::vector<double> connectivity;
  };

  bool read_geometry(const std::string& keyword) {
    // With their order among the cell data, which need not be that in the file
    static const std::map<std::string, std::pair<int, int>> polygonal_types{
        {"vertices", {0, VtkGrid::poly_vertex}},
        {"lines", {1, VtkGrid::poly_line}},
        {"polygons", {2, VtkGrid::polygon}},
        {"triangle_strips", {3, VtkGrid::triangle_strip}}};
    if (keyword == "points") {
      const std::size_t count = in_.count();
      grid_.coordinates = array(count, 3, type_name());
    } else if (keyword == "cells") {
      const CellList list = read_cells();
      grid_.add_cells(list.ends, list.connectivity);
    } else if (polygonal_types.count(keyword) > 0) {
      polygonal_cells_[polygonal_types.at(keyword)] = read_cells();
    } else if (keyword == "cell_types") {
      const std::size_t count = in_.count();
      in_.rest_of_line();
      grid_.types = array(count, 1, "int");
    } else if (keyword == "dimensions") {
      for (std::int64_t& count : lattice_) count = in_.id();
    } else if (keyword == "extent") {
      for (std::size_t d = 0; d < 3; ++d) {
        first_index_[d] = in_.id();
        lattice_[d] = in_.id() - first_index_[d] + 1;
      }
    } else if (keyword == "origin") {
      origin_ = in_.point();
    } else if (keyword == "spacing" || keyword == "aspect_ratio") {
      spacing_ = in_.point();
    } else if (keyword == "direction") {
      for (Point& row : directions_) row = in_.point();
    } else if (starts_with_any(keyword, {"x_coordinates", "y_coordinates", "z_coordinates"})) {
      const std::size_t count = in_.count();
      axes_.at(keyword[0] - 'x') = array(count, 1, type_name());
    } else {
      return false;
    }
    return true;
  }

  bool read_attribute(const std::string& keyword) {
    static const std::map<std::string, std::size_t> widths{
        {"vectors", 3},    {"normals", 3},      {"tensors", 9},   {"tensors6", 6},
        {"global_ids", 1}, {"pedigree_ids", 1}, {"edge_flags", 1}};
    if (keyword == "cell_data" || keyword == "point_data") {
      is_cell_data_ = keyword == "cell_data";
      n_items_ = static_cast<std::size_t>(std::abs(in_.id()));
    } else if (keyword == "scalars") {
      read_scalars();
    } else if (widths.count(keyword) > 0) {
      in_.word();
      array(n_items_, widths.at(keyword), type_name());
    } else if (keyword == "texture_coordinates") {
      in_.word();
      const std::size_t width = in_.count();
      array(n_items_, width, type_name());
    } else if (keyword == "color_scalars") {
      read_colours();
    } else if (keyword == "lookup_table") {
      in_.word();
      const std::size_t count = in_.count();
      in_.rest_of_line();
      array(count, 4, "unsigned_char");
    } else if (keyword == "field") {
      read_field();
    } else {
      return false;
    }
    return true;
  }

  void read_scalars() {
    const std::vector<std::string> words = split(folded(in_.rest_of_line()), ' ');
    if (words.size() < 2) in_.fail("SCALARS needs a name and a type");
    if (folded(in_.word()) != "lookup_table") in_.fail("SCALARS needs a LOOKUP_TABLE");
    in_.rest_of_line();
    const double width = words.size() > 2 ? parse_number(words[2]).value_or(1) : 1;
    read_named_array(words[0], n_items_,
                     width > 1 && width < 1e6 ? static_cast<std::size_t>(width) : 1, words[1]);
  }

  /// VTK writes any scalars of bytes like this, and as text divides them by 255.
  void read_colours() {
    const std::string name(in_.word());
    const std::size_t width = in_.count();
    in_.rest_of_line();
    std::vector<double> values = array(n_items_, width, "unsigned_char");
    for (double& value : values) value = is_binary_ ? value : std::round(255 * value);
    if (is_cell_data_ && width == 1 && !values.empty())
      grid_.offer_cell_array(name, std::move(values));
  }

  void read_field() {
    in_.word();
    for (std::size_t left = in_.count(); left > 0; --left) {
      const std::string name(in_.word());
      if (name == "NULL_ARRAY") continue;
      const std::size_t width = in_.count();
      const auto count = static_cast<std::size_t>(std::abs(in_.id()));
      read_named_array(name, count, width, type_name());
    }
  }

  void read_named_array(const std::string& name, std::size_t count, std::size_t width,
                        const std::string& type) {
    std::vector<double> values = array(count, width, type);
    if (is_cell_data_ && width == 1 && !values.empty())
      grid_.offer_cell_array(name, std::move(values));
  }

  std::string type_name() { return folded(in_.rest_of_line()); }

  double binary_number(const std::string& type) {
    const auto has = [&](const char* part) { return type.find(part) != std::string::npos; };
    if (type == "double") return in_.number<double>();
    if (type == "float") return in_.number<float>();
    const bool is_unsigned = has("unsigned") || has("uint");
    const auto whole = [&](auto like) {
      using Signed = decltype(like);
      return static_cast<double>(is_unsigned ? in_.number<std::make_unsigned_t<Signed>>()
                                             : in_.number<Signed>());
    };
    if (has("long") || has("64")) return whole(std::int64_t());
    if (has("char") || has("8")) return whole(std::int8_t());
    if (has("short") || has("16")) return whole(std::int16_t());
    return whole(std::int32_t());
  }

  /// The first two bits of a binary string tell how many bytes give its length.
  void skip_binary_string() {
    const std::int64_t first = in_.number<std::uint8_t>();
    auto length = static_cast<std::size_t>(first & 0x3f);
    for (int k = 1; k < 8 >> (first >> 6); ++k) length = length << 8 | in_.number<std::uint8_t>();
    in_.skip_bytes(length);
  }

  /// Strings and packed bits are passed over.
  std::vector<double> array(std::size_t count, std::size_t width, const std::string& type) {
    using Encoding = TokenReader::Encoding;
    if (is_binary_)
      in_.encoding =
          __BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__ ? Encoding::swapped_binary : Encoding::binary;
    std::vector<double> values;
    const std::size_t size = count * width;
    if (type == "variant" || (type.find("string") != std::string::npos && !is_binary_))
      for (std::size_t k = 0; k < size && !in_.peek_word().empty(); ++k) in_.rest_of_line();
    else if (type.find("string") != std::string::npos)
      for (std::size_t k = 0; k < size; ++k) skip_binary_string();
    else if (type == "bit" && is_binary_)
      in_.skip_bytes((size + 7) / 8);
    else
      while (values.size() < size)
        values.push_back(is_binary_ ? binary_number(type) : in_.number<double>());
    in_.encoding = Encoding::text;
    if (in_.peek_word() == "METADATA") skip_metadata(width);
    return values;
  }

  /// It ends at a blank line, but a component without a name has one too.
  void skip_metadata(std::size_t width) {
    in_.word();
    in_.rest_of_line();
    for (std::string line = in_.rest_of_line(); !line.empty(); line = in_.rest_of_line())
      for (std::size_t k = 0; line == "COMPONENT_NAMES" && k < width; ++k) in_.rest_of_line();
  }

  /// Before version 5 each cell has its length in front; from then on there are offsets.
  CellList read_cells() {
    const std::size_t first_count = in_.count();
    const std::size_t size = in_.count();
    in_.rest_of_line();
    CellList list;
    if (in_.peek_word() == "OFFSETS") {
      in_.word();
      list.ends = array(first_count, 1, type_name());
      if (!list.ends.empty()) list.ends.erase(list.ends.begin());
      in_.expect("CONNECTIVITY");
      list.connectivity = array(size, 1, type_name());
      return list;
    }
    const std::vector<double> entries = array(size, 1, "int");
    for (auto next = entries.begin(); next != entries.end();) {
      const double length = *next++;
      if (!(length >= 0 && length <= static_cast<double>(entries.end() - next)))
        in_.fail("a cell's length does not fit the list of cells");
      list.connectivity.insert(list.connectivity.end(), next,
                               next + static_cast<std::ptrdiff_t>(length));
      next += static_cast<std::ptrdiff_t>(length);
      list.ends.push_back(static_cast<double>(list.connectivity.size()));
    }
    return list;
  }

  Point lattice_point(const std::array<std::int64_t, 3>& index, bool has_axes) const {
    Point point = origin_;
    for (std::size_t d = 0; d < 3; ++d) {
      if (has_axes && static_cast<std::int64_t>(axes_[d].size()) != lattice_[d])
        in_.fail("the coordinates do not fit the DIMENSIONS");
      const double along = has_axes ? axes_[d][index[d]]
                                    : static_cast<double>(first_index_[d] + index[d]) * spacing_[d];
      for (std::size_t i = 0; i < 3; ++i) point[i] += directions_[i][d] * along;
    }
    return point;
  }

  void add_lattice(const std::string& kind) {
    constexpr double most_points = 2e7;
    double n_points = 1;
    for (const std::int64_t count : lattice_)
      n_points *= static_cast<double>(std::max<std::int64_t>(count, 0));
    if (n_points < 1 || n_points > most_points)
      in_.fail(fmt::format("DIMENSIONS must give from 1 to {:g} points", most_points));
    const bool has_points = kind == "structured_grid";
    if (has_points != !grid_.coordinates.empty() ||
        (has_points && static_cast<double>(grid_.coordinates.size()) != 3 * n_points))
      in_.fail("the POINTS do not fit the DIMENSIONS");
    const std::array<std::int64_t, 3> strides{1, lattice_[0], lattice_[0] * lattice_[1]};
    for (std::int64_t point = 0; point < static_cast<std::int64_t>(n_points); ++point) {
      const std::array index{point % lattice_[0], point / strides[1] % lattice_[1],
                             point / strides[2]};
      if (!has_points)
        for (const double x : lattice_point(index, kind == "rectilinear_grid"))
          grid_.coordinates.push_back(x);
      std::vector<std::int64_t> corners{point};
      for (std::size_t d = 0; d < 3; ++d)
        if (index[d] + 1 < lattice_[d])
          for (const std::int64_t corner : std::vector(corners))
            corners.push_back(corner + strides[d]);
        else if (lattice_[d] > 1)
          corners.clear();
      if (corners.empty()) continue;
      grid_.types.push_back(corners.size() == 8   ? VtkGrid::voxel
                            : corners.size() == 4 ? VtkGrid::pixel
                                                  : VtkGrid::poly_line);
      grid_.cells.push_back(std::move(corners));
    }
  }

  TokenReader in_;
  VtkGrid grid_;
  bool is_binary_ = false;
  bool is_cell_data_ = false;
  std::size_t n_items_ = 0;
  std::map<std::pair<int, int>, CellList> polygonal_cells_;

  /// The points of a structured data set in each direction
  std::array<std::int64_t, 3> lattice_{};
  std::array<std::int64_t, 3> first_index_{};
  Point origin_{};
  Point spacing_{1, 1, 1};
  std::array<Point, 3> directions_{{{1, 0, 0}, {0, 1, 0}, {0, 0, 1}}};
  std::array<std::vector<double>, 3> axes_;
};

}  // namespace

RawMesh read_vtk(std::string bytes, const std::string& name) {
  return VtkReader(std::move(bytes), name).read();
}

}  // namespace spoc
