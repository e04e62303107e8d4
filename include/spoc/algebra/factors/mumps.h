#pragma once

#include <cstdint>
#include <memory>
#include <vector>

#include "spoc/algebra/linear/vector.h"

namespace spoc {

/// The factors of a sparse matrix, by MUMPS's own interface. Amesos would pass right-hand sides one
/// by one, would not use symmetry, and spends as long on its copies as MUMPS on small factors. All
/// members are collective, and a failure is a RunError.
class Mumps {
 public:
  /// A symmetric matrix comes as one triangle.
  enum class Kind : std::uint8_t { unsymmetric, definite, indefinite };
  /// The places of this rank's entries, counted from 0. Those at one place add up.
  struct Pattern {
    std::vector<int> rows;
    std::vector<int> columns;
  };

  /// Whether spoc was built with it.
  static bool is_available();

  /// Analyses the pattern. `rows` has the rows of the right-hand sides. Each run of `block_size`
  /// unknowns is eliminated together, in its order.
  Mumps(std::shared_ptr<const Layout> rows, Kind kind, Pattern pattern, int block_size = 1);
  ~Mumps();
  Mumps(const Mumps&) = delete;
  Mumps& operator=(const Mumps&) = delete;

  /// What the analysis expects: of the factorisation, the two triangles, the rank that needs most,
  /// and all ranks
  double operations() const;
  double entries() const;
  double bytes_per_rank() const;
  double bytes() const;

  /// With a value for each place of the pattern. It takes more room as pivoting needs it.
  void factorise(std::vector<double> values);
  /// Each step of `block` is a right-hand side, and becomes its solution.
  void solve(Vector& block, bool is_transposed = false);

 private:
  class Instance;
  std::unique_ptr<Instance> instance_;
};

}  // namespace spoc
