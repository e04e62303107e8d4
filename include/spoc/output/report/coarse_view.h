#pragma once

#include <cstdint>

#include "spoc/mesh/mesh_level.h"

namespace spoc {

/// The mesh as simplices on few enough points to draw. The nodes of a larger mesh are gathered on a
/// lattice, and of each cluster one stands for all. All members are collective, and their results
/// are on rank 0.
class CoarseView {
 public:
  /// At most 65,535 points
  CoarseView(const MeshLevel& mesh, std::size_t most_points);

  struct Simplices {
    std::vector<std::uint16_t> corners;
    std::vector<std::uint8_t> labels;
  };

  bool is_reduced() const { return divisions_[0] > 0; }
  const Extent& extent() const { return extent_; }
  /// For each point its coordinates, from 0 to 65,535 across the extent.
  std::vector<std::uint16_t> coordinates() const;
  Simplices cells(const std::function<std::uint8_t(LocalIndex)>& label) const;
  Simplices faces(const std::function<std::uint8_t(const BoundaryFace&)>& label) const;
  /// `code(node)` at each point. With `keeps_peaks` a cluster gets the largest in magnitude, so
  /// that nothing small goes missing.
  std::vector<std::int16_t> values(const std::function<std::int16_t(LocalIndex)>& code,
                                   bool keeps_peaks) const;

 private:
  struct Simplex {
    std::array<std::uint32_t, 4> keys;
    std::uint8_t label;
  };
  /// This rank's choice for a cluster.
  struct Delegate {
    std::uint32_t key;
    /// Nodes on the boundary come first, then those near the lattice point.
    float rank;
    LocalIndex node;
    Point place;
  };

  void set_lattice(double n_points);
  void choose_delegates();
  void merge_delegates();
  void add_simplices(const std::array<LocalIndex, max_corners>& nodes, int dimension,
                     std::uint8_t label, std::vector<Simplex>& simplices) const;
  Simplices merged(std::vector<Simplex> simplices, int n_corners) const;

  const MeshLevel& mesh_;
  /// On a periodic mesh, the node that has the value of each one that is drawn; it may be a ghost.
  std::vector<LocalIndex> joined_nodes_;
  Extent extent_;
  /// All 0 if every node is kept.
  std::array<std::uint32_t, 3> divisions_{};
  std::size_t n_keys_ = 0;
  /// By local node: its cluster
  std::vector<std::uint32_t> keys_;
  std::vector<Delegate> delegates_;
  /// By key: this rank's delegate, or -1
  std::vector<int> delegate_of_;
  /// On rank 0: all ranks' delegates, the point of each key, and the delegate of each point
  std::vector<Delegate> gathered_;
  std::vector<int> point_of_;
  std::vector<std::size_t> chosen_;
};

}  // namespace spoc
