#include "spoc/algebra/operators/operators.h"

#include "spoc/algebra/operators/time_scheme.h"

namespace spoc {

void add_diagonal_rows(const Vector& diagonal, const RowBlock& block, int step, double factor,
                       const Vector& x, BlockValues& sums) {
  if (diagonal.empty()) return;
  simd_for(block.size,
           [&sums, factor, d = diagonal.step(step) + block.first,
            v = x.step(step) + block.first](std::size_t i) { sums[i] += factor * d[i] * v[i]; });
}

Vector Operators::with_added_reaction(Vector shift) const {
  if (shift.empty()) return added_reaction;
  if (added_reaction.empty()) return shift;
  shift = std::move(shift).with_steps(steps);
  shift.add(1, added_reaction);
  return shift;
}

GlobalIndex Operators::n_free_nodes() const {
  return layout()->n_global() -
         static_cast<GlobalIndex>(comm().sum(static_cast<double>(dirichlet_nodes.size())));
}

BlockVector Operators::uninitialized(std::size_t blocks) const {
  BlockVector result;
  for (std::size_t block = 0; block < blocks; ++block) result.push_back(uninitialized());
  return result;
}

double Operators::memory_weight(int step, int back) const {
  if (!has_two_stages) return back == 1 ? -inverse_step_length : 0;
  return inverse_step_length * (two_stages::derivative[step % 2][back] / 2 - (back == 0 ? 1 : 0));
}

double Operators::initial_weight(int step) const {
  double weight = 0;
  for (int back = step + 1; !is_periodic && back <= memory_depth(); ++back)
    weight -= memory_weight(step, back);
  return weight;
}

// A residual r in a row with a penalty stands for a change of the control by r / (penalty W_u).
Vector Operators::state_row_weights() const {
  if (boundary_penalty == 0) return weights;
  const Vector areas = controls->mass->row_sums();
  return make_vector(weights, [&](std::size_t i, std::size_t) {
    return areas[i] > 0 ? boundary_penalty * boundary_penalty * areas[i] / control_density
                        : weights[i];
  });
}

void Operators::add_state_rows(const RowBlock& block, int step, double factor, const Vector& y,
                               BlockValues& sums) const {
  at(step).implicit.plain->add_product(block, factor, y.step(step), sums);
  add_diagonal_rows(added_reaction, block, step, factor, y, sums);
  for_each_memory(step, [&](int earlier, double weight, const SparseMatrix& capacity) {
    capacity.add_product(block, factor * weight, y.step(earlier), sums);
  });
}

void Operators::add_adjoint_rows(const RowBlock& block, int step, double factor, const Vector& p,
                                 BlockValues& sums) const {
  at(step).implicit.transposed->add_product(block, factor, p.step(step), sums);
  add_diagonal_rows(added_reaction, block, step, factor, p, sums);
  for (int ahead = 0; ahead <= memory_depth() && (is_periodic || step + ahead < steps); ++ahead) {
    const int later = (step + ahead) % steps;
    if (const double weight = memory_weight(later, ahead); weight != 0)
      at(later).capacity_of(ahead).transposed->add_product(block, factor * weight, p.step(later),
                                                           sums);
  }
}

DeferredRows Operators::state_hessian_rows(const Vector& y) const {
  DeferredRows tracking = observation->hessian_rows(y);
  if (added_hessian.empty()) return tracking;
  return {tracking.input,
          [this, tracking, &y](const RowBlock& block, int step, double factor, BlockValues& sums) {
            tracking.add(block, step, factor, sums);
            add_diagonal_rows(added_hessian, block, step, factor, y, sums);
          }};
}

Vector Operators::lumped_state_hessian() const {
  Vector diagonal = observation->lumped_hessian();
  if (added_hessian.empty()) return diagonal;
  diagonal = std::move(diagonal).with_steps(steps);
  diagonal.add(1, added_hessian);
  return diagonal;
}

Vector Operators::tracking_weights() const {
  Vector result = weights;
  if (tracking_density == 1) return result;
  result.scale(tracking_density);
  const Vector observed = observation->lumped_hessian();
  for (int step = 0; step < observed.steps(); ++step)
    for (LocalIndex i = 0; i < result.n_owned(); ++i)
      result[i] = std::max(result[i], observed.step(step)[i]);
  return result;
}

Vector Operators::free_node_mask() const {
  Vector mask(layout(), 1, 1);
  clear_dirichlet(mask);
  mask.update_ghosts();
  return mask;
}

void Operators::clear_dirichlet(const RowBlock& block, double* rows) const {
  auto node = std::lower_bound(dirichlet_nodes.begin(), dirichlet_nodes.end(), block.first);
  for (; node != dirichlet_nodes.end() && *node < block.first + block.size; ++node)
    rows[*node - block.first] = 0;
}

void Operators::clear_dirichlet(Vector& v) const {
  for (int step = 0; step < v.steps(); ++step)
    for (const LocalIndex node : dirichlet_nodes) v.step(step)[node] = 0;
}

Vector Operators::state_product(const Vector& y) const {
  return collect_rows({&y}, [&](const RowBlock& block, int step, BlockValues& sums) {
    add_state_rows(block, step, 1, y, sums);
    clear_dirichlet(block, sums.data());
  });
}

Vector Operators::adjoint_product(const Vector& p) const {
  return collect_rows({&p}, [&](const RowBlock& block, int step, BlockValues& sums) {
    add_adjoint_rows(block, step, 1, p, sums);
    clear_dirichlet(block, sums.data());
  });
}

Vector Operators::free_rows(const DeferredRows& rows) const {
  return collect_rows({rows.input}, [&](const RowBlock& block, int step, BlockValues& sums) {
    rows.add(block, step, 1, sums);
    clear_dirichlet(block, sums.data());
  });
}

Vector Operators::control_adjoint(const Vector& p) const {
  const DeferredRows rows = actuation->transposed_rows(p);
  return controls->per_weight(
      {rows.input},
      [&](const RowBlock& block, int step, BlockValues& sums) { rows.add(block, step, 1, sums); });
}

// Once the initial state is out of reach, the capacity terms of a constant state cancel.
Vector Operators::constant_response() const {
  if (is_tangent) return state_product(Vector(layout(), steps, 1));
  Vector rows = zeros();
  for (int step = 0; step < steps; ++step)
    if (const Vector& sums = at(step).stiffness_row_sums; !sums.empty())
      std::copy_n(sums.step(0), rows.n_owned(), rows.step(step));
  for (int step = 0; step < std::min(memory_depth(), steps); ++step) {
    const Vector stored = at(step).capacity.plain->row_sums();
    for (LocalIndex i = 0; i < rows.n_owned(); ++i)
      rows.step(step)[i] += initial_weight(step) * stored[i];
  }
  clear_dirichlet(rows);
  return rows;
}

}  // namespace spoc
