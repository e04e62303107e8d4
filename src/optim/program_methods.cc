// active-set and ssn-pmm for problems that are given as matrices. Both are proximal methods of
// multipliers. The first smooths every kink with a multiplier, and minimises in x. The second keeps
// the L1 term exact, and solves for the zero of its natural map in x and y.

#include <cmath>

#include "spoc/optim/program_newton.h"

namespace spoc::optim {
namespace {

struct Point {
  Vector x;
  /// The multipliers of the rows, the bounds and the L1 term.
  Vector y, z, lambda;
};

/// The step in (0, 1] at which a rising slope reaches 0, to 0.1%: an exact line search.
double zero_of(const std::function<double(double)>& slope) {
  if (slope(1) <= 0) return 1;
  double low = 0;
  double high = 1;
  for (int count = 0; count < 60 && high - low > 1e-3 * high; ++count)
    (slope((low + high) / 2) <= 0 ? low : high) = (low + high) / 2;
  return high;
}

class Subproblem {
 public:
  Subproblem(const ScaledProgram& program, const Point& centre, double beta, double rho,
             ProgramNewtonSolver& solver)
      : now(centre), p_(program), centre_(centre), beta_(beta), rho_(rho), solver_(solver) {}

  /// One Newton step with its line search; `now` and `offer` follow. Returns the norm of the
  /// subproblem's residual after it, over that of its proximal terms.
  double active_set_step() {
    Vector gx = p_.g * now.x;
    gx.add(1, p_.e);
    Vector smooth = smooth_gradient();
    update_by_smoothing(gx);
    const Vector diagonal = make_vector(now.x, [&](std::size_t k, std::size_t) {
      return p_.bounds.is_fixed(k)
                 ? HUGE_VAL
                 : 1 / rho_ + (std::abs(now.lambda[k]) < p_.l1_weight[k] ? beta_ : 0) +
                       (now.z[k] != 0 ? beta_ : 0);
    });
    const Vector is_active = make_vector(gx, [&](std::size_t k, std::size_t) {
      return p_.multiplier_bounds.is_inside(k, now.y[k]) ? 1.0 : 0.0;
    });
    Vector rhs = smoothed_gradient(smooth);
    rhs.scale(-1);
    const Vector dx = std::move(
        solver_.solve(diagonal, is_active, beta_, {rhs, Vector::zeros_like(gx)}, true)[0]);

    const Vector g_dx = p_.g * dx;
    Vector smooth_change = p_.q * dx;
    smooth_change.add(1 / rho_, dx);
    const double t = zero_of([&](double s) {
      return sum_over_entries(gx,
                              [&](std::size_t k, std::size_t) {
                                return g_dx[k] * row_force(k, gx[k] + s * g_dx[k]);
                              }) +
             sum_over_entries(dx, [&](std::size_t k, std::size_t) {
               const double x = now.x[k] + s * dx[k];
               return dx[k] *
                      (smooth[k] + s * smooth_change[k] + kink_force(k, x) + bound_force(k, x));
             });
    });
    now.x.add(t, dx);
    gx.add(t, g_dx);
    smooth.add(t, smooth_change);
    update_by_smoothing(gx);
    set_offer(make_vector(dx, [&](std::size_t k, std::size_t) {
      return soft_threshold(now.x[k] + centre_.lambda[k] / beta_, p_.l1_weight[k] / beta_);
    }));
    const Vector gradient = smoothed_gradient(smooth);
    return excess(dot(gradient, gradient));
  }

  /// The same; all rows must be equalities.
  double natural_map_step() {
    const Vector zeta =
        make_vector(now.x, [&, sums = std::make_shared<Vector>(p_.q.absolute_row_sums())](
                               std::size_t k, std::size_t) { return 1 / ((*sums)[k] + 1 / rho_); });
    const auto gradient_at_now = [&] {
      Vector gradient = smooth_gradient();
      gradient.add(1, p_.g_transposed * now.y);
      return gradient;
    };
    const auto rows_at = [&](const Vector& x) {
      Vector rows = p_.g * x;
      for_each_entry(rows, [&](std::size_t k, std::size_t) {
        rows[k] += p_.e[k] - (now.y[k] - centre_.y[k]) / beta_;
      });
      return rows;
    };
    const Vector gradient = gradient_at_now();
    const auto target_at = [&](std::size_t k, double x, double g) {
      return penalised_prox(k, x - zeta[k] * g, zeta[k]);
    };
    Vector target = make_vector(
        zeta, [&](std::size_t k, std::size_t) { return target_at(k, now.x[k], gradient[k]); });
    const Vector diagonal = make_vector(zeta, [&](std::size_t k, std::size_t) {
      const bool is_held = p_.bounds.is_fixed(k) || (target[k] == 0 && p_.l1_weight[k] > 0);
      return is_held ? HUGE_VAL : 1 / rho_ + (bound_force(k, target[k]) != 0 ? beta_ : 0);
    });
    const Vector known = make_vector(zeta, [&](std::size_t k, std::size_t) {
      return std::isinf(diagonal[k]) ? target[k] - now.x[k] : 0;
    });
    BlockVector rhs = linalg::blocks(p_.q * known, rows_at(now.x));
    rhs[1].add(1, p_.g * known);
    rhs[1].scale(-1);
    for_each_entry(zeta, [&](std::size_t k, std::size_t) {
      rhs[0][k] = std::isinf(diagonal[k])
                      ? 0
                      : (1 / zeta[k] + diagonal[k] - 1 / rho_) * (target[k] - now.x[k]) - rhs[0][k];
    });
    BlockVector d = solver_.solve(diagonal, Vector(p_.rows, 1, 1), beta_, rhs, false);
    d[0].add(1, known);

    // The slope of the forward-backward envelope in x, less that in y; with a diagonal Q it is the
    // slope of the dual function.
    const Vector pull = p_.g_transposed * d[1];
    Vector curved = p_.q * d[0];
    curved.add(1 / rho_, d[0]);
    const double row_slope = -dot(d[1], rows_at(Vector::zeros_like(zeta)));
    const double row_curvature = dot(d[1], d[1]) / beta_;
    const double t = zero_of([&](double s) {
      return row_slope + s * row_curvature +
             sum_over_entries(zeta, [&](std::size_t k, std::size_t) {
               const double x = now.x[k] + s * d[0][k];
               const double v = target_at(k, x, gradient[k] + s * (curved[k] + pull[k]));
               return (d[0][k] / zeta[k] - curved[k]) * (x - v) - pull[k] * v;
             });
    });
    now.x.add(t, d[0]);
    now.y.add(t, d[1]);
    const Vector new_gradient = gradient_at_now();
    for_each_entry(zeta, [&](std::size_t k, std::size_t) {
      target[k] = target_at(k, now.x[k], new_gradient[k]);
      now.z[k] = bound_force(k, target[k]);
    });
    const Vector rows = rows_at(target);
    const double residual =
        dot(rows, rows) + sum_over_entries(zeta, [&](std::size_t k, std::size_t) {
          return square((target[k] - now.x[k]) * (1 / zeta[k] - 1 / rho_));
        });
    now.x = target;
    set_offer(std::move(target));
    return excess(residual);
  }

  Point now;
  /// x at its bounds and zeros, where the multipliers say so.
  Vector offer;

 private:
  double row_force(std::size_t k, double row) const {
    return p_.multiplier_bounds.project(k, centre_.y[k] + beta_ * row);
  }
  double kink_force(std::size_t k, double x) const {
    return clamp(centre_.lambda[k] + beta_ * x, -p_.l1_weight[k], p_.l1_weight[k]);
  }
  double bound_force(std::size_t k, double x) const {
    const double shifted = x + centre_.z[k] / beta_;
    return beta_ * (shifted - p_.bounds.project(k, shifted));
  }
  double penalised_prox(std::size_t k, double x, double step) const {
    return prox_with_soft_bounds(p_.bounds, k, x, step * p_.l1_weight[k], step * beta_,
                                 centre_.z[k] / beta_);
  }

  Vector smooth_gradient() const {
    Vector gradient = p_.q * now.x;
    for_each_entry(gradient, [&](std::size_t k, std::size_t) {
      gradient[k] += p_.c[k] + (now.x[k] - centre_.x[k]) / rho_;
    });
    return gradient;
  }

  Vector smoothed_gradient(const Vector& smooth) const {
    const Vector pull = p_.g_transposed * now.y;
    return make_vector(pull, [&](std::size_t k, std::size_t) {
      return p_.bounds.is_fixed(k) ? 0 : smooth[k] + pull[k] + now.lambda[k] + now.z[k];
    });
  }

  void update_by_smoothing(const Vector& rows) {
    for_each_entry(rows, [&](std::size_t k, std::size_t) { now.y[k] = row_force(k, rows[k]); });
    for_each_entry(now.x, [&](std::size_t k, std::size_t) {
      now.lambda[k] = kink_force(k, now.x[k]);
      now.z[k] = bound_force(k, now.x[k]);
    });
  }

  void set_offer(Vector sparse) {
    offer = std::move(sparse);
    for_each_entry(offer, [&](std::size_t k, std::size_t) {
      offer[k] = p_.bounds.project(k, now.z[k] == 0 ? offer[k] : now.z[k] * HUGE_VAL);
    });
  }

  double excess(double squared_residual) const {
    const auto moved = [](const Vector& a, const Vector& b) {
      return sum_over_entries(a, [&](std::size_t k, std::size_t) { return square(a[k] - b[k]); });
    };
    const double size =
        moved(now.x, centre_.x) / square(rho_) +
        (moved(now.y, centre_.y) + moved(now.z, centre_.z) + moved(now.lambda, centre_.lambda)) /
            square(beta_);
    return squared_residual == 0 ? 0 : std::sqrt(squared_residual / size);
  }

  const ScaledProgram& p_;
  const Point& centre_;
  double beta_;
  double rho_;
  ProgramNewtonSolver& solver_;
};

/// ssn-pmm has no hinges: each becomes a variable w = C x + d with the cost (w + |w|) / 2.
void replace_hinges(const Communicator& comm, ProgramEntries& p) {
  for (const linalg::Entry& entry : std::exchange(p.hinge, {}))
    p.equality.push_back({p.n_equalities + entry.row, entry.column, entry.value});
  for (const linalg::Entry& entry : std::exchange(p.offsets, {}))
    p.values.push_back({p.n_equalities + entry.row, 0, -entry.value});
  for (linalg::GlobalIndex k = comm.rank(); k < p.n_hinges; k += comm.size()) {
    p.equality.push_back({p.n_equalities + k, p.n_variables + k, -1});
    p.linear.push_back({p.n_variables + k, 0, 0.5});
    p.l1_weights.push_back({p.n_variables + k, 0, 0.5});
  }
  p.n_variables += p.n_hinges;
  p.n_equalities += std::exchange(p.n_hinges, 0);
}

Vector difference(Vector a, const Vector& b) {
  a.add(-1, b);
  return a;
}

/// The first `count` variables, in the user's scale.
void keep_solution(const ScaledProgram& program, linalg::GlobalIndex count, Result& result) {
  const Vector scaled = std::move(result.solution.control);
  linalg::Entries entries;
  for (linalg::LocalIndex k = 0; k < scaled.n_owned() && program.variables->global_index(k) < count;
       ++k)
    entries.push_back({program.variables->global_index(k), 0, program.column_scale[k] * scaled[k]});
  result.solution.control = vector_from(linalg::even_layout(scaled.comm(), count), entries);
}

}  // namespace

Result solve_program(const Communicator& comm, ProgramEntries entries, const std::string& method,
                     const SolverSettings& settings, const Observer& observer) {
  const bool is_active_set = method == "active-set";
  const linalg::GlobalIndex n_variables = entries.n_variables;
  if (!is_active_set) replace_hinges(comm, entries);
  const ScaledProgram program(comm, std::exchange(entries, {}));
  ProgramNewtonSolver solver(program);
  const Vector zero(program.variables, 1);
  Point centre{
      make_vector(zero, [&](std::size_t k, std::size_t) { return program.bounds.project(k, 0); }),
      Vector(program.rows, 1), zero, zero};

  Result result;
  result.figures.residual = HUGE_VAL;
  constexpr int max_newton_steps = 40;
  double beta = 1;
  while (result.status == Status::not_converged &&
         solver.counts.outer < settings.max_iterations.value_or(200)) {
    Subproblem subproblem(program, centre, beta, 2 * beta, solver);
    int steps = 0;
    double excess = HUGE_VAL;
    Figures figures;
    do {
      excess = is_active_set ? subproblem.active_set_step() : subproblem.natural_map_step();
      figures = program.assess(subproblem.offer, subproblem.now.y);
    } while (++steps < max_newton_steps && excess > 0.3 && figures.residual > settings.tolerance);

    ++solver.counts.outer;
    if (observer.on_iteration)
      observer.on_iteration(
          {n_variables, true, solver.counts, figures.objective, figures.residual, beta}, {});
    if (!(figures.residual >= result.figures.residual) &&
        (result.solution.control.empty() || !std::isnan(figures.residual))) {
      result.figures = figures;
      result.solution.control = subproblem.offer;
    }
    if (figures.residual <= settings.tolerance)
      result.status = Status::converged;
    else if (program.is_infeasible_along(difference(subproblem.now.y, centre.y)))
      result.status = Status::infeasible;
    else if (program.is_unbounded_along(difference(subproblem.now.x, centre.x)))
      result.status = Status::unbounded;
    else if (observer.wants_stop && observer.wants_stop())
      result.status = Status::stopped;

    const bool is_solved = excess <= 1;
    if (is_solved) centre = std::move(subproblem.now);
    beta = clamp(beta * (!is_solved ? 0.2 : steps <= 5 ? 5 : steps <= 15 ? 2 : 1.2), 1e-6, 1e10);
  }
  result.counts = solver.counts;
  if (result.solution.control.empty()) result.solution.control = centre.x;
  keep_solution(program, n_variables, result);
  return result;
}

}  // namespace spoc::optim
