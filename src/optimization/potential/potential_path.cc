#include "spoc/optimization/potential/potential_path.h"

#include <cmath>

namespace spoc {

double move_potential(PotentialEquation& equation, const Vector& weights,
                      const PotentialNewtonSystem::Step& direction, double step,
                      PotentialPoint& x) {
  constexpr double shortest = 1e-6;
  const double change = weighted_norm(direction.dy, weights);
  const double noise = 1e-3 * weighted_norm(x.y, weights);
  for (const double first = step; step > shortest * first; step /= 2) {
    Vector u = x.u;
    u.add(step, direction.du);
    Vector tangent = x.y;
    tangent.add(step, direction.dy);
    Vector y = tangent;
    try {
      equation.solve_state(u, y);
    } catch (const LostEllipticity&) {
      if (step / 2 <= shortest * first) throw;
      continue;
    }
    if (!(weighted_norm(difference(y, tangent), weights) <= step * change / 2 + noise)) continue;
    x.u = std::move(u);
    x.y = std::move(y);
    return step;
  }
  return 0;
}

PotentialPath::PotentialPath(const DiscreteProblem& problem, const Identification& data,
                             const Fitting& fitting, PotentialEquation& equation,
                             PotentialNewtonSystem& system, PotentialPoint start)
    : problem_(problem),
      data_(data),
      fitting_(fitting),
      equation_(equation),
      system_(system),
      x_(std::move(start)),
      v_(x_.y),
      control_(x_.u, data.masses.volumes),
      fit_(v_, problem.operators().weights) {
  const StateTerms& terms = *problem.state_terms;
  const auto scaled = [](Vector prices, double factor) {
    prices.scale(factor);
    return prices;
  };
  const Vector walls(v_.shared_layout(), 1, HUGE_VAL);
  fit_.add(-1, terms.bounds.lower, walls);
  fit_.add(1, terms.bounds.upper, walls);
  fit_.add(1, terms.tracking.place, scaled(terms.tracking.slope, 2 / problem.l2_weight));
  fit_.add(1, terms.excess.place, scaled(terms.excess.slope, 1 / problem.l2_weight));
  Vector no_slope;
  control_.add_l1_and_bounds(data.bounds, Vector::zeros_like(x_.u), no_slope);
  start_barriers();
  set_multiplier();
}

// The width is a few times the product of the distance to the data and the multiplier that it may
// take.
void PotentialPath::start_barriers() {
  const StateTerms& terms = *problem_.state_terms;
  const Vector& w = problem_.operators().weights;
  const double root_volume = std::sqrt(total_of(w));
  const auto mean = [&](const auto& entry) {
    return weighted_norm(make_vector(v_, [&](std::size_t k, std::size_t) { return entry(k); }), w) /
           root_volume;
  };
  const auto or_one = [](double size) { return size > 0 ? size : 1; };
  const double u = or_one(weighted_norm(x_.u, data_.masses.volumes) / root_volume);
  const double y = or_one(mean([&](std::size_t k) { return v_[k]; }));
  const double distance =
      std::max(1e-2 * y, mean([&](std::size_t k) {
                 const bool is_tracked = terms.tracking.slope[k] > 0;
                 return terms.violation(k, v_[k]) +
                        (is_tracked ? std::abs(v_[k] - terms.tracking.place[k]) : 0);
               }));
  const double pull = mean([&](std::size_t k) {
    return (terms.tracking.slope[k] + terms.excess.slope[k]) / problem_.l2_weight +
           fitting_.curvature(k) * std::abs(v_[k] - problem_.desired_state[k]);
  });
  const double mu = 3 * distance * std::max(pull, u * u / y);
  fit_.start(v_, mu, distance);
  const double widest = max_magnitude(difference(data_.bounds.upper, data_.bounds.lower));
  control_.start(x_.u, mu, std::min(u, widest > 0 ? widest : u) / 2);
}

void PotentialPath::set_multiplier() {
  const StateTerms& terms = *problem_.state_terms;
  x_.p = fit_.force();
  for_each_entry(x_.p, [&](std::size_t k, std::size_t) {
    x_.p[k] += fitting_.curvature(k) * (v_[k] - problem_.desired_state[k]) -
               terms.tracking.slope[k] / problem_.l2_weight;
  });
  x_.gradient = equation_.adjoint(x_.u, x_.y, x_.p, x_.z);
}

PotentialPath::Direction PotentialPath::direction(double target, bool is_corrector,
                                                  double accuracy) {
  const double gamma = data_.moreau_yosida;
  Vector force = control_.force();
  force.add(1, control_.shift(x_.u, target, is_corrector));
  laws_.control_change = make_vector(force, [&](std::size_t k, std::size_t) {
    return -laws_.control_gain[k] * (x_.u[k] + x_.gradient[k] + force[k]);
  });
  const Vector shift = fit_.shift(v_, target, is_corrector);
  const Vector defect = make_vector(
      v_, [&](std::size_t k, std::size_t) { return x_.y[k] - v_[k] - gamma * x_.p[k]; });
  laws_.fit_change = make_vector(v_, [&](std::size_t k, std::size_t) {
    return (v_gain_[k] * defect[k] + shift[k]) / (1 + gamma * v_gain_[k]);
  });
  Direction d{system_.solve(laws_, accuracy), Vector()};
  d.dv = make_vector(v_, [&](std::size_t k, std::size_t) {
    return (d.step.dy[k] + defect[k] - gamma * shift[k]) / (1 + gamma * v_gain_[k]);
  });
  d.longest = -v_.comm().max(-std::min(control_.follow(d.step.du), fit_.follow(d.dv)));
  return d;
}

double PotentialPath::step(double accuracy) {
  constexpr double boundary_share = 0.99;
  constexpr double least_centring = 1e-4;
  laws_.control_gain = control_.diagonal();
  for_each_entry(x_.u, [&, &gain = laws_.control_gain](std::size_t k, std::size_t) {
    gain[k] = data_.bounds.is_fixed(k) ? 0 : 1 / (1 + gain[k]);
  });
  v_gain_ = fit_.diagonal();
  for_each_entry(v_, [&](std::size_t k, std::size_t) { v_gain_[k] += fitting_.curvature(k); });
  laws_.fit_gain = make_vector(v_, [&](std::size_t k, std::size_t) {
    return v_gain_[k] / (1 + data_.moreau_yosida * v_gain_[k]);
  });

  const double mu = width();
  // Far from a solution, z is no guide to the curvature.
  const double imbalance = weighted_norm(
      make_vector(x_.u,
                  [&, force = control_.force()](std::size_t k, std::size_t) {
                    return laws_.control_gain[k] * (x_.u[k] + x_.gradient[k] + force[k]);
                  }),
      data_.masses.volumes);
  const bool is_far = imbalance > 0.3 * weighted_norm(x_.u, data_.masses.volumes);
  system_.set_matrix(x_, laws_, is_far);
  Direction d = direction(0, false, accuracy);
  if (system_.loses_curvature(d.step)) {
    system_.set_matrix(x_, laws_, true);
    d = direction(0, false, accuracy);
  }
  if (mu > 0) {
    const double centring = std::pow(width(std::min(1.0, d.longest)) / mu, 3);
    d = direction(std::max(centring, least_centring) * mu, true, accuracy);
  }
  const double length = move_potential(equation_, problem_.operators().weights, d.step,
                                       std::min(1.0, boundary_share * d.longest), x_);
  v_.add(length, d.dv);
  x_.z.add(length, d.step.dz);
  control_.advance(length);
  fit_.advance(length);
  set_multiplier();
  return length;
}

}  // namespace spoc
