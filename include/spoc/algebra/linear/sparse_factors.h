#pragma once

#include <cstdint>
#include <memory>

#include "spoc/algebra/linear/general_matrix.h"

namespace spoc {

/// The LU factors of a square matrix, by Amesos: with MUMPS, which keeps them distributed, or with
/// KLU where Trilinos has no MUMPS. All members are collective, and a failure is a RunError.
class SparseFactors {
 public:
  /// A preconditioner can spare some digits, so it takes smaller pivots. Each pivot that is put off
  /// adds fill, and unknowns of very different sizes would have most of them put off.
  enum class Use : std::uint8_t { solver, preconditioner };

  /// Analyses the pattern. `rows` are this rank's entries, in its contiguous range of `n_rows`
  /// rows.
  SparseFactors(const Communicator& comm, const Entries& rows, std::size_t n_rows,
                int refinement_steps, Use use = Use::solver);
  ~SparseFactors();
  SparseFactors(const SparseFactors&) = delete;
  SparseFactors& operator=(const SparseFactors&) = delete;

  /// Without it nothing tells what factors would cost, so only small matrices get them.
  static bool has_mumps();

  /// What the analysis expects the factors to take, over all ranks; infinite if it cannot tell.
  double operations() const;
  double bytes() const;

  /// New values for entries of the same pattern; those that are not given become 0.
  void refill(const Entries& rows);
  void factorise();
  std::vector<double> solve(std::vector<double> rhs);

 private:
  void analyse();
  /// True if the phase that gave this error is to be tried again; a RunError if that cannot help.
  bool makes_room_after(int error);

  struct Amesos;
  Communicator comm_;
  std::unique_ptr<Amesos> amesos_;
};

}  // namespace spoc
