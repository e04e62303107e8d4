#pragma once

#include "spoc/algebra/linear/dense.h"
#include "spoc/algebra/multigrid/transfer.h"

namespace spoc {

/// Collective. The layout with `width` unknowns at each node: the local unknown `width i + c`
/// belongs to the local node i.
std::shared_ptr<const Layout> widened(const std::shared_ptr<const Layout>& nodes, int width);

/// The owned rows in which all nodes of each run of `run_length` couple, and those of each link.
CsrPattern pattern_of_runs(const Layout& nodes, const std::vector<LocalIndex>& runs, int run_length,
                           const std::vector<std::array<LocalIndex, 2>>& links = {});

/// A sparse matrix with a dense block of at most 3 by 3 for each pair of nodes that couple. Its
/// vectors have widened layouts, and each of their steps is a column.
class NodeMatrix {
 public:
  using Block = Eigen::Map<DenseMatrix>;
  using ConstBlock = Eigen::Map<const DenseMatrix>;

  /// Collective, like `finish` and the products.
  NodeMatrix(std::shared_ptr<const Layout> nodes, std::shared_ptr<const CsrPattern> pattern,
             int height, int width);

  const Layout& nodes() const { return *nodes_; }
  const std::shared_ptr<const Layout>& rows() const { return rows_; }
  const CsrPattern& pattern() const { return *pattern_; }
  int height() const { return height_; }
  /// On this rank
  std::size_t n_values() const { return values_.size(); }

  /// A matrix with the unknowns of these local nodes, node by node. Rows of ghosts reach their
  /// owners in `finish`.
  void add(const std::vector<LocalIndex>& nodes, const DenseMatrix& matrix);
  void finish();

  Block block(std::size_t position) { return {&values_[position * block_size()], height_, width_}; }
  ConstBlock block(std::size_t position) const {
    return {&values_[position * block_size()], height_, width_};
  }
  Block diagonal(LocalIndex node) { return block(pattern_->position(node, node)); }
  /// Calls `body(row node, column node, position)` for this rank's blocks.
  template <class Body>
  void for_each_block(Body body) const {
    for (LocalIndex i = 0; i < pattern_->n_rows(); ++i)
      for (std::size_t k = pattern_->row_start[i]; k < pattern_->row_start[i + 1]; ++k)
        body(i, pattern_->columns[k], k);
  }
  /// Calls `body(global row, global column, value)` for their entries.
  template <class Body>
  void for_each_entry(Body body) const {
    for_each_block([&](LocalIndex i, LocalIndex j, std::size_t k) {
      for (int b = 0; b < width_; ++b)
        for (int a = 0; a < height_; ++a)
          body(height_ * nodes_->global_index(i) + a, width_ * nodes_->global_index(j) + b,
               block(k)(a, b));
    });
  }

  /// A product reads the matrix once for so many columns.
  static constexpr int columns_at_once = 8;
  /// `x` must have the ghosts of the nodes.
  Vector operator*(const Vector& x) const;
  Vector transposed_times(const Vector& y) const;
  /// rhs - this x, summed in extended precision
  Vector residual(Vector rhs, const Vector& x) const;
  /// P^T this P, where P interpolates each component from coarse nodes, of which this rank owns so
  /// many.
  NodeMatrix galerkin_product(const InterpolationRows& interpolation, LocalIndex n_coarse) const;

 private:
  struct SentBlock {
    GlobalIndex row;
    GlobalIndex column;
    std::array<double, 9> values;
  };

  std::size_t block_size() const { return static_cast<std::size_t>(height_) * width_; }
  static std::vector<SentBlock> at_owners(std::vector<SentBlock> blocks, const Layout& nodes);
  void add_owned(const std::vector<SentBlock>& blocks);
  NodeMatrix from_blocks(std::vector<SentBlock> blocks, const Layout& owners) const;

  std::shared_ptr<const Layout> nodes_;
  std::shared_ptr<const CsrPattern> pattern_;
  int height_;
  int width_;
  std::shared_ptr<const Layout> rows_;
  std::shared_ptr<const Layout> columns_;
  /// Block after block, each column by column
  std::vector<double> values_;
  std::vector<SentBlock> outgoing_;
};

}  // namespace spoc
