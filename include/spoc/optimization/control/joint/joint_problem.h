#pragma once

#include <optional>

#include "spoc/algebra/blocks/state_solver.h"
#include "spoc/algebra/linear/general_matrix.h"
#include "spoc/optimization/control/problem/control_term.h"

namespace spoc {

/// The effect w = S u of a control on several equations, in one vector with one step: on each rank,
/// equation after equation and step after step. All members but the first four are collective.
class JointStates {
 public:
  struct Equation {
    std::shared_ptr<const Level> level;
    std::shared_ptr<StateSolver> solver;
  };

  /// All must have the same nodes and steps.
  explicit JointStates(std::vector<Equation> equations);

  const std::shared_ptr<const Layout>& layout() const { return layout_; }
  std::size_t n_equations() const { return equations_.size(); }
  const Operators& operators(std::size_t e) const { return equations_[e].level->operators; }
  /// Of an owned node, among this rank's entries
  std::size_t position(std::size_t e, int step, LocalIndex node) const {
    return (e * operators(0).steps + step) * operators(0).layout()->n_owned() + node;
  }

  /// One equation's entries, by node and step
  Vector part(std::size_t e, const Vector& joint) const;
  /// S u and S^T f
  Vector effect_of(const Vector& control) const;
  Vector pull_of(const Vector& forces) const;
  /// Of the solvers, so far
  int iterations() const;

 private:
  Vector solve(std::size_t e, const Vector& rows, bool is_transposed) const;

  std::vector<Equation> equations_;
  std::shared_ptr<const Layout> layout_;
};

enum class RowKind : std::uint8_t { peak, lower_bound, upper_bound, rate };

/// A convex problem in one control u, its effect w, and a few further unknowns x:
///     minimise   w^T (Q - Z Z^T) w / 2 + linear^T w + constant + x_0 + alpha/2 |u|^2_M + q(u)
///     with       G w + E x <= limits.
/// x_0 is the peak, and the others are the amounts of what it ignores. Without a peak there are
/// none.
struct JointProblem {
  JointStates states;
  std::shared_ptr<const ControlSpace> controls;
  ControlTermPointer control_term;
  double l2_weight;

  /// Q and Z
  GeneralMatrix squares;
  GeneralMatrix ignored;
  Vector linear;
  double constant;

  /// G and E
  GeneralMatrix rows;
  GeneralMatrix extras;
  Vector limits;
  std::vector<RowKind> kinds;

  /// About how far the control must move the state
  double state_scale;
  /// If not, the objective has no natural 0, and is judged beside the state's scale.
  bool is_positive;

  bool has_rows() const { return limits.layout().n_global() > 0; }
  bool has_peak() const { return extras.columns()->n_global() > 0; }
  /// Collective. (Q - Z Z^T) w
  Vector squares_times(const Vector& w) const;
};

}  // namespace spoc
