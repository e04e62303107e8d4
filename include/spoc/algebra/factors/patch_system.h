#pragma once

#include "spoc/algebra/factors/mumps.h"
#include "spoc/algebra/linear/general_matrix.h"
#include "spoc/algebra/linear/sparse_matrix.h"

namespace spoc {

/// A system for state, adjoint and perhaps the control, factorised for some of their entries alone:
/// the patch. The rim has the other entries that the matrix ties to those. The matrix must become
/// symmetric when the rows of the first two fields change places. All members but `add` are
/// collective, and a failure is a RunError.
class PatchSystem {
 public:
  /// The node is owned or a ghost.
  struct Unknown {
    std::size_t field;
    int step;
    LocalIndex node;
  };

  /// Masks for each field, positive on the patch, and on patch and rim.
  PatchSystem(const BlockVector& patch, const BlockVector& with_rim);

  /// Adds to the next matrix, on any rank. What does not touch the patch is dropped. All matrices
  /// must have the same places in the same order.
  void add(const Unknown& row, const Unknown& column, double value) {
    const GlobalIndex i = patch_.number(row);
    const GlobalIndex j = patch_.number(column);
    if (i >= 0 && j >= 0) return add_inside(Numbering::mirror_of(i, row.field), j, value);
    if (i >= 0 && rim_.number(column) >= 0) from_rim_.push_back({i, rim_.number(column), value});
    if (j >= 0 && rim_.number(row) >= 0) to_rim_.push_back({rim_.number(row), j, value});
  }

  /// Takes what has been added as the pattern of all later matrices, and empties the matrix.
  void analyse();
  double n_entries() const { return n_entries_; }
  /// Of a factorisation; infinite if it would take more than this share of the free memory.
  double operations(double memory_share) const;
  /// Factorises what has been added, and empties the matrix. Right-hand sides will come with each
  /// row times its entry of `row_scales`, if there are any; a scale of 0 makes the row's side 0.
  void factorise(const BlockVector& row_scales = {});

  /// Sets the patch's entries of x so that its rows hold. An empty field of `rhs` is zero.
  void solve(const std::vector<const Vector*>& rhs, BlockVector& x) const;
  /// Turns `rows` into the residual of a solve with zeros around the patch.
  void eliminate(BlockVector& rows) const;

 private:
  /// Numbers the entries at which `masks` are positive and `excluded`, if any, are not. A node with
  /// any such entry gets a run of numbers for all fields, the last field first; the others stay
  /// idle.
  class Numbering {
   public:
    Numbering(const BlockVector& masks, const BlockVector& excluded);
    const std::shared_ptr<const Layout>& layout() const { return layout_; }
    /// Negative for other entries
    GlobalIndex number(const Unknown& unknown) const {
      return static_cast<GlobalIndex>(numbers_[unknown.field].step(unknown.step)[unknown.node]);
    }
    /// The adjoint's number for the state's, and the reverse
    static GlobalIndex mirror_of(GlobalIndex number, std::size_t field) {
      return field == 0 ? number - 1 : field == 1 ? number + 1 : number;
    }
    int n_fields() const { return static_cast<int>(numbers_.size()); }
    /// The owned numbers that no entry has
    std::vector<GlobalIndex> idle() const;
    Vector gathered(const std::vector<const Vector*>& fields) const;
    Vector gathered(const BlockVector& fields) const;
    void add_to(double factor, const Vector& values, BlockVector& fields) const;
    void clear(BlockVector& fields) const;

   private:
    struct Place {
      std::size_t field;
      std::size_t entry;
      /// Among the owned ones
      std::size_t number;
    };
    BlockVector numbers_;
    std::vector<Place> places_;
    std::shared_ptr<const Layout> layout_;
  };

  void add_inside(GlobalIndex row, GlobalIndex column, double value) {
    if (column > row) return;
    values_.push_back(value);
    if (factors_ != nullptr) return;
    pattern_.rows.push_back(static_cast<int>(row));
    pattern_.columns.push_back(static_cast<int>(column));
  }
  void add_idle_rows();
  Vector unscaled(Vector rows) const;
  Vector solution_for(Vector rhs) const;

  Numbering patch_;
  Numbering rim_;
  /// Whether each rank has factors of its own: for a small patch, MUMPS's messages would cost more.
  bool is_shared_;
  /// Of the symmetric form's lower triangle
  Mumps::Pattern pattern_;
  std::vector<double> values_;
  Entries from_rim_;
  Entries to_rim_;
  /// Of the patch's rows; may be empty.
  Vector scales_;
  /// That of the factors' rows
  std::shared_ptr<const Layout> rows_;
  double n_entries_ = 0;
  std::unique_ptr<Mumps> factors_;
  std::unique_ptr<GeneralMatrix> rim_columns_;
  std::unique_ptr<GeneralMatrix> rim_rows_;
};

/// Calls `body(local row, local column, value)` for the rows at which `mask` is not 0.
template <class Body>
void for_each_masked_entry(const SparseMatrix& matrix, const double* mask, Body body) {
  const RunPattern& pattern = matrix.pattern();
  for (std::size_t r = 0; r < pattern.runs().size(); ++r) {
    const RunPattern::Run& run = pattern.runs()[r];
    for (LocalIndex i = 0; i < run.length; ++i)
      for (LocalIndex k = 0; mask[run.first + i] != 0 && k < run.width; ++k)
        body(run.first + i, run.first + i + pattern.offsets(run)[k], matrix.value(r, i, k));
  }
}

}  // namespace spoc
