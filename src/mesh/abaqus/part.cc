#include "spoc/mesh/abaqus/part.h"

#include <fmt/format.h>
#include "spoc/base/text.h"

namespace spoc {

void NumberSet::add(std::int64_t number) {
  if (!ranges.empty() && !ranges.back().is_generated && ranges.back().last + 1 == number)
    ranges.back().last = number;
  else
    ranges.push_back({number, number, 1});
}

void NumberSet::add(const NumberSet& other, std::int64_t offset) {
  for (const Range& range : other.ranges)
    ranges.push_back({range.first + offset, range.last + offset, range.step, range.is_generated});
}

void Part::define_node(std::int64_t number, const Point& place) {
  const auto entry = nodes.try_emplace(nodes.end(), number, place);
  has_repeated_numbers = has_repeated_numbers || entry->second != place;
  entry->second = place;
}

void Part::define_element(Element element) {
  const auto entry =
      element_index.try_emplace(element_index.end(), element.raw.number, elements.size());
  has_repeated_numbers = has_repeated_numbers || entry->second != elements.size();
  entry->second = elements.size();
  elements.push_back(std::move(element));
}

void Part::add_instance(const std::string& name, const Part& instance, const Deck& deck) {
  constexpr std::size_t max_instances = 100000;
  if (instance_offsets.size() == max_instances)
    deck.fail(fmt::format("there are more than {} instances", max_instances));
  const auto offset =
      static_cast<std::int64_t>(instance_offsets.size() + 1) * 2 * Deck::number_limit;
  if (!instance_offsets.emplace(name, offset).second)
    deck.fail(fmt::format("two instances have the name '{}'", printable(name)));
  has_repeated_numbers = has_repeated_numbers || instance.has_repeated_numbers;

  for (const auto& [number, place] : instance.nodes)
    nodes.emplace_hint(nodes.end(), number + offset, place);
  for (const auto& [number, index] : instance.element_index)
    element_index.emplace_hint(element_index.end(), number + offset, index + elements.size());
  for (const Element& element : instance.elements) {
    RawMesh::Element& placed = elements.emplace_back(element).raw;
    for (int c = 0; c < corners_of(placed.shape); ++c) {
      if (instance.nodes.count(placed.corners[c]) == 0)
        deck.fail(fmt::format("element {} of '{}' has the node {}, which its part does not define",
                              placed.number, printable(name), placed.corners[c]));
      placed.corners[c] += offset;
    }
    for (std::int64_t& node : placed.other_nodes) node += node != 0 ? offset : 0;
  }
  const std::string prefix = name + '.';
  for (const auto& [set, numbers] : instance.node_sets)
    node_sets[prefix + set].add(numbers, offset);
  for (const auto& [set, numbers] : instance.element_sets)
    element_sets[prefix + set].add(numbers, offset);
  for (const Surface& surface : instance.surfaces) {
    Surface& placed =
        surfaces.emplace_back(Surface{prefix + surface.name, {}, surface.combination, {}});
    for (const auto& [numbers, label] : surface.faces)
      placed.faces.emplace_back(NumberSet(), label).first.add(numbers, offset);
    for (const std::string& operand : surface.operands) placed.operands.push_back(prefix + operand);
  }
}

NumberSet Part::lookup(const NamedSets& sets, const std::string& field, const Deck& deck) const {
  std::string name = folded(field);
  name.erase(std::remove(name.begin(), name.end(), '"'), name.end());
  if (deck.has("instance")) name = deck.option("instance") + '.' + name;
  if (const auto set = sets.find(name); set != sets.end()) return set->second;
  const std::size_t dot = name.rfind('.');
  const auto instance = dot == std::string::npos ? instance_offsets.end()
                                                 : instance_offsets.find(name.substr(0, dot));
  const bool is_in_instance = instance != instance_offsets.end();
  const std::string number = is_in_instance ? name.substr(dot + 1) : name;
  if (!parse_number(number))
    deck.fail(fmt::format("'{}' is no number, and no set that is defined before", printable(name)));
  NumberSet single;
  single.add(deck.to_whole(number) + (is_in_instance ? instance->second : 0));
  return single;
}

}  // namespace spoc
