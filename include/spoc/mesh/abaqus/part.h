#pragma once

#include <algorithm>
#include <map>
#include "spoc/mesh/abaqus/deck.h"
#include "spoc/mesh/readers/raw_mesh.h"

namespace spoc {

/// Numbers of nodes or elements. They may be defined after the set, or never.
struct NumberSet {
  struct Range {
    std::int64_t first;
    std::int64_t last;
    std::int64_t step;
    /// From GENERATE, which may well span gaps in the numbering
    bool is_generated = false;
  };

  std::vector<Range> ranges;
  bool keeps_order = false;

  void add(std::int64_t number);
  void add(const NumberSet& other, std::int64_t offset = 0);

  /// Those that are keys of `defined`.
  template <class Map>
  std::vector<std::int64_t> members(const Map& defined) const {
    std::vector<std::int64_t> numbers;
    for (const Range& range : ranges)
      for (auto entry = defined.lower_bound(range.first);
           entry != defined.end() && entry->first <= range.last; ++entry)
        if ((entry->first - range.first) % range.step == 0) numbers.push_back(entry->first);
    if (keeps_order) return numbers;
    std::sort(numbers.begin(), numbers.end());
    numbers.erase(std::unique(numbers.begin(), numbers.end()), numbers.end());
    return numbers;
  }
};

using NamedSets = std::map<std::string, NumberSet>;

/// The nodes, elements and sets of a part, of an instance, or of the whole model.
struct Part {
  struct Element {
    RawMesh::Element raw;
    bool is_shell;
  };

  struct Surface {
    std::string name;
    /// Elements with a label such as "s1"; without one, their free faces.
    std::vector<std::pair<NumberSet, std::string>> faces;
    /// "union", "intersection" or "difference" of earlier surfaces
    std::string combination;
    std::vector<std::string> operands;
  };

  std::map<std::int64_t, Point> nodes;
  /// In the file's order
  std::vector<Element> elements;
  std::map<std::int64_t, std::size_t> element_index;
  NamedSets node_sets;
  NamedSets element_sets;
  std::vector<Surface> surfaces;
  /// What each instance adds to its numbers.
  std::map<std::string, std::int64_t> instance_offsets;
  /// Masses, springs and the like, which are not among the elements
  bool has_lumped_elements = false;
  bool has_repeated_numbers = false;

  void define_node(std::int64_t number, const Point& place);
  void define_element(Element element);
  /// Its sets and surfaces get the names "instance.name".
  void add_instance(const std::string& name, const Part& instance, const Deck& deck);
  /// A field that is a number or a set's name, with or without an instance's name in front.
  NumberSet lookup(const NamedSets& sets, const std::string& field, const Deck& deck) const;
};

}  // namespace spoc
