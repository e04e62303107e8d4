#include "spoc/mesh/import/mesh_region.h"

#include <fmt/format.h>

#include <numeric>
#include <utility>

#include "spoc/base/all_to_all.h"
#include "spoc/base/first_fault.h"
#include "spoc/base/index_table.h"

namespace spoc {
namespace {

/// Each element goes to the region of its lowest corner, so its repeats go there too.
void send_to_regions(const Communicator& comm, LoadedMesh& mesh, const NodeDirectory& directory) {
  std::vector<std::int64_t> lowest;
  mesh.for_each_element([&](const ListedElement& element) {
    lowest.push_back(
        *std::min_element(element.nodes(), element.nodes() + corners_of(element.shape())));
  });
  const std::vector<int> regions = directory.regions_of(std::exchange(lowest, {}));
  std::vector<std::size_t> sizes(comm.size());
  auto region = regions.begin();
  mesh.for_each_element(
      [&](const ListedElement& element) { sizes[*region++] += element.end() - element.begin(); });
  std::vector<std::vector<std::int64_t>> outgoing(comm.size());
  for (int rank = 0; rank < comm.size(); ++rank) outgoing[rank].reserve(sizes[rank]);
  region = regions.begin();
  mesh.for_each_element([&](const ListedElement& element) {
    std::vector<std::int64_t>& words = outgoing[*region++];
    words.insert(words.end(), element.begin(), static_cast<const std::int64_t*>(element.end()));
  });
  mesh.element_words = std::vector<std::int64_t>();
  mesh.element_words = all_to_all(comm, outgoing);
}

}  // namespace

MeshRegion::MeshRegion(const Communicator& comm, LoadedMesh& mesh, const NodeDirectory& directory,
                       int dimension, bool has_all_nodes) {
  if (comm.size() > 1) send_to_regions(comm, mesh, directory);
  elements = mesh.ordered_elements();
  const auto is_too_low = [&](const ListedElement& element) {
    return dimension_of(element.shape()) < dimension - 1;
  };
  elements.erase(std::remove_if(elements.begin(), elements.end(), is_too_low), elements.end());
  const auto is_cell = [&](const ListedElement& e) { return dimension_of(e.shape()) == dimension; };
  const auto n_counted = [&](const ListedElement& element) {
    return has_all_nodes && is_cell(element) ? element.n_nodes() : corners_of(element.shape());
  };

  const bool may_be_absent = mesh.info.node_order == MeshInfo::NodeOrder::abaqus;
  IndexTable table;
  for (const ListedElement& element : elements)
    for (int k = 0, n_corners = corners_of(element.shape()); k < n_counted(element); ++k) {
      std::int64_t& node = element.nodes()[k];
      node = k >= n_corners && may_be_absent && node == 0 ? -1 : table.add(node);
    }
  std::vector<std::int64_t> numbers = table.keys();
  std::sort(numbers.begin(), numbers.end());
  std::vector<int> sorted_index(numbers.size());
  for (std::size_t k = 0; k < numbers.size(); ++k)
    sorted_index[table.add(numbers[k])] = static_cast<int>(k);
  nodes = directory.look_up(numbers);

  // Each rank's cells give a node the weight 1, and its faces 2.
  std::vector<int> weights(nodes.size());
  const bool has_unknown = std::any_of(
      nodes.begin(), nodes.end(), [](const NodeDirectory::Entry& node) { return node.id < 0; });
  agree_on_first_fault(comm, [&] {
    for (const ListedElement& element : elements)
      for (int k = 0, n_corners = corners_of(element.shape()); k < n_counted(element); ++k) {
        std::int64_t& node = element.nodes()[k];
        if (node < 0) continue;
        node = sorted_index[node];
        if (has_unknown && nodes[node].id < 0)
          throw FaultAt(element.position(),
                        fmt::format("element {} has the node {}, which the file does not define",
                                    element.number(), numbers[node]));
        if (k < n_corners) weights[node] |= is_cell(element) ? 1 : 2;
      }
  });
  for (const int weight : weights) is_corner_of_cell.push_back((weight & 1) != 0);
  for (const int sum : directory.summed(numbers, weights)) is_shared.push_back(sum > 1);
}

}  // namespace spoc
