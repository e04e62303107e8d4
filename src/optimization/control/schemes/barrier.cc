#include "spoc/optimization/control/schemes/barrier.h"

#include <algorithm>
#include <cmath>

namespace spoc {

void Barrier::add(double sign, const Vector& places, const Vector& prices) {
  for (int step = 0; step < shape_.steps(); ++step)
    for (LocalIndex i = 0; i < shape_.n_owned(); ++i) {
      const double place = places.step(step)[i];
      const double price = prices.step(step)[i];
      if (price > 0 && std::isfinite(place))
        hinges_.push_back(
            {shape_.offset(step) + i, weights_[i], sign, place, price / 2, price / 2});
    }
}

void Barrier::add_l1_and_bounds(const Box& bounds, const Vector& l1_weight, Vector& slope) {
  const Vector walls = make_vector(
      shape_, [&](std::size_t k, std::size_t) { return bounds.is_fixed(k) ? 0 : HUGE_VAL; });
  add(-1, bounds.lower, walls);
  add(1, bounds.upper, walls);
  add(1, shape_, make_vector(shape_, [&](std::size_t k, std::size_t i) {
        return bounds.is_inside(k, 0) ? 2 * l1_weight[i] : 0;
      }));
  slope = make_vector(shape_, [&](std::size_t k, std::size_t i) {
    return bounds.lower[k] >= 0 ? l1_weight[i] : -l1_weight[i];
  });
}

void Barrier::start(const Vector& v, double mu, double least_slack) {
  for (Hinge& h : hinges_) {
    const double distance = h.sign * (h.place - v[h.entry]);
    if (h.is_bound()) {
      h.t = std::max(distance, least_slack);
      h.z = mu / h.t;
      continue;
    }
    // t - s = distance and mu / t + mu / s = price
    const double middle = mu / (h.z + h.room);
    const double larger = middle + std::abs(distance) / 2 + std::hypot(middle, distance / 2);
    const double smaller = middle * larger / (larger - middle);
    h.t = distance > 0 ? larger : smaller;
    h.s = distance > 0 ? smaller : larger;
    h.z = mu / h.t;
    h.room = mu / h.s;
  }
}

Vector Barrier::force() const {
  Vector sums = shape_;
  for (const Hinge& h : hinges_) sums[h.entry] += h.sign * h.z;
  return sums;
}

Vector Barrier::diagonal() const {
  Vector sums = shape_;
  for (const Hinge& h : hinges_) sums[h.entry] += h.stiffness();
  return sums;
}

Vector Barrier::shift(const Vector& v, double target, bool is_corrector) {
  for (Hinge& h : hinges_) {
    h.gain = target - h.z * h.t - (is_corrector ? h.dz * h.dt : 0);
    h.room_gain = h.is_bound() ? 0 : target - h.room * h.s + (is_corrector ? h.dz * h.ds : 0);
  }
  return shift_for_gains(v);
}

Vector Barrier::recentred_shift(const Vector& v, double target, double step) {
  constexpr double band = 10;
  earlier_hinges_ = hinges_;
  const auto pull = [&](double product) {
    return std::max(clamp(product, target / band, band * target) - product, -band * target);
  };
  for (Hinge& h : hinges_) {
    h.gain += pull((h.z + step * h.dz) * (h.t + step * h.dt));
    if (!h.is_bound()) h.room_gain += pull((h.room - step * h.dz) * (h.s + step * h.ds));
  }
  return shift_for_gains(v);
}

Vector Barrier::shift_for_gains(const Vector& v) {
  Vector sums = shape_;
  for (Hinge& h : hinges_) {
    const double defect = h.t - h.s + h.sign * (v[h.entry] - h.place);
    h.shift = h.stiffness() * (defect + h.gain / h.z - h.room_gain / h.room);
    sums[h.entry] += h.sign * h.shift;
  }
  return sums;
}

double Barrier::follow(const Vector& dv) {
  double steepest = 0;
  for (Hinge& h : hinges_) {
    h.dz = h.stiffness() * h.sign * dv[h.entry] + h.shift;
    h.dt = (h.gain - h.t * h.dz) / h.z;
    h.ds = (h.room_gain + h.s * h.dz) / h.room;
    steepest = std::max(
        {steepest, -h.dz / h.z, -h.dt / h.t, h.dz / h.room, h.is_bound() ? 0 : -h.ds / h.s});
  }
  return 1 / steepest;
}

void Barrier::advance(double step) {
  for (Hinge& h : hinges_) {
    h.z += step * h.dz;
    h.room -= step * h.dz;
    h.t += step * h.dt;
    h.s += step * h.ds;
  }
}

std::array<double, 2> Barrier::complementarity(double step) const {
  std::array<double, 2> sums{};
  for (const Hinge& h : hinges_) {
    sums[0] += h.weight * (h.z + step * h.dz) * (h.t + step * h.dt);
    if (!h.is_bound()) sums[0] += h.weight * (h.room - step * h.dz) * (h.s + step * h.ds);
    sums[1] += h.weight * (h.is_bound() ? 1 : 2);
  }
  return sums;
}

double Barrier::mean_product_with(const Barrier& other, double step, double other_unit) const {
  const std::array<double, 2> own = complementarity(step);
  const std::array<double, 2> others = other.complementarity(step);
  std::array<double, 2> sums{own[0] + others[0], own[1] + other_unit * others[1]};
  shape_.comm().sum_in_place(sums.data(), sums.size());
  return ratio(sums[0], sums[1]);
}

}  // namespace spoc
