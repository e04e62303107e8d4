#include <fmt/format.h>
#include "spoc/base/text.h"
#include "spoc/mesh/readers/vtk_grid.h"
#include "spoc/mesh/readers/vtk_xml.h"

namespace spoc {
namespace {

using CellArrays = std::map<std::string, std::vector<double>>;

void add_piece(const VtkXml& file, const pugi::xml_node& piece, VtkGrid& grid, CellArrays& arrays) {
  const std::size_t n_cells = piece.attribute("NumberOfCells").as_ullong();
  if (n_cells == 0) return;
  const auto first_point = static_cast<std::int64_t>(grid.coordinates.size() / 3);
  const pugi::xml_node points = piece.child("Points").child("DataArray");
  const std::vector<double> coordinates = file.values(points);
  const std::size_t width = points.attribute("NumberOfComponents").as_uint(3);
  if (width < 1 || width > 3 ||
      coordinates.size() != width * piece.attribute("NumberOfPoints").as_ullong())
    file.fail_as_damaged();
  for (std::size_t k = 0; k < coordinates.size(); k += width)
    for (std::size_t d = 0; d < 3; ++d)
      grid.coordinates.push_back(d < width ? coordinates[k + d] : 0);

  const auto cell_list = [&](const char* name) {
    return file.values(piece.child("Cells").find_child_by_attribute("DataArray", "Name", name));
  };
  const std::vector<double> types = cell_list("types");
  if (types.size() != n_cells) file.fail_as_damaged();
  grid.types.insert(grid.types.end(), types.begin(), types.end());
  grid.add_cells(cell_list("offsets"), cell_list("connectivity"), first_point);

  for (const pugi::xml_node& array : piece.child("CellData").children("DataArray")) {
    const std::string name = array.attribute("Name").value();
    const bool is_whole = starts_with_any(array.attribute("type").value(), {"Int", "UInt"});
    if (array.attribute("NumberOfComponents").as_uint(1) > 1 ||
        (!is_whole && !VtkGrid::names_groups(name)))
      continue;
    const std::vector<double> values = file.values(array);
    arrays[name].insert(arrays[name].end(), values.begin(), values.end());
  }
}

}  // namespace

RawMesh read_vtu(std::string bytes, const std::string& name) {
  const bool is_from_deal_ii = bytes.substr(0, 500).find("deal.II") != std::string::npos;
  const VtkXml file(std::move(bytes), name);
  const pugi::xml_node content = file.root().child("UnstructuredGrid");
  if (!content)
    file.fail(fmt::format("it holds a '{}', not an UnstructuredGrid",
                          printable(file.root().attribute("type").value())));
  VtkGrid grid(name);
  CellArrays arrays;
  int n_pieces = 0;
  for (const pugi::xml_node& piece : content.children("Piece")) {
    add_piece(file, piece, grid, arrays);
    ++n_pieces;
  }
  for (auto& [array_name, values] : arrays) grid.offer_cell_array(array_name, std::move(values));
  // Elsewhere two points at one place may mean a slit. Ours are hanging nodes.
  const bool is_ours =
      !content.child("FieldData").find_child_by_attribute("Name", "converged").empty();
  if (n_pieces > 1 || is_ours || is_from_deal_ii || !grid.shares_points()) grid.merge_points();
  return grid.mesh();
}

}  // namespace spoc
