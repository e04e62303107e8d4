#pragma once

#include <array>
#include <memory>
#include <vector>

#include "spoc/algebra/linear/csr.h"
#include "spoc/algebra/linear/step_products.h"
#include "spoc/algebra/linear/vector.h"

namespace spoc {

/// Consecutive rows that are worked on together, few enough for their sums to stay in cache.
struct RowBlock {
  static constexpr LocalIndex capacity = 512;

  LocalIndex first = 0;
  LocalIndex size = 0;
  std::size_t first_run = 0;
  std::size_t end_run = 0;
  /// Null unless each row is a run of its own, and the inputs of the pass have several steps
  StepProducts* step_products = nullptr;

  bool has_single_rows() const { return end_run - first_run == static_cast<std::size_t>(size); }
};

/// One value for each row of a block.
struct alignas(64) BlockValues : std::array<double, RowBlock::capacity> {};
inline constexpr BlockValues zero_rows{};

/// A sparsity pattern as runs of consecutive rows that have the same offsets column - row.
/// With nodes numbered line by line a run is a mesh line, and a product needs no index per entry.
/// An irregular row is a run of length 1, which is CSR.
class RunPattern {
 public:
  struct Run {
    LocalIndex first;
    LocalIndex length;
    /// Entries per row, and where their offsets start.
    LocalIndex width;
    std::size_t first_offset;
  };

  RunPattern(std::shared_ptr<const Layout> layout, const CsrPattern& csr);

  const std::shared_ptr<const Layout>& layout() const { return layout_; }
  const std::vector<Run>& runs() const { return runs_; }
  const LocalIndex* offsets(const Run& run) const { return offsets_.data() + run.first_offset; }
  CsrPattern to_csr() const;
  /// Collective. Whether most rows have a pattern of their own, as on a mesh from a file.
  bool is_irregular() const {
    return 2 * layout_->comm().sum(static_cast<double>(runs_.size())) >
           static_cast<double>(layout_->n_global());
  }

  /// Refreshes the ghosts of `inputs` and calls `body(block)` for all blocks; those that read no
  /// ghost run while the messages travel.
  template <class Body>
  void for_each_block(std::initializer_list<const Vector*> inputs, Body body) const {
    GhostExchange exchange(*layout_, Vector::arrays_of(inputs));
    StepProducts products(inputs);
    for (const bool is_rim : {false, true}) {
      if (is_rim) {
        exchange.finish();
        products.take_ghosts();
      }
      for (RowBlock block : is_rim ? rim_blocks_ : inner_blocks_) {
        if (products.has_inputs() && block.has_single_rows()) block.step_products = &products;
        body(block);
      }
    }
  }

 private:
  void add_block(const CsrPattern& csr, LocalIndex first, LocalIndex end, bool joins_rows);

  std::shared_ptr<const Layout> layout_;
  std::vector<Run> runs_;
  std::vector<LocalIndex> offsets_;
  std::vector<RowBlock> inner_blocks_;
  std::vector<RowBlock> rim_blocks_;
};

}  // namespace spoc
