#pragma once

#include <vector>

#include "spoc/algebra/linear/vector.h"

namespace spoc {

class SparseMatrix;
struct RowBlock;

/// Products of irregular rows with all steps of a vector at once. Step by step, each entry of x
/// needs a load through its index. With the steps of a node side by side, one index serves all, and
/// the sums vectorise. It lives for one pass over the blocks, in which the inputs do not change.
class StepProducts {
 public:
  static constexpr int fewest_steps = 4;

  explicit StepProducts(std::initializer_list<const Vector*> inputs);

  bool has_inputs() const { return !inputs_.empty(); }
  /// Once the ghosts of the inputs have arrived
  void take_ghosts();

  /// The block's rows of matrix * x, if x is a step of an input; else null. The first product with
  /// a matrix gives null too, as each step may have one of its own.
  const double* rows(const SparseMatrix& matrix, const RowBlock& block, const double* x);

 private:
  struct Input {
    const Vector* vector;
    /// By node and step, which are padded to whole registers; empty until it is needed
    Vector lines = {};

    std::ptrdiff_t width() const;
    void load(LocalIndex first, LocalIndex end);
  };
  struct Result {
    const SparseMatrix* matrix;
    const Input* input;
    int first_step;
    /// Where the rows start that `values` has, by step and row
    LocalIndex first_row = -1;
    std::vector<double> values = {};
  };

  std::vector<Input> inputs_;
  std::vector<Result> results_;
  bool has_ghosts_ = false;
};

}  // namespace spoc
