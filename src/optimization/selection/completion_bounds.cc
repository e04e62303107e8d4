#include "spoc/optimization/selection/completion_bounds.h"

#include <algorithm>
#include <cmath>

#include "spoc/optimization/selection/cholesky.h"

namespace spoc {
namespace {

using Eigen::Index;

/// slope x + curvature x^2 / 2 on an interval
struct Parabola {
  double slope;
  double curvature;
  double lower;
  double upper;
  /// For a unit of power, with the base's answer to it: the roots of sum H_ii q_i^2 and of twice
  /// the ridge's term
  double size;
  double ridge_size;

  double at(double x) const { return x * (slope + curvature * x / 2); }
  double best(double added_slope = 0) const {
    return std::clamp(-(slope + added_slope) / curvature, lower, upper);
  }
  /// How many times its curvature is what rounding and the ridge add to that.
  double clearness() const {
    return curvature / std::max(ridge_size * ridge_size, Ridge::share * size * size);
  }
};

/// What cancels further is left to the exact solve.
constexpr double least_clearness = 30;

struct PairMinimum {
  double value;
  double x;
  double y;
};

/// Of a(x) + b(y) + coupling x y. If that is above `enough` without the bounds, they are left out.
PairMinimum least_of_pair(const Parabola& a, const Parabola& b, double coupling, double enough) {
  const double determinant = a.curvature * b.curvature - coupling * coupling;
  if (!(determinant * std::min(a.clearness(), b.clearness()) >
        4 * least_clearness * a.curvature * b.curvature))
    return {-HUGE_VAL, 0, 0};
  const double x = (coupling * b.slope - b.curvature * a.slope) / determinant;
  const double y = (coupling * a.slope - a.curvature * b.slope) / determinant;
  const PairMinimum unbounded{(a.slope * x + b.slope * y) / 2, x, y};
  if (unbounded.value >= enough) return unbounded;
  // The minimum lies on an edge that the unbounded one is beyond.
  const auto at = [&](double u, double v) {
    return PairMinimum{a.at(u) + b.at(v) + coupling * u * v, u, v};
  };
  const double edge_x = std::clamp(x, a.lower, a.upper);
  const double edge_y = std::clamp(y, b.lower, b.upper);
  if (edge_x == x && edge_y == y) return unbounded;
  const PairMinimum none{HUGE_VAL, 0, 0};
  const PairMinimum on_x = edge_x != x ? at(edge_x, b.best(coupling * edge_x)) : none;
  const PairMinimum on_y = edge_y != y ? at(a.best(coupling * edge_y), edge_y) : none;
  return on_x.value < on_y.value ? on_x : on_y;
}

/// A quadratic below the objective: linear terms stand for the L1 term, the state bounds, and the
/// bounds of the base. It is then minimised over the base.
class Eliminated {
 public:
  Eliminated(const PowerProblem& problem, const std::vector<int>& base,
             const std::vector<int>& candidates, const Powers& hint)
      : constant(problem.constant),
        images(static_cast<Index>(base.size()), static_cast<Index>(candidates.size())) {
    DenseVector slopes = problem.linear;
    constant += problem.add_rows(hint.multipliers, slopes);
    const DenseVector q = hint.values.size() > 0 ? hint.values : DenseVector::Zero(problem.size());
    const DenseVector gradient = problem.gradient(q) + slopes - problem.linear;
    for (Index i = 0; i < problem.size(); ++i) {
      const double l1 = problem.l1[i];
      slopes[i] += problem.lower[i] >= 0   ? l1
                   : problem.upper[i] <= 0 ? -l1
                                           : std::clamp(-gradient[i], -l1, l1);
    }

    GrowingCholesky<double> factor(static_cast<Index>(base.size()));
    // The sizes of a parabola, for these powers of the first of the base and a unit of variable i
    const auto sizes_of = [&](const DenseVector& powers, int i) {
      std::array<double, 2> sums{};
      if (i >= 0) sums = {problem.hessian(i, i), problem.ridge[i]};
      for (Index k = 0; k < powers.size(); ++k) {
        sums[0] += problem.hessian(base[k], base[k]) * powers[k] * powers[k];
        sums[1] += problem.ridge[base[k]] * powers[k] * powers[k];
      }
      return std::array{std::sqrt(sums[0]), std::sqrt(sums[1])};
    };
    bool is_base_clear = true;
    for (std::size_t k = 0; k < base.size(); ++k) {
      const int i = base[k];
      const double force = -(gradient[i] + std::copysign(problem.l1[i], q[i]));
      if (q[i] != 0 && q[i] == (force > 0 ? problem.upper[i] : problem.lower[i])) {
        slopes[i] += force;
        constant -= force * q[i];
      }
      const DenseVector column = problem.hessian.col(i)(base).head(static_cast<Index>(k));
      const auto [own_size, own_ridge_size] = sizes_of(factor.solve(column), i);
      factor.append(column.data(), problem.hessian(i, i));
      is_base_clear = is_base_clear &&
                      Parabola{0, factor.last_pivot(), 0, 0, own_size, own_ridge_size}.clearness() >
                          least_clearness;
    }
    const DenseVector image = factor.half_solve(slopes(base));
    constant -= image.squaredNorm() / 2;
    base_sizes = sizes_of(factor.back_solve(image), -1);
    for (Index k = 0; k < images.cols(); ++k) {
      const int i = candidates[k];
      images.col(k) = factor.half_solve(problem.hessian.col(i)(base));
      const auto [size, ridge_size] = sizes_of(factor.back_solve(images.col(k)), i);
      parabolas.push_back({slopes[i] - images.col(k).dot(image),
                           problem.hessian(i, i) - images.col(k).squaredNorm(), problem.lower[i],
                           problem.upper[i], size, ridge_size});
      is_sure.push_back(is_base_clear && parabolas.back().clearness() > least_clearness);
    }
  }

  double constant;
  /// As those of a parabola, for the base's powers without any candidate
  std::array<double, 2> base_sizes{};
  /// R^-T times each candidate's column of the Hessian
  DenseMatrix images;
  std::vector<Parabola> parabolas;
  std::vector<bool> is_sure;
};

}  // namespace

std::vector<Completion> promising_completions(const PowerProblem& problem, const ChoiceRules& rules,
                                              const std::vector<int>& base,
                                              const std::vector<int>& candidates, int extra,
                                              const Powers& hint, double cutoff) {
  std::vector<Completion> completions;
  if (!has_quick_bounds(problem)) {
    for (const int k : candidates) completions.push_back({hint.bound, k, -1});
    return completions;
  }
  const Eliminated model(problem, base, candidates, hint);
  const auto add = [&](Index a, Index b, const PairMinimum& least) {
    const Parabola& first = model.parabolas[a];
    const Parabola& second = model.parabolas[b < 0 ? a : b];
    const double size =
        model.base_sizes[0] + std::abs(least.x) * first.size + std::abs(least.y) * second.size;
    const double ridge_size = model.base_sizes[1] + std::abs(least.x) * first.ridge_size +
                              std::abs(least.y) * second.ridge_size;
    const double bound = model.constant + least.value - problem.rounding(0.1 * size * size) -
                         ridge_size * ridge_size;
    if (!(bound >= cutoff))
      completions.push_back(
          {std::isnan(bound) ? -HUGE_VAL : bound, candidates[a], b < 0 ? -1 : candidates[b]});
  };
  const PairMinimum unknown{-HUGE_VAL, 0, 0};
  // A little above the cutoff, so that the allowance for rounding seldom takes a pair below it
  const double enough = (1 + 1e-3) * cutoff - model.constant;
  for (Index a = 0; a < model.images.cols(); ++a) {
    const Parabola& first = model.parabolas[a];
    add(a, -1, model.is_sure[a] ? PairMinimum{first.at(first.best()), first.best(), 0} : unknown);
    for (Index b = 0; extra > 1 && b < a; ++b) {
      if (rules.conflict && rules.conflict(candidates[a], candidates[b])) continue;
      const double coupling = problem.hessian(candidates[b], candidates[a]) -
                              model.images.col(a).dot(model.images.col(b));
      add(a, b,
          model.is_sure[a] && model.is_sure[b]
              ? least_of_pair(first, model.parabolas[b], coupling, enough)
              : unknown);
    }
  }
  std::stable_sort(completions.begin(), completions.end(),
                   [](const Completion& a, const Completion& b) { return a.bound < b.bound; });
  return completions;
}

}  // namespace spoc
