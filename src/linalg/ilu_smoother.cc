#include <cmath>

#include "spoc/linalg/smoother.h"

namespace spoc::linalg {
namespace {

/// The coupling of two nodes: rows and columns are (y, p).
struct Block {
  double yy, yp, py, pp;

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

class IluSmoother : public Smoother {
 public:
  explicit IluSmoother(const Operators& operators) {
    const CsrPattern full = operators.pattern->to_csr();
    const std::vector<double> a = operators.at(0).implicit.plain->csr_values();
    const std::vector<double> a_transposed = operators.at(0).implicit.transposed->csr_values();
    const LocalIndex n = full.n_rows();
    std::vector<bool> is_free(n, true);
    for (const LocalIndex node : operators.dirichlet_nodes) is_free[node] = false;

    for (LocalIndex i = 0; i < n; ++i) {
      double dropped = 0;
      for (std::size_t k = full.row_start[i]; k < full.row_start[i + 1]; ++k) {
        const LocalIndex j = full.columns[k];
        if (j >= n) dropped += std::abs(a[k]) + std::abs(a_transposed[k]);
        if (j != i && (j >= n || !is_free[i] || !is_free[j])) continue;
        if (j == i) diagonal_.push_back(entries_.size());
        pattern_.columns.push_back(j);
        entries_.push_back({a[k], a_transposed[k]});
      }
      pattern_.end_row();
      // Couplings to other ranks move to the diagonal in part, which keeps the sweep stable there.
      for (double& entry : entries_[diagonal_[i]]) entry += 0.125 * dropped;
    }
  }

  void update(const Coupling& coupling) override {
    factors_.resize(entries_.size());
    constexpr std::size_t absent = -1;
    std::vector<std::size_t> place_in_row(pattern_.n_rows(), absent);
    for (LocalIndex i = 0; i < pattern_.n_rows(); ++i) {
      const std::size_t first = pattern_.row_start[i];
      const std::size_t end = pattern_.row_start[i + 1];
      for (std::size_t k = first; k < end; ++k) {
        factors_[k] = {entries_[k][0], 0, 0, entries_[k][1]};
        place_in_row[pattern_.columns[k]] = k;
      }
      const double shift = coupling.shift.empty() ? 0 : coupling.shift[i];
      Block& pivot = factors_[diagonal_[i]];
      pivot -= {-shift, coupling.control[i], -coupling.observation[i], -shift};
      for (std::size_t k = first; k < diagonal_[i]; ++k) {
        const LocalIndex j = pattern_.columns[k];
        const Block multiplier = factors_[k] = factors_[k] * factors_[diagonal_[j]];
        for (std::size_t m = diagonal_[j] + 1; m < pattern_.row_start[j + 1]; ++m)
          if (const std::size_t place = place_in_row[pattern_.columns[m]]; place != absent)
            factors_[place] -= multiplier * factors_[m];
      }
      pivot = pivot.inverse();
      for (std::size_t k = first; k < end; ++k) place_in_row[pattern_.columns[k]] = absent;
    }
  }

  void smooth(const CoupledSystem& system, BlockVector& x) const override {
    BlockVector change = system.residual(x);
    double* const y = change[0].step(0);
    double* const p = change[1].step(0);
    const auto subtract = [&](std::size_t k, double& r, double& s) {
      const LocalIndex j = pattern_.columns[k];
      r -= factors_[k].yy * y[j] + factors_[k].yp * p[j];
      s -= factors_[k].py * y[j] + factors_[k].pp * p[j];
    };
    for (LocalIndex i = 0; i < pattern_.n_rows(); ++i) {
      double r = y[i];
      double s = p[i];
      for (std::size_t k = pattern_.row_start[i]; k < diagonal_[i]; ++k) subtract(k, r, s);
      y[i] = r;
      p[i] = s;
    }
    for (LocalIndex i = pattern_.n_rows() - 1; i >= 0; --i) {
      double r = y[i];
      double s = p[i];
      for (std::size_t k = pattern_.row_start[i + 1] - 1; k > diagonal_[i]; --k) subtract(k, r, s);
      const Block& inverse = factors_[diagonal_[i]];
      y[i] = inverse.yy * r + inverse.yp * s;
      p[i] = inverse.py * r + inverse.pp * s;
    }
    if (x.empty())
      x = std::move(change);
    else
      for (int field = 0; field < 2; ++field) x[field].add(1, change[field]);
  }

 private:
  /// The couplings between free, owned nodes, with the entries of A and of its transpose.
  CsrPattern pattern_;
  std::vector<std::array<double, 2>> entries_;
  std::vector<std::size_t> diagonal_;
  /// L below the diagonal, U above it, and the inverse of U's diagonal on it.
  std::vector<Block> factors_;
};

}  // namespace

std::unique_ptr<Smoother> make_ilu_smoother(const Operators& operators) {
  return std::make_unique<IluSmoother>(operators);
}

}  // namespace spoc::linalg
