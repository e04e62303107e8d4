#include "spoc/mesh/readers/middle_nodes.h"

#include "spoc/base/text.h"

namespace spoc {
namespace {

using Order = MeshInfo::NodeOrder;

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

}  // namespace

// Only Abaqus may leave out some of the optional nodes.
std::vector<std::vector<int>> sites_of_other_nodes(Shape shape, Order order, std::size_t count) {
  const auto [edges, optional] = sites_of(shape, order);
  std::vector<std::string> names = split(edges, ' ');
  const std::size_t n_edges = names.size();
  for (const std::string& name : split(optional, ' ')) names.push_back(name);
  const bool is_known = count == n_edges || count == names.size() ||
                        (order == Order::abaqus && count > n_edges && count < names.size());
  std::vector<std::vector<int>> sites(is_known ? count : 0);
  for (std::size_t k = 0; k < sites.size(); ++k)
    for (const char digit : names[k])
      if (digit != '-') sites[k].push_back(digit - '0');
  return sites;
}

}  // namespace spoc
