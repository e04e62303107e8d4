#include "spoc/base/error.h"
#include "spoc/mesh/readers/raw_mesh.h"

#ifndef SPOC_EXODUS_LIBRARY

spoc::RawMesh spoc::read_exodus(const std::string& path) {
  throw InputError(path +
                   ": this build of spoc has no Exodus II; install its library and build again");
}

#else

#include <exodusII.h>
#include <fmt/format.h>

#include <cmath>

#include "spoc/base/late_library.h"
#include "spoc/base/memory.h"
#include "spoc/base/text.h"
#include "spoc/base/text_file.h"

namespace spoc {
namespace {

#define SPOC_EXODUS(function) reinterpret_cast<decltype(&(function))>(exodus_symbol(#function))

void* exodus_symbol(const char* name) {
  static const LateLibrary library(SPOC_EXODUS_LIBRARY);
  void* const symbol = library.symbol(name);
  if (symbol == nullptr)
    throw InputError("Exodus II needs the library " SPOC_EXODUS_LIBRARY ", which cannot be loaded");
  return symbol;
}

/// Blocks, side sets and node sets become groups with their ids and names.
class ExodusReader {
  using Id = std::int64_t;

 public:
  explicit ExodusReader(std::string path) : path_(std::move(path)) {
    SPOC_EXODUS(ex_opts)(0);
    int wanted_bytes = sizeof(double);
    int stored_bytes = 0;
    float version = 0;
    file_ = SPOC_EXODUS(ex_open_int)(path_.c_str(), EX_READ | EX_IDS_INT64_API, &wanted_bytes,
                                     &stored_bytes, &version, EX_API_VERS_NODOT);
    constexpr std::int64_t most_values_per_byte = 256;
    std::error_code ignored;
    most_values_ = most_values_per_byte *
                   static_cast<std::int64_t>(std::filesystem::file_size(path_, ignored));
    if (file_ < 0) fail("this is no Exodus II file, or it is damaged");
  }
  ~ExodusReader() { close_(file_); }
  ExodusReader(const ExodusReader&) = delete;
  ExodusReader& operator=(const ExodusReader&) = delete;

  RawMesh read() {
    check(SPOC_EXODUS(ex_set_max_name_length)(file_, longest_name));
    read_nodes();
    for (const Id id : ids(EX_ELEM_BLOCK, EX_INQ_ELEM_BLK)) read_block(id);
    n_elements_ = mesh_.elements.size();
    for (const Id id : ids(EX_SIDE_SET, EX_INQ_SIDE_SETS)) read_side_set(id);
    for (const Id id : ids(EX_ELEM_SET, EX_INQ_ELEM_SETS)) read_element_set(id);
    for (const Id id : ids(EX_NODE_SET, EX_INQ_NODE_SETS)) {
      const std::vector<int> nodes = members(EX_NODE_SET, id)[0];
      mesh_.node_sets.push_back(
          {name_of(EX_NODE_SET, id), group_id(id), {nodes.begin(), nodes.end()}});
    }
    if (count(EX_INQ_EDGE_SETS) + count(EX_INQ_FACE_SETS) > 0)
      mesh_.notes.emplace_back("the file's edge sets and face sets are not read; side sets are");
    return std::move(mesh_);
  }

 private:
  static constexpr int longest_name = 255;

  [[noreturn]] void fail(const std::string& reason) const {
    throw InputError(path_ + ": " + reason);
  }

  void check(int status) const {
    if (status < 0) fail("the file is truncated or damaged");
  }

  std::size_t checked_size(std::int64_t size) const {
    if (size < 0 || static_cast<std::size_t>(size) > largest_file_bytes() / sizeof(int))
      fail("an array is too large for this machine's memory, or damaged");
    if (size > most_values_)
      fail("the file is truncated or damaged: it is too small for its arrays");
    return size;
  }

  std::size_t count(ex_inquiry what) const {
    return checked_size(SPOC_EXODUS(ex_inquire_int)(file_, what));
  }

  std::vector<Id> ids(ex_entity_type type, ex_inquiry how_many) const {
    std::vector<Id> result(count(how_many));
    if (!result.empty()) check(SPOC_EXODUS(ex_get_ids)(file_, type, result.data()));
    return result;
  }

  std::string name_of(ex_entity_type type, Id id) const {
    std::array<char, longest_name + 1> name{};
    SPOC_EXODUS(ex_get_name)(file_, type, id, name.data());
    return name[0] == 0 && group_id(id) != id ? std::to_string(id)
                                              : decode_text(name.data(), path_);
  }

  /// An id beyond 32 bits serves as the name, if there is none.
  static int group_id(Id id) {
    return std::abs(id) < std::numeric_limits<int>::max() ? static_cast<int>(id)
                                                          : RawMesh::first_spare_id;
  }

  void read_nodes() {
    dimension_ = count(EX_INQ_DIM);
    std::array<std::vector<double>, 3> axes;
    // The library can leave an axis unread without saying so.
    for (std::size_t d = 0; d < 3; ++d)
      axes[d].assign(count(EX_INQ_NODES), d < dimension_ ? NAN : 0);
    check(SPOC_EXODUS(ex_get_coord)(file_, axes[0].data(),
                                    dimension_ > 1 ? axes[1].data() : nullptr,
                                    dimension_ > 2 ? axes[2].data() : nullptr));
    for (std::size_t k = 0; k < axes[0].size(); ++k)
      mesh_.nodes[static_cast<std::int64_t>(k) + 1] = {axes[0][k], axes[1][k], axes[2][k]};
  }

  Shape shape_of(const std::string& type, int n_nodes) const {
    if (starts_with_any(type, {"tet"})) return Shape::tetrahedron;
    if (starts_with_any(type, {"hex"})) return Shape::hexahedron;
    if (starts_with_any(type, {"wed"})) return Shape::prism;
    if (starts_with_any(type, {"pyr"})) return Shape::pyramid;
    if (starts_with_any(type, {"tri"})) return Shape::triangle;
    if (starts_with_any(type, {"bar", "bea", "tru", "edg", "lin", "rod"})) return Shape::line;
    if (starts_with_any(type, {"sph", "cir", "poi"})) return Shape::point;
    if (!starts_with_any(type, {"qua", "she"}))
      fail(fmt::format("the element type '{}' is not supported", printable(type)));
    return n_nodes >= 4 && n_nodes != 6 ? Shape::quadrilateral
           : dimension_ < 3             ? Shape::line
                                        : Shape::triangle;
  }

  /// Then those are its first two sides. A quadrilateral's are its edges, even in space, and a
  /// triangle is a shell there.
  bool has_front_and_back(const std::string& type, Shape shape) const {
    if (shape == Shape::line) return dimension_ == 2;
    return starts_with_any(type, {"she", "trishell"}) ||
           (shape == Shape::triangle && dimension_ == 3);
  }

  void read_block(Id id) {
    std::array<char, longest_name + 1> type{};
    int n_elements = 0;
    int n_nodes = 0;
    check(SPOC_EXODUS(ex_get_block)(file_, EX_ELEM_BLOCK, id, type.data(), &n_elements, &n_nodes,
                                    nullptr, nullptr, nullptr));
    if (n_elements == 0) return;
    const Shape shape = shape_of(folded(type.data()), n_nodes);
    if (n_nodes < 1) fail("a block has elements without nodes");
    std::vector<int> nodes(checked_size(std::int64_t{n_elements} * n_nodes));
    check(SPOC_EXODUS(ex_get_conn)(file_, EX_ELEM_BLOCK, id, nodes.data(), nullptr, nullptr));
    const int group =
        mesh_.add_group(dimension_of(shape), name_of(EX_ELEM_BLOCK, id), group_id(id));
    mesh_.node_order = RawMesh::NodeOrder::exodus;
    for (auto first = nodes.begin(); first != nodes.end(); first += n_nodes)
      mesh_.add(static_cast<std::int64_t>(mesh_.elements.size()) + 1, shape,
                {first, first + n_nodes}, {group});
    has_front_and_back_.resize(mesh_.elements.size(),
                               has_front_and_back(folded(type.data()), shape));
  }

  /// The second list has the sides of a side set.
  std::array<std::vector<int>, 2> members(ex_entity_type type, Id id) const {
    int size = 0;
    int n_factors = 0;
    check(SPOC_EXODUS(ex_get_set_param)(file_, type, id, &size, &n_factors));
    std::array<std::vector<int>, 2> lists;
    lists.fill(std::vector<int>(checked_size(size)));
    if (size > 0)
      check(SPOC_EXODUS(ex_get_set)(file_, type, id, lists[0].data(),
                                    type == EX_SIDE_SET ? lists[1].data() : nullptr));
    return lists;
  }

  const RawMesh::Element& element(int number) const {
    if (number < 1 || static_cast<std::size_t>(number) > n_elements_)
      fail(fmt::format("a set has the element {}, which the file does not define", number));
    return mesh_.elements[number - 1];
  }

  RawMesh::Element side_of(const RawMesh::Element& cell, int side) const {
    // Exodus's sides as indices of faces_of
    static const std::map<Shape, std::vector<int> > solid_sides{
        {Shape::tetrahedron, {1, 2, 3, 0}},
        {Shape::hexahedron, {2, 3, 4, 5, 0, 1}},
        {Shape::prism, {2, 3, 4, 0, 1}},
        {Shape::pyramid, {1, 2, 3, 4, 0}}};
    const int n_flat_sides = has_front_and_back_[cell.number - 1] ? 2 : 0;
    if (side >= 1 && side <= n_flat_sides) return cell;
    if (side <= n_flat_sides ||
        static_cast<std::size_t>(side - n_flat_sides) > faces_of(cell.shape).size())
      fail(fmt::format("element {} has no side {}", cell.number, side));
    const int index = side - n_flat_sides - 1;
    return face_of(cell, dimension_of(cell.shape) == 3 ? solid_sides.at(cell.shape)[index] : index);
  }

  void add_to_group(RawMesh::Element copy, ex_entity_type type, Id id) {
    const int dimension = dimension_of(copy.shape);
    const auto [group, is_new] = set_groups_.try_emplace({type, id, dimension});
    if (is_new) group->second = mesh_.add_group(dimension, name_of(type, id), group_id(id));
    copy.groups = {group->second};
    mesh_.elements.push_back(std::move(copy));
  }

  void read_side_set(Id id) {
    const auto [elements, sides] = members(EX_SIDE_SET, id);
    for (std::size_t k = 0; k < elements.size(); ++k)
      add_to_group(side_of(element(elements[k]), sides[k]), EX_SIDE_SET, id);
  }

  void read_element_set(Id id) {
    const std::vector<int> elements = members(EX_ELEM_SET, id)[0];
    for (const int number : elements) add_to_group(element(number), EX_ELEM_SET, id);
  }

  std::string path_;
  decltype(&ex_close) close_ = SPOC_EXODUS(ex_close);
  int file_ = -1;
  std::size_t dimension_ = 0;
  std::size_t n_elements_ = 0;
  RawMesh mesh_;
  std::map<std::array<Id, 3>, int> set_groups_;
  /// By element
  std::vector<bool> has_front_and_back_;
  /// How many values an array of this file can have. HDF5 may have compressed them.
  std::int64_t most_values_ = 0;
};

}  // namespace

RawMesh read_exodus(const std::string& path) { return ExodusReader(path).read(); }

}  // namespace spoc

#endif
