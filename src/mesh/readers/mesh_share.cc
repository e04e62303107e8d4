#include "spoc/mesh/readers/mesh_share.h"

#include <algorithm>

namespace spoc {
namespace {

/// Long enough for a fast message, and short enough to give many ranks equal shares
constexpr std::size_t batch_words = 1 << 15;

void add_new(std::vector<std::string>& texts, const std::vector<std::string>& others) {
  for (const std::string& text : others)
    if (std::find(texts.begin(), texts.end(), text) == texts.end()) texts.push_back(text);
}

}  // namespace

void MeshShare::add_node(std::int64_t number, const Point& place) {
  nodes.push_back({number, place});
  if (pass_on && 4 * nodes.size() >= batch_words) pass_on();
}

void MeshShare::add_element(std::int64_t number, Shape shape,
                            const std::vector<std::int64_t>& element_nodes,
                            const std::vector<int>& groups) {
  const auto n_given = static_cast<std::int64_t>(element_nodes.size());
  const auto n_nodes = std::max<std::int64_t>(n_given, corners_of(shape));
  element_words.push_back(next_position++);
  element_words.push_back(number);
  element_words.push_back(
      ListedElement::counts_word(shape, n_nodes, static_cast<std::int64_t>(groups.size())));
  for (std::int64_t k = 0; k < n_nodes; ++k)
    element_words.push_back(k < n_given ? element_nodes[k] : -1);
  for (const int group : groups) element_words.push_back(group);
  if (pass_on && element_words.size() >= batch_words) pass_on();
}

void MeshShare::add(RawMesh raw) {
  merge_into(info, raw);
  for (const auto& [number, place] : raw.nodes) add_node(number, place);
  raw.nodes = {};
  std::vector<std::int64_t> all;
  for (const RawMesh::Element& element : raw.elements) {
    all.assign(element.corners.begin(), element.corners.begin() + corners_of(element.shape));
    all.insert(all.end(), element.other_nodes.begin(), element.other_nodes.end());
    add_element(element.number, element.shape, all, element.groups);
  }
}

std::vector<ListedElement> MeshShare::ordered_elements() {
  // Batches and ranks leave long runs that are in order, so only those are merged.
  std::vector<ListedElement> elements;
  std::vector<std::ptrdiff_t> run_starts{0};
  for_each_element([&](const ListedElement& element) {
    if (!elements.empty() && element.position() < elements.back().position())
      run_starts.push_back(static_cast<std::ptrdiff_t>(elements.size()));
    elements.push_back(element);
  });
  const std::size_t n_runs = run_starts.size();
  run_starts.push_back(static_cast<std::ptrdiff_t>(elements.size()));
  const auto run = [&](std::size_t k) {
    return elements.begin() + run_starts[std::min(k, n_runs)];
  };
  for (std::size_t width = 1; width < n_runs; width *= 2)
    for (std::size_t k = 0; k + width < n_runs; k += 2 * width)
      std::inplace_merge(run(k), run(k + width), run(k + 2 * width),
                         [](const ListedElement& a, const ListedElement& b) {
                           return a.position() < b.position();
                         });
  return elements;
}

void merge_into(MeshInfo& info, const MeshInfo& other) {
  info.group_names.insert(other.group_names.begin(), other.group_names.end());
  info.weak_groups.insert(other.weak_groups.begin(), other.weak_groups.end());
  info.node_order = std::max(info.node_order, other.node_order);
  if (info.axisymmetric_type.empty()) info.axisymmetric_type = other.axisymmetric_type;
  if (info.contacts.empty()) info.contacts = other.contacts;
  add_new(info.notes, other.notes);
  add_new(info.warnings, other.warnings);
  info.non_boundaries.insert(other.non_boundaries.begin(), other.non_boundaries.end());
  info.periodic_links.insert(info.periodic_links.end(), other.periodic_links.begin(),
                             other.periodic_links.end());
}

}  // namespace spoc
