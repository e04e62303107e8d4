#include "spoc/mesh/readers/middle_nodes.h"

#include <fmt/format.h>

#include "spoc/base/error.h"
#include "spoc/base/text.h"

namespace spoc {
namespace {

using Order = RawMesh::NodeOrder;

/// The corners around each node that follows the corners: first those of the edges, and then those
/// that only some elements have. A node inside a solid, "-", does not change its shape.
std::array<const char*, 2> sites_of(Shape shape, Order order) {
  switch (shape) {
    case Shape::triangle:
      return {"01 12 20", "-"};
    case Shape::quadrilateral:
      return {"01 12 23 30", "0123"};
    case Shape::tetrahedron:
      return {order == Order::gmsh ? "01 12 20 03 23 13" : "01 12 20 03 13 23", "- - - - -"};
    case Shape::pyramid:
      return {order == Order::gmsh ? "01 03 04 12 14 23 24 34" : "01 12 23 30 04 14 24 34", "0123"};
    case Shape::prism:
      if (order == Order::gmsh) return {"01 02 03 12 14 25 34 35 45", "0143 0253 1254"};
      return {order == Order::exodus ? "01 12 20 03 14 25 34 45 53" : "01 12 20 34 45 53 03 14 25",
              "0143 1254 0253"};
    default:
      break;
  }
  const char* const by_layers = "01 12 23 30 45 56 67 74 04 15 26 37";
  switch (order) {
    case Order::gmsh:
      return {"01 03 04 12 15 23 26 37 45 47 56 67", "0123 0154 0374 1265 2376 4567 -"};
    case Order::exodus:
      return {"01 12 23 30 04 15 26 37 45 56 67 74", "- 0123 4567 0374 1265 0154 2376"};
    case Order::abaqus:
      return {by_layers, "- 0123 4567 0154 1265 2376 0374"};
    default:
      return {by_layers, "0374 1265 0154 2376 0123 4567 -"};
  }
}

/// Empty unless an element of second order has so many nodes beside its corners. Only Abaqus may
/// leave out some of the optional ones.
std::vector<std::string> sites_for(Shape shape, Order order, std::size_t count) {
  const auto [edges, optional] = sites_of(shape, order);
  std::vector<std::string> sites = split(edges, ' ');
  const std::size_t n_edges = sites.size();
  for (const std::string& site : split(optional, ' ')) sites.push_back(site);
  const bool is_known = count == n_edges || count == sites.size() ||
                        (order == Order::abaqus && count > n_edges && count < sites.size());
  sites.resize(is_known ? count : 0);
  return sites;
}

const Point& place_of(const RawMesh& mesh, const RawMesh::Element& element, std::int64_t node) {
  const auto found = mesh.nodes.find(node);
  if (found == mesh.nodes.end())
    throw InputError(fmt::format("element {} has the node {}, which the file does not define",
                                 element.number, node));
  return found->second;
}

}  // namespace

std::optional<std::vector<MiddleNode>> middle_nodes_of(const RawMesh& mesh, int dimension) {
  std::vector<MiddleNode> middles;
  std::map<std::pair<Shape, std::size_t>, std::vector<std::string>> known_sites;
  for (const RawMesh::Element& element : mesh.elements) {
    const std::vector<std::int64_t>& nodes = element.other_nodes;
    if (dimension_of(element.shape) != dimension || dimension == 1 || nodes.empty()) continue;
    std::vector<std::string>& sites = known_sites[{element.shape, nodes.size()}];
    if (sites.empty()) sites = sites_for(element.shape, mesh.node_order, nodes.size());
    if (sites.empty()) return std::nullopt;
    for (std::size_t k = 0; k < nodes.size(); ++k) {
      if (sites[k] == "-" || (mesh.node_order == Order::abaqus && nodes[k] == 0)) continue;
      MiddleNode middle{{}, {}};
      for (const char digit : sites[k]) middle.around.push_back(element.corners[digit - '0']);
      const Point& place = place_of(mesh, element, nodes[k]);
      for (const std::int64_t corner : middle.around)
        for (int d = 0; d < dimension; ++d)
          middle.offset[d] += (place[d] - place_of(mesh, element, corner)[d]) /
                              static_cast<double>(middle.around.size());
      middles.push_back(std::move(middle));
    }
  }
  return middles;
}

}  // namespace spoc
