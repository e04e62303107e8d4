#pragma once

#include <optional>

#include "spoc/algebra/blocks/state_solver.h"
#include "spoc/algebra/forward/follower.h"
#include "spoc/optimization/control/problem/control_term.h"

namespace spoc {

/// The effect w = S u of a control on several equations, in one vector with one step: on each rank,
/// equation after equation and step after step. With a follower, a step has the state times the
/// follower's factor, and then the follower's values. The last two members are collective.
class JointStates {
 public:
  struct Equation {
    std::shared_ptr<const Level> level;
    std::shared_ptr<StateSolver> solver;
    /// May be null
    std::shared_ptr<const Follower> follower = {};

    double state_factor() const { return follower != nullptr ? follower->state_factor() : 1; }
    LocalIndex n_nodes() const { return level->operators.layout()->n_owned(); }
    LocalIndex n_entries() const {
      return n_nodes() + (follower != nullptr ? follower->layout()->n_owned() : 0);
    }
  };

  /// All must have the same nodes and steps.
  explicit JointStates(std::vector<Equation> equations);

  const std::shared_ptr<const Layout>& layout() const { return layout_; }
  std::size_t n_equations() const { return equations_.size(); }
  const Operators& operators(std::size_t e) const { return equations_[e].level->operators; }
  const Equation& equation(std::size_t e) const { return equations_[e]; }
  /// Among this rank's entries: of an owned node, or of a follower's value after those
  std::size_t position(std::size_t e, int step, LocalIndex entry) const {
    return starts_[e] + static_cast<std::size_t>(step) * equations_[e].n_entries() + entry;
  }
  /// One equation's entries of the state, and those of its follower, by step
  Vector part(std::size_t e, const Vector& joint) const;
  Vector following_part(std::size_t e, const Vector& joint) const;
  /// Of the solvers, so far
  int iterations() const;
  /// S u and S^T f
  Vector effect_of(const Vector& control) const;
  Vector pull_of(const Vector& forces) const;

 private:
  Vector solve(std::size_t e, const Vector& rows, bool is_transposed) const;

  std::vector<Equation> equations_;
  std::vector<std::size_t> starts_{0};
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
  /// Collective. The steepest fall of the sum of squares at u = 0 that the bounds allow, per volume
  double steepest_slope() const;
  /// Collective. Its largest curvature, beside that of |u|^2_M / 2, to about 1e-4
  double largest_curvature() const;
};

}  // namespace spoc
