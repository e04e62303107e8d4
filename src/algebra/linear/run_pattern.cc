#include "spoc/algebra/linear/run_pattern.h"

namespace spoc {

RunPattern::RunPattern(std::shared_ptr<const Layout> layout, const CsrPattern& csr)
    : layout_(std::move(layout)) {
  for (LocalIndex first = 0; first < csr.n_rows();) {
    const LocalIndex end = first + std::min(RowBlock::capacity, csr.n_rows() - first);
    add_block(csr, first, end, true);
    first = end;
  }
}

void RunPattern::add_block(const CsrPattern& csr, LocalIndex first, LocalIndex end,
                           bool joins_rows) {
  const std::size_t first_run = runs_.size();
  const std::size_t first_offset = offsets_.size();
  bool reads_ghosts = false;
  for (LocalIndex row = first; row < end; ++row) {
    const LocalIndex* columns = csr.columns.data() + csr.row_start[row];
    const auto width = static_cast<LocalIndex>(csr.row_start[row + 1] - csr.row_start[row]);
    reads_ghosts = reads_ghosts || (width > 0 && columns[width - 1] >= layout_->n_owned());
    const auto has_offset = [row](LocalIndex column, LocalIndex offset) {
      return column - row == offset;
    };
    if (joins_rows && row > first && runs_.back().width == width &&
        std::equal(columns, columns + width, offsets(runs_.back()), has_offset)) {
      ++runs_.back().length;
      continue;
    }
    runs_.push_back({row, 1, width, offsets_.size()});
    for (LocalIndex k = 0; k < width; ++k) offsets_.push_back(columns[k] - row);
  }
  // A few chance runs among irregular rows gain nothing, and would rule out the kernel for those.
  const auto n_runs = static_cast<LocalIndex>(runs_.size() - first_run);
  if (n_runs < end - first && 4 * n_runs > 3 * (end - first)) {
    runs_.resize(first_run);
    offsets_.resize(first_offset);
    return add_block(csr, first, end, false);
  }
  (reads_ghosts ? rim_blocks_ : inner_blocks_)
      .push_back({first, end - first, first_run, runs_.size()});
}

CsrPattern RunPattern::to_csr() const {
  CsrPattern csr;
  for (const Run& run : runs_)
    for (LocalIndex row = run.first; row < run.first + run.length; ++row) {
      for (LocalIndex k = 0; k < run.width; ++k) csr.columns.push_back(row + offsets(run)[k]);
      csr.end_row();
    }
  return csr;
}

}  // namespace spoc
