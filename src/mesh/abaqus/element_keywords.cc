#include "spoc/mesh/abaqus/element_keywords.h"

#include <fmt/format.h>
#include <cmath>
#include "spoc/base/text.h"

namespace spoc {
namespace {

void put_element(Part::Element element, const std::string& set, Part& part) {
  if (!set.empty()) part.element_sets[set].add(element.raw.number);
  part.define_element(std::move(element));
}

Part::Element shifted(Part::Element element, std::int64_t number_shift, std::int64_t node_shift) {
  element.raw.number += number_shift;
  for (int c = 0; c < corners_of(element.raw.shape); ++c) element.raw.corners[c] += node_shift;
  for (std::int64_t& node : element.raw.other_nodes) node += node != 0 ? node_shift : 0;
  return element;
}

NumberSet generated_range(const Deck& deck, const Part& part) {
  const std::int64_t step = deck.whole(2, 1);
  if (deck.fields().size() < 2 || step < 1)
    deck.fail("GENERATE takes a first number, a last one and a positive increment");
  const auto number = [&](std::size_t field) {
    return part.lookup({}, deck.fields()[field], deck).ranges[0].first;
  };
  return {{{number(0), number(1), step, true}}};
}

void append(const NumberSet& members, NumberSet& set, Deck& deck) {
  if (members.ranges.size() > 1) deck.charge(static_cast<double>(members.ranges.size()));
  const NumberSet::Range* const only = members.ranges.size() == 1 ? members.ranges.data() : nullptr;
  only != nullptr && only->first == only->last ? set.add(only->first) : set.add(members);
}

}  // namespace

void read_elements(Deck& deck, const AbaqusType& type, Part& part) {
  // Without a comma at its end, a line goes on only if it is as full as lines get.
  constexpr std::size_t full_line = 10;
  const std::string set = deck.option("elset");
  const auto n_corners = static_cast<std::size_t>(corners_of(type.shape));
  const std::vector<std::string>& fields = deck.fields();
  // Gmsh has no names for its highest orders, and takes those of lower ones.
  const std::size_t most_nodes =
      deck.is_from_gmsh() && dimension_of(type.shape) > 1 ? 1000 : type.most_nodes;
  while (deck.next_data()) {
    const auto goes_on = [&] {
      return fields.size() <= type.least_nodes
                 ? deck.ends_in_comma() || fields.size() >= full_line
                 : deck.ends_in_comma() && fields.size() > 15 && fields.size() <= most_nodes;
    };
    while (goes_on() && deck.continue_data()) {
    }
    if (fields.empty()) continue;
    if (fields.size() <= std::max(type.least_nodes, n_corners) || fields.size() > most_nodes + 1)
      deck.fail(fmt::format("element {} has {} nodes, not {}; the file is truncated or damaged",
                            printable(fields[0]), fields.size() - 1,
                            std::max(type.least_nodes, n_corners)));
    Part::Element element{{deck.whole(0), type.shape, {}, {}}, type.is_shell};
    element.raw.corners.fill(-1);
    for (std::size_t c = 0; c < n_corners; ++c) element.raw.corners[c] = deck.whole(c + 1);
    if (type.has_node_between_ends) element.raw.corners[1] = deck.whole(3);
    for (std::size_t field = n_corners + 1; type.least_nodes > n_corners && field < fields.size();
         ++field)
      element.raw.other_nodes.push_back(deck.whole(field, 0));
    put_element(std::move(element), set, part);
  }
}

// A master, and for each of three directions a count and the increments of nodes and elements
void generate_elements(Deck& deck, Part& part) {
  deck.allow({"elset", "allnodes"});
  while (deck.next_data()) {
    const auto master = part.element_index.find(deck.whole(0));
    if (master == part.element_index.end())
      deck.fail(
          fmt::format("*ELGEN needs the element {}, which is not defined before", deck.whole(0)));
    std::vector<Part::Element> block{part.elements[master->second]};
    for (std::size_t field = 1; field < 10; field += 3) {
      const std::int64_t count = std::max<std::int64_t>(deck.whole(field, 1), 1);
      const std::int64_t node_step = deck.whole(field + 1, 1);
      const std::int64_t element_step = deck.whole(field + 2, 1);
      const std::size_t n_before = block.size();
      deck.charge(static_cast<double>(count - 1) * static_cast<double>(n_before));
      if (std::max(std::abs(node_step), std::abs(element_step)) >= Deck::number_limit / count)
        deck.fail("*ELGEN gives numbers that are too large");
      for (std::int64_t k = 1; k < count; ++k)
        for (std::size_t i = 0; i < n_before; ++i)
          block.push_back(shifted(block[i], k * element_step, k * node_step));
    }
    const std::string set = deck.option("elset");
    if (!set.empty()) part.element_sets[set].add(master->first);
    for (auto element = block.begin() + 1; element != block.end(); ++element)
      put_element(std::move(*element), set, part);
  }
}

void copy_elements(Deck& deck, Part& part) {
  deck.allow({"elementshift", "shiftnodes", "oldset", "newset"});
  const std::int64_t number_shift = deck.to_whole(deck.required("elementshift"));
  const std::int64_t node_shift = deck.to_whole(deck.required("shiftnodes"));
  const std::vector<std::int64_t> originals =
      part.lookup(part.element_sets, deck.required("oldset"), deck).members(part.element_index);
  deck.charge(static_cast<double>(originals.size()));
  for (const std::int64_t number : originals)
    put_element(shifted(part.elements[part.element_index[number]], number_shift, node_shift),
                deck.option("newset"), part);
}

void read_set(Deck& deck, Part& part) {
  deck.allow({deck.keyword(), "elset", "generate", "instance", "internal", "unsorted"});
  const std::string name = deck.required(deck.keyword());
  // meshio writes this list of Gmsh's entities as if it held elements.
  if (name == "gmsh:bounding_entities") return;
  const bool has_nodes = deck.keyword() == "nset";
  NamedSets& sets = has_nodes ? part.node_sets : part.element_sets;
  NumberSet& set = sets[name];
  set.keeps_order = deck.has("unsorted");
  if (has_nodes && deck.has("elset"))
    for (const std::int64_t number :
         part.lookup(part.element_sets, deck.option("elset"), deck).members(part.element_index)) {
      const RawMesh::Element& element = part.elements[part.element_index[number]].raw;
      deck.charge(1);
      for (int c = 0; c < corners_of(element.shape); ++c) set.add(element.corners[c]);
    }
  while (deck.next_data())
    if (deck.has("generate"))
      append(generated_range(deck, part), set, deck);
    else
      for (const std::string& field : deck.fields())
        if (!field.empty()) append(part.lookup(sets, field, deck), set, deck);
}

bool read_surface(Deck& deck, Part& part) {
  const std::string type = deck.option("type");
  if (!type.empty() && type != "element" && type != "node") return false;
  deck.allow({"name", "type", "internal", "combine", "trim", "property", "maxratio", "nooffset",
              "nothick", "scalethick"});
  Part::Surface surface{deck.required("name"), {}, deck.option("combine"), {}};
  while (deck.next_data()) {
    const std::vector<std::string>& fields = deck.fields();
    if (fields.empty()) continue;
    if (deck.has("combine")) {
      for (const std::string& field : fields) surface.operands.push_back(folded(unquoted(field)));
    } else if (type == "node") {
      const NumberSet nodes = part.lookup(part.node_sets, fields[0], deck);
      append(nodes, part.node_sets[surface.name], deck);
    } else {
      surface.faces.emplace_back(part.lookup(part.element_sets, fields[0], deck),
                                 fields.size() > 1 ? folded(fields[1]) : "");
      deck.charge(static_cast<double>(surface.faces.back().first.ranges.size()));
    }
  }
  if (type != "node") part.surfaces.push_back(std::move(surface));
  return true;
}

}  // namespace spoc
