#pragma once

#include "spoc/algebra/linear/general_matrix.h"
#include "spoc/algebra/linear/sparse_matrix.h"

namespace spoc {

/// A pattern in both its forms, for work on the values of its matrices. It must be symmetric.
struct OpenPattern {
  explicit OpenPattern(std::shared_ptr<const RunPattern> pattern)
      : runs(std::move(pattern)), csr(runs->to_csr()) {}

  /// Collective.
  std::vector<double> transposed(const std::vector<double>& values) const;
  MatrixPair matrix_of(const std::vector<double>& values, bool is_symmetric) const;

  std::shared_ptr<const RunPattern> runs;
  CsrPattern csr;
};

/// Sums entries in any local rows; those of ghosts go to their owners.
class MatrixSum {
 public:
  /// The pattern must outlive it, and have all entries that are added.
  explicit MatrixSum(const OpenPattern& pattern)
      : pattern_(pattern), values_(pattern.csr.columns.size() + 1) {}

  void add(LocalIndex row, LocalIndex column, double value);
  /// A square matrix for these nodes, row by row.
  void add(const std::vector<LocalIndex>& nodes, const double* matrix);
  /// Collective. A spare last value keeps them from being empty on a rank without rows.
  std::vector<double> finish();

 private:
  const OpenPattern& pattern_;
  std::vector<double> values_;
  Entries of_ghosts_;
};

}  // namespace spoc
