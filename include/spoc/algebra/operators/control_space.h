#pragma once

#include "spoc/algebra/operators/deferred_rows.h"

namespace spoc {

/// Where the control lives. Its entries need not be the nodes of the state.
struct ControlSpace {
  /// The mass matrix M and its row sums W, with M <= W <= lumping_factor * M.
  MatrixPointer mass;
  Vector weights;
  double lumping_factor = 1;
  int steps = 1;
  double step_length = 1;

  const RunPattern& pattern() const { return mass->pattern(); }
  const std::shared_ptr<const Layout>& layout() const { return pattern().layout(); }
  Vector zeros() const { return {layout(), steps}; }
  double norm(const Vector& v) const { return weighted_norm(v, weights); }
  double inner(const Vector& a, const Vector& b) const { return weighted_dot(a, b, weights); }

  /// W^-1 times the rows that `add_rows(block, step, sums)` adds up.
  template <class AddRows>
  Vector per_weight(std::initializer_list<const Vector*> inputs, AddRows add_rows) const {
    return collect_rows_on(
        pattern(), steps, inputs, [&](const RowBlock& block, int step, BlockValues& sums) {
          add_rows(block, step, sums);
          simd_for(block.size,
                   [&sums, w = weights.step(0) + block.first](std::size_t i) { sums[i] /= w[i]; });
        });
  }

  /// W^-1 M u
  Vector smoothed(const Vector& u) const {
    return per_weight({&u}, [&](const RowBlock& block, int step, BlockValues& sums) {
      mass->add_product(block, 1, u.step(step), sums);
    });
  }
};

}  // namespace spoc
