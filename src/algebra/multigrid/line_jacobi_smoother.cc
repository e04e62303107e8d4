#include <cmath>

#include "spoc/algebra/multigrid/smoother.h"
#include "spoc/algebra/multigrid/time_line.h"

namespace spoc {
namespace {

/// The share of the absolute row sum that stands for the stiffness matrix; above 1/2 the
/// iteration converges for every symmetric positive definite one.
constexpr double row_sum_share = 0.6;

class LineJacobiSmoother : public Smoother {
 public:
  explicit LineJacobiSmoother(const Operators& operators)
      : diagonal_(operators.layout(), static_cast<int>(operators.step_matrices.size())),
        memory_(Vector::zeros_like(diagonal_)) {
    for (int step = 0; step < diagonal_.steps(); ++step) {
      const Vector sums = operators.at(step).stiffness.plain->absolute_row_sums();
      std::copy_n(sums.step(0), sums.n_owned(), diagonal_.step(step));
      std::copy_n(operators.lumped_capacity(step).step(0), sums.n_owned(), memory_.step(step));
    }
    diagonal_.scale(row_sum_share);
    memory_.scale(operators.inverse_step_length);
  }

  void update(const Coupling& coupling) override {
    shifted_diagonal_ = Vector();
    if (coupling.shift.empty()) return;
    shifted_diagonal_ = coupling.shift;
    for (int step = 0; step < shifted_diagonal_.steps(); ++step)
      for (LocalIndex i = 0; i < diagonal_.n_owned(); ++i)
        shifted_diagonal_.step(step)[i] += diagonal_.step(step)[i];
  }

  void smooth(const CoupledSystem& system, BlockVector& x) const override {
    for (int sweep = 0; sweep < 2; ++sweep) {
      BlockVector next = system.operators.uninitialized(2);
      if (system.operators.inverse_step_length == 0)
        sweep_nodes(system, x, next);
      else
        sweep_lines(system, x, next);
      // A node's correction depends on its own residual alone, so these are all that is wrong.
      for (Vector& field : next) system.operators.clear_dirichlet(field);
      x = std::move(next);
    }
  }

 private:
  /// The LineSteps of a block.
  struct Eliminated {
    BlockValues y, p, y_gain, p_gain;
  };

  const Vector& diagonal() const {
    return shifted_diagonal_.empty() ? diagonal_ : shifted_diagonal_;
  }

  const double* rows_of(const BlockVector& x, int field, const RowBlock& block, int step) const {
    return x.empty() ? zero_rows.data() : x[field].step(step) + block.first;
  }

  /// The steady case, which needs no second pass.
  void sweep_nodes(const CoupledSystem& system, const BlockVector& x, BlockVector& next) const {
    system.for_each_block(x, [&](const RowBlock& block) {
      const auto rows = [&](auto& v) { return v.step(0) + block.first; };
      system.for_each_residual(block, 0, x,
                               [d = rows(diagonal()), c = rows(system.coupling.control),
                                o = rows(system.coupling.observation), y = rows_of(x, 0, block, 0),
                                p = rows_of(x, 1, block, 0), next_y = rows(next[0]),
                                next_p = rows(next[1])](std::size_t i, double r, double s) {
                                 const LineStep change =
                                     LineStep::eliminate(d[i], 0, c[i], o[i], r, s, 0, 0);
                                 next_y[i] = y[i] + change.y;
                                 next_p[i] = p[i] + change.p;
                               });
    });
  }

  void sweep_lines(const CoupledSystem& system, const BlockVector& x, BlockVector& next) const {
    // Entry j + 1 belongs to step j; the first and the last stay zero.
    const int steps = system.operators.steps;
    lines_.resize(steps + 2);
    system.for_each_block(x, [&](const RowBlock& block) {
      for (int step = 0; step < steps; ++step) {
        const auto rows = [&](const Vector& v) { return v.step(step) + block.first; };
        system.for_each_residual(
            block, step, x,
            [&now = lines_[step + 1], &before = lines_[step], d = rows(diagonal()),
             k = rows(memory_), c = rows(system.coupling.control),
             o = rows(system.coupling.observation)](std::size_t i, double r, double s) {
              const LineStep line =
                  LineStep::eliminate(d[i], k[i], c[i], o[i], r, s, before.y[i], before.y_gain[i]);
              now.y[i] = line.y;
              now.p[i] = line.p;
              now.y_gain[i] = line.y_gain;
              now.p_gain[i] = line.p_gain;
            });
      }
      for (int step = steps - 1; step >= 0; --step)
        simd_for(block.size, [&now = lines_[step + 1], &later = lines_[step + 2],
                              y = rows_of(x, 0, block, step), p = rows_of(x, 1, block, step),
                              next_y = next[0].step(step) + block.first,
                              next_p = next[1].step(step) + block.first](std::size_t i) {
          now.p[i] += now.p_gain[i] * later.p[i];
          next_y[i] = y[i] + now.y[i] + now.y_gain[i] * later.p[i];
          next_p[i] = p[i] + now.p[i];
        });
    });
  }

  Vector diagonal_;
  Vector shifted_diagonal_;
  /// The lumped capacity over tau
  Vector memory_;
  mutable std::vector<Eliminated> lines_;
};

}  // namespace

std::unique_ptr<Smoother> make_line_jacobi_smoother(const Operators& operators) {
  return std::make_unique<LineJacobiSmoother>(operators);
}

bool suits_jacobi(const Operators& operators) {
  // Convection shows as a skew part, stretched cells as positive off-diagonal entries. Both
  // measures are 0 for the Laplacian on cubes; the limit is a cell Peclet number near 0.7 or an
  // aspect ratio near 2.5.
  constexpr double limit = 0.3;
  constexpr double tolerated_share = 0.02;
  for (const StepMatrices& step : operators.step_matrices) {
    const MatrixPair& a = step.stiffness;
    Vector excess = a.plain->row_sums(*a.transposed, [](double ij, double ji, bool on_diagonal) {
      return on_diagonal ? -limit * ij : std::abs(ij - ji) / 2 + std::max(0.0, (ij + ji) / 2);
    });
    operators.clear_dirichlet(excess);
    const double count = sum_over_entries(
        excess, [&](std::size_t k, std::size_t) { return excess[k] > 0 ? 1.0 : 0.0; });
    if (count > tolerated_share * static_cast<double>(operators.layout()->n_global())) return false;
  }
  return true;
}

}  // namespace spoc
