#include "spoc/algebra/multigrid/galerkin.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "spoc/algebra/linear/general_matrix.h"

namespace spoc {
namespace {

/// Rows with local columns in any order.
struct Rows {
  CsrPattern pattern;
  std::vector<double> values;

  void add(LocalIndex column, double value) {
    pattern.columns.push_back(column);
    values.push_back(value);
  }
};

/// Calls `emit(row, column, value)` for the entries of a b, zeros too, and `end_row` after each
/// row.
template <class Emit, class EndRow>
void multiply(const CsrPattern& a, const std::vector<double>& a_values, const Rows& b,
              LocalIndex n_columns, Emit emit, EndRow end_row) {
  std::vector<double> sums(n_columns);
  std::vector<LocalIndex> last_seen_in(n_columns, -1);
  std::vector<LocalIndex> used;
  for (LocalIndex i = 0; i < a.n_rows(); ++i) {
    for (std::size_t k = a.row_start[i]; k < a.row_start[i + 1]; ++k)
      for (std::size_t m = b.pattern.row_start[a.columns[k]];
           m < b.pattern.row_start[a.columns[k] + 1]; ++m) {
        const LocalIndex column = b.pattern.columns[m];
        if (std::exchange(last_seen_in[column], i) != i) used.push_back(column);
        sums[column] += a_values[k] * b.values[m];
      }
    for (const LocalIndex column : used) emit(i, column, std::exchange(sums[column], 0));
    used.clear();
    end_row();
  }
}

/// The rows of the ghosts follow those of the owned nodes.
InterpolationRows with_ghost_rows(InterpolationRows rows,
                                  const std::shared_ptr<const Layout>& fine) {
  if (fine->comm().size() == 1) return rows;
  const LocalIndex n = fine->n_owned();
  const auto length = [&](LocalIndex i) { return rows.row_start[i + 1] - rows.row_start[i]; };
  std::size_t longest = 0;
  for (LocalIndex i = 0; i < n; ++i) longest = std::max(longest, length(i));
  longest = static_cast<std::size_t>(fine->comm().max(static_cast<double>(longest)));
  std::vector<std::vector<std::pair<double, double>>> ghost_rows(fine->n_local() - n);
  Vector entries(fine, 2);
  for (std::size_t k = 0; k < longest; ++k) {
    for (LocalIndex i = 0; i < n; ++i) {
      entries.step(0)[i] =
          k < length(i) ? static_cast<double>(rows.columns[rows.row_start[i] + k]) : -1;
      entries.step(1)[i] = k < length(i) ? rows.weights[rows.row_start[i] + k] : 0;
    }
    entries.update_ghosts();
    for (LocalIndex i = n; i < fine->n_local(); ++i)
      if (entries.step(0)[i] >= 0)
        ghost_rows[i - n].emplace_back(entries.step(0)[i], entries.step(1)[i]);
  }
  for (const auto& row : ghost_rows) {
    for (const auto& [column, weight] : row) {
      rows.columns.push_back(static_cast<GlobalIndex>(column));
      rows.weights.push_back(weight);
    }
    rows.row_start.push_back(rows.columns.size());
  }
  return rows;
}

/// The transpose of the first `n_rows` rows.
Rows transpose_of(const Rows& rows, LocalIndex n_rows, LocalIndex n_columns) {
  const CsrPattern& pattern = rows.pattern;
  const std::size_t size = pattern.row_start[n_rows];
  Rows result{{std::vector<std::size_t>(n_columns + 2), std::vector<LocalIndex>(size)},
              std::vector<double>(size)};
  std::vector<std::size_t>& starts = result.pattern.row_start;
  for (std::size_t k = 0; k < size; ++k) ++starts[pattern.columns[k] + 2];
  std::partial_sum(starts.begin(), starts.end(), starts.begin());
  for (LocalIndex i = 0; i < n_rows; ++i)
    for (std::size_t k = pattern.row_start[i]; k < pattern.row_start[i + 1]; ++k) {
      const std::size_t place = starts[pattern.columns[k] + 1]++;
      result.pattern.columns[place] = i;
      result.values[place] = rows.values[k];
    }
  starts.pop_back();
  return result;
}

/// P^T X P for the matrices X of a level, all on one coarse pattern.
class Galerkin {
 public:
  Galerkin(const RunPattern& fine, const InterpolationRows& owned_rows, std::size_t n_coarse)
      : fine_pattern_(fine.to_csr()) {
    const InterpolationRows rows = with_ghost_rows(owned_rows, fine.layout());
    reached_ = std::make_shared<Layout>(fine.layout()->comm(), n_coarse, rows.columns);
    prolongation_.pattern.row_start = rows.row_start;
    for (std::size_t k = 0; k < rows.columns.size(); ++k)
      prolongation_.add(reached_->local_index(rows.columns[k]), rows.weights[k]);
    restriction_ = transpose_of(prolongation_, fine.layout()->n_owned(), reached_->n_local());
  }

  /// With `upwinds`, artificial diffusion offsets the skew part that outweighs the symmetric one.
  MatrixPair coarsened(const MatrixPair& matrix, bool upwinds = false) {
    std::vector<double> plain = values(*matrix.plain);
    if (matrix.is_symmetric()) {
      const auto only = std::make_shared<SparseMatrix>(pattern, plain);
      return {only, only};
    }
    std::vector<double> transposed = values(*matrix.transposed);
    for (LocalIndex i = 0; upwinds && i < csr_.n_rows(); ++i)
      for (std::size_t k = csr_.row_start[i]; k < csr_.row_start[i + 1]; ++k) {
        const double excess =
            std::max(0.0, std::abs(plain[k] - transposed[k]) - std::abs(plain[k] + transposed[k])) /
            2;
        for (std::vector<double>* entries : {&plain, &transposed}) {
          (*entries)[k] -= excess;
          (*entries)[csr_.position(i, i)] += excess;
        }
      }
    return {std::make_shared<SparseMatrix>(pattern, plain),
            std::make_shared<SparseMatrix>(pattern, transposed)};
  }

  /// Known after the first product
  std::shared_ptr<const RunPattern> pattern;

 private:
  Entries product(const SparseMatrix& matrix) const {
    Rows half;
    multiply(
        fine_pattern_, matrix.csr_values(), prolongation_, reached_->n_local(),
        [&](LocalIndex, LocalIndex column, double value) { half.add(column, value); },
        [&] { half.pattern.end_row(); });
    Entries entries;
    multiply(
        restriction_.pattern, restriction_.values, half, reached_->n_local(),
        [&](LocalIndex row, LocalIndex column, double value) {
          entries.push_back({reached_->global_index(row), reached_->global_index(column), value});
        },
        [] {});
    return owned_entries(*reached_, entries);
  }

  void set_pattern(const Entries& entries) {
    std::vector<GlobalIndex> columns(entries.size());
    std::transform(entries.begin(), entries.end(), columns.begin(),
                   [](const Entry& entry) { return entry.column; });
    const auto layout =
        std::make_shared<Layout>(reached_->comm(), reached_->n_owned(), std::move(columns));
    auto entry = entries.begin();
    for (LocalIndex i = 0; i < layout->n_owned(); ++i) {
      for (; entry != entries.end() && entry->row == layout->global_index(i); ++entry)
        csr_.columns.push_back(layout->local_index(entry->column));
      std::sort(csr_.columns.begin() + static_cast<std::ptrdiff_t>(csr_.row_start.back()),
                csr_.columns.end());
      csr_.end_row();
    }
    pattern = std::make_shared<RunPattern>(layout, csr_);
  }

  std::vector<double> values(const SparseMatrix& matrix) {
    const Entries entries = product(matrix);
    if (pattern == nullptr) set_pattern(entries);
    const Layout& layout = *pattern->layout();
    std::vector<double> result(csr_.columns.size());
    for (const Entry& entry : entries)
      result[csr_.position(layout.local_index(entry.row), layout.local_index(entry.column))] =
          entry.value;
    return result;
  }

  CsrPattern fine_pattern_;
  /// The coarse nodes, with those that the fine rows and their ghosts read as ghosts.
  std::shared_ptr<const Layout> reached_;
  Rows prolongation_;
  Rows restriction_;
  CsrPattern csr_;
};

}  // namespace

Level& add_galerkin_level(Level& level, const InterpolationRows& rows, std::size_t n_coarse) {
  const Operators& fine = level.operators;
  Galerkin galerkin(*fine.pattern, rows, n_coarse);
  auto coarser = std::make_shared<Level>();
  coarser->is_aggregated = true;
  Operators& coarse = coarser->operators;
  coarse.steps = fine.steps;
  coarse.step_length = fine.step_length;
  coarse.has_two_stages = fine.has_two_stages;
  coarse.inverse_step_length = fine.inverse_step_length;
  for (const StepMatrices& step : fine.step_matrices) {
    StepMatrices& out = coarse.step_matrices.emplace_back();
    out.stiffness = out.implicit = out.capacity = galerkin.coarsened(step.stiffness, true);
    if (fine.inverse_step_length == 0) continue;
    out.capacity = galerkin.coarsened(step.capacity);
    out.implicit = sum_of({{1, out.stiffness}, {fine.inverse_step_length, out.capacity}});
  }
  coarse.pattern = galerkin.pattern;
  level.from_coarser = std::make_shared<Transfer>(coarse.layout(), fine.layout(), rows);
  for (std::size_t k = 0; k < fine.step_matrices.size(); ++k)
    if (const Vector& lumped = fine.step_matrices[k].lumped_capacity; !lumped.empty())
      coarse.step_matrices[k].lumped_capacity = level.from_coarser->restricted(lumped);
  coarse.weights = level.from_coarser->restricted(fine.weights);
  level.coarser = coarser;
  return *coarser;
}

// The model's Dirichlet nodes stay. The others' shape functions vanish at the finer ones.
void add_galerkin_levels_like(Level& level, const Level& model) {
  level.coarser = nullptr;
  if (model.coarser == nullptr) return;
  const Operators& coarse = model.coarser->operators;
  Level& added = add_galerkin_level(level, model.from_coarser->rows(), coarse.layout()->n_owned());
  added.is_aggregated = model.coarser->is_aggregated;
  added.operators.dirichlet_nodes = coarse.dirichlet_nodes;
  add_galerkin_levels_like(added, *model.coarser);
}

}  // namespace spoc
