#include "spoc/mesh/abaqus/model_groups.h"

#include <fmt/format.h>
#include <regex>
#include "spoc/base/error.h"
#include "spoc/base/text.h"

namespace spoc {
namespace {

/// An element's index, and one of its sides or `whole_element`
using Side = std::pair<std::size_t, int>;
constexpr int whole_element = -1;

class Grouper {
 public:
  Grouper(Part model, bool is_from_gmsh, RawMesh& mesh)
      : model_(std::move(model)), is_from_gmsh_(is_from_gmsh), mesh_(mesh) {}

  void run() {
    for (const auto& [name, set] : model_.element_sets)
      warn_of_missing("element", name, set, model_.element_index);
    for (const auto& [name, set] : model_.node_sets)
      warn_of_missing("node", name, set, model_.nodes);
    for (const Part::Surface& surface : model_.surfaces)
      for (const auto& face : surface.faces)
        warn_of_missing("element", surface.name, face.first, model_.element_index);
    for (const Part::Surface& surface : model_.surfaces) {
      const std::set<Side> sides =
          surface.combination.empty() ? listed_sides(surface) : combined_sides(surface);
      surfaces_[surface.name].insert(sides.begin(), sides.end());
    }
    for (const Part::Surface& surface : model_.surfaces)
      for (const std::string& name : names_of(surface.name, surfaces_))
        for (const Side& side : surfaces_[surface.name]) add_to_group(side, name);
    for (const auto& [name, set] : with_plain_names(model_.element_sets))
      for (const std::int64_t number : set.members(model_.element_index))
        add_to_group({model_.element_index[number], whole_element}, name);
    for (const auto& [name, set] : with_plain_names(model_.node_sets))
      mesh_.node_sets.push_back({name, wanted_id(name), set.members(model_.nodes)});

    mesh_.node_order = RawMesh::NodeOrder::abaqus;
    mesh_.nodes = {model_.nodes.begin(), model_.nodes.end()};
    mesh_.elements.reserve(model_.elements.size() + faces_.size());
    for (Part::Element& element : model_.elements) mesh_.elements.push_back(std::move(element.raw));
    mesh_.elements.insert(mesh_.elements.end(), faces_.begin(), faces_.end());
  }

 private:
  template <class Map>
  void warn_of_missing(const char* kind, const std::string& name, const NumberSet& set,
                       const Map& defined) {
    constexpr std::size_t most_warnings = 5;
    if (n_warnings_ >= most_warnings) return;
    for (const NumberSet::Range& range : set.ranges)
      for (std::int64_t number = range.first; !range.is_generated && number <= range.last;
           number += range.step)
        if (defined.count(number) == 0) {
          (model_.has_lumped_elements ? mesh_.notes : mesh_.warnings)
              .push_back(fmt::format(
                  "the set '{}' lists the {} {}, which the file does not define, so the mesh may "
                  "have "
                  "holes{}",
                  printable(name), kind, number % (2 * Deck::number_limit),
                  model_.has_lumped_elements ? ", unless that is one without a volume"
                  : is_from_gmsh_ ? "; Gmsh writes no pyramids into this format, so save a .msh"
                                  : ""));
          ++n_warnings_;
          return;
        }
  }

  /// Without the instance in front; empty if there is none.
  std::string plain_name(const std::string& name) const {
    for (std::size_t dot = name.find('.'); dot != std::string::npos; dot = name.find('.', dot + 1))
      if (model_.instance_offsets.count(name.substr(0, dot)) > 0) return name.substr(dot + 1);
    return "";
  }

  template <class Map>
  std::vector<std::string> names_of(const std::string& name, const Map& taken) const {
    const std::string plain = plain_name(name);
    if (plain.empty() || taken.count(plain) > 0) return {name};
    return {plain, name};
  }

  NamedSets with_plain_names(const NamedSets& sets) const {
    NamedSets all;
    for (const auto& [full_name, set] : sets)
      for (const std::string& name : names_of(full_name, sets)) all[name].add(set);
    return all;
  }

  /// Gmsh writes a set for each of its entities, beside the user's physical groups.
  bool is_gmsh_entity(const std::string& name) const {
    static const std::regex entity("(line|surface|volume)[0-9]{1,9}");
    return is_from_gmsh_ && name.size() < 20 && std::regex_match(name, entity);
  }

  int wanted_id(const std::string& name) const {
    const std::string digits = name.substr(name.find_last_not_of("0123456789") + 1);
    if (digits.empty() || digits.size() > 8 || !plain_name(name).empty())
      return RawMesh::first_spare_id;
    const auto is_physical = [&](const auto& set) { return !is_gmsh_entity(set.first); };
    if (is_gmsh_entity(name) &&
        std::any_of(model_.element_sets.begin(), model_.element_sets.end(), is_physical))
      return RawMesh::first_spare_id;
    return std::stoi(digits);
  }

  void add_to_group(const Side& side, const std::string& name) {
    RawMesh::Element& cell = model_.elements[side.first].raw;
    RawMesh::Element& member =
        side.second == whole_element ? cell : faces_.emplace_back(face_of(cell, side.second));
    const int dimension = dimension_of(member.shape);
    const auto [id, is_new] = ids_.try_emplace({dimension, name}, 0);
    if (is_new) id->second = mesh_.add_group(dimension, name, wanted_id(name));
    if (is_new && is_gmsh_entity(name)) mesh_.weak_groups.insert({dimension, id->second});
    member.groups.push_back(id->second);
  }

  bool is_free(const RawMesh::Element& element, int side) {
    if (all_faces_.empty()) {
      for (const Part::Element& other : model_.elements)
        for (std::size_t k = 0; !other.is_shell && k < faces_of(other.raw.shape).size(); ++k)
          all_faces_.push_back(sorted_corners(face_of(other.raw, k)));
      std::sort(all_faces_.begin(), all_faces_.end());
    }
    const auto [first, end] = std::equal_range(all_faces_.begin(), all_faces_.end(),
                                               sorted_corners(face_of(element, side)));
    return end - first == 1;
  }

  /// CalculiX numbers a shell's back and front 1 and 2, and its edges from 3; Abaqus has E1, ...
  static int labelled_side(const Part::Element& element, const std::string& label) {
    const bool is_flat = dimension_of(element.raw.shape) < 3;
    if (is_flat && (label == "spos" || label == "sneg" || label == "sp" || label == "sn"))
      return whole_element;
    const bool counts_front = element.is_shell && label[0] == 's';
    const double number =
        parse_number(label.substr(starts_with_any(label, {"end"}) ? 3 : 1)).value_or(0);
    if (counts_front && (number == 1 || number == 2)) return whole_element;
    const double side = number - (counts_front ? 3 : 1);
    if (!(side >= 0 && side < static_cast<double>(faces_of(element.raw.shape).size())))
      throw InputError(
          fmt::format("element {} has no face '{}'", element.raw.number, printable(label)));
    return static_cast<int>(side);
  }

  std::set<Side> listed_sides(const Part::Surface& surface) {
    std::set<Side> sides;
    for (const auto& [set, label] : surface.faces)
      for (const std::int64_t number : set.members(model_.element_index)) {
        const std::size_t index = model_.element_index[number];
        const Part::Element& element = model_.elements[index];
        if (!label.empty())
          sides.emplace(index, labelled_side(element, label));
        else if (element.is_shell)
          sides.emplace(index, whole_element);
        else
          for (int side = 0; side < static_cast<int>(faces_of(element.raw.shape).size()); ++side)
            if (is_free(element.raw, side)) sides.emplace(index, side);
      }
    return sides;
  }

  std::set<Side> combined_sides(const Part::Surface& surface) const {
    const std::string& how = surface.combination;
    if (how != "union" && how != "intersection" && how != "difference")
      throw InputError(fmt::format("COMBINE={} of *SURFACE is not supported", printable(how)));
    std::set<Side> sides;
    for (const std::string& operand : surface.operands) {
      const auto other = surfaces_.find(operand);
      if (other == surfaces_.end())
        throw InputError(
            fmt::format("the surface '{}' combines '{}', which is no earlier surface of elements",
                        printable(surface.name), printable(operand)));
      if (how == "union" || &operand == surface.operands.data())
        sides.insert(other->second.begin(), other->second.end());
      else
        for (auto side = sides.begin(); side != sides.end();)
          side = (other->second.count(*side) > 0) == (how == "difference") ? sides.erase(side)
                                                                           : std::next(side);
    }
    return sides;
  }

  Part model_;
  bool is_from_gmsh_;
  std::size_t n_warnings_ = 0;
  RawMesh& mesh_;
  std::map<std::string, std::set<Side>> surfaces_;
  std::vector<RawMesh::Element> faces_;
  std::vector<std::array<std::int64_t, 8>> all_faces_;
  std::map<std::pair<int, std::string>, int> ids_;
};

}  // namespace

void move_into_mesh(Part model, bool is_from_gmsh, RawMesh& mesh) {
  Grouper(std::move(model), is_from_gmsh, mesh).run();
}

}  // namespace spoc
