#include "spoc/algebra/operators/ghost_rows.h"

#include <tuple>

#include "spoc/base/all_to_all.h"

namespace spoc {
namespace {

struct PairEntry {
  GlobalIndex row;
  GlobalIndex column;
  double plain;
  double transposed;
};

std::vector<PairEntry> entries_from_owners(const MatrixPair& matrix) {
  const RunPattern& pattern = matrix.plain->pattern();
  const Layout& layout = *pattern.layout();
  const Communicator& comm = layout.comm();
  const std::vector<std::int64_t> starts = comm.offsets(layout.n_owned());
  std::vector<std::vector<std::array<GlobalIndex, 2>>> requests(comm.size());
  for (LocalIndex i = layout.n_owned(); i < layout.n_local(); ++i)
    requests[owner_of(layout.global_index(i), starts)].push_back(
        {layout.global_index(i), comm.rank()});

  std::vector<std::vector<PairEntry>> replies(comm.size());
  for (const auto& [row, rank] : all_to_all(comm, requests)) {
    const LocalIndex i = layout.local_index(row);
    const auto run = std::partition_point(
        pattern.runs().begin(), pattern.runs().end(),
        [&](const RunPattern::Run& other) { return other.first + other.length <= i; });
    const std::size_t r = run - pattern.runs().begin();
    for (LocalIndex k = 0; k < run->width; ++k)
      replies[rank].push_back({row, layout.global_index(i + pattern.offsets(*run)[k]),
                               matrix.plain->value(r, i - run->first, k),
                               matrix.transposed->value(r, i - run->first, k)});
  }
  return all_to_all(comm, replies);
}

}  // namespace

GhostRows::GhostRows(const MatrixPair& matrix) {
  const Layout& layout = *matrix.plain->pattern().layout();
  rows.resize(layout.n_local() - layout.n_owned());
  std::vector<PairEntry> entries = entries_from_owners(matrix);
  for (PairEntry& entry : entries) {
    const LocalIndex column = layout.local_index(entry.column);
    const bool is_local = column < layout.n_local() && layout.global_index(column) == entry.column;
    entry.row = layout.local_index(entry.row);
    entry.column = is_local ? column : -1;
  }
  std::sort(entries.begin(), entries.end(), [](const PairEntry& a, const PairEntry& b) {
    return std::tie(a.row, a.column) < std::tie(b.row, b.column);
  });
  for (const PairEntry& entry : entries) {
    if (entry.column < 0) continue;
    Row& row = rows[entry.row - layout.n_owned()];
    row.offsets.push_back(static_cast<LocalIndex>(entry.column - entry.row));
    row.plain.push_back(entry.plain);
    row.transposed.push_back(entry.transposed);
  }
}

}  // namespace spoc
