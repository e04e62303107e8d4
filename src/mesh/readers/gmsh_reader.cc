#include "spoc/mesh/readers/gmsh_reader.h"

#include <fmt/format.h>

#include "spoc/base/text.h"
#include "spoc/base/text_file.h"
#include "spoc/mesh/readers/gmsh_types.h"
#include "spoc/mesh/readers/token_reader.h"

namespace spoc {
namespace {

using Encoding = TokenReader::Encoding;
using Size = std::uint64_t;

class GmshReader {
 public:
  GmshReader(const std::filesystem::path& path, MeshShare& share)
      : in_(path), name_(path.string()), share_(share) {}

  /// From format 4 on, the partitions are known before the nodes come.
  GmshPartitions read(bool is_for_partitions) {
    if (in_.peek_word().substr(0, 1) != "$")
      in_.fail("this is no Gmsh mesh, which starts with $MeshFormat");
    bool has_elements = false;
    while (!has_elements || !in_.at_end()) {
      const std::string section(in_.word().substr(1));
      if (is_for_partitions && version_ >= 4 && section == "Nodes") break;
      in_.rest_of_line();
      const bool is_version_1 = section == "NOD" || section == "NOE" || section == "ELM";
      const std::string end = (is_version_1 ? "$END" : "$End") + section;
      if (read_section(section)) {
        in_.encoding = Encoding::text;
        in_.expect(end);
      } else {
        in_.skip_past(end);
      }
      has_elements = has_elements || section == "Elements" || section == "ELM";
    }
    share_.info.node_order = MeshInfo::NodeOrder::gmsh;
    return {n_partitions_, partitions_.empty() ? std::set<int>() : partitions_.rbegin()->second};
  }

 private:
  using Entity = std::pair<int, int>;

  /// The sections that it does not know hold data on the mesh, or copies of other partitions'
  /// cells. Before format 4 each element names its group, so the entities add nothing.
  bool read_section(const std::string& section) {
    if (section == "MeshFormat")
      read_format();
    else if (section == "PhysicalNames")
      read_names();
    else if (version_ >= 4 && (section == "Entities" || section == "PartitionedEntities"))
      read_entities(section != "Entities");
    else if (section == "Periodic")
      read_periodic();
    else if (section == "NOD" || section == "NOE" || section == "ParametricNodes")
      read_node_list(section == "ParametricNodes");
    else if (section == "Nodes")
      version_ < 4 ? read_node_list(false) : read_node_blocks();
    else if (section == "ELM")
      read_version_1_elements();
    else if (section == "Elements")
      version_ < 4 ? read_element_list() : read_element_blocks();
    else
      return false;
    return true;
  }

  void read_format() {
    version_ = in_.number<double>();
    if (!(version_ >= 2 && version_ < 3) && version_ != 4 && version_ != 4.1)
      in_.fail(fmt::format("this is Gmsh's format {}; save the mesh as 2.2 or 4.1", version_));
    const bool is_binary = in_.id() != 0;
    if (in_.id() != 8 && is_binary) in_.fail("binary meshes must have a data size of 8");
    if (!is_binary) return;
    in_.rest_of_line();
    in_.encoding = Encoding::binary;
    data_encoding_ = in_.id() == 1 ? Encoding::binary : Encoding::swapped_binary;
  }

  void read_names() {
    for (std::size_t left = in_.count(); left > 0; --left) {
      const std::pair<int, int> key{in_.id(), in_.id()};
      share_.info.group_names[key] = decode_text(unquoted(in_.rest_of_line()), name_);
    }
  }

  std::vector<int> id_list() {
    std::vector<int> ids(in_.count<Size>());
    for (int& id : ids) id = std::abs(in_.id());
    return ids;
  }

  void read_entities(bool are_partitioned) {
    in_.encoding = data_encoding_;
    if (are_partitioned) {
      n_partitions_ = in_.count<Size>();
      numbers<std::int32_t>(2 * in_.count<Size>());
    }
    const std::array<std::size_t, 4> counts{in_.count<Size>(), in_.count<Size>(), in_.count<Size>(),
                                            in_.count<Size>()};
    for (int dimension = 0; dimension < 4; ++dimension)
      for (std::size_t left = counts[dimension]; left > 0; --left)
        read_entity({dimension, in_.id()}, are_partitioned);
  }

  /// A partition's entity is in its parent's groups, unless it is a cut through the parent.
  void read_entity(const Entity& entity, bool is_partitioned) {
    Entity parent = entity;
    if (is_partitioned) {
      parent = {in_.id(), in_.id()};
      for (const int partition : id_list()) partitions_[entity.first].insert(partition);
    }
    in_.point();
    if (entity.first > 0 || version_ == 4) in_.point();
    std::vector<int> groups = id_list();
    if (entity.first > 0) id_list();
    if (is_partitioned && entity_groups_.count(parent) > 0) groups = entity_groups_[parent];
    if (parent.first == entity.first) entity_groups_[entity] = groups;
  }

  /// Before format 4.1 this section is text. A link without a matrix is the translation of its
  /// first nodes.
  void read_periodic() {
    const bool is_old = version_ < 4.1;
    if (!is_old) in_.encoding = data_encoding_;
    for (std::size_t links = in_.count<Size>(); links > 0; --links) {
      const std::array<int, 3> dimension_and_entities{in_.id(), in_.id(), in_.id()};
      const bool is_named = is_old && in_.peek_word() == "Affine";
      if (is_named) in_.word();
      std::vector<double> entries(is_named ? 16 : is_old ? 0 : in_.count<Size>());
      for (double& entry : entries) entry = in_.number<double>();
      const std::vector<std::int64_t> pairs = numbers<Size>(2 * in_.count<Size>());
      MeshInfo::PeriodicLink link;
      link.dimension = dimension_and_entities[0];
      link.is_by_nodes = entries.size() != 16;
      if (link.is_by_nodes && pairs.empty()) continue;
      if (link.is_by_nodes) link.nodes = {pairs[0], pairs[1]};
      for (std::size_t i = 0; i < 3 && !link.is_by_nodes; ++i) {
        std::copy_n(&entries[4 * i], 3, link.map.matrix[i].begin());
        link.map.shift[i] = entries[4 * i + 3];
      }
      share_.info.periodic_links.push_back(link);
    }
  }

  /// In format 2 the count is text even in a binary file.
  std::size_t list_length() {
    const std::size_t length = in_.count();
    in_.rest_of_line();
    in_.encoding = data_encoding_;
    return length;
  }

  std::size_t block_count() {
    in_.encoding = data_encoding_;
    const std::size_t n_blocks = in_.count<Size>();
    for (int unused = 0; unused < (version_ == 4 ? 1 : 3); ++unused) in_.number<Size>();
    return n_blocks;
  }

  void add_node(std::int64_t number) { share_.add_node(number, in_.point()); }

  void skip_parameters(int count) {
    for (int k = 0; k < count; ++k) in_.number<double>();
  }

  void read_node_list(bool is_parametric) {
    for (std::size_t left = list_length(); left > 0; --left) {
      add_node(in_.number<std::int32_t>());
      if (!is_parametric) continue;
      const Entity entity{in_.id(), in_.id()};
      skip_parameters(entity.first < 3 ? entity.first : 0);
    }
  }

  /// Format 4.0 has the dimension second.
  Entity block_entity() {
    const Entity entity{in_.id(), in_.id()};
    return version_ == 4 ? Entity{entity.second, entity.first} : entity;
  }

  void read_node_blocks() {
    for (std::size_t left = block_count(); left > 0; --left) {
      const int dimension = block_entity().first;
      const int n_parameters = in_.id() != 0 ? dimension : 0;
      const std::size_t count = in_.count<Size>();
      const std::vector<std::int64_t> listed = numbers<Size>(version_ == 4 ? 0 : count);
      for (std::size_t k = 0; k < count; ++k) {
        add_node(version_ == 4 ? in_.number<std::int32_t>() : listed[k]);
        skip_parameters(n_parameters);
      }
    }
  }

  template <class Stored>
  std::vector<std::int64_t> numbers(std::size_t count) {
    std::vector<std::int64_t> result;
    while (result.size() < count) result.push_back(in_.number<Stored>());
    return result;
  }

  template <class Stored>
  void add_element(std::int64_t number, Shape shape, std::size_t n_nodes,
                   const std::vector<int>& groups) {
    element_nodes_.clear();
    while (element_nodes_.size() < n_nodes) element_nodes_.push_back(in_.number<Stored>());
    share_.add_element(number, shape, element_nodes_, groups);
  }

  GmshType read_type() {
    const int id = in_.id();
    const std::optional<GmshType> type = gmsh_type(id);
    if (!type) in_.fail(fmt::format("element type {} is not supported", id));
    return *type;
  }

  void read_version_1_elements() {
    for (std::size_t left = list_length(); left > 0; --left) {
      const std::int64_t number = in_.number<std::int32_t>();
      const Shape shape = read_type().shape;
      const int group = std::abs(in_.id());
      in_.id();
      add_element<std::int32_t>(number, shape, in_.count(),
                                group != 0 ? std::vector{group} : std::vector<int>());
    }
  }

  void read_element_list() {
    const bool is_binary = data_encoding_ != Encoding::text;
    GmshType type;
    std::size_t n_tags = 0;
    std::size_t left_in_block = 0;
    for (std::size_t left = list_length(); left > 0; --left) {
      if (is_binary && left_in_block-- == 0) {
        type = read_type();
        left_in_block = in_.count() - 1;
        n_tags = in_.count();
      }
      const std::int64_t number = in_.number<std::int32_t>();
      if (!is_binary) {
        type = read_type();
        n_tags = in_.count();
      }
      const std::vector<std::int64_t> tags = numbers<std::int32_t>(n_tags);
      std::vector<int> groups;
      if (!tags.empty() && tags[0] != 0) groups.push_back(static_cast<int>(std::abs(tags[0])));
      if (tags.size() > 3) partitions_[dimension_of(type.shape)].insert(static_cast<int>(tags[3]));
      add_element<std::int32_t>(number, type.shape, type.n_nodes, groups);
    }
  }

  void read_element_blocks() {
    for (std::size_t blocks = block_count(); blocks > 0; --blocks) {
      const Entity entity = block_entity();
      const std::vector<int>& groups = entity_groups_[entity];
      const GmshType type = read_type();
      for (std::size_t left = in_.count<Size>(); left > 0; --left)
        if (version_ == 4)
          add_element<std::int32_t>(in_.number<std::int32_t>(), type.shape, type.n_nodes, groups);
        else
          add_element<Size>(in_.number<Size>(), type.shape, type.n_nodes, groups);
    }
  }

  TokenReader in_;
  std::string name_;
  MeshShare& share_;
  std::vector<std::int64_t> element_nodes_;
  double version_ = 2;
  Encoding data_encoding_ = Encoding::text;
  std::map<Entity, std::vector<int>> entity_groups_;
  std::size_t n_partitions_ = 0;
  /// Those that the file has, by the dimension of what it has of them
  std::map<int, std::set<int>> partitions_;
};

}  // namespace

void read_gmsh(const std::filesystem::path& path, bool is_piece, MeshShare& share) {
  const GmshPartitions partitions = GmshReader(path, share).read(false);
  if (!is_piece && partitions.count > 1 && partitions.present.size() == 1)
    throw InputError(
        fmt::format("{}: it holds one of {} partitions; keep the names that Gmsh gave their files, "
                    "which end in _1.msh, _2.msh and so on",
                    path.string(), partitions.count));
  if (!is_piece && partitions.present.size() == 1 && *partitions.present.begin() > 1)
    share.info.warnings.push_back(fmt::format(
        "all cells of the mesh are in its partition {}, so the other partitions may be missing",
        *partitions.present.begin()));
}

GmshPartitions read_gmsh_partitions(const std::filesystem::path& path) {
  MeshShare unused;
  unused.pass_on = [&] {
    unused.nodes.clear();
    unused.element_words.clear();
  };
  return GmshReader(path, unused).read(true);
}

}  // namespace spoc
