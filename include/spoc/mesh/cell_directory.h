#pragma once

#include <vector>

#include "spoc/algebra/multigrid/transfer.h"
#include "spoc/base/all_to_all.h"
#include "spoc/mesh/mesh_level.h"

namespace spoc {

/// Finds cells among a forest's leaves, which are spread over the ranks in sorted order.
/// All members are collective.
class CellDirectory {
 public:
  /// `leaves` are this rank's, and must outlive the directory.
  CellDirectory(const Communicator& comm, const std::vector<CellKey>& leaves, int dimension);

  /// For each key, what `answer(leaf, key)` returns on the rank that has the leaf in which the key
  /// starts; `leaf` is that rank's index for it.
  template <class Answer, class Question, class Answerer>
  std::vector<Answer> ask(const std::vector<Question>& questions, Answerer answer) const {
    std::vector<int> ranks;
    ranks.reserve(questions.size());
    for (const Question& question : questions) ranks.push_back(rank_of(question));
    return ask_ranks<Answer>(comm_, questions, ranks, [&](const Question& question) {
      return answer(leaf_of(question), question);
    });
  }

  /// For each cell, the greatest wanted depth of the leaves that overlap it.
  std::vector<int> wanted_depths(const std::vector<CellKey>& cells) const;

 private:
  int rank_of(const CellKey& key) const;
  LocalIndex leaf_of(const CellKey& key) const;

  Communicator comm_;
  const std::vector<CellKey>& leaves_;
  int dimension_;
  /// The ranks that have leaves, and their first ones.
  std::vector<int> ranks_;
  std::vector<CellKey> first_leaves_;
};

/// Collective. Nodal interpolation between any two meshes that are refined from one coarse mesh.
Transfer interpolation_between(const MeshLevel& from, const MeshLevel& to);

}  // namespace spoc
