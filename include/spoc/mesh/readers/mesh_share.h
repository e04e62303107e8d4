#pragma once

#include <functional>

#include "spoc/mesh/readers/raw_mesh.h"

namespace spoc {

struct NumberedNode {
  std::int64_t number;
  Point place;
};

/// An element in a list of words: a head, its nodes with the corners first, and its groups.
class ListedElement {
 public:
  static constexpr std::size_t head_words = 3;

  explicit ListedElement(std::int64_t* words) : words_(words) {}

  /// Elements follow each other by it, as in the file and its pieces.
  std::int64_t position() const { return words_[0]; }
  /// The file's, for messages
  std::int64_t& number() const { return words_[1]; }
  Shape shape() const { return static_cast<Shape>(words_[2] & 0xff); }
  int n_nodes() const { return static_cast<int>(words_[2] >> 8 & 0xffffff); }
  int n_groups() const { return static_cast<int>(words_[2] >> 32); }
  std::int64_t* nodes() const { return words_ + head_words; }
  const std::int64_t* groups() const { return nodes() + n_nodes(); }

  const std::int64_t* begin() const { return words_; }
  std::int64_t* end() const { return nodes() + n_nodes() + n_groups(); }

  static std::int64_t counts_word(Shape shape, std::int64_t n_nodes, std::int64_t n_groups) {
    return static_cast<std::int64_t>(shape) | n_nodes << 8 | n_groups << 32;
  }

 private:
  std::int64_t* words_;
};

/// Some nodes and some elements of a mesh, unchecked, in arrays that can be sent. The elements'
/// nodes may be in any rank's share.
struct MeshShare {
  /// Positions in piece k start at k times this.
  static constexpr std::int64_t positions_per_piece = std::int64_t{1} << 34;

  MeshInfo info;
  std::vector<NumberedNode> nodes;
  std::vector<std::int64_t> element_words;
  std::int64_t next_position = 0;
  /// If it is set, it is called whenever the arrays hold a batch, and must empty them.
  std::function<void()> pass_on;

  void add_node(std::int64_t number, const Point& place);
  /// A corner that is missing shows later, as the unknown node -1.
  void add_element(std::int64_t number, Shape shape, const std::vector<std::int64_t>& element_nodes,
                   const std::vector<int>& groups);
  /// Takes over its nodes, elements and info.
  void add(RawMesh raw);

  /// From this word on
  template <class Body>
  void for_each_element(Body body, std::size_t first_word = 0) {
    std::int64_t* const end = element_words.data() + element_words.size();
    for (std::int64_t* next = element_words.data() + first_word; next != end;) {
      const ListedElement element(next);
      body(element);
      next = element.end();
    }
  }
  /// The elements by their positions
  std::vector<ListedElement> ordered_elements();
};

/// Adds to `info` what another piece of the mesh says.
void merge_into(MeshInfo& info, const MeshInfo& other);

}  // namespace spoc
