#include "spoc/physics/accuracy/control_costs.h"

#include "spoc/optimization/control/problem/proximal.h"

namespace spoc {

ControlCosts::ControlCosts(const ProblemSettings& settings, const EllipticEquation& equation,
                           const std::vector<bool>& region, const Vector& control)
    : settings_(settings),
      equation_(equation),
      mesh_(equation.mesh),
      region_(region),
      control_(control) {
  for (LocalIndex cell = 0; cell < mesh_.cells->n_owned(); ++cell)
    if (acts_on(cell, DataRule::whole_cell, 0)) places_.emplace_back(cell, DataRule::whole_cell);
  for (const BoundaryFace& face : mesh_.boundary)
    if (face.cell < mesh_.cells->n_owned() && acts_on(face.cell, face.side, face.tag))
      places_.emplace_back(face.cell, face.side);
}

bool ControlCosts::acts_on(LocalIndex cell, int side, int tag) const {
  if (side == DataRule::whole_cell ? settings_.has_boundary_control()
                                   : !equation_.conditions[tag].is_controlled)
    return false;
  return region_[cell];
}

template <class Body>
void ControlCosts::for_each_sample(const Vector& adjoint, std::size_t stride, Body body) const {
  const Bounds& bounds = settings_.control_bounds;
  DataRule rule = equation_.fine_rule();
  adjoint.comm().agree_on<InputError>([&] {
    for (std::size_t k = 0; k < places_.size(); k += stride) {
      const auto [cell, side] = places_[k];
      const CornerWeights p = mesh_.at_corners(cell, adjoint.step(0));
      const CornerWeights u = mesh_.at_corners(cell, control_.step(0));
      CornerWeights magnitudes{};
      std::transform(u.begin(), u.end(), magnitudes.begin(), [](double v) { return std::abs(v); });
      for (const DataRule::Node& node : rule.nodes(mesh_.corners(cell), side)) {
        const Point& place = node.frame.place;
        const double lower = bounds.lower(place, 0);
        const double upper = bounds.upper(place, 0);
        const double v = clamp(node.frame.value(u), lower, upper);
        // The interpolant of |u| lies above |u|, and has no kink for the rule to miss.
        body(Sample{node.weight * static_cast<double>(stride), node.frame.value(p), v,
                    std::max(std::abs(v), node.frame.value(magnitudes)), lower, upper,
                    settings_.l1_weight.finite_at(place, 0)});
      }
    }
  });
}

// The least of g(v) - p (v - u) - concavity/2 (v - u)^2; where that is not convex, it lies at a
// bound or at 0.
double ControlCosts::least_at(const Sample& s, double concavity) const {
  const double alpha = settings_.l2_weight;
  const auto cost = [&](double v) {
    return std::isfinite(v) ? alpha / 2 * v * v + s.l1_weight * std::abs(v) -
                                  (s.adjoint + concavity / 2 * (v - s.control)) * (v - s.control)
                            : -HUGE_VAL;
  };
  if (concavity < alpha)
    return cost(
        clamp(soft_threshold(s.adjoint - concavity * s.control, s.l1_weight) / (alpha - concavity),
              s.lower, s.upper));
  return std::min({cost(s.lower), cost(s.upper), cost(clamp(0, s.lower, s.upper))});
}

// The bound is concave in the concavity, and any value gives one. So a search on some of the cells
// will do.
double ControlCosts::best_concavity(const Vector& adjoint, double adjoint_error) const {
  const Communicator& comm = adjoint.comm();
  const auto stride =
      static_cast<std::size_t>(comm.sum(static_cast<double>(places_.size())) / 3000) | 1;
  std::vector<Sample> samples;
  for_each_sample(adjoint, stride, [&](const Sample& sample) { samples.push_back(sample); });
  const double alpha = settings_.l2_weight;
  const Bounds& bounds = settings_.control_bounds;
  const bool has_free_end =
      comm.any(std::any_of(samples.begin(), samples.end(),
                           [](const Sample& s) { return std::isinf(s.upper - s.lower); })) ||
      (stride > 1 && alpha > 0 && (bounds.lower.varies_in_space || bounds.upper.varies_in_space));
  double width = 0;
  for (const Sample& s : samples) width += s.weight * square(s.upper - s.lower);
  // Without a margin at any point, the best would be the error over the norm of the range.
  const double blind = has_free_end ? 0 : adjoint_error / std::sqrt(comm.sum(width));
  double low =
      std::log(alpha > 0 ? 1e-3 * std::min(alpha, has_free_end ? alpha : blind) : blind / 2);
  double high = std::log(has_free_end ? (1 - 1e-6) * alpha : 1e6 * (alpha + blind));
  const auto bound = [&](double logarithm) {
    const double concavity = std::exp(logarithm);
    double sum = 0;
    for (const Sample& sample : samples) sum += sample.weight * least_at(sample, concavity);
    return comm.sum(sum) - square(adjoint_error) / (2 * concavity);
  };
  while (high - low > 0.01) {
    const double middle = (low + high) / 2;
    if (bound(middle + 0.004) > bound(middle - 0.004))
      low = middle;
    else
      high = middle;
  }
  return std::exp((low + high) / 2);
}

// By Young's inequality, (error of p) (v - u) <= error^2 / (2 concavity) + concavity/2 (v - u)^2.
ControlCosts::Costs ControlCosts::costs(const Vector& adjoint, double adjoint_error) const {
  const double concavity = adjoint_error > 0 ? best_concavity(adjoint, adjoint_error) : 0;
  std::array<double, 2> sums{};
  for_each_sample(adjoint, 1, [&](const Sample& s) {
    sums[0] += s.weight * (settings_.l2_weight / 2 * square(s.control) + s.l1_weight * s.magnitude);
    sums[1] += s.weight * least_at(s, concavity);
  });
  adjoint.comm().sum_in_place(sums.data(), sums.size());
  return {sums[0], sums[1] - ratio(square(adjoint_error), 2 * concavity)};
}

}  // namespace spoc
