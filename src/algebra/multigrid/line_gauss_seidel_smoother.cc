#include <cmath>

#include "spoc/algebra/linear/packets.h"
#include "spoc/algebra/multigrid/smoother.h"

namespace spoc {
namespace {

/// Some fields by node, field and step. So the work on a pair of nodes runs along the steps, which
/// are padded with zeros to whole packets.
struct Lines {
  Lines(LocalIndex n_nodes, int n_steps, int n_fields)
      : steps(n_steps),
        width(padded_to_packets(n_steps)),
        stride(n_fields * width),
        values(stride * n_nodes) {}

  double* of(LocalIndex node, int field) { return values.data() + node * stride + field * width; }

  /// Of the nodes [first, end); an empty vector is zero.
  void load(const Vector& v, int field, LocalIndex first, LocalIndex end) {
    in_tiles(first, end, [&](int step, LocalIndex start, LocalIndex stop) {
      const double* const given = v.empty() ? nullptr : v.step(step);
      for (LocalIndex i = start; i < stop; ++i)
        of(i, field)[step] = given != nullptr ? given[i] : 0;
    });
  }

  BlockVector owned_fields(const Operators& operators) {
    BlockVector fields = operators.uninitialized(2);
    in_tiles(0, fields[0].n_owned(), [&](int step, LocalIndex start, LocalIndex stop) {
      for (int field = 0; field < 2; ++field) {
        double* const out = fields[field].step(step);
        for (LocalIndex i = start; i < stop; ++i) out[i] = of(i, field)[step];
      }
    });
    return fields;
  }

  /// A tile's lines stay in the cache while all steps pass over them.
  template <class Body>
  void in_tiles(LocalIndex first, LocalIndex end, Body body) const {
    constexpr LocalIndex tile = 32;
    for (LocalIndex start = first; start < end; start += tile)
      for (int step = 0; step < steps; ++step) body(step, start, std::min(end, start + tile));
  }

  int steps;
  std::ptrdiff_t width;
  std::ptrdiff_t stride;
  std::vector<double> values;
};

/// The entries of the implicit matrix and of the capacity over tau, for one of the two equations.
/// If they vary, each is a line, with the value that multiplies the field at that step.
struct Links {
  std::ptrdiff_t length = 1;
  std::vector<double> values = {};
};

/// The products of a node's row of both matrices with all steps of a field.
template <bool varies>
void multiply_links(const CsrPattern& pattern, const Links& links, LocalIndex node, Lines& x,
                    int field, double* implicit, double* capacity) {
  const double* const lines = x.of(0, field);
  for_packet_groups(x.width, [&](std::ptrdiff_t first, auto count) {
    constexpr std::ptrdiff_t n = decltype(count)::value;
    Packet sums[2][n] = {};  // NOLINT(*-c-arrays): std::array would drop the vector attribute
    for (std::size_t k = pattern.row_start[node]; k < pattern.row_start[node + 1]; ++k) {
      const double* const line = lines + pattern.columns[k] * x.stride + first;
      const double* const entries =
          links.values.data() + (varies ? 2 * k * x.width + first : 2 * k);
#pragma GCC unroll 5
      for (std::ptrdiff_t g = 0; g < n; ++g) {
        const Packet values = *packet_at(line + 4 * g);
        if constexpr (varies) {
          sums[0][g] += *packet_at(entries + 4 * g) * values;
          sums[1][g] += *packet_at(entries + x.width + 4 * g) * values;
        } else {
          sums[0][g] += entries[0] * values;
          sums[1][g] += entries[1] * values;
        }
      }
    }
#pragma GCC unroll 5
    for (std::ptrdiff_t g = 0; g < n; ++g) {
      *packet_at(implicit + first + 4 * g) = sums[0][g];
      *packet_at(capacity + first + 4 * g) = sums[1][g];
    }
  });
}

/// Sweeps over the nodes forwards and backwards, with the ghosts as they were before.
class LineGaussSeidelSmoother : public Smoother {
 public:
  explicit LineGaussSeidelSmoother(const Operators& operators)
      : operators_(operators),
        pattern_(operators.pattern->to_csr()),
        is_free_(pattern_.n_rows(), true),
        diagonal_(operators.layout(), static_cast<int>(operators.step_matrices.size())),
        own_(pattern_.n_rows(), operators.steps, n_own_lines),
        shifts_(0, operators.steps, 1),
        x_(operators.layout()->n_local(), operators.steps, 2),
        rhs_(pattern_.n_rows(), operators.steps, 2),
        work_(n_work_lines, operators.steps, 1) {
    for (const LocalIndex node : operators.dirichlet_nodes) is_free_[node] = false;
    const MatrixPair& capacity = operators.at(0).capacity;
    links_.push_back(links_of(&MatrixPair::plain));
    if (varies() || !operators.is_symmetric_in_space() || !capacity.is_symmetric())
      links_.push_back(links_of(&MatrixPair::transposed));
    for (int step = 0; step < diagonal_.steps(); ++step) store_diagonal(step);
  }

  void update(const Coupling& coupling) override {
    const LocalIndex n = pattern_.n_rows();
    own_.load(coupling.control, control, 0, n);
    own_.load(coupling.observation, observation, 0, n);
    shifts_ = Lines(coupling.shift.empty() ? 0 : n, operators_.steps, 1);
    if (!coupling.shift.empty()) shifts_.load(coupling.shift, 0, 0, n);
    for (LocalIndex i = 0; i < n; ++i) {
      find_diagonals(i);
      const double* const a = work(diagonal);
      const double* const k = work(memory);
      // y_(j-1) follows p_j by k_j times this.
      double gain = 0;
      for (int j = 0; j < operators_.steps; ++j) {
        const double c = own_.of(i, gathered_control)[j] =
            own_.of(i, control)[j] + k[j] * k[j] * gain;
        own_.of(i, inverse)[j] = 1 / (a[j] * a[j] + own_.of(i, observation)[j] * c);
        gain = c * own_.of(i, inverse)[j];
      }
    }
  }

  void smooth(const CoupledSystem& system, BlockVector& x) const override {
    rhs_.load(system.state_rhs, 0, 0, pattern_.n_rows());
    rhs_.load(system.adjoint_rhs, 1, 0, pattern_.n_rows());
    if (x.empty()) std::fill(x_.values.begin(), x_.values.end(), 0);
    for (int field = 0; field < 2 && !x.empty(); ++field) {
      x[field].update_ghosts();
      x_.load(x[field], field, 0, operators_.layout()->n_local());
    }
    sweep();
    x = x_.owned_fields(operators_);
  }

  BlockVector smooth_for_residual(const CoupledSystem& system, BlockVector& x) const override {
    smooth(system, x);
    for (int field = 0; field < 2; ++field) {
      x[field].update_ghosts();
      x_.load(x[field], field, pattern_.n_rows(), operators_.layout()->n_local());
    }
    replace_rhs_by_residual();
    BlockVector residual = rhs_.owned_fields(operators_);
    for (Vector& field : residual) operators_.clear_dirichlet(field);
    return residual;
  }

 private:
  /// C and O; and of the elimination that LineStep describes, C with what the earlier steps add to
  /// it, and 1 / (diagonal^2 + O C)
  enum OwnLine : std::uint8_t { control, observation, gathered_control, inverse, n_own_lines };
  /// A line that is read a step before or after its ends lies beside one that stays 0.
  enum WorkLine : std::uint8_t {
    state_from_earlier,
    adjoint_from_earlier,
    state_from_later,
    adjoint_from_later,
    state_implicit,
    adjoint_implicit,
    state_residual,
    adjoint_residual,
    diagonal,
    memory,
    zeros,
    state_capacity,
    adjoint_capacity,
    last_zeros,
    n_work_lines
  };

  double* work(WorkLine line) const { return work_.of(line, 0); }
  bool varies() const { return diagonal_.steps() > 1; }

  /// The state at a step meets the capacity of the next, and the adjoint that of its own.
  Links links_of(MatrixPointer MatrixPair::*which) const {
    Links links{varies() ? x_.width : 1};
    links.values.resize(2 * pattern_.columns.size() * links.length);
    for (int step = 0; step < diagonal_.steps(); ++step) {
      const int next =
          which == &MatrixPair::plain ? std::min(step + 1, operators_.steps - 1) : step;
      const std::vector<double> implicit = (operators_.at(step).implicit.*which)->csr_values();
      const std::vector<double> capacity = (operators_.at(next).capacity.*which)->csr_values();
      for (std::size_t k = 0; k < implicit.size(); ++k) {
        links.values[2 * k * links.length + step] = implicit[k];
        links.values[(2 * k + 1) * links.length + step] =
            operators_.inverse_step_length * capacity[k];
      }
    }
    return links;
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

  const double* shift_of(LocalIndex i) const {
    return shifts_.values.empty() ? work(zeros) : shifts_.of(i, 0);
  }

  /// Of the node's own system, with the lumped capacity
  void find_diagonals(LocalIndex i) const {
    double* const a = work(diagonal);
    double* const k = work(memory);
    const double* const e = shift_of(i);
    const auto find = [&, rate = operators_.inverse_step_length](auto step_of) {
      for (int j = 0; j < operators_.steps; ++j) {
        k[j] = rate * operators_.lumped_capacity(step_of(j))[i];
        a[j] = diagonal_.step(step_of(j))[i] + k[j] + e[j];
      }
    };
    if (varies()) return find([](int j) { return j; });
    const double held = operators_.inverse_step_length * operators_.lumped_capacity(0)[i];
    for_steps([=, d = diagonal_[i] + held](std::ptrdiff_t j) {
      k[j] = held;
      a[j] = d + e[j];
    });
  }

  template <class Body>
  void for_steps(Body body) const {
    const std::ptrdiff_t steps = x_.steps;
    SPOC_INDEPENDENT_ITERATIONS
    for (std::ptrdiff_t j = 0; j < steps; ++j) body(j);
  }

  void find_residual(LocalIndex i, double* r, double* s) const {
    const auto multiply = [&](int field, WorkLine implicit, WorkLine capacity) {
      const Links& links = field == 0 ? links_.front() : links_.back();
      if (varies())
        multiply_links<true>(pattern_, links, i, x_, field, work(implicit), work(capacity));
      else
        multiply_links<false>(pattern_, links, i, x_, field, work(implicit), work(capacity));
    };
    multiply(0, state_implicit, state_capacity);
    multiply(1, adjoint_implicit, adjoint_capacity);
    for_steps([r, s, f = rhs_.of(i, 0), g = rhs_.of(i, 1), y = x_.of(i, 0), p = x_.of(i, 1),
               c = own_.of(i, control), o = own_.of(i, observation), e = shift_of(i),
               ay = work(state_implicit), ap = work(adjoint_implicit),
               earlier = work(state_capacity) - 1,
               later = work(adjoint_capacity) + 1](std::ptrdiff_t j) {
      r[j] = f[j] + c[j] * p[j] - e[j] * y[j] - ay[j] + earlier[j];
      s[j] = g[j] - o[j] * y[j] - e[j] * p[j] - ap[j] + later[j];
    });
  }

  /// Solves the node's own system for the residual (r, s), which is used up. Only two products in
  /// each step wait for the one before.
  void correct(LocalIndex i, double* r, double* s) const {
    find_diagonals(i);
    double* const y_earlier = work(state_from_earlier);
    double* const p_earlier = work(adjoint_from_earlier);
    double* const y_later = work(state_from_later);
    double* const p_later = work(adjoint_from_later);
    for_steps([=, a = work(diagonal), k = work(memory), c = own_.of(i, gathered_control),
               o = own_.of(i, observation), v = own_.of(i, inverse)](std::ptrdiff_t j) {
      const double state = v[j] * (a[j] * r[j] + c[j] * s[j]);
      s[j] = v[j] * (a[j] * s[j] - o[j] * r[j]);
      r[j] = state;
      y_earlier[j] = a[j] * k[j] * v[j];
      p_earlier[j] = o[j] * k[j] * v[j];
      y_later[j] = c[j] * k[j + 1] * v[j];
      p_later[j] = a[j] * k[j + 1] * v[j];
    });
    const int steps = operators_.steps;
    double earlier = 0;
    for (int j = 0; j < steps; ++j) {
      s[j] -= p_earlier[j] * earlier;
      r[j] = earlier = r[j] + y_earlier[j] * earlier;
    }
    double* const y = x_.of(i, 0);
    double* const p = x_.of(i, 1);
    double later = 0;
    for (int j = steps - 1; j >= 0; --j) {
      y[j] += r[j] + y_later[j] * later;
      p[j] += later = s[j] + p_later[j] * later;
    }
  }

  SPOC_VECTORIZED void sweep() const {
    const LocalIndex n = pattern_.n_rows();
    for (LocalIndex count = 0; count < 2 * n; ++count) {
      const LocalIndex i = count < n ? count : 2 * n - 1 - count;
      if (!is_free_[i]) continue;
      find_residual(i, work(state_residual), work(adjoint_residual));
      correct(i, work(state_residual), work(adjoint_residual));
    }
  }

  SPOC_VECTORIZED void replace_rhs_by_residual() const {
    for (LocalIndex i = 0; i < pattern_.n_rows(); ++i)
      find_residual(i, rhs_.of(i, 0), rhs_.of(i, 1));
  }

  const Operators& operators_;
  CsrPattern pattern_;
  std::vector<bool> is_free_;
  Vector diagonal_;
  /// For the state, and for the adjoint unless those serve it too
  std::vector<Links> links_;
  mutable Lines own_;
  /// E; without nodes if it is 0
  mutable Lines shifts_;
  mutable Lines x_;
  mutable Lines rhs_;
  mutable Lines work_;
};

}  // namespace

std::unique_ptr<Smoother> make_line_gauss_seidel_smoother(const Operators& operators) {
  return std::make_unique<LineGaussSeidelSmoother>(operators);
}

}  // namespace spoc
