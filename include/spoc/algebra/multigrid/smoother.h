#pragma once

#include <memory>

#include "spoc/algebra/multigrid/coupled_system.h"
#include "spoc/algebra/multigrid/transfer.h"

namespace spoc {

/// A stationary iteration for the coupled system of one level.
class Smoother {
 public:
  virtual ~Smoother() = default;

  /// Called whenever the coupling changes.
  virtual void update(const Coupling& /*coupling*/) {}
  /// Returns true if it can take the Galerkin products of a finer level's coupling in place of an
  /// update.
  virtual bool update_from_finer(const Coupling& /*finer*/, const Transfer& /*transfer*/) {
    return false;
  }
  /// Collective. For a direct solver, what an update costs; infinite if it would not fit in memory.
  virtual double operations() const { return 0; }
  /// Improves x = (y, p); an empty x is zero.
  virtual void smooth(const CoupledSystem& system, BlockVector& x) const = 0;
  /// The same, and returns the new residual.
  virtual BlockVector smooth_for_residual(const CoupledSystem& system, BlockVector& x) const {
    smooth(system, x);
    return system.residual(x);
  }
};

/// Damped Jacobi in space that solves each node's 2x2 system along its whole time line.
std::unique_ptr<Smoother> make_line_jacobi_smoother(const Operators& operators);

/// Symmetric Gauss-Seidel over the nodes with the same time lines: for convection, stretched cells
/// and irregular meshes in time.
std::unique_ptr<Smoother> make_line_gauss_seidel_smoother(const Operators& operators);

/// Collective. ILU(0) of each rank's rows and its ghosts', with 2x2 blocks: for steady convection
/// and stretched cells.
std::unique_ptr<Smoother> make_ilu_smoother(const Operators& operators);

/// Exact, by dense factors on every rank: for a coarsest level of at most so many free nodes.
constexpr GlobalIndex largest_dense_level = 100;
std::unique_ptr<Smoother> make_dense_solver(const Operators& operators);
/// Exact, by sparse factors: for a larger coarsest level.
std::unique_ptr<Smoother> make_sparse_solver(const Operators& operators);
/// Collective. The entries of a matrix, times the steps.
double count_entries(const Operators& operators);
/// Collective. Whether the sparse factors take no more than some tenths of a second.
bool has_cheap_factors(const Operators& operators);

/// False where convection or anisotropy dominates a noticeable share of the rows.
bool suits_jacobi(const Operators& operators);

}  // namespace spoc
