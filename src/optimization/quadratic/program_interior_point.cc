#include "spoc/optimization/quadratic/program_interior_point.h"

#include <cmath>

#include "spoc/algebra/linear/sparse_factors.h"
#include "spoc/base/all_to_all.h"
#include "spoc/base/error.h"
#include "spoc/base/timer.h"
#include "spoc/optimization/control/schemes/barrier.h"
#include "spoc/optimization/quadratic/program_certificate.h"

namespace spoc {
namespace {

/// Small, so that the start meets the equalities; not 0, as they may be dependent.
constexpr double start_give_of_equalities = 1e-8;
/// Of mu. Aiming lower takes the point to the boundary, where the next steps are short.
constexpr double least_centring_share = 1e-4;
/// A shorter step means that the method has stalled.
constexpr double shortest_interior_step = 1e-10;

/// The system [Q + D, G^T; G, -E] with diagonal D and E. Each rank's variables are numbered before
/// its rows.
class SaddleSystem {
 public:
  /// A fixed variable has the row and column of the identity.
  explicit SaddleSystem(const ScaledProgram& program)
      : n_(program.variables->n_owned()), m_(program.rows->n_owned()) {
    const Communicator& comm = program.c.comm();
    const auto variable_starts = comm.offsets(n_);
    const auto row_starts = comm.offsets(m_);
    first_ = variable_starts[comm.rank()] + row_starts[comm.rank()];
    const auto of_variable = [&](GlobalIndex j) {
      return j + row_starts[owner_of(j, variable_starts)];
    };
    const auto of_row = [&](GlobalIndex j) {
      return j + variable_starts[owner_of(j, row_starts) + 1];
    };
    const Vector is_free = make_vector(program.c, [&](std::size_t k, std::size_t) {
      return program.bounds.is_fixed(k) ? 0.0 : 1.0;
    });
    const Vector all_rows(program.rows, 1, 1);

    for (LocalIndex k = 0; k < n_ + m_; ++k)
      entries_.push_back({first_ + k, first_ + k, k < n_ ? 1.0 : -1.0});
    const auto add_block = [&](const GeneralMatrix& block, const Vector& kept_rows,
                               GlobalIndex start, const Vector& kept_columns, auto place) {
      block.for_each(kept_columns, [&](LocalIndex i, GlobalIndex j, double value, double is_kept) {
        if (kept_rows[i] * is_kept > 0) entries_.push_back({start + i, place(j), value});
      });
    };
    add_block(program.q, is_free, first_, is_free, of_variable);
    add_block(program.g_transposed, is_free, first_, all_rows, of_row);
    add_block(program.g, all_rows, first_ + n_, is_free, of_variable);
    constexpr int refinement_steps = 2;
    factors_.emplace(comm, entries_, n_ + m_, refinement_steps);
  }

  void factorise(const Vector& d, const Vector& e) {
    const ScopedTimer timer("factorisations");
    for (LocalIndex k = 0; k < n_ + m_; ++k) entries_[k].value = k < n_ ? d[k] : -e[k - n_];
    factors_->refill(entries_);
    factors_->factorise();
  }

  BlockVector solve(BlockVector rhs) {
    std::vector<double> values(rhs[0].step(0), rhs[0].step(0) + n_);
    values.insert(values.end(), rhs[1].step(0), rhs[1].step(0) + m_);
    values = factors_->solve(std::move(values));
    std::copy_n(values.begin(), n_, rhs[0].step(0));
    std::copy_n(values.begin() + n_, m_, rhs[1].step(0));
    return rhs;
  }

 private:
  LocalIndex n_;
  LocalIndex m_;
  GlobalIndex first_ = 0;
  /// The two diagonals come first.
  Entries entries_;
  std::optional<SparseFactors> factors_;
};

class InteriorPoint {
 public:
  explicit InteriorPoint(const ScaledProgram& program)
      : program_(program),
        system_(program),
        x_(program.variables, 1),
        y_(program.rows, 1),
        slope_(x_),
        variable_weights_(program.variables, 1, 1),
        row_weights_(program.rows, 1, 1),
        variables_(x_, variable_weights_),
        rows_(y_, row_weights_) {
    variables_.add_l1_and_bounds(program.bounds, program.l1_weight, slope_);
    rows_.add(1, y_, make_vector(y_, [&](std::size_t k, std::size_t) {
                return program.is_hinge(k) ? program.multiplier_bounds.upper[k] : 0;
              }));

    // The start meets the equalities with a short x, as Mehrotra's does.
    system_.factorise(variable_weights_, make_vector(y_, [&](std::size_t k, std::size_t) {
                        return program.is_hinge(k) ? 1 : start_give_of_equalities;
                      }));
    x_.add(-1, system_.solve(blocks(x_, program.e))[0]);
    const double size = std::max(max_magnitude(x_), 1.0);
    const double mu = size * std::max(max_magnitude(smooth_gradient()), 1.0);
    variables_.start(x_, mu, size);
    rows_.start(row_values(), mu, size);
    take_hinge_multipliers();
  }

  /// Returns false if the step has vanished.
  bool step() {
    constexpr double boundary_share = 0.995;
    // A proximal term keeps the matrix regular, and does not move the solution.
    constexpr double regularisation = 1e-14;
    stiffness_ = rows_.diagonal();
    Vector d = variables_.diagonal();
    for_each_entry(d, [&](std::size_t k, std::size_t) {
      d[k] = program_.bounds.is_fixed(k) ? 1 : d[k] + regularisation;
    });
    system_.factorise(d, make_vector(y_, [&](std::size_t k, std::size_t) {
                        return program_.is_hinge(k) ? 1 / stiffness_[k] : regularisation;
                      }));

    BlockVector direction;
    const double mu = mean_product(0);
    const double affine_step = std::min(1.0, newton_step(0, false, direction));
    const double centring =
        std::max(std::pow(ratio(mean_product(affine_step), mu), 3), least_centring_share);
    const double length =
        std::min(1.0, boundary_share * newton_step(centring * mu, true, direction));
    x_.add(length, direction[0]);
    y_.add(length, direction[1]);
    variables_.advance(length);
    rows_.advance(length);
    take_hinge_multipliers();
    return length > shortest_interior_step;
  }

  double mean_product(double step) const { return variables_.mean_product_with(rows_, step); }

  /// x, exactly at the bounds and zeros that the gradient presses it against.
  Vector offer() const {
    const Vector gradient = smooth_gradient();
    return make_vector(x_, [&](std::size_t k, std::size_t) {
      const double v = program_.prox(k, x_[k] - gradient[k], 1);
      const bool is_held =
          !program_.bounds.is_inside(k, v) || (v == 0 && program_.l1_weight[k] > 0);
      return is_held ? v : program_.bounds.project(k, x_[k]);
    });
  }
  const Vector& multipliers() const { return y_; }

 private:
  Vector smooth_gradient() const {
    Vector gradient = program_.q * x_;
    gradient.add(1, program_.c);
    gradient.add(1, program_.g_transposed * y_);
    return gradient;
  }

  Vector row_values() const {
    Vector values = program_.g * x_;
    values.add(1, program_.e);
    return values;
  }

  void take_hinge_multipliers() {
    const Vector forces = rows_.force();
    for_each_entry(y_, [&](std::size_t k, std::size_t) {
      if (program_.is_hinge(k)) y_[k] = std::min(forces[k], program_.multiplier_bounds.upper[k]);
    });
  }

  /// Returns the longest step that stays inside.
  double newton_step(double target, bool is_corrector, BlockVector& direction) {
    BlockVector rhs = blocks(smooth_gradient(), row_values());
    rhs[0].add(1, slope_);
    rhs[0].add(1, variables_.force());
    rhs[0].add(1, variables_.shift(x_, target, is_corrector));
    const Vector shift = rows_.shift(rhs[1], target, is_corrector);
    for_each_entry(
        x_, [&](std::size_t k, std::size_t) { rhs[0][k] *= program_.bounds.is_fixed(k) ? 0 : -1; });
    for_each_entry(y_, [&](std::size_t k, std::size_t) {
      rhs[1][k] = program_.is_hinge(k) ? -shift[k] / stiffness_[k] : -rhs[1][k];
    });
    direction = system_.solve(std::move(rhs));
    // G dx, from the multipliers' change: the product itself would lose its digits at a stiff
    // hinge.
    const Vector moves = make_vector(y_, [&](std::size_t k, std::size_t) {
      return program_.is_hinge(k) ? (direction[1][k] - shift[k]) / stiffness_[k] : 0;
    });
    return -x_.comm().max(-std::min(variables_.follow(direction[0]), rows_.follow(moves)));
  }

  const ScaledProgram& program_;
  SaddleSystem system_;
  Vector x_;
  Vector y_;
  /// The linear part of the L1 term
  Vector slope_;
  Vector variable_weights_;
  Vector row_weights_;
  Barrier variables_;
  Barrier rows_;
  Vector stiffness_;
};

}  // namespace

void run_interior_point(
    const ScaledProgram& program,
    const std::function<bool(const Vector&, const Figures&, double)>& on_iteration) {
  constexpr int most_iterations = 100;
  std::optional<InteriorPoint> method;
  for (int iteration = 0; iteration < most_iterations; ++iteration) {
    try {
      if (!method) method.emplace(program);
      if (!method->step()) return;
    } catch (const RunError&) {
      // The factors are singular or too large, and the caller's own method goes on.
      return;
    }
    const Vector x = method->offer();
    const double mu = method->mean_product(0);
    if (on_iteration(x, assess(program, x, method->multipliers()), mu) ||
        !(mu < 1e40 && (mu > 1e-40 || iteration < 5)))
      return;
  }
}

}  // namespace spoc
