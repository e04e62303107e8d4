#include "spoc/optimization/quadratic/program_certificate.h"

#include <cmath>

namespace spoc {
namespace {

/// The entries of a ray below this share of its largest count as 0.
constexpr double noise_in_ray = 1e-5;
/// What a ray has to prove holds by this share of the terms, far above their rounding.
constexpr double margin_of_certificate = 1e-9;
/// An unbounded objective falls by at least this share of its terms.
constexpr double least_descent_along_ray = 1e-6;
/// Where the terms of a row or variable cancel or vanish, its scale stops at these shares: of its
/// own terms, of the largest anywhere if it has no data, and of the largest if it has.
constexpr double cancelled_share = 1e-4;
constexpr double dataless_share = 1e-4;
constexpr double rounding_share = 1e-8;

/// The least size that the data suggest for x. The scaling gives 1 where nothing is smaller.
double natural_size(const ScaledProgram& program) {
  const Box& box = program.bounds;
  const double widest = max_magnitude(make_vector(box.lower, [&](std::size_t k, std::size_t) {
    return std::max(std::isfinite(box.lower[k]) ? -box.lower[k] : 0,
                    std::isfinite(box.upper[k]) ? box.upper[k] : 0);
  }));
  const double data = max_magnitude(program.e);
  return std::min(1.0, data > 0 ? data : widest > 0 ? widest : 1);
}

double equality_residual(const ScaledProgram& program, const Vector& x, const Vector& rows,
                         double size) {
  const Vector terms = program.g.absolute_times(x);
  const double largest = std::max(max_magnitude(x), 1e-2 * size);
  return max_magnitude(make_vector(rows, [&](std::size_t k, std::size_t) {
    const double data = std::abs(program.e[k]);
    if (program.is_hinge(k)) return 0.0;
    if (data == 0) return ratio(rows[k], std::max(terms[k], dataless_share * largest));
    // Terms that are far larger than the right-hand side must not hide it.
    const double scale = std::min(data + terms[k], std::max(1e3 * data, 1e-7 * terms[k]));
    return rows[k] / std::max(scale, rounding_share * largest);
  }));
}

/// The distance of -gradient from the subdifferential of the L1 term and the bounds.
Vector stationarity_defect(const ScaledProgram& program, const Vector& x, const Vector& gradient) {
  return make_vector(x, [&](std::size_t k, std::size_t) {
    const double weight = program.l1_weight[k];
    const double low = x[k] == program.bounds.lower[k] ? -HUGE_VAL : x[k] > 0 ? weight : -weight;
    const double high = x[k] == program.bounds.upper[k] ? HUGE_VAL : x[k] < 0 ? -weight : weight;
    return gradient[k] + clamp(-gradient[k], low, high);
  });
}

double stationarity_residual(const ScaledProgram& program, const Vector& x, const Vector& y,
                             const Vector& qx, const Vector& defect) {
  const Vector curved = program.q.absolute_times(x);
  const Vector pulls = program.g_transposed.absolute_times(y);
  const double largest = std::max(max_magnitude(make_vector(x,
                                                            [&](std::size_t k, std::size_t) {
                                                              return std::abs(program.c[k]) +
                                                                     std::abs(qx[k]) + pulls[k];
                                                            })),
                                  1e-6);
  return max_magnitude(make_vector(x, [&](std::size_t k, std::size_t) {
    const double data = std::abs(program.c[k]) + program.l1_weight[k];
    const double own = std::abs(program.c[k] + qx[k]) + program.l1_weight[k] + pulls[k] +
                       cancelled_share * (data + curved[k]);
    return defect[k] / std::max(own, (data > 0 ? rounding_share : dataless_share) * largest);
  }));
}

double hinge_value(const ScaledProgram& program, const Vector& rows) {
  return sum_over_entries(rows, [&](std::size_t k, std::size_t) {
    return program.is_hinge(k) ? program.multiplier_bounds.upper[k] * std::max(rows[k], 0.0) : 0;
  });
}

/// The parts of a problem that have settled leave noise in a ray.
Vector without_noise(Vector ray) {
  const double least = noise_in_ray * max_magnitude(ray);
  for_each_entry(ray, [&](std::size_t k, std::size_t) {
    if (std::abs(ray[k]) < least) ray[k] = 0;
  });
  return ray;
}

// ray^T (G x + e) > 0 for all x within the bounds
bool separates(const ScaledProgram& program, const Vector& ray, const Vector& x) {
  const Vector pull = program.g_transposed * ray;
  const Vector pull_terms = program.g_transposed.absolute_times(ray);
  const auto [data, data_terms, ray_size] = sums_over_entries(
      ray, [&](std::size_t k, std::size_t) { return ray[k] * program.e[k]; },
      [&](std::size_t k, std::size_t) { return std::abs(ray[k] * program.e[k]); },
      [&](std::size_t k, std::size_t) { return std::abs(ray[k]); });
  const double reach = 1e8 * ratio(data_terms, ray_size);
  const auto worst = [&](std::size_t k) {
    const double bound = pull[k] > 0 ? program.bounds.lower[k] : program.bounds.upper[k];
    return std::isinf(bound) ? std::copysign(std::max(reach, 1e3 * std::abs(x[k])), bound) : bound;
  };
  // The data were rounded with the origin in them.
  const auto [relief, magnitudes] = sums_over_entries(
      pull, [&](std::size_t k, std::size_t) { return pull[k] * worst(k); },
      [&](std::size_t k, std::size_t) {
        return std::abs(pull[k] * worst(k)) +
               1e-6 * pull_terms[k] * std::abs(program.origin[k] / program.column_scale[k]);
      });
  return data + relief > margin_of_certificate * (data_terms + magnitudes);
}

/// Whether matrix * ray vanishes in the rows that count, beside the size of each row.
template <class Counts>
bool is_flat_along(const GeneralMatrix& matrix, const Vector& ray, Counts counts) {
  const Vector image = matrix * ray;
  const Vector row_sizes = matrix.absolute_row_sums();
  return max_magnitude(make_vector(image, [&](std::size_t k, std::size_t) {
           return counts(k) ? ratio(image[k], row_sizes[k]) : 0;
         })) <= margin_of_certificate * max_magnitude(ray);
}

bool descends_for_ever(const ScaledProgram& program, const Vector& ray) {
  const auto [slope, terms] = sums_over_entries(
      ray,
      [&](std::size_t k, std::size_t) {
        return program.c[k] * ray[k] + program.l1_weight[k] * std::abs(ray[k]);
      },
      [&](std::size_t k, std::size_t) { return std::abs(program.c[k] * ray[k]); });
  return slope + hinge_value(program, program.g * ray) < -least_descent_along_ray * terms &&
         is_flat_along(program.q, ray, [](std::size_t) { return true; }) &&
         is_flat_along(program.g, ray, [&](std::size_t k) { return !program.is_hinge(k); });
}

}  // namespace

Figures assess(const ScaledProgram& program, const Vector& x, const Vector& y) {
  const Vector qx = program.q * x;
  Vector rows = program.g * x;
  rows.add(1, program.e);
  Vector gradient = program.g_transposed * y;
  gradient.add(1, qx);
  gradient.add(1, program.c);
  const Vector defect = stationarity_defect(program, x, gradient);

  const auto [smooth, l1, magnitudes, variable_error] = sums_over_entries(
      x, [&](std::size_t k, std::size_t) { return x[k] * (program.c[k] + qx[k] / 2); },
      [&](std::size_t k, std::size_t) { return program.l1_weight[k] * std::abs(x[k]); },
      [&](std::size_t k, std::size_t) {
        return std::abs(x[k] * program.c[k]) + std::abs(x[k] * qx[k]);
      },
      [&](std::size_t k, std::size_t) { return std::abs(defect[k] * x[k]); });
  const double row_error = sum_over_entries(rows, [&](std::size_t k, std::size_t) {
    return program.is_hinge(k)
               ? program.multiplier_bounds.upper[k] * std::max(rows[k], 0.0) - y[k] * rows[k]
               : std::abs(y[k] * rows[k]);
  });

  // A constant must not hide an error, so the objective counts only as far as x has changed it.
  const double variable_part = smooth + l1 + hinge_value(program, rows);
  const double objective = program.constant + variable_part;
  const double change = variable_part - hinge_value(program, program.e);
  const double size = natural_size(program);
  const double least_objective =
      std::max(1e-6 * std::min(size + length(x), size + magnitudes), rounding_share * magnitudes);
  const double objective_size =
      std::max(std::min(std::abs(objective), std::abs(change)), least_objective);

  Figures figures;
  figures.objective = objective / program.objective_scale;
  figures.l1_term = l1 / program.objective_scale + program.origin_l1_term;
  figures.residual = std::max({equality_residual(program, x, rows, size),
                               stationarity_residual(program, x, y, qx, defect),
                               (variable_error + row_error) / objective_size});
  if (!std::isfinite(objective + variable_error + row_error)) figures.residual = std::nan("");
  if (sum_over_entries(
          rows, [&](std::size_t k, std::size_t) { return program.is_hinge(k) ? 0.0 : 1.0; }) > 0)
    figures.equality_violation = max_magnitude(make_vector(rows, [&](std::size_t k, std::size_t) {
      return program.is_hinge(k) ? 0 : rows[k] / program.row_scale[k];
    }));
  return figures;
}

bool is_infeasible_along(const ScaledProgram& program, const Vector& dy, const Vector& x) {
  const Vector ray =
      make_vector(dy, [&](std::size_t k, std::size_t) { return program.is_hinge(k) ? 0 : dy[k]; });
  return separates(program, ray, x) || separates(program, without_noise(ray), x);
}

bool is_unbounded_along(const ScaledProgram& program, const Vector& dx) {
  const Box& box = program.bounds;
  const Vector ray = make_vector(dx, [&](std::size_t k, std::size_t) {
    return std::isinf(dx[k] > 0 ? box.upper[k] : box.lower[k]) ? dx[k] : 0;
  });
  return descends_for_ever(program, ray) || descends_for_ever(program, without_noise(ray));
}

}  // namespace spoc
