#include <cmath>

#include "spoc/algebra/multigrid/smoother.h"

namespace spoc {
namespace {

/// A node's entries in the four matrices that tie it to another.
struct Link {
  double implicit;
  double implicit_transposed;
  /// Both over tau
  double capacity;
  double capacity_transposed;
};

/// The time lines of state and adjoint, node after node, each with a 0 before and after it. So the
/// work on a pair of nodes runs along the steps.
struct Lines {
  Lines(LocalIndex n_nodes, int n_steps)
      : steps(n_steps), stride(n_steps + 2), values(2 * stride * n_nodes) {}

  double* of(LocalIndex node, int field) {
    return values.data() + (2 * static_cast<std::size_t>(node) + field) * stride + 1;
  }

  /// Of the nodes [first, end); an empty vector is zero.
  void load(const Vector& v, int field, LocalIndex first, LocalIndex end) {
    for (LocalIndex i = first; i < end; ++i) {
      double* const line = of(i, field);
      for (int j = 0; j < steps; ++j) line[j] = v.empty() ? 0 : v.step(j)[i];
    }
  }

  BlockVector owned_fields(const Operators& operators) {
    BlockVector fields = operators.uninitialized(2);
    for (int field = 0; field < 2; ++field)
      for (LocalIndex i = 0; i < fields[field].n_owned(); ++i)
        for (int j = 0; j < steps; ++j) fields[field].step(j)[i] = of(i, field)[j];
    return fields;
  }

  int steps;
  std::size_t stride;
  std::vector<double> values;
};

/// One step of a node's own system, after the elimination that LineStep describes.
struct Pivot {
  double diagonal;
  double memory;
  /// With what the earlier steps add to it
  double control;
  double observation;
  /// 1 / (diagonal^2 + observation control)
  double inverse;
};

/// r and s lose the products of a node's links with x. If the matrices vary, an entry has a link
/// for each step.
template <bool varies>
SPOC_VECTORIZED void subtract_links(const CsrPattern& pattern, const Link* links, LocalIndex node,
                                    Lines& x, double* r, double* s) {
  const int steps = x.steps;
  const auto subtract = [&](int first, auto width) {
    std::array<double, width> state{};
    std::array<double, width> adjoint{};
    for (std::size_t k = pattern.row_start[node]; k < pattern.row_start[node + 1]; ++k) {
      const double* const y = x.of(pattern.columns[k], 0) + first;
      const double* const p = y + x.stride;
      const Link* const own = links + (varies ? k * steps + first : k);
#pragma omp simd
      for (int j = 0; j < width; ++j) {
        const Link& link = own[varies ? j : 0];
        state[j] += link.capacity * y[j - 1] - link.implicit * y[j];
        adjoint[j] += link.capacity_transposed * p[j + 1] - link.implicit_transposed * p[j];
      }
    }
    for (int j = 0; j < width; ++j) {
      r[first + j] += state[j];
      s[first + j] += adjoint[j];
    }
  };
  // The sums of a few steps stay in registers.
  int first = 0;
  for (; first + 16 <= steps; first += 16) subtract(first, std::integral_constant<int, 16>());
  for (; first + 4 <= steps; first += 4) subtract(first, std::integral_constant<int, 4>());
  for (; first < steps; ++first) subtract(first, std::integral_constant<int, 1>());
}

/// Sweeps over the nodes forwards and backwards, with the ghosts as they were before.
class LineGaussSeidelSmoother : public Smoother {
 public:
  explicit LineGaussSeidelSmoother(const Operators& operators)
      : operators_(operators),
        pattern_(operators.pattern->to_csr()),
        is_free_(pattern_.n_rows(), true),
        diagonal_(operators.layout(), static_cast<int>(operators.step_matrices.size())),
        links_(pattern_.columns.size() * diagonal_.steps()),
        pivots_(static_cast<std::size_t>(pattern_.n_rows()) * operators.steps),
        x_(operators.layout()->n_local(), operators.steps),
        rhs_(pattern_.n_rows(), operators.steps) {
    for (const LocalIndex node : operators.dirichlet_nodes) is_free_[node] = false;
    for (int step = 0; step < diagonal_.steps(); ++step) {
      store_links(step);
      store_diagonal(step);
    }
  }

  void update(const Coupling& coupling) override {
    Pivot* pivot = pivots_.data();
    for (LocalIndex i = 0; i < pattern_.n_rows(); ++i) {
      double gain = 0;
      for (int j = 0; j < operators_.steps; ++j, ++pivot) {
        const double k = operators_.inverse_step_length * operators_.lumped_capacity(j)[i];
        const double a =
            diagonal_.step(j)[i] + k + (coupling.shift.empty() ? 0 : coupling.shift.step(j)[i]);
        const double c = coupling.control.step(j)[i] + k * gain;
        const double o = coupling.observation.step(j)[i];
        *pivot = {a, k, c, o, 1 / (a * a + o * c)};
        gain = c * k * pivot->inverse;
      }
    }
    const auto line_of = [&](const Vector& v, LocalIndex i, double* line) {
      for (int j = 0; j < operators_.steps; ++j) line[j] = v.empty() ? 0 : v.step(j)[i];
    };
    couplings_.resize(3 * pivots_.size());
    for (LocalIndex i = 0; i < pattern_.n_rows(); ++i) {
      line_of(coupling.control, i, couplings_.data() + coupling_start(i, 0));
      line_of(coupling.observation, i, couplings_.data() + coupling_start(i, 1));
      line_of(coupling.shift, i, couplings_.data() + coupling_start(i, 2));
    }
  }

  void smooth(const CoupledSystem& system, BlockVector& x) const override {
    const LocalIndex n = pattern_.n_rows();
    const Vector none;
    rhs_.load(system.state_rhs, 0, 0, n);
    rhs_.load(system.adjoint_rhs, 1, 0, n);
    for (int field = 0; field < 2; ++field) {
      if (!x.empty()) x[field].update_ghosts();
      x_.load(x.empty() ? none : x[field], field, 0, operators_.layout()->n_local());
    }
    Lines residual(1, operators_.steps);
    for (const bool forward : {true, false})
      for (LocalIndex count = 0; count < n; ++count) {
        const LocalIndex i = forward ? count : n - 1 - count;
        if (!is_free_[i]) continue;
        find_residual(i, residual.of(0, 0), residual.of(0, 1));
        correct(i, residual.of(0, 0), residual.of(0, 1));
      }
    x = x_.owned_fields(operators_);
  }

  BlockVector smooth_for_residual(const CoupledSystem& system, BlockVector& x) const override {
    smooth(system, x);
    for (int field = 0; field < 2; ++field) {
      x[field].update_ghosts();
      x_.load(x[field], field, pattern_.n_rows(), operators_.layout()->n_local());
    }
    for (LocalIndex i = 0; i < pattern_.n_rows(); ++i)
      find_residual(i, rhs_.of(i, 0), rhs_.of(i, 1));
    BlockVector residual = rhs_.owned_fields(operators_);
    for (Vector& field : residual) operators_.clear_dirichlet(field);
    return residual;
  }

 private:
  void store_links(int step) {
    const auto store = [&](const SparseMatrix& matrix, double factor, double Link::*member) {
      const std::vector<double> values = matrix.csr_values();
      for (std::size_t k = 0; k < values.size(); ++k)
        links_[k * diagonal_.steps() + step].*member = factor * values[k];
    };
    const StepMatrices& m = operators_.at(step);
    const double rate = operators_.inverse_step_length;
    store(*m.implicit.plain, 1, &Link::implicit);
    store(*m.implicit.transposed, 1, &Link::implicit_transposed);
    store(*m.capacity.plain, rate, &Link::capacity);
    store(*operators_.at(std::min(step + 1, operators_.steps - 1)).capacity.transposed, rate,
          &Link::capacity_transposed);
  }

  // SUPG rows are not diagonally dominant, and Gauss-Seidel diverges with their own diagonal. A
  // symmetric row keeps its own, with half of the couplings to other ranks.
  void store_diagonal(int step) {
    const MatrixPair& stiffness = operators_.at(step).stiffness;
    const std::vector<double> plain = stiffness.plain->csr_values();
    const std::vector<double> transposed = stiffness.transposed->csr_values();
    for (LocalIndex i = 0; i < pattern_.n_rows(); ++i)
      for (std::size_t k = pattern_.row_start[i]; k < pattern_.row_start[i + 1]; ++k) {
        const LocalIndex j = pattern_.columns[k];
        const double share = !stiffness.is_symmetric() ? 0.7
                             : j == i                  ? 1
                             : j >= pattern_.n_rows()  ? 0.5
                                                       : 0;
        diagonal_.step(step)[i] += share * (std::abs(plain[k]) + std::abs(transposed[k])) / 2;
      }
  }

  std::size_t coupling_start(LocalIndex node, int which) const {
    return (3 * static_cast<std::size_t>(node) + which) * operators_.steps;
  }

  void find_residual(LocalIndex i, double* r, double* s) const {
    simd_for(operators_.steps,
             [r, s, f = rhs_.of(i, 0), g = rhs_.of(i, 1), y = x_.of(i, 0), p = x_.of(i, 1),
              c = &couplings_[coupling_start(i, 0)], o = &couplings_[coupling_start(i, 1)],
              e = &couplings_[coupling_start(i, 2)]](std::size_t j) {
               r[j] = f[j] + c[j] * p[j] - e[j] * y[j];
               s[j] = g[j] - o[j] * y[j] - e[j] * p[j];
             });
    (diagonal_.steps() > 1 ? subtract_links<true> : subtract_links<false>)(pattern_, links_.data(),
                                                                           i, x_, r, s);
  }

  /// Solves the node's own system for the residual (r, s), which is used up.
  void correct(LocalIndex i, double* r, double* s) const {
    const int steps = operators_.steps;
    const Pivot* const pivots = &pivots_[static_cast<std::size_t>(i) * steps];
    double earlier = 0;
    for (int j = 0; j < steps; ++j) {
      const Pivot& v = pivots[j];
      const double own = v.inverse * (v.diagonal * r[j] + v.control * s[j]);
      s[j] = v.inverse * (v.diagonal * s[j] - v.observation * (r[j] + v.memory * earlier));
      r[j] = earlier = own + v.inverse * v.diagonal * v.memory * earlier;
    }
    double* const y = x_.of(i, 0);
    double* const p = x_.of(i, 1);
    double later = 0;
    for (int j = steps - 1; j >= 0; --j) {
      const Pivot& v = pivots[j];
      y[j] += r[j] + v.control * v.memory * v.inverse * later;
      p[j] += later = s[j] + v.diagonal * v.memory * v.inverse * later;
    }
  }

  const Operators& operators_;

  CsrPattern pattern_;
  std::vector<bool> is_free_;
  Vector diagonal_;
  std::vector<Link> links_;
  std::vector<Pivot> pivots_;
  /// For each node the lines of C, O and E
  std::vector<double> couplings_;
  mutable Lines x_;
  mutable Lines rhs_;
};

}  // namespace

std::unique_ptr<Smoother> make_line_gauss_seidel_smoother(const Operators& operators) {
  return std::make_unique<LineGaussSeidelSmoother>(operators);
}

}  // namespace spoc
