#include "spoc/algebra/blocks/block_cycle.h"

#include "spoc/algebra/multigrid/ilu_boost.h"

namespace spoc {
namespace {

/// Factors of this many nodes cost less than a sweep on a mesh that is too large for them.
constexpr GlobalIndex largest_factored_level = 3000;

void add_lanes(double factor, const Lanes& x, Lanes& sum) {
  for (int c = 0; c < Lanes::count; ++c) sum[c] += factor * x[c];
}

/// sum += factor * (row i of the matrix) x
void add_row(const BlockCycle::Rows& matrix, LocalIndex i, double factor, const LaneField& x,
             Lanes& sum) {
  for (std::size_t k = matrix.row_start[i]; k < matrix.row_start[i + 1]; ++k)
    add_lanes(factor * matrix.values[k], x[matrix.columns[k]], sum);
}

/// result = start + factor * matrix x, where a null start is 0
SPOC_VECTORIZED void combine_rows(const LaneField* start, double factor,
                                  const BlockCycle::Rows& matrix, const LaneField& x,
                                  LaneField& result) {
  for (LocalIndex i = 0; i < matrix.n_rows(); ++i) {
    Lanes sum = start != nullptr ? (*start)[i] : Lanes{};
    add_row(matrix, i, factor, x, sum);
    result[i] = sum;
  }
}

SPOC_VECTORIZED void add_transposed_rows(const BlockCycle::Rows& matrix, const LaneField& x,
                                         LaneField& sums) {
  for (LocalIndex i = 0; i < matrix.n_rows(); ++i) {
    const Lanes row = x[i];
    for (std::size_t k = matrix.row_start[i]; k < matrix.row_start[i + 1]; ++k)
      add_lanes(matrix.values[k], row, sums[matrix.columns[k]]);
  }
}

/// x = (I + U)^-1 D^-1 (I + L)^-1 rhs, which is also added to `total` unless that is null. x may be
/// rhs.
SPOC_VECTORIZED void substitute_lanes(const BlockCycle::Rows& lower,
                                      const std::vector<double>& inverse_pivots,
                                      const BlockCycle::Rows& upper, const LaneField& rhs,
                                      LaneField& x, LaneField* total) {
  combine_rows(&rhs, -1, lower, x, x);
  for (LocalIndex i = upper.n_rows() - 1; i >= 0; --i) {
    Lanes sum{};
    add_lanes(inverse_pivots[i], x[i], sum);
    add_row(upper, i, -1, x, sum);
    x[i] = sum;
    if (total != nullptr) add_lanes(1, sum, (*total)[i]);
  }
}

void exchange_lanes(const Layout& layout, LaneField& x, GhostExchange::Direction direction) {
  if (layout.comm().size() == 1) return;
  std::vector<double*> lanes(Lanes::count);
  for (int c = 0; c < Lanes::count && !x.empty(); ++c) lanes[c] = &x[0][c];
  GhostExchange(layout, lanes, direction, Lanes::count).finish();
}

}  // namespace

BlockCycle::BlockCycle(const Level& level, bool is_transposed)
    : level_(level),
      layout_(*level.operators.layout()),
      is_transposed_(is_transposed),
      is_free_(level.operators.free_node_mask()),
      residual_(zeros()) {
  if (level.coarser == nullptr || layout_.n_global() <= largest_factored_level) {
    factors_.emplace(*level.operators.pattern, is_free_, level.operators.is_always_symmetric());
    return;
  }
  coarser_ = std::make_unique<BlockCycle>(*level.coarser, is_transposed);
  coarse_rhs_ = coarse_x_ = coarse_again_ = coarser_->zeros();
  sources_.resize(level.from_coarser->sources().n_local());
  std::vector<std::vector<std::pair<LocalIndex, double>>> rows(layout_.n_owned());
  level.from_coarser->for_each_row([&](LocalIndex i, const auto& entries) {
    if (is_free_[i] > 0) rows[i] = entries;
  });
  for (const auto& row : rows) {
    for (const auto& [column, weight] : row) {
      interpolation_.columns.push_back(column);
      interpolation_.values.push_back(weight);
    }
    interpolation_.end_row();
  }
}

void BlockCycle::take_matrices_of(int step) {
  const MatrixPair& pair = level_.operators.at(step).implicit;
  const SparseMatrix& matrix = is_transposed_ ? *pair.transposed : *pair.plain;
  const CsrPattern pattern = matrix.pattern().to_csr();
  const std::vector<double> values = matrix.csr_values();
  matrix_ = {};
  for (LocalIndex i = 0; i < pattern.n_rows(); ++i) {
    for (std::size_t k = pattern.row_start[i]; k < pattern.row_start[i + 1]; ++k)
      if (is_free_[i] * is_free_[pattern.columns[k]] > 0) {
        matrix_.columns.push_back(pattern.columns[k]);
        matrix_.values.push_back(values[k]);
      }
    matrix_.end_row();
  }
  if (factors_) return factors_->factorise(matrix);
  decompose();
  coarser_->take_matrices_of(step);
}

void BlockCycle::decompose() {
  const LocalIndex n = layout_.n_owned();
  const bool is_symmetric = level_.operators.is_always_symmetric();
  lower_ = upper_ = {};
  inverse_pivots_.assign(n, 0);
  // It has all columns. Those outside the pattern collect the fill, and are never read.
  std::vector<double> row(layout_.n_local());
  for (LocalIndex i = 0; i < n; ++i) {
    const std::size_t first = matrix_.row_start[i];
    const std::size_t end = matrix_.row_start[i + 1];
    double shift = 0;
    for (std::size_t k = first; k < end; ++k) {
      row[matrix_.columns[k]] = matrix_.values[k];
      shift += ilu_boost(is_symmetric, matrix_.columns[k] >= n) * std::abs(matrix_.values[k]);
    }
    row[i] += shift;
    for (std::size_t k = first; k < end && matrix_.columns[k] < n; ++k) {
      const LocalIndex j = matrix_.columns[k];
      if (j == i) {
        inverse_pivots_[i] = 1 / row[i];
        continue;
      }
      Rows& triangle = j < i ? lower_ : upper_;
      triangle.columns.push_back(j);
      triangle.values.push_back(row[j] * inverse_pivots_[std::min(i, j)]);
      if (j > i) continue;
      for (std::size_t m = upper_.row_start[j]; m < upper_.row_start[j + 1]; ++m)
        row[upper_.columns[m]] -= row[j] * upper_.values[m];
    }
    lower_.end_row();
    upper_.end_row();
  }
}

void BlockCycle::multiply(LaneField& x, LaneField& product) const {
  exchange_lanes(layout_, x, GhostExchange::Direction::copy_to_ghosts);
  combine_rows(nullptr, 1, matrix_, x, product);
}

void BlockCycle::find_residual(const LaneField& rhs, LaneField& x) {
  exchange_lanes(layout_, x, GhostExchange::Direction::copy_to_ghosts);
  combine_rows(&rhs, -1, matrix_, x, residual_);
}

void BlockCycle::solve_directly(const LaneField& rhs, LaneField& x) {
  Vector block(level_.operators.layout(), Lanes::count);
  for (int c = 0; c < Lanes::count; ++c)
    for (LocalIndex i = 0; i < block.n_owned(); ++i) block.step(c)[i] = is_free_[i] * rhs[i][c];
  factors_->solve(block);
  for (int c = 0; c < Lanes::count; ++c)
    for (LocalIndex i = 0; i < block.n_owned(); ++i) x[i][c] = block.step(c)[i];
}

void BlockCycle::correct_on_coarser_level(LaneField& x) {
  const Layout& sources = level_.from_coarser->sources();
  std::fill(sources_.begin(), sources_.end(), Lanes{});
  add_transposed_rows(interpolation_, residual_, sources_);
  exchange_lanes(sources, sources_, GhostExchange::Direction::add_to_owners);
  std::copy_n(sources_.begin(), sources.n_owned(), coarse_rhs_.begin());

  coarser_->apply(coarse_rhs_, coarse_x_);
  // Aggregates are much smaller and interpolate less well, so they are visited twice.
  if (level_.coarser->is_aggregated && !coarser_->factors_) {
    coarser_->find_residual(coarse_rhs_, coarse_x_);
    coarse_rhs_ = coarser_->residual_;
    coarser_->apply(coarse_rhs_, coarse_again_);
    for (LocalIndex i = 0; i < sources.n_owned(); ++i) add_lanes(1, coarse_again_[i], coarse_x_[i]);
  }

  std::copy_n(coarse_x_.begin(), sources.n_owned(), sources_.begin());
  exchange_lanes(sources, sources_, GhostExchange::Direction::copy_to_ghosts);
  combine_rows(&x, 1, interpolation_, sources_, x);
}

void BlockCycle::apply(const LaneField& rhs, LaneField& x) {
  if (factors_) return solve_directly(rhs, x);
  substitute_lanes(lower_, inverse_pivots_, upper_, rhs, x, nullptr);
  find_residual(rhs, x);
  correct_on_coarser_level(x);
  find_residual(rhs, x);
  substitute_lanes(lower_, inverse_pivots_, upper_, residual_, residual_, &x);
}

}  // namespace spoc
