#pragma once

#include <array>
#include <cstdlib>
#include <initializer_list>
#include <memory>
#include <utility>
#include <vector>

#include "spoc/algebra/linear/layout.h"
#include "spoc/base/vectorize.h"

namespace spoc {

/// Nodal values at each of a number of time steps, stored step after step.
/// The ghost entries are a cache: whoever reads them refreshes them first, on a const vector too.
class Vector {
 public:
  Vector() = default;
  Vector(std::shared_ptr<const Layout> layout, int steps, double value = 0);
  Vector(const Vector& other);
  Vector(Vector&&) noexcept = default;
  Vector& operator=(const Vector& other);
  Vector& operator=(Vector&&) noexcept = default;
  ~Vector() = default;

  /// For results that are written in full before they are read.
  static Vector uninitialized(std::shared_ptr<const Layout> layout, int steps);
  static Vector uninitialized_like(const Vector& shape);
  static Vector zeros_like(const Vector& shape) { return {shape.layout_, shape.steps_}; }

  bool empty() const { return layout_ == nullptr; }
  const Layout& layout() const { return *layout_; }
  const std::shared_ptr<const Layout>& shared_layout() const { return layout_; }
  const Communicator& comm() const { return layout_->comm(); }
  int steps() const { return steps_; }
  LocalIndex n_owned() const { return layout_->n_owned(); }

  /// The position of node 0 of a step. A one-step vector stands for the same values at all steps.
  std::size_t offset(int step) const { return steps_ == 1 ? 0 : step * stride_; }
  double& operator[](std::size_t entry) { return values_[entry]; }
  double operator[](std::size_t entry) const { return values_[entry]; }
  double* step(int step) { return values_.get() + offset(step); }
  const double* step(int step) const { return values_.get() + offset(step); }

  /// This vector, repeated if it has one step and `steps` are wanted.
  Vector with_steps(int steps) &&;

  /// A copy of one step.
  Vector only_step(int step) const;
  /// A copy with other ghosts: `layout` must own the same entries.
  Vector on_layout(std::shared_ptr<const Layout> layout) const;

  void fill(double value);
  void scale(double factor);
  void add_constant(double value);
  /// this += factor * other
  void add(double factor, const Vector& other);

  /// The start of each step, for a GhostExchange. Null pointers and repeats are left out.
  static std::vector<double*> arrays_of(std::initializer_list<const Vector*> vectors);
  void update_ghosts() const;
  void add_ghosts_to_owners();

 private:
  std::shared_ptr<const Layout> layout_;
  int steps_ = 0;
  std::size_t stride_ = 0;
  std::unique_ptr<double[]> values_;  // NOLINT(*-c-arrays): std::vector would zero them
};

/// The unknowns of a block system.
using BlockVector = std::vector<Vector>;

/// Unlike a list in braces, this moves its arguments.
template <class... Vectors>
BlockVector blocks(Vectors... vectors) {
  BlockVector result;
  (result.push_back(std::move(vectors)), ...);
  return result;
}

/// total += change, where an empty total is zero.
void accumulate(BlockVector change, BlockVector& total);

/// Calls `body(i)` for i in [0, count); the calls must not depend on each other.
template <class Body>
SPOC_VECTORIZED void simd_for(std::size_t count, Body body) {
  SPOC_INDEPENDENT_ITERATIONS
  for (std::size_t i = 0; i < count; ++i) body(i);
}

template <class Term>
SPOC_VECTORIZED double simd_sum(std::size_t count, Term term) {
  double sum = 0;
#pragma omp simd reduction(+ : sum)
  for (std::size_t i = 0; i < count; ++i) sum += term(i);
  return sum;
}

/// Calls `body(entry, node)` for the owned entries. `entry` indexes any vector of this shape,
/// `node` any one-step vector.
template <class Body>
void for_each_entry(const Vector& shape, Body body) {
  for (int step = 0; step < shape.steps(); ++step)
    simd_for(shape.n_owned(),
             [body, offset = shape.offset(step)](std::size_t node) { body(offset + node, node); });
}

/// The sums of `term(entry, node)` over all ranks, in one pass over memory and one reduction.
template <class... Terms>
std::array<double, sizeof...(Terms)> sums_over_entries(const Vector& shape, Terms... terms) {
  constexpr std::size_t chunk = 1024;
  const std::size_t n_owned = shape.n_owned();
  std::array<double, sizeof...(Terms)> sums{};
  for (int step = 0; step < shape.steps(); ++step)
    for (std::size_t first = 0; first < n_owned; first += chunk) {
      const auto sum_chunk = [&](auto term) {
        return simd_sum(std::min(chunk, n_owned - first),
                        [term, first, entry = shape.offset(step) + first](std::size_t i) {
                          return term(entry + i, first + i);
                        });
      };
      std::size_t next = 0;
      ((sums[next++] += sum_chunk(terms)), ...);
    }
  shape.comm().sum_in_place(sums.data(), sums.size());
  return sums;
}

template <class Term>
double sum_over_entries(const Vector& shape, Term term) {
  return sums_over_entries(shape, term)[0];
}

/// The vector of this shape with the entries `value(entry, node)`.
template <class Value>
Vector make_vector(const Vector& shape, Value value) {
  Vector result = Vector::uninitialized_like(shape);
  for_each_entry(
      shape, [value, out = result.step(0)](std::size_t k, std::size_t i) { out[k] = value(k, i); });
  return result;
}

/// This rank's share of the Euclidean inner product.
double local_dot(const Vector& a, const Vector& b);
double dot(const Vector& a, const Vector& b);

/// The sum of all entries.
double total_of(const Vector& v);
double max_magnitude(const Vector& v);
/// The least and the greatest entry.
std::array<double, 2> value_range(const Vector& v);
/// a - b
Vector difference(Vector a, const Vector& b);
/// Entries in (-1, 1) that follow no pattern and depend on their global index alone.
Vector irregular_vector(const Vector& shape);

/// The sum of weight * a * b, with a one-step `weights`.
double weighted_dot(const Vector& a, const Vector& b, const Vector& weights);
/// sqrt(sum of weight * v^2), with a one-step `weights`.
double weighted_norm(const Vector& v, const Vector& weights);

}  // namespace spoc
