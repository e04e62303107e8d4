#include "spoc/base/bisection.h"
#include "spoc/optimization/control/problem/control_term.h"

namespace spoc {
namespace {

/// The Euclidean norm of `value(entry)` along node i's time line.
template <class Value>
double line_norm(const Vector& shape, LocalIndex i, Value value) {
  double sum = 0;
  for (int step = 0; step < shape.steps(); ++step) sum += square(value(shape.offset(step) + i));
  return std::sqrt(sum);
}

double line_norm(const Vector& v, LocalIndex i) {
  return line_norm(v, i, [&](std::size_t k) { return v[k]; });
}

Vector line_norms(const Vector& v) {
  Vector norms(v.shared_layout(), 1);
  for (LocalIndex i = 0; i < v.n_owned(); ++i) norms[i] = line_norm(v, i);
  return norms;
}

/// Without the factor tau the term is W_i theta_i |u_i| for the time line u_i, with
/// theta = beta / sqrt(tau).
class DirectionalL1 : public ControlTerm {
 public:
  using ControlTerm::ControlTerm;

  unsigned features() const override { return directional_sparsity; }

  double value(const Iterate& x) const override {
    const Vector norms = line_norms(x.control);
    return sum_over_entries(norms, [&](std::size_t, std::size_t i) {
      return space().weights[i] * theta(i) * norms[i];
    });
  }

  Vector prox(Vector x, double step) const override {
    Vector factors(x.shared_layout(), 1);
    for (LocalIndex i = 0; i < x.n_owned(); ++i) factors[i] = shrinkage(x, i, step * theta(i));
    // Adding 0 turns -0 into 0.
    for_each_entry(x, [&](std::size_t k, std::size_t i) {
      x[k] = bounds().project(k, factors[i] * x[k]) + 0.0;
    });
    return x;
  }

  Vector prox_derivative(const Vector& v) const override {
    const Vector norms = line_norms(v);
    return make_vector(v, [&](std::size_t k, std::size_t i) {
      return bounds().is_inside(k, v[k]) && (norms[i] > 0 || l1_weight()[i] == 0) ? 1.0 : 0.0;
    });
  }

  // The Hessian of theta |u| is theta / |u| (1 - e e^T) for the unit vector e along u.
  Derivatives derivatives(const Vector& u) const override {
    const Vector norms = line_norms(u);
    Derivatives result;
    result.diagonal = make_vector(
        u, [&](std::size_t, std::size_t i) { return norms[i] > 0 ? theta(i) / norms[i] : 0; });
    result.slope =
        make_vector(u, [&](std::size_t k, std::size_t) { return result.diagonal[k] * u[k]; });
    result.directions = make_vector(u, [&](std::size_t k, std::size_t i) {
      return std::sqrt(result.diagonal[k]) * ratio(u[k], norms[i]);
    });
    return result;
  }

  double change(const Vector& from, const Vector& to) const override {
    Vector lengths = line_norms(from);
    lengths.add(1, line_norms(to));
    return sum_over_entries(from, [&](std::size_t k, std::size_t i) {
      return space().weights[i] * theta(i) *
             ratio((to[k] - from[k]) * (to[k] + from[k]), lengths[i]);
    });
  }

  // The term lies above its tangent. On a line that is off, the best tangent is the one that
  // cancels most of the gradient; if it can cancel the gradient's error too, that line adds
  // nothing.
  double gap_share(const Iterate& x, const LowerModel& model) const override {
    const Vector& u = x.control;
    Vector gradient = model.gradient;
    Vector error = model.gradient_error.empty() ? Vector::zeros_like(u) : model.gradient_error;
    for (LocalIndex i = 0; i < u.n_owned(); ++i) {
      const bool is_off = line_norm(u, i) == 0;
      const auto direction = [&](std::size_t k) {
        return is_off ? bounds().admissible_part(k, -model.gradient[k]) : u[k];
      };
      const double length = line_norm(u, i, direction);
      const double factor = is_off && length <= theta(i) ? 1 : theta(i) / length;
      const bool is_safely_off = is_off && length + line_norm(error, i) <= theta(i);
      for (int step = 0; step < u.steps(); ++step) {
        const std::size_t k = u.offset(step) + i;
        gradient[k] += factor * direction(k);
        if (is_safely_off) error[k] = 0;
      }
    }
    return largest_fall(u, {gradient, error, model.curvature, model.dual_factor}, 0);
  }

  // An actuator that is on at some time may be used at all times.
  Vector used_places(const Iterate& x) const override {
    return line_norms(x.control).with_steps(x.control.steps());
  }

  std::optional<double> vanishing_weight(const Vector& admissible_pull) const override {
    return std::sqrt(space().step_length) * max_magnitude(line_norms(admissible_pull));
  }

 private:
  double theta(std::size_t node) const {
    return l1_weight()[node] / std::sqrt(space().step_length);
  }

  /// The proximal point is v = project(s x) with s = |v| / (|v| + threshold). The function
  /// (1 - s) |project(s x)| / s falls as s rises, so bisection finds where it meets the threshold.
  double shrinkage(const Vector& x, LocalIndex i, double threshold) const {
    constexpr double accuracy = 1e-14;
    if (threshold == 0) return 1;
    const auto length = [&](double s) {
      return line_norm(x, i, [&](std::size_t k) { return bounds().project(k, s * x[k]); });
    };
    if (length(0) == 0) {
      const double free_length =
          line_norm(x, i, [&](std::size_t k) { return bounds().admissible_part(k, x[k]); });
      if (free_length <= threshold) return 0;
      const double unbounded = 1 - threshold / free_length;
      if (length(unbounded) >= (1 - accuracy) * unbounded * free_length) return unbounded;
    }
    return bisect(0, 1, accuracy, [&](double s) { return (1 - s) * length(s) > s * threshold; });
  }
};

}  // namespace

ControlTermPointer make_directional_l1(std::shared_ptr<const ControlSpace> space, Box bounds,
                                       Vector l1_weight) {
  return std::make_shared<DirectionalL1>(std::move(space), std::move(bounds), std::move(l1_weight));
}

}  // namespace spoc
