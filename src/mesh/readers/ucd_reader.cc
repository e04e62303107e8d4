#include <fmt/format.h>

#include "spoc/base/text.h"
#include "spoc/mesh/readers/raw_mesh.h"
#include "spoc/mesh/readers/token_reader.h"

namespace spoc {

RawMesh read_ucd(std::string bytes, const std::string& name) {
  static const std::map<std::string, Shape> shapes{
      {"pt", Shape::point},           {"line", Shape::line},       {"tri", Shape::triangle},
      {"quad", Shape::quadrilateral}, {"tet", Shape::tetrahedron}, {"hex", Shape::hexahedron},
      {"prism", Shape::prism}};
  TokenReader in(std::move(bytes), name);
  while (!in.at_end() && in.peek_word()[0] == '#') in.rest_of_line();
  const std::size_t n_nodes = in.count();
  const std::size_t n_elements = in.count();
  in.rest_of_line();

  RawMesh mesh;
  for (std::size_t k = 0; k < n_nodes; ++k) {
    const std::int64_t number = in.number<std::int64_t>();
    if (!mesh.nodes.emplace(number, in.point()).second)
      in.fail(fmt::format("node {} is defined twice", number));
  }
  for (std::size_t k = 0; k < n_elements; ++k) {
    const std::int64_t number = in.number<std::int64_t>();
    const int group = in.id();
    const std::string type = folded(in.word());
    const auto shape = shapes.find(type);
    if (shape == shapes.end())
      in.fail(fmt::format("the UCD cell type '{}' is not supported", printable(type)));
    std::vector<std::int64_t> nodes(corners_of(shape->second));
    for (std::int64_t& node : nodes) node = in.number<std::int64_t>();
    mesh.add(number, shape->second, nodes, {group});
  }
  return mesh;
}

}  // namespace spoc
