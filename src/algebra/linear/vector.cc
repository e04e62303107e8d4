#include "spoc/algebra/linear/vector.h"

#include <algorithm>
#include <cmath>

#include "spoc/base/hash.h"

namespace spoc {

Vector::Vector(std::shared_ptr<const Layout> layout, int steps, double value)
    : Vector(uninitialized(std::move(layout), steps)) {
  fill(value);
}

Vector::Vector(const Vector& other) { *this = other; }

Vector& Vector::operator=(const Vector& other) {
  if (this == &other) return *this;
  if (layout_ != other.layout_ || steps_ != other.steps_)
    *this = other.empty() ? Vector() : uninitialized_like(other);
  if (!empty()) std::copy_n(other.values_.get(), stride_ * steps_, values_.get());
  return *this;
}

Vector Vector::uninitialized(std::shared_ptr<const Layout> layout, int steps) {
  Vector result;
  result.stride_ = layout->n_local();
  result.steps_ = steps;
  result.layout_ = std::move(layout);
  result.values_.reset(new double[result.stride_ * steps]);
  return result;
}

Vector Vector::uninitialized_like(const Vector& shape) {
  return uninitialized(shape.layout_, shape.steps_);
}

Vector Vector::with_steps(int steps) && {
  if (steps_ == steps) return std::move(*this);
  Vector result = uninitialized(layout_, steps);
  for (int j = 0; j < steps; ++j) std::copy_n(step(0), stride_, result.step(j));
  return result;
}

Vector Vector::only_step(int step) const {
  Vector result = uninitialized(layout_, 1);
  std::copy_n(this->step(step), stride_, result.step(0));
  return result;
}

Vector Vector::on_layout(std::shared_ptr<const Layout> layout) const {
  Vector result = uninitialized(std::move(layout), steps_);
  for (int j = 0; j < steps_; ++j) std::copy_n(step(j), n_owned(), result.step(j));
  return result;
}

void Vector::fill(double value) { std::fill_n(values_.get(), stride_ * steps_, value); }

void Vector::scale(double factor) {
  for_each_entry(*this, [this, factor](std::size_t k, std::size_t) { values_[k] *= factor; });
}

void Vector::add_constant(double value) {
  for_each_entry(*this, [this, value](std::size_t k, std::size_t) { values_[k] += value; });
}

void Vector::add(double factor, const Vector& other) {
  for_each_entry(*this, [this, factor, &other](std::size_t k, std::size_t) {
    values_[k] += factor * other[k];
  });
}

std::vector<double*> Vector::arrays_of(std::initializer_list<const Vector*> vectors) {
  std::vector<double*> arrays;
  for (const auto* vector = vectors.begin(); vector != vectors.end(); ++vector) {
    if (*vector == nullptr || std::find(vectors.begin(), vector, *vector) != vector) continue;
    for (int step = 0; step < (*vector)->steps_; ++step)
      arrays.push_back((*vector)->values_.get() + (*vector)->offset(step));
  }
  return arrays;
}

void Vector::update_ghosts() const { GhostExchange(*layout_, arrays_of({this})).finish(); }

void Vector::add_ghosts_to_owners() {
  GhostExchange(*layout_, arrays_of({this}), GhostExchange::Direction::add_to_owners).finish();
}

void accumulate(BlockVector change, BlockVector& total) {
  if (total.empty())
    total = std::move(change);
  else
    for (std::size_t block = 0; block < total.size(); ++block) total[block].add(1, change[block]);
}

double local_dot(const Vector& a, const Vector& b) {
  double sum = 0;
  for (int step = 0; step < a.steps(); ++step)
    sum += simd_sum(a.n_owned(),
                    [x = a.step(step), y = b.step(step)](std::size_t i) { return x[i] * y[i]; });
  return sum;
}

double dot(const Vector& a, const Vector& b) { return a.comm().sum(local_dot(a, b)); }

double total_of(const Vector& v) {
  return sum_over_entries(v, [&](std::size_t k, std::size_t) { return v[k]; });
}

double max_magnitude(const Vector& v) {
  double largest = 0;
  for (int step = 0; step < v.steps(); ++step)
    for (LocalIndex i = 0; i < v.n_owned(); ++i)
      largest = std::max(largest, std::abs(v.step(step)[i]));
  return v.comm().max(largest);
}

std::array<double, 2> value_range(const Vector& v) {
  double low = HUGE_VAL;
  double high = -HUGE_VAL;
  for (int step = 0; step < v.steps(); ++step)
    for (LocalIndex i = 0; i < v.n_owned(); ++i) {
      low = std::min(low, v.step(step)[i]);
      high = std::max(high, v.step(step)[i]);
    }
  return {-v.comm().max(-low), v.comm().max(high)};
}

Vector difference(Vector a, const Vector& b) {
  a.add(-1, b);
  return a;
}

Vector irregular_vector(const Vector& shape) {
  Vector result = Vector::uninitialized_like(shape);
  for (int step = 0; step < shape.steps(); ++step)
    for (LocalIndex i = 0; i < shape.n_owned(); ++i)
      result.step(step)[i] =
          2 * uniform_of(step * shape.layout().n_global() + shape.layout().global_index(i)) - 1;
  return result;
}

double weighted_dot(const Vector& a, const Vector& b, const Vector& weights) {
  return sum_over_entries(a,
                          [&](std::size_t k, std::size_t i) { return weights[i] * a[k] * b[k]; });
}

double weighted_norm(const Vector& v, const Vector& weights) {
  return std::sqrt(
      sum_over_entries(v, [&](std::size_t k, std::size_t i) { return weights[i] * v[k] * v[k]; }));
}

}  // namespace spoc
