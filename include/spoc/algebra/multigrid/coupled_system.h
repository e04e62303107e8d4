#pragma once

#include "spoc/algebra/linear/fused_rows.h"
#include "spoc/algebra/operators/operators.h"

namespace spoc {

/// The diagonal blocks of the coupled system for state and adjoint,
///     [ A + E    -C     ] [ y ]
///     [   O    A^T + E  ] [ p ].
/// Each vector has one step or all of them; an empty `shift` is zero.
struct Coupling {
  Vector control;      // C
  Vector observation;  // O
  Vector shift;        // E
  /// The part of O that comes from bounds and kinks of the state, with all steps. If it is given,
  /// the coupled cycle solves exactly where it is large.
  Vector stiff = {};
  /// Whether the caller does that on the finest level
  bool has_outer_patch = false;
};

/// An approximate inverse of the coupled system: a fixed linear map between two updates.
class CoupledPreconditioner {
 public:
  virtual ~CoupledPreconditioner() = default;

  virtual void update(Coupling coupling) = 0;
  /// Returns (y, p), zero at Dirichlet nodes. The coupled cycle takes an empty vector for zero.
  virtual BlockVector apply(const Vector& state_rhs, const Vector& adjoint_rhs) const = 0;
  /// Whether one application can be trusted to remove most of the error.
  virtual bool is_contraction() const { return false; }
  /// The nodes times steps of all levels on which it would solve exactly for `coupling.stiff`
  virtual double stiff_size(const Coupling& /*coupling*/) const { return 0; }
  /// Solves a larger part directly from the next update on, if that is cheap or takes at most so
  /// many operations; returns whether it will.
  virtual bool enlarge_coarsest_level(double /*most_operations*/) { return false; }
  /// Takes the last enlargement back, from the next update on.
  virtual void undo_enlargement() {}
};

/// The coupled system of one level with its right-hand side.
struct CoupledSystem {
  const Operators& operators;
  const Coupling& coupling;
  const Vector& state_rhs;
  const Vector& adjoint_rhs;

  /// The residual of x = (y, p), zero at Dirichlet nodes. Here and below, an empty x is zero.
  BlockVector residual(const BlockVector& x) const;

  /// Calls `finish(row, r, s)` with the two residuals of each row of a block, Dirichlet rows too.
  template <class Finish>
  void for_each_residual(const RowBlock& block, int step, const BlockVector& x,
                         Finish finish) const {
    const auto rows = [&](const Vector& v) {
      return v.empty() ? zero_rows.data() : v.step(step) + block.first;
    };
    const double* const f = rows(state_rhs);
    const double* const g = rows(adjoint_rhs);
    if (x.empty()) return simd_for(block.size, [=](std::size_t i) { finish(i, f[i], g[i]); });

    const auto add_coupling = [=, y = rows(x[0]), p = rows(x[1]), c = rows(coupling.control),
                               o = rows(coupling.observation), e = rows(coupling.shift)](
                                  std::size_t i, double state_product, double adjoint_product) {
      finish(i, f[i] + c[i] * p[i] - e[i] * y[i] - state_product,
             g[i] - o[i] * y[i] - e[i] * p[i] - adjoint_product);
    };
    const MatrixPair& implicit = operators.at(step).implicit;
    const Product state{implicit.plain.get(), x[0].step(step)};
    const Product adjoint{implicit.transposed.get(), x[1].step(step)};
    if (operators.steps == 1)
      return for_each_row<2>(block, {state, adjoint},
                             [=](std::size_t i, const std::array<double, 2>& sums) {
                               add_coupling(i, sums[0], sums[1]);
                             });

    // The first and the last step have one neighbour; the other gets the weight 0.
    const int before = std::max(step - 1, 0);
    const int after = std::min(step + 1, operators.steps - 1);
    const double past = (step - before) * operators.inverse_step_length;
    const double future = (after - step) * operators.inverse_step_length;
    for_each_row<4>(
        block,
        {state, adjoint, Product{operators.at(step).capacity.plain.get(), x[0].step(before)},
         Product{operators.at(after).capacity.transposed.get(), x[1].step(after)}},
        [=](std::size_t i, const std::array<double, 4>& sums) {
          add_coupling(i, sums[0] - past * sums[2], sums[1] - future * sums[3]);
        });
  }

  /// Calls `body(block)` for all blocks, with the ghosts of x refreshed.
  template <class Body>
  void for_each_block(const BlockVector& x, Body body) const {
    if (x.empty())
      operators.pattern->for_each_block({}, body);
    else
      operators.pattern->for_each_block({&x.front(), &x[1]}, body);
  }
};

}  // namespace spoc
