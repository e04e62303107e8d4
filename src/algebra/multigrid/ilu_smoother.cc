#include <cmath>

#include "spoc/algebra/multigrid/ilu_boost.h"
#include "spoc/algebra/multigrid/smoother.h"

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

/// The factors (I + L) D (I + U) on the matrix's own runs. L and U have no unit but the ratio of y
/// to p, so single precision holds them, at half the memory traffic.
struct Factors {
  /// A run's entries left of the diagonal, and where its blocks of L and of U start.
  struct Run {
    LocalIndex n_lower;
    std::size_t first_lower;
    std::size_t first_upper;
  };

  /// Where the blocks of U start for row i of this run.
  Block<float>* upper_row(const RunPattern::Run& run, LocalIndex i) {
    const Run& shape = runs[run_of[i]];
    return upper.data() + shape.first_upper +
           static_cast<std::size_t>(i - run.first) * (run.width - 1 - shape.n_lower);
  }

  std::vector<LocalIndex> run_of;
  std::vector<Run> runs;
  std::vector<Block<float>> lower;
  std::vector<Block<float>> upper;
  std::vector<Block<double>> inverse_pivots;
};

/// Ghost entries of y and p must be zero.
SPOC_VECTORIZED void substitute(const RunPattern& pattern, const Factors& factors, double* y,
                                double* p) {
  const Block<float>* block = factors.lower.data();
  for (std::size_t r = 0; r < factors.runs.size(); ++r) {
    const RunPattern::Run& run = pattern.runs()[r];
    const LocalIndex* const offsets = pattern.offsets(run);
    for (LocalIndex i = run.first; i < run.first + run.length; ++i) {
      double state = y[i];
      double adjoint = p[i];
      for (LocalIndex k = 0; k < factors.runs[r].n_lower; ++k, ++block) {
        state -= block->yy * y[i + offsets[k]] + block->yp * p[i + offsets[k]];
        adjoint -= block->py * y[i + offsets[k]] + block->pp * p[i + offsets[k]];
      }
      y[i] = state;
      p[i] = adjoint;
    }
  }
  block = factors.upper.data() + factors.upper.size();
  for (std::size_t r = factors.runs.size(); r-- > 0;) {
    const RunPattern::Run& run = pattern.runs()[r];
    const LocalIndex* const offsets = pattern.offsets(run);
    for (LocalIndex i = run.first + run.length - 1; i >= run.first; --i) {
      const Block<double>& inverse = factors.inverse_pivots[i];
      double state = inverse.yy * y[i] + inverse.yp * p[i];
      double adjoint = inverse.py * y[i] + inverse.pp * p[i];
      for (LocalIndex k = run.width - 1; k > factors.runs[r].n_lower; --k) {
        --block;
        state -= block->yy * y[i + offsets[k]] + block->yp * p[i + offsets[k]];
        adjoint -= block->py * y[i + offsets[k]] + block->pp * p[i + offsets[k]];
      }
      y[i] = state;
      p[i] = adjoint;
    }
  }
}

/// Row i of the coupled matrix, with the raised diagonal, goes to its columns in `row`.
void load_row(const MatrixPair& matrix, const Coupling& coupling, const std::uint8_t* is_free,
              std::size_t r, LocalIndex i, Block<double>* row) {
  const RunPattern& pattern = matrix.plain->pattern();
  const RunPattern::Run& run = pattern.runs()[r];
  const LocalIndex n_owned = pattern.layout()->n_owned();
  const SparseMatrix::Row plain = matrix.plain->row(r, i - run.first);
  const SparseMatrix::Row transposed = matrix.transposed->row(r, i - run.first);
  double shift = coupling.shift.empty() ? 0 : coupling.shift[i];
  for (LocalIndex k = 0; k < run.width; ++k) {
    const LocalIndex j = i + pattern.offsets(run)[k];
    const double boost = ilu_boost(matrix.is_symmetric(), j >= n_owned);
    shift += boost * (std::abs(plain[k]) + std::abs(transposed[k])) / 2;
    const double kept = static_cast<int>(j == i) | (is_free[i] & is_free[j]);
    row[j] = {kept * plain[k], 0, 0, kept * transposed[k]};
  }
  row[i] -= {-shift, coupling.control[i], -coupling.observation[i], -shift};
}

/// `row` has a block for each column. Those outside the pattern collect the fill, and are never
/// read: that is faster than asking which columns two rows share.
void eliminate(const RunPattern& pattern, LocalIndex i, Block<double>* row, Factors& factors) {
  const RunPattern::Run& run = pattern.runs()[factors.run_of[i]];
  const Factors::Run& shape = factors.runs[factors.run_of[i]];
  const LocalIndex* const offsets = pattern.offsets(run);
  Block<float>* next = factors.lower.data() + shape.first_lower +
                       static_cast<std::size_t>(i - run.first) * shape.n_lower;
  for (LocalIndex k = 0; k < shape.n_lower; ++k) {
    const LocalIndex j = i + offsets[k];
    const Block<double> factor = row[j];
    *next++ = (factor * factors.inverse_pivots[j]).as<float>();
    const RunPattern::Run& above = pattern.runs()[factors.run_of[j]];
    const LocalIndex* const columns = pattern.offsets(above);
    const Block<float>* block = factors.upper_row(above, j);
    for (LocalIndex m = factors.runs[factors.run_of[j]].n_lower + 1; m < above.width; ++m)
      row[j + columns[m]] -= factor * (block++)->as<double>();
  }
  const Block<double> inverse = factors.inverse_pivots[i] = row[i].inverse();
  next = factors.upper_row(run, i);
  for (LocalIndex k = shape.n_lower + 1; k < run.width; ++k)
    *next++ = (inverse * row[i + offsets[k]]).as<float>();
}

SPOC_VECTORIZED void factorise(const MatrixPair& matrix, const Coupling& coupling,
                               const std::uint8_t* is_free, Block<double>* row, Factors& factors) {
  for (LocalIndex i = 0; i < static_cast<LocalIndex>(factors.run_of.size()); ++i) {
    load_row(matrix, coupling, is_free, factors.run_of[i], i, row);
    eliminate(matrix.plain->pattern(), i, row, factors);
  }
}

class IluSmoother : public Smoother {
 public:
  explicit IluSmoother(const Operators& operators)
      : pattern_(*operators.pattern),
        matrix_(operators.at(0).implicit),
        is_free_(operators.layout()->n_local(), 0) {
    factors_.run_of.resize(operators.layout()->n_owned());
    std::fill_n(is_free_.begin(), factors_.run_of.size(), 1);
    for (const LocalIndex node : operators.dirichlet_nodes) is_free_[node] = 0;
    std::size_t n_lower = 0;
    std::size_t n_upper = 0;
    for (const RunPattern::Run& run : pattern_.runs()) {
      const LocalIndex* const offsets = pattern_.offsets(run);
      const auto left =
          static_cast<LocalIndex>(std::lower_bound(offsets, offsets + run.width, 0) - offsets);
      std::fill_n(factors_.run_of.begin() + run.first, run.length, factors_.runs.size());
      factors_.runs.push_back({left, n_lower, n_upper});
      n_lower += static_cast<std::size_t>(run.length) * left;
      n_upper += static_cast<std::size_t>(run.length) * (run.width - 1 - left);
    }
    factors_.lower.resize(n_lower);
    factors_.upper.resize(n_upper);
    factors_.inverse_pivots.resize(factors_.run_of.size());
  }

  void update(const Coupling& coupling) override {
    std::vector<Block<double>> row(is_free_.size());
    factorise(matrix_, coupling, is_free_.data(), row.data(), factors_);
  }

  void smooth(const CoupledSystem& system, BlockVector& x) const override {
    BlockVector change = system.residual(x);
    for (Vector& field : change)
      std::fill(field.step(0) + factors_.run_of.size(), field.step(0) + is_free_.size(), 0);
    substitute(pattern_, factors_, change[0].step(0), change[1].step(0));
    accumulate(std::move(change), x);
  }

 private:
  const RunPattern& pattern_;
  MatrixPair matrix_;
  /// 0 at Dirichlet nodes and ghosts, whose couplings are dropped.
  std::vector<std::uint8_t> is_free_;
  Factors factors_;
};

}  // namespace

std::unique_ptr<Smoother> make_ilu_smoother(const Operators& operators) {
  return std::make_unique<IluSmoother>(operators);
}

}  // namespace spoc
