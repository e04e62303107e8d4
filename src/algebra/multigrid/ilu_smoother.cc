#include <cmath>

#include "spoc/algebra/linear/packets.h"
#include "spoc/algebra/multigrid/ilu_boost.h"
#include "spoc/algebra/multigrid/smoother.h"
#include "spoc/algebra/operators/ghost_rows.h"

namespace spoc {
namespace {

/// The coupling of two nodes: rows and columns are (y, p).
template <class Number>
struct Block {
  Number yy, yp, py, pp;

  template <class Other>
  Block<Other> as() const {
    return {Other(yy), Other(yp), Other(py), Other(pp)};
  }
  Block operator*(const Block& b) const {
    return {yy * b.yy + yp * b.py, yy * b.yp + yp * b.pp, py * b.yy + pp * b.py,
            py * b.yp + pp * b.pp};
  }
  void operator-=(const Block& b) { *this = {yy - b.yy, yp - b.yp, py - b.py, pp - b.pp}; }
  Block inverse() const {
    const double factor = 1 / (yy * pp - yp * py);
    return {pp * factor, -yp * factor, -py * factor, yy * factor};
  }
};

/// The factors (I + L) D (I + U) on the matrix's own runs, and then on the rows of the ghosts. L
/// and U have no unit but the ratio of y to p, so single precision holds them, at half the memory
/// traffic.
struct Factors {
  struct Run {
    LocalIndex first;
    LocalIndex length;
    /// The entries of a row on each side of the diagonal
    LocalIndex n_lower;
    LocalIndex n_upper;
    const LocalIndex* offsets;
    /// Where its blocks of U start
    std::size_t first_upper;
  };

  void add_run(LocalIndex first, LocalIndex length, const LocalIndex* offsets, LocalIndex width) {
    const auto left =
        static_cast<LocalIndex>(std::lower_bound(offsets, offsets + width, 0) - offsets);
    run_of.insert(run_of.end(), length, static_cast<LocalIndex>(runs.size()));
    runs.push_back({first, length, left, width - 1 - left, offsets, n_upper});
    n_lower += static_cast<std::size_t>(length) * left;
    n_upper += static_cast<std::size_t>(length) * runs.back().n_upper;
  }

  /// Where the blocks of U start for row i of this run.
  Block<float>* upper_row(const Run& run, LocalIndex i) {
    return upper.data() + run.first_upper + static_cast<std::size_t>(i - run.first) * run.n_upper;
  }

  std::vector<LocalIndex> run_of;
  std::vector<Run> runs;
  std::size_t n_lower = 0;
  std::size_t n_upper = 0;
  std::vector<Block<float>> lower;
  std::vector<Block<float>> upper;
  std::vector<Block<double>> inverse_pivots;
};

/// `pairs` has room for (y, p) of each node, side by side, so that a block takes one product.
SPOC_VECTORIZED void substitute(const Factors& factors, double* y, double* p, double* pairs) {
  const auto add = [pairs](const Block<float>& block, std::ptrdiff_t j, Packet& sums) {
    const double* const x = pairs + 2 * j;
    sums += Packet{block.yy, block.yp, block.py, block.pp} * Packet{x[0], x[1], x[0], x[1]};
  };
  const Block<float>* block = factors.lower.data();
  for (const Factors::Run& run : factors.runs)
    for (std::ptrdiff_t i = run.first; i < run.first + run.length; ++i) {
      Packet sums{};
      for (LocalIndex k = 0; k < run.n_lower; ++k) add(*block++, i + run.offsets[k], sums);
      pairs[2 * i] = y[i] - (sums[0] + sums[1]);
      pairs[2 * i + 1] = p[i] - (sums[2] + sums[3]);
    }
  block = factors.upper.data() + factors.upper.size();
  for (auto run = factors.runs.rbegin(); run != factors.runs.rend(); ++run)
    for (std::ptrdiff_t i = run->first + run->length - 1; i >= run->first; --i) {
      const Block<double>& inverse = factors.inverse_pivots[i];
      double* const own = pairs + 2 * i;
      Packet sums = -Packet{inverse.yy, inverse.yp, inverse.py, inverse.pp} *
                    Packet{own[0], own[1], own[0], own[1]};
      for (LocalIndex k = run->n_lower + run->n_upper; k > run->n_lower; --k)
        add(*--block, i + run->offsets[k], sums);
      y[i] = own[0] = -(sums[0] + sums[1]);
      p[i] = own[1] = -(sums[2] + sums[3]);
    }
}

/// The matrix that is factorised
struct LocalMatrix {
  MatrixPair pair;
  GhostRows ghosts;
  /// 0 at Dirichlet nodes, whose couplings are dropped.
  std::vector<std::uint8_t> is_free;
};

/// Row i of the coupled matrix, with the raised diagonal, goes to its columns in `row`.
void load_row(const LocalMatrix& matrix, const Coupling& coupling, const Factors& factors,
              LocalIndex i, Block<double>* row) {
  const std::size_t r = factors.run_of[i];
  const Factors::Run& run = factors.runs[r];
  const std::size_t n_own_runs = matrix.pair.plain->pattern().runs().size();
  const GhostRows::Row* const ghost =
      r < n_own_runs ? nullptr : &matrix.ghosts.rows[r - n_own_runs];
  const SparseMatrix::Row plain = ghost != nullptr ? SparseMatrix::Row{ghost->plain.data(), 1}
                                                   : matrix.pair.plain->row(r, i - run.first);
  const SparseMatrix::Row transposed = ghost != nullptr
                                           ? SparseMatrix::Row{ghost->transposed.data(), 1}
                                           : matrix.pair.transposed->row(r, i - run.first);
  const bool is_symmetric = matrix.pair.is_symmetric();
  double shift = coupling.shift.empty() ? 0 : coupling.shift[i];
  for (LocalIndex k = 0; k <= run.n_lower + run.n_upper; ++k) {
    const LocalIndex j = i + run.offsets[k];
    shift += ilu_boost(is_symmetric, false) * (std::abs(plain[k]) + std::abs(transposed[k])) / 2;
    const double kept = static_cast<int>(j == i) | (matrix.is_free[i] & matrix.is_free[j]);
    row[j] = {kept * plain[k], 0, 0, kept * transposed[k]};
  }
  row[i] -= {-shift, coupling.control[i], -coupling.observation[i], -shift};
}

/// `row` has a block for each column. Those outside the pattern collect the fill, and are never
/// read: that is faster than asking which columns two rows share. Returns where L goes on.
Block<float>* eliminate(LocalIndex i, Block<double>* row, Factors& factors, Block<float>* lower) {
  const Factors::Run& run = factors.runs[factors.run_of[i]];
  for (LocalIndex k = 0; k < run.n_lower; ++k) {
    const LocalIndex j = i + run.offsets[k];
    const Block<double> factor = row[j];
    *lower++ = (factor * factors.inverse_pivots[j]).as<float>();
    const Factors::Run& above = factors.runs[factors.run_of[j]];
    const LocalIndex* const columns = above.offsets + above.n_lower + 1;
    const Block<float>* const blocks = factors.upper_row(above, j);
    const Packet left{factor.yy, factor.yy, factor.py, factor.py};
    const Packet right{factor.yp, factor.yp, factor.pp, factor.pp};
    for (LocalIndex m = 0; m < above.n_upper; ++m) {
      const Block<float>& u = blocks[m];
      Block<double>& entry = row[j + columns[m]];
      const Packet rest = Packet{entry.yy, entry.yp, entry.py, entry.pp} -
                          left * Packet{u.yy, u.yp, u.yy, u.yp} -
                          right * Packet{u.py, u.pp, u.py, u.pp};
      entry = {rest[0], rest[1], rest[2], rest[3]};
    }
  }
  const Block<double> inverse = factors.inverse_pivots[i] = row[i].inverse();
  Block<float>* const upper = factors.upper_row(run, i);
  for (LocalIndex m = 0; m < run.n_upper; ++m)
    upper[m] = (inverse * row[i + run.offsets[run.n_lower + 1 + m]]).as<float>();
  return lower;
}

SPOC_VECTORIZED void factorise(const LocalMatrix& matrix, const Coupling& coupling,
                               Block<double>* row, Factors& factors) {
  Block<float>* lower = factors.lower.data();
  for (LocalIndex i = 0; i < static_cast<LocalIndex>(factors.run_of.size()); ++i) {
    load_row(matrix, coupling, factors, i, row);
    lower = eliminate(i, row, factors, lower);
  }
}

/// Each rank solves for its ghosts too. Without that overlap, the errors along the cuts between
/// ranks would be smoothed far more slowly than all others. On the way down a cycle, a rank takes
/// in its ghosts' residuals and keeps its own corrections. On the way up it does the transpose, so
/// that the cycle for the adjoint stays the transpose of that for the state.
class IluSmoother : public Smoother {
 public:
  explicit IluSmoother(const Operators& operators)
      : matrix_{operators.at(0).implicit, GhostRows(operators.at(0).implicit), {}} {
    const Vector is_free = operators.free_node_mask();
    for (LocalIndex i = 0; i < operators.layout()->n_local(); ++i)
      matrix_.is_free.push_back(is_free[i] > 0 ? 1 : 0);
    const RunPattern& pattern = matrix_.pair.plain->pattern();
    factors_.runs.reserve(pattern.runs().size() + matrix_.ghosts.rows.size());
    for (const RunPattern::Run& run : pattern.runs())
      factors_.add_run(run.first, run.length, pattern.offsets(run), run.width);
    for (const GhostRows::Row& row : matrix_.ghosts.rows)
      factors_.add_run(static_cast<LocalIndex>(factors_.run_of.size()), 1, row.offsets.data(),
                       static_cast<LocalIndex>(row.offsets.size()));
    factors_.lower.resize(factors_.n_lower);
    factors_.upper.resize(factors_.n_upper);
    factors_.inverse_pivots.resize(factors_.run_of.size());
  }

  void update(const Coupling& coupling) override {
    exchange({&coupling.control, &coupling.observation, &coupling.shift},
             GhostExchange::Direction::copy_to_ghosts);
    std::vector<Block<double>> row(factors_.run_of.size());
    factorise(matrix_, coupling, row.data(), factors_);
  }

  BlockVector smooth_for_residual(const CoupledSystem& system, BlockVector& x) const override {
    BlockVector change = system.residual(x);
    exchange({&change.front(), &change.back()}, GhostExchange::Direction::copy_to_ghosts);
    solve(change);
    accumulate(std::move(change), x);
    return system.residual(x);
  }

  void smooth(const CoupledSystem& system, BlockVector& x) const override {
    BlockVector change = system.residual(x);
    for (Vector& field : change)
      std::fill(field.step(0) + field.n_owned(), field.step(0) + factors_.run_of.size(), 0);
    solve(change);
    exchange({&change.front(), &change.back()}, GhostExchange::Direction::add_to_owners);
    accumulate(std::move(change), x);
  }

 private:
  void solve(BlockVector& rows) const {
    Vector pairs = Vector::uninitialized(rows[0].shared_layout(), 2);
    substitute(factors_, rows[0].step(0), rows[1].step(0), pairs.step(0));
  }

  void exchange(std::initializer_list<const Vector*> vectors,
                GhostExchange::Direction direction) const {
    GhostExchange(*matrix_.pair.plain->pattern().layout(), Vector::arrays_of(vectors), direction)
        .finish();
  }

  LocalMatrix matrix_;
  Factors factors_;
};

}  // namespace

std::unique_ptr<Smoother> make_ilu_smoother(const Operators& operators) {
  return std::make_unique<IluSmoother>(operators);
}

}  // namespace spoc
