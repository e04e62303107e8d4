#include "spoc/mesh/cell_directory.h"

#include <algorithm>

#include "spoc/mesh/point_location.h"

namespace spoc {
namespace {

struct CornerQuestion : CellKey {
  int corner;
};

template <std::size_t capacity>
struct RowOfInterpolation {
  std::array<GlobalIndex, capacity> nodes;
  std::array<double, capacity> weights;
};

/// `question` is the smallest cell at the corner whose place in the leaf is wanted.
NodeWeights weights_for(const MeshLevel& mesh, LocalIndex leaf, const CornerQuestion& question) {
  const ReferenceCell& reference = mesh.reference;
  const int element_depth = mesh.keys[leaf].depth - (mesh.is_quadratic ? 1 : 0);
  Point local = reference.corner_place(question.corner);
  for (int level = question.depth; level > element_depth; --level)
    local = reference.place_in_parent(question.child_number(level, reference.dimension), local);
  return weights_in_element(mesh, leaf, local);
}

template <std::size_t capacity>
InterpolationRows rows_for(const MeshLevel& from, const std::vector<CornerQuestion>& questions) {
  using Row = RowOfInterpolation<capacity>;
  const auto answer = [&](LocalIndex leaf, const CornerQuestion& question) {
    const NodeWeights found = weights_for(from, leaf, question);
    Row row{};
    for (int k = 0; k < found.count; ++k) {
      row.nodes[k] = from.nodes->global_index(found.nodes[k]);
      row.weights[k] = found.weights[k];
    }
    return row;
  };
  InterpolationRows rows;
  for (const Row& row :
       CellDirectory(from.nodes->comm(), from.keys, from.dimension()).ask<Row>(questions, answer))
    rows.add_row(row.nodes, row.weights);
  return rows;
}

}  // namespace

CellDirectory::CellDirectory(const Communicator& comm, const std::vector<CellKey>& leaves,
                             int dimension)
    : comm_(comm), leaves_(leaves), dimension_(dimension) {
  const std::vector<CellKey> first(leaves.begin(), leaves.begin() + (leaves.empty() ? 0 : 1));
  first_leaves_ = all_to_all(comm, std::vector<std::vector<CellKey>>(comm.size(), first));
  const auto offsets = comm.offsets(static_cast<GlobalIndex>(first.size()));
  for (int rank = 0; rank < comm.size(); ++rank)
    if (offsets[rank + 1] > offsets[rank]) ranks_.push_back(rank);
}

int CellDirectory::rank_of(const CellKey& key) const {
  return ranks_[std::upper_bound(first_leaves_.begin(), first_leaves_.end(), key) -
                first_leaves_.begin() - 1];
}

LocalIndex CellDirectory::leaf_of(const CellKey& key) const {
  return static_cast<LocalIndex>(std::upper_bound(leaves_.begin(), leaves_.end(), key) -
                                 leaves_.begin()) -
         1;
}

std::vector<int> CellDirectory::wanted_depths(const std::vector<CellKey>& cells) const {
  const auto last_in = [&](const CellKey& cell) {
    return cell.in_corner((1 << dimension_) - 1, dimension_);
  };
  std::vector<CellKey> questions;
  std::vector<int> ranks;
  std::vector<std::size_t> askers;
  for (std::size_t k = 0; k < cells.size(); ++k)
    for (int rank = rank_of(cells[k]), last = rank_of(last_in(cells[k])); rank <= last; ++rank) {
      questions.push_back(cells[k]);
      ranks.push_back(rank);
      askers.push_back(k);
    }
  const std::vector<int> answers =
      ask_ranks<int>(comm_, questions, ranks, [&](const CellKey& cell) {
        int depth = 0;
        for (LocalIndex leaf = std::max(leaf_of(cell), 0), last = leaf_of(last_in(cell));
             leaf <= last; ++leaf)
          depth = std::max<int>(depth, leaves_[leaf].wanted_depth);
        return depth;
      });
  std::vector<int> depths(cells.size());
  for (std::size_t k = 0; k < answers.size(); ++k)
    depths[askers[k]] = std::max(depths[askers[k]], answers[k]);
  return depths;
}

Transfer interpolation_between(const MeshLevel& from, const MeshLevel& to) {
  std::vector<CornerQuestion> questions;
  for (const auto& [cell, corner] : to.node_homes())
    questions.push_back({to.keys[cell].in_corner(corner, to.dimension()), corner});
  return {from.nodes, to.nodes,
          from.is_quadratic ? rows_for<max_element_nodes>(from, questions)
                            : rows_for<max_corners>(from, questions)};
}

}  // namespace spoc
