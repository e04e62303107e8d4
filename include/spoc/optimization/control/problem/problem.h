#pragma once

#include <memory>
#include <optional>
#include <vector>

#include "spoc/algebra/multigrid/level.h"
#include "spoc/optimization/control/problem/control_term.h"
#include "spoc/optimization/control/problem/nonlinearity.h"
#include "spoc/optimization/control/problem/state_terms.h"

namespace spoc {

/// The discrete problem, in the symbols of Operators:
///     minimise   tau [ 1/2 |C y - d|^2_R + alpha/2 |u|^2_M + q(u) + h(y) ]   with   A y = B u +
///     load,
/// where q is the control term and h the state terms. With their multiplier mu, the adjoint solves
///     A^T p = C^T R (d - C y) - W mu.
/// The methods leave out the factor tau.
struct DiscreteProblem {
  std::shared_ptr<const Level> level;
  /// d: a value for each reading of the observation.
  Vector desired_state;
  Vector load;
  /// For each step, the values at the operators' Dirichlet nodes.
  std::vector<double> dirichlet_values;
  /// alpha
  double l2_weight = 0;
  ControlTermPointer control_term;
  std::optional<StateTerms> state_terms;
  /// Adds tau <linear_term, u>_W to the objective; may be empty.
  Vector linear_term;
  /// Joins the objective as it is.
  double constant_term = 0;
  /// Joins the right-hand side of the adjoint equation; may be empty.
  Vector adjoint_load;
  // The methods and the members below know only the linearisations of the next two.
  /// Adds N(y) to A y; may be null.
  std::shared_ptr<const Nonlinearity> nonlinearity;
  /// Unless it is empty, the control is a coefficient: in place of the gain B u there is the loss
  /// (B u) (y - control_ambient), row by row.
  Vector control_ambient;
  /// In a linearisation of that: by node, what a load that is given in place of B u is multiplied
  /// by
  Vector load_factors;
  /// What has been subtracted from the user's state; see state_offset.h.
  double state_offset = 0;

  bool is_linear() const { return nonlinearity == nullptr && control_ambient.empty(); }

  const Operators& operators() const { return level->operators; }
  const ControlSpace& controls() const { return *operators().controls; }
  const Box& bounds() const { return control_term->bounds(); }
  const Vector& l1_weight() const { return control_term->l1_weight(); }

  /// The control term first.
  std::vector<const NonsmoothTerm*> nonsmooth_terms() const;
  /// What a method must support to take this problem.
  unsigned features() const;

  void set_dirichlet_values(Vector& state) const;
  /// Sets the Dirichlet values, moves the control into its bounds, and gives the point the
  /// multipliers that this problem has.
  void make_feasible(Iterate& x) const;
  Iterate zero_iterate() const;

  /// The residuals of the state and adjoint equations, in the free rows.
  Vector state_residual(const Iterate& x) const;
  Vector adjoint_residual(const Iterate& x) const;
  /// W^-1 B^T p less the linear term: all that pulls the control away from 0.
  Vector pull(const Vector& p) const;
  /// W^-1 X^T y, for a problem with a mixed Hessian X.
  Vector mixed_slope(const Vector& y) const;
  /// W^-1 alpha M u - pull(p), with that: the gradient of the smooth terms if p is the adjoint for
  /// u.
  Vector gradient(const Iterate& x) const;
};

}  // namespace spoc
