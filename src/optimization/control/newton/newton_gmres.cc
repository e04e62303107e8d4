#include <algorithm>
#include <cmath>

#include "spoc/algebra/multigrid/smoother.h"
#include "spoc/algebra/multigrid/two_factor_preconditioner.h"
#include "spoc/base/error.h"
#include "spoc/base/timer.h"
#include "spoc/base/watchdog.h"
#include "spoc/optimization/control/newton/newton_patch.h"
#include "spoc/optimization/control/newton/newton_policy.h"
#include "spoc/optimization/control/newton/newton_system.h"

namespace spoc {
namespace {

/// The rows are scaled so that the Euclidean norm is the mesh-independent
///     s^2 |r_s|^2_(W^-1) + |r_a|^2_(W^-1) + |r_u|^2_(H^-1),    s^2 = mass_weight + least_diagonal,
/// whose three terms have the same unit.
class GmresSolver : public NewtonSolver {
 public:
  GmresSolver(const Operators& operators, std::unique_ptr<CoupledPreconditioner> coupled)
      : NewtonSolver(operators, "GMRES"),
        coupled_(std::move(coupled)),
        state_roots_(roots_of(operators.state_row_weights())),
        adjoint_roots_(roots_of(operators.tracking_weights())),
        patch_(operators) {}

 private:
  static Vector roots_of(const Vector& weights) {
    return make_vector(weights, [&](std::size_t, std::size_t i) { return std::sqrt(weights[i]); });
  }

  void prepare() override {
    has_fresh_factors_ = false;
    iterations_on_matrix_ = 0;
    const Vector& inverse = matrix().lumped_inverse;
    control_scale_ =
        make_vector(inverse, [&](std::size_t k, std::size_t) { return std::sqrt(inverse[k]); });
    state_row_factor_ =
        std::sqrt((matrix().mass_weight + matrix().least_diagonal) / operators().control_density);
    const Vector& diagonal = matrix().state_diagonal;
    penalty_roots_ =
        diagonal.empty() ? Vector() : make_vector(diagonal, [&](std::size_t k, std::size_t) {
          return std::sqrt(1 + diagonal[k] / operators().tracking_density);
        });
    if (!uses_factors_) update_cycle();
  }

  void update_cycle() {
    Coupling coupling = lumped_coupling();
    if (!uses_patches_) coupling.stiff = Vector();
    if (uses_patches_ && can_assemble()) patch_.update(matrix(), coupling, row_scales());
    coupling.has_outer_patch = patch_.has_factors();
    coupled_->update(std::move(coupling));
  }

  void scale_penalised_rows(Vector& adjoint_rows, bool undo) const {
    if (penalty_roots_.empty()) return;
    for_each_entry(adjoint_rows,
                   [&adjoint_rows, &roots = penalty_roots_, undo](std::size_t k, std::size_t) {
                     adjoint_rows[k] *= undo ? roots[k] : 1 / roots[k];
                   });
  }

  BlockVector row_scales() const {
    const Vector ones(operators().layout(), operators().steps, 1);
    return scaled(blocks(ones, ones, ones));
  }

  BlockVector scaled(BlockVector rows) const {
    for_each_entry(rows[0], [&state = rows[0], &adjoint = rows[1], &state_roots = state_roots_,
                             &adjoint_roots = adjoint_roots_,
                             s = state_row_factor_](std::size_t k, std::size_t i) {
      state[k] *= s / state_roots[i];
      adjoint[k] /= adjoint_roots[i];
    });
    for_each_entry(rows[2], [&control = rows[2], &scale = control_scale_](
                                std::size_t k, std::size_t) { control[k] *= scale[k]; });
    scale_penalised_rows(rows[1], false);
    return rows;
  }

  BlockVector cycle(const BlockVector& rows) const {
    const Operators& op = operators();
    BlockVector x = op.uninitialized(2);
    for_each_entry(rows[0], [&, &state = x[0], &adjoint = x[1], factor = 1 / state_row_factor_](
                                std::size_t k, std::size_t i) {
      state[k] = factor * state_roots_[i] * rows[0][k];
      adjoint[k] = adjoint_roots_[i] * rows[1][k];
    });
    op.actuation->add_lumped_product(control_scale_, rows[2], x[0]);
    scale_penalised_rows(x[1], true);
    x = coupled_->apply(x[0], x[1]);
    const DeferredRows pull =
        lumps_pull_ ? DeferredRows::of(make_vector(x[1],
                                                   [&](std::size_t k, std::size_t i) {
                                                     return op.controls->weights[i] * x[1][k];
                                                   }))
                    : op.actuation->transposed_rows(x[1]);
    const Vector control_rhs = collect_rows_on(
        op.controls->pattern(), op.steps, {pull.input},
        [&](const RowBlock& block, int step, BlockValues& sums) {
          simd_for(block.size, [&sums, r = rows[2].step(step) + block.first,
                                scale = control_scale_.step(step) + block.first](std::size_t i) {
            const double row = r[i] / scale[i];
            sums[i] = scale[i] > 0 ? row : 0;
          });
          pull.add(block, step, 1, sums);
        });
    x.push_back(solve_control(control_rhs));
    return x;
  }

  BlockVector precondition(const BlockVector& rows) const {
    if (uses_factors_) {
      BlockVector x;
      for (const Vector& block : rows) x.push_back(Vector::zeros_like(block));
      factors_->system().solve({&rows.front(), &rows[1], &rows[2]}, x);
      return x;
    }
    return patch_.around([&](const BlockVector& residual) { return cycle(residual); }, rows);
  }

  bool shares_nodes() const {
    return &operators().controls->pattern() == operators().pattern.get();
  }

  /// Patches come in for good once a solve has lost more iterations than they would cost.
  bool starts_patches(int iterations) {
    if (uses_patches_ || matrix().state_diagonal.empty()) return false;
    if (first_iterations_ == 0) first_iterations_ = iterations;
    const int lost = iterations - std::clamp(2 * first_iterations_, NewtonPolicy::few_iterations,
                                             NewtonPolicy::many_iterations);
    if (lost <= 0) return false;
    const double share = coupled_->stiff_size(lumped_coupling()) / n_unknowns();
    uses_patches_ = share > 0 && lost >= NewtonPolicy::price_of_patches * share;
    if (uses_patches_) update_cycle();
    return uses_patches_;
  }

  /// After a solve for `rhs`, which may be empty. Returns true if the cycle has become stronger.
  bool strengthen_cycle(const BlockVector& rhs, KrylovControl control, KrylovResult& result) {
    const int iterations = result.iterations;
    if (iterations > NewtonPolicy::several_iterations && shares_nodes() &&
        matrix().state_diagonal.empty() && operators().boundary_penalty == 0 &&
        operators().actuation->is_like_mass())
      lumps_pull_ = true;
    if (starts_patches(iterations)) return true;
    if (iterations <= many_iterations_ || Watchdog::has_interrupted()) return false;
    const double operations_per_entry = operators().steps == 1
                                            ? NewtonPolicy::coarse_operations_per_entry
                                            : NewtonPolicy::coarse_operations_per_entry_in_time;
    // The next solve would most likely take longer still.
    const double spent = iterations > NewtonPolicy::too_many_iterations
                             ? 2 * operations_per_entry * iterations * count_entries(operators())
                             : 0;
    if (!coupled_->enlarge_coarsest_level(spent)) return false;
    update_cycle();
    if (rhs.empty() || operators().steps == 1) return true;

    // Factors over all steps are dear, and of no use where the lumping is what slows the solve.
    // They stay if they save a third of this solve.
    control.reduction = std::max(control.reduction, result.reduction);
    control.max_iterations = 2 * iterations / 3;
    const KrylovResult again = run(rhs, control);
    result.iterations += again.iterations;
    if (again.reduction <= control.reduction) return true;
    coupled_->undo_enlargement();
    update_cycle();
    many_iterations_ = 2 * iterations;
    return false;
  }

  double n_unknowns() const {
    return static_cast<double>(operators().layout()->n_global()) * operators().steps;
  }

  bool is_small() const {
    return n_unknowns() <= NewtonPolicy::most_unknowns_per_rank * operators().comm().size();
  }

  bool can_assemble() const { return shares_nodes() && matrix().line_directions.empty(); }

  bool may_use_factors() const {
    return Mumps::is_available() && can_assemble() && price_.value_or(0) <= most_iterations &&
           is_small();
  }

  /// Goes over to the factors for good once the solves with one matrix have cost more than they
  /// would.
  void consider_factors(int iterations) {
    if (!price_) {
      const Vector everywhere(operators().layout(), operators().steps, 1);
      price_ = factors_.emplace(operators(), matrix(), everywhere, everywhere).price();
    }
    uses_factors_ = iterations >= *price_;
    if (*price_ > most_iterations) factors_.reset();
  }

  /// After a failure the cycle has to do.
  void factorise() {
    const ScopedTimer timer("factorisation");
    try {
      factors_->factorise(matrix(), row_scales());
      has_fresh_factors_ = true;
    } catch (const RunError&) {
      price_ = HUGE_VAL;
      factors_.reset();
      uses_factors_ = false;
      update_cycle();
    }
  }

  KrylovResult run(BlockVector rhs, KrylovControl control) {
    if (uses_factors_ && !has_fresh_factors_) factorise();
    if (uses_factors_)
      std::tie(control.reduction, control.max_iterations) =
          std::pair(NewtonPolicy::further_reduction_by_factors * control.reduction,
                    NewtonPolicy::most_refinements);
    return gmres([&](const BlockVector& x) { return scaled(matrix().times(operators(), x)); },
                 [&](const BlockVector& rows) { return precondition(rows); }, std::move(rhs),
                 control);
  }

  KrylovResult iterate(BlockVector rhs, KrylovControl control) override {
    rhs = scaled(std::move(rhs));
    int spent = 0;
    // While factors are an option, the cycle gets as many iterations as they would cost.
    while (!uses_factors_ && may_use_factors()) {
      KrylovControl trial = control;
      trial.max_iterations = std::max(NewtonPolicy::too_many_iterations,
                                      static_cast<int>(std::ceil(price_.value_or(0))));
      KrylovResult result = run(rhs, trial);
      const bool is_over = !(result.reduction > control.reduction) ||
                           result.iterations < trial.max_iterations || Watchdog::has_interrupted();
      if (result.iterations > NewtonPolicy::several_iterations)
        iterations_on_matrix_ += result.iterations;
      const bool is_stronger = strengthen_cycle(rhs, trial, result);
      if (is_stronger) iterations_on_matrix_ = 0;
      spent = result.iterations += spent;
      if (!is_stronger && iterations_on_matrix_ >= trial.max_iterations)
        consider_factors(iterations_on_matrix_);
      if (is_over) return result;
    }
    const BlockVector kept_rhs = is_small() ? rhs : BlockVector();
    KrylovResult result = run(std::move(rhs), control);
    if (!uses_factors_) strengthen_cycle(kept_rhs, control, result);
    result.iterations += spent;
    return result;
  }

  std::unique_ptr<CoupledPreconditioner> coupled_;
  /// Whether du answers to W dp, as the cycle has assumed, and not to B^T dp. With a small H the
  /// difference between the two is amplified without limit; with a large one B^T saves an
  /// iteration.
  bool lumps_pull_ = false;
  /// A longer solve enlarges the coarsest level.
  int many_iterations_ = NewtonPolicy::many_iterations;
  /// Of long solves alone: a first-order method has hundreds of short ones with one matrix.
  int iterations_on_matrix_ = 0;
  bool uses_factors_ = false;
  bool has_fresh_factors_ = false;
  std::optional<NewtonFactors> factors_;
  /// In Krylov iterations, once it is known
  std::optional<double> price_;
  /// The square roots of the weights of the two equations' rows
  Vector state_roots_;
  Vector adjoint_roots_;
  /// A state penalty makes its rows stiff; they count by their effect on the state. May be empty.
  Vector penalty_roots_;
  bool uses_patches_ = false;
  NewtonPatch patch_;
  /// Of the first solve with state terms, which are mild then
  int first_iterations_ = 0;
  /// diag(H)^-1/2 on I, and 0 elsewhere
  Vector control_scale_;
  /// s
  double state_row_factor_ = 1;
};

}  // namespace

std::unique_ptr<NewtonSolver> make_gmres_solver(const Operators& operators,
                                                std::unique_ptr<CoupledPreconditioner> coupled) {
  return std::make_unique<GmresSolver>(operators, std::move(coupled));
}

std::unique_ptr<NewtonSolver> make_gmres_solver(const Level& level, Multigrid multigrid) {
  return make_gmres_solver(level.operators, make_coupled_preconditioner(level, multigrid));
}

}  // namespace spoc
