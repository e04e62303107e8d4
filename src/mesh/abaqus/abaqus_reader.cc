#include "spoc/mesh/abaqus/abaqus_reader.h"

#include <fmt/format.h>
#include "spoc/base/error.h"
#include "spoc/base/text.h"
#include "spoc/mesh/abaqus/contact_keywords.h"
#include "spoc/mesh/abaqus/element_keywords.h"
#include "spoc/mesh/abaqus/model_groups.h"
#include "spoc/mesh/abaqus/node_keywords.h"

namespace spoc {
namespace {

/// What moves, joins, removes or brings in nodes and elements, and is not honoured
const std::set<std::string> refused_keywords{"adjust",
                                             "embeddedelement",
                                             "imperfection",
                                             "import",
                                             "importelset",
                                             "importnset",
                                             "manifest",
                                             "modelchange",
                                             "nmap",
                                             "parametershapevariation",
                                             "substructurepath",
                                             "substructureproperty",
                                             "symmetricmodelgeneration"};

/// What says nothing about the problem
const std::set<std::string> empty_keywords{"heading", "preprint", "assembly", "endassembly",
                                           "endstep"};

void add_once(const std::string& name, std::vector<std::string>& names) {
  if (std::count(names.begin(), names.end(), name) == 0) names.push_back(name);
}

class AbaqusReader {
 public:
  AbaqusReader(std::string bytes, const std::filesystem::path& path, const FileLoader& load)
      : name_(path.string()), deck_(std::move(bytes), path, load) {}

  RawMesh read() {
    while (deck_.next_keyword()) {
      const std::string& keyword = deck_.keyword();
      if (refused_keywords.count(keyword) > 0)
        deck_.fail(deck_.title() +
                   " changes the mesh or its connections, and is not supported; export the merged, "
                   "final mesh");
      if (keyword == "tie" && scope_ != &model_ && scope_ != &instance_)
        deck_.fail("*TIE is not supported inside a *PART; move it to the assembly");
      if (!read_structure(keyword) && !read_content(keyword) &&
          !contacts_.read(deck_, scope_ == &instance_ ? instance_name_ + '.' : "") &&
          empty_keywords.count(keyword) == 0)
        add_once(deck_.title(), unread_keywords_);
    }
    if (scope_ != &model_)
      deck_.fail("a part or an instance has no end; the file is truncated or damaged");
    if (model_.instance_offsets.empty())
      for (const auto& [name, part] : parts_) model_.add_instance(name, part, deck_);
    write_notes();
    contacts_.add_to(mesh_);
    model_.has_lumped_elements = !lumped_types_.empty();
    try {
      move_into_mesh(std::move(model_), deck_.is_from_gmsh(), mesh_);
    } catch (const InputError& error) {
      throw InputError(name_ + ": " + error.what());
    }
    return std::move(mesh_);
  }

 private:
  bool read_structure(const std::string& keyword) {
    const bool opens = keyword == "part" || keyword == "instance";
    if (!opens && keyword != "endpart" && keyword != "endinstance") return false;
    if (opens != (scope_ == &model_) ||
        (!opens && (keyword == "endinstance") != (scope_ == &instance_)))
      deck_.fail(deck_.title() + " is out of place");
    system_ = Placement::Identity();
    if (keyword == "part") {
      deck_.allow({"name"});
      scope_ = &parts_[deck_.option("name")];
    } else if (keyword == "instance") {
      open_instance();
    } else {
      if (scope_ == &instance_) {
        move_nodes(placement_, instance_);
        model_.add_instance(instance_name_, instance_, deck_);
      }
      scope_ = &model_;
    }
    return true;
  }

  void open_instance() {
    deck_.allow({"name", "part"});
    const auto part = parts_.find(deck_.required("part"));
    if (part == parts_.end())
      deck_.fail(fmt::format("the part '{}' is not defined", printable(deck_.option("part"))));
    deck_.charge(static_cast<double>(part->second.nodes.size() + part->second.elements.size()));
    instance_name_ = deck_.required("name");
    instance_ = part->second;
    placement_ = read_placement(deck_);
    scope_ = &instance_;
  }

  bool read_content(const std::string& keyword) {
    if (keyword == "system")
      system_ = read_system(deck_);
    else if (keyword == "node")
      read_nodes(deck_, system_, *scope_);
    else if (keyword == "ngen")
      generate_nodes(deck_, system_, *scope_);
    else if (keyword == "nfill")
      fill_nodes(deck_, *scope_);
    else if (keyword == "ncopy")
      copy_nodes(deck_, *scope_);
    else if (keyword == "element")
      read_element_block();
    else if (keyword == "elgen")
      generate_elements(deck_, *scope_);
    else if (keyword == "elcopy")
      copy_elements(deck_, *scope_);
    else if (keyword == "elset" || keyword == "nset")
      read_set(deck_, *scope_);
    else if (keyword != "surface")
      return false;
    else if (!read_surface(deck_, *scope_))
      add_once(deck_.option("name"), analytic_surfaces_);
    return true;
  }

  void read_element_block() {
    deck_.allow({"type", "elset"});
    const std::string name = deck_.required("type");
    const std::optional<AbaqusType> type = abaqus_type(name);
    if (!type) deck_.fail(fmt::format("the element type '{}' is not supported", printable(name)));
    // meshio gives every quadrilateral an axisymmetric type.
    if (type->is_axisymmetric && !deck_.is_from_meshio()) mesh_.axisymmetric_type = name;
    if (deck_.has("elset")) scope_->element_sets[deck_.option("elset")];
    if (type->shape == Shape::point)
      add_once(name, lumped_types_);
    else
      read_elements(deck_, *type, *scope_);
  }

  void write_notes() {
    const auto note = [&](const std::vector<std::string>& names, const char* text) {
      if (!names.empty()) mesh_.notes.push_back(text + first_few(names));
    };
    note(unread_keywords_,
         "the file gives the mesh alone, so the parameter file must stand in for ");
    note(lumped_types_, "elements without a volume are left out: ");
    note(analytic_surfaces_, "surfaces that are not made of elements or nodes are left out: ");
    if (model_.has_repeated_numbers)
      mesh_.notes.emplace_back(
          "some numbers of nodes or elements are defined twice, and mean the later definition");
  }

  std::string name_;
  Deck deck_;
  RawMesh mesh_;
  ContactKeywords contacts_;
  Part model_;
  std::map<std::string, Part> parts_;
  Part instance_;
  std::string instance_name_;
  Placement placement_ = Placement::Identity();
  Part* scope_ = &model_;
  Placement system_ = Placement::Identity();
  std::vector<std::string> unread_keywords_;
  std::vector<std::string> lumped_types_;
  std::vector<std::string> analytic_surfaces_;
};

}  // namespace

RawMesh read_abaqus(std::string bytes, const std::filesystem::path& path, const FileLoader& load) {
  return AbaqusReader(std::move(bytes), path, load).read();
}

}  // namespace spoc
