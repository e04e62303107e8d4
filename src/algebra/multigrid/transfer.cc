#include "spoc/algebra/multigrid/transfer.h"
#include <numeric>

namespace spoc {
namespace {

constexpr LocalIndex longest_line = 256;

template <class Line>
SPOC_VECTORIZED void prolong_lines(const std::vector<Line>& lines, const double* coarse,
                                   double* fine) {
  std::array<double, longest_line + 1> means{};
  for (const Line& line : lines) {
    const std::ptrdiff_t pairs = line.pairs;
    const double weight = 1.0 / line.width;
    for (std::ptrdiff_t i = 0; i <= pairs; ++i) means[i] = weight * coarse[line.starts[0] + i];
    for (int m = 1; m < line.width; ++m)
      for (std::ptrdiff_t i = 0; i <= pairs; ++i) means[i] += weight * coarse[line.starts[m] + i];
    double* const out = fine + line.first;
    for (std::ptrdiff_t i = 0; i < pairs; ++i) {
      out[2 * i] += means[i];
      out[2 * i + 1] += 0.5 * (means[i] + means[i + 1]);
    }
  }
}

template <class Line>
SPOC_VECTORIZED void restrict_lines(const std::vector<Line>& lines, const double* fine,
                                    double* coarse) {
  std::array<double, longest_line + 1> sums{};
  for (const Line& line : lines) {
    const std::ptrdiff_t pairs = line.pairs;
    const double* const in = fine + line.first;
    sums[0] = in[0] + 0.5 * in[1];
    for (std::ptrdiff_t i = 1; i < pairs; ++i)
      sums[i] = in[2 * i] + 0.5 * (in[2 * i - 1] + in[2 * i + 1]);
    sums[pairs] = 0.5 * in[2 * pairs - 1];
    const double weight = 1.0 / line.width;
    for (int m = 0; m < line.width; ++m)
      for (std::ptrdiff_t i = 0; i <= pairs; ++i) coarse[line.starts[m] + i] += weight * sums[i];
  }
}

/// Calls `body` with std::arrays of four, two or one of the items.
template <class Item, class Body>
void in_groups(const std::vector<Item>& items, Body body) {
  std::size_t k = 0;
  for (; k + 4 <= items.size(); k += 4)
    body(std::array{items[k], items[k + 1], items[k + 2], items[k + 3]});
  for (; k + 2 <= items.size(); k += 2) body(std::array{items[k], items[k + 1]});
  if (k < items.size()) body(std::array{items[k]});
}

}  // namespace

void InterpolationRows::add_row(const GlobalIndex* row_columns, const double* row_weights,
                                std::size_t n) {
  for (std::size_t k = 0; k < n; ++k) {
    if (row_weights[k] == 0) continue;
    columns.push_back(row_columns[k]);
    weights.push_back(row_weights[k]);
    // Lines are found among sorted rows.
    for (std::size_t at = columns.size() - 1;
         at > row_start.back() && columns[at - 1] > columns[at]; --at) {
      std::swap(columns[at - 1], columns[at]);
      std::swap(weights[at - 1], weights[at]);
    }
  }
  row_start.push_back(columns.size());
}

Transfer::Transfer(std::shared_ptr<const Layout> coarse, std::shared_ptr<const Layout> fine,
                   const InterpolationRows& rows)
    : coarse_(std::move(coarse)),
      fine_(std::move(fine)),
      sources_(std::make_shared<Layout>(coarse_->comm(), coarse_->n_owned(), rows.columns)) {
  CsrPattern pattern{rows.row_start, {}};
  pattern.columns.reserve(rows.columns.size());
  for (const GlobalIndex column : rows.columns)
    pattern.columns.push_back(sources_->local_index(column));

  for (LocalIndex row = 0; row < pattern.n_rows();) {
    if (const Line line = line_from(row, pattern, rows.weights); line.pairs >= 2) {
      lines_.push_back(line);
      row += 2 * line.pairs;
      continue;
    }
    for (std::size_t k = pattern.row_start[row]; k < pattern.row_start[row + 1]; ++k) {
      other_pattern_.columns.push_back(pattern.columns[k]);
      other_weights_.push_back(rows.weights[k]);
    }
    other_pattern_.end_row();
    other_rows_.push_back(row++);
  }
}

Transfer::Line Transfer::line_from(LocalIndex row, const CsrPattern& pattern,
                                   const std::vector<double>& weights) const {
  Line line{row, 0, static_cast<int>(pattern.row_start[row + 1] - pattern.row_start[row]), {}};
  if (line.width == 0 || line.width > static_cast<int>(line.starts.size())) return line;
  std::copy_n(&pattern.columns[pattern.row_start[row]], line.width, line.starts.begin());

  // Is `fine_row` the plain mean of the columns start + shift, ..., start + shift + span - 1?
  const auto is_mean = [&](LocalIndex fine_row, LocalIndex shift, int span) {
    std::size_t k = pattern.row_start[fine_row];
    if (static_cast<int>(pattern.row_start[fine_row + 1] - k) != span * line.width) return false;
    for (int m = 0; m < line.width; ++m)
      for (int s = 0; s < span; ++s, ++k)
        if (pattern.columns[k] != line.starts[m] + shift + s || weights[k] * span * line.width != 1)
          return false;
    return true;
  };
  while (line.pairs < longest_line && row + 2 * line.pairs + 1 < pattern.n_rows() &&
         is_mean(row + 2 * line.pairs, line.pairs, 1) &&
         is_mean(row + 2 * line.pairs + 1, line.pairs, 2))
    ++line.pairs;
  return line;
}

void Transfer::add_prolonged(const Vector* coarse, Vector* fine, std::size_t n_fields) const {
  BlockVector copies(coarse->comm().size() > 1 ? n_fields : 0);
  std::vector<Arrays> arrays;
  for (std::size_t field = 0; field < n_fields; ++field) {
    if (!copies.empty()) (copies[field] = coarse[field].on_layout(sources_)).update_ghosts();
    const Vector& in = copies.empty() ? coarse[field] : copies[field];
    for (int step = 0; step < fine[field].steps(); ++step)
      arrays.push_back({in.step(step), fine[field].step(step)});
  }
  for (const Arrays& one : arrays) prolong_lines(lines_, one.in, one.out);
  in_groups(arrays, [&](const auto group) {
    for (LocalIndex r = 0; r < other_pattern_.n_rows(); ++r) {
      std::array<double, group.size()> sums{};
      for (std::size_t k = other_pattern_.row_start[r]; k < other_pattern_.row_start[r + 1]; ++k)
        for (std::size_t n = 0; n < group.size(); ++n)
          sums[n] += other_weights_[k] * group[n].in[other_pattern_.columns[k]];
      for (std::size_t n = 0; n < group.size(); ++n) group[n].out[other_rows_[r]] += sums[n];
    }
  });
}

BlockVector Transfer::restricted(const Vector* fine, std::size_t n_fields) const {
  const bool is_alone = fine->comm().size() == 1;
  BlockVector sums(n_fields);
  std::vector<Arrays> arrays;
  for (std::size_t field = 0; field < n_fields; ++field) {
    sums[field] = Vector(is_alone ? coarse_ : sources_, fine[field].steps());
    for (int step = 0; step < fine[field].steps(); ++step)
      arrays.push_back({fine[field].step(step), sums[field].step(step)});
  }
  for (const Arrays& one : arrays) restrict_lines(lines_, one.in, one.out);
  in_groups(arrays, [&](const auto group) {
    for (LocalIndex r = 0; r < other_pattern_.n_rows(); ++r) {
      std::array<double, group.size()> values{};
      for (std::size_t n = 0; n < group.size(); ++n) values[n] = group[n].in[other_rows_[r]];
      for (std::size_t k = other_pattern_.row_start[r]; k < other_pattern_.row_start[r + 1]; ++k) {
        const double weight = other_weights_[k];
        for (std::size_t n = 0; n < group.size(); ++n)
          group[n].out[other_pattern_.columns[k]] += weight * values[n];
      }
    }
  });
  for (std::size_t field = 0; field < n_fields && !is_alone; ++field) {
    sums[field].add_ghosts_to_owners();
    sums[field] = sums[field].on_layout(coarse_);
  }
  return sums;
}

void Transfer::add_prolonged(const Vector& coarse, Vector& fine) const {
  add_prolonged(&coarse, &fine, 1);
}

void Transfer::add_prolonged(const BlockVector& coarse, BlockVector& fine) const {
  add_prolonged(coarse.data(), fine.data(), fine.size());
}

Vector Transfer::prolonged(const Vector& coarse) const {
  Vector fine(fine_, coarse.steps());
  add_prolonged(coarse, fine);
  return fine;
}

Vector Transfer::restricted(const Vector& fine) const { return std::move(restricted(&fine, 1)[0]); }

BlockVector Transfer::restricted(const BlockVector& fine) const {
  return restricted(fine.data(), fine.size());
}

void Transfer::for_each_row(const std::function<void(LocalIndex, const Row&)>& body) const {
  Row row;
  const auto end_row = [&](LocalIndex i) {
    body(i, row);
    row.clear();
  };
  for (const Line& line : lines_)
    for (LocalIndex i = 0; i < 2 * line.pairs; end_row(line.first + i++))
      for (int m = 0; m < line.width; ++m)
        for (const LocalIndex shift : {i / 2, (i + 1) / 2})
          row.emplace_back(line.starts[m] + shift, 0.5 / line.width);
  for (LocalIndex r = 0; r < other_pattern_.n_rows(); end_row(other_rows_[r++]))
    for (std::size_t k = other_pattern_.row_start[r]; k < other_pattern_.row_start[r + 1]; ++k)
      row.emplace_back(other_pattern_.columns[k], other_weights_[k]);
}

InterpolationRows Transfer::rows() const {
  const auto for_each_merged = [&](auto body) {
    Row merged;
    for_each_row([&](LocalIndex i, const Row& row) {
      merged.clear();
      for (const auto& [source, weight] : row)
        if (!merged.empty() && merged.back().first == source)
          merged.back().second += weight;
        else
          merged.emplace_back(source, weight);
      body(i, merged);
    });
  };
  InterpolationRows rows;
  rows.row_start.resize(fine_->n_owned() + 1);
  for_each_merged([&](LocalIndex i, const Row& row) { rows.row_start[i + 1] = row.size(); });
  std::partial_sum(rows.row_start.begin(), rows.row_start.end(), rows.row_start.begin());
  rows.columns.resize(rows.row_start.back());
  rows.weights.resize(rows.row_start.back());
  for_each_merged([&](LocalIndex i, const Row& row) {
    std::size_t k = rows.row_start[i];
    for (const auto& [source, weight] : row) {
      rows.columns[k] = sources_->global_index(source);
      rows.weights[k++] = weight;
    }
  });
  return rows;
}

Entries Transfer::restricted_diagonal(const Vector& fine, int step) const {
  Entries entries;
  for_each_row([&](LocalIndex i, const Row& row) {
    if (const double value = fine.step(step)[i]; value != 0)
      for (const auto& [a, a_weight] : row)
        for (const auto& [b, b_weight] : row)
          entries.push_back(
              {sources_->global_index(a), sources_->global_index(b), a_weight * value * b_weight});
  });
  return entries;
}

}  // namespace spoc
