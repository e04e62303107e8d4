#pragma once

#include "spoc/linalg/operators.h"

namespace spoc::linalg {

/// The diagonal blocks of the coupled system for state and adjoint,
///     [ A + E    -C     ] [ y ]
///     [   O    A^T + E  ] [ p ].
/// Each vector has one step or all of them; an empty `shift` is zero.
struct Coupling {
  Vector control;      // C
  Vector observation;  // O
  Vector shift;        // E
};

/// An approximate inverse of the coupled system: a fixed linear map between two updates.
class CoupledPreconditioner {
 public:
  virtual ~CoupledPreconditioner() = default;

  virtual void update(Coupling coupling) = 0;
  /// Returns (y, p), zero at Dirichlet nodes.
  virtual BlockVector apply(const Vector& state_rhs, const Vector& adjoint_rhs) const = 0;
  /// Whether one application can be trusted to remove most of the error.
  virtual bool is_contraction() const { return false; }
};

/// The coupled system of one level with its right-hand side.
struct CoupledSystem {
  const Operators& operators;
  const Coupling& coupling;
  const Vector& state_rhs;
  const Vector& adjoint_rhs;

  /// The residual of x = (y, p) in a block of rows; an empty x is zero.
  void block_residual(const RowBlock& block, int step, const BlockVector& x,
                      BlockValues& state_rows, BlockValues& adjoint_rows) const;
  BlockVector residual(const BlockVector& x) const;

  /// Calls `body(block)` for all blocks, with the ghosts of x refreshed.
  template <class Body>
  void for_each_block(const BlockVector& x, Body body) const {
    if (x.empty())
      operators.pattern->for_each_block({}, body);
    else
      operators.pattern->for_each_block({&x.front(), &x[1]}, body);
  }
};

}  // namespace spoc::linalg
