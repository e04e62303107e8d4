#pragma once

#include <BelosMultiVec.hpp>
#include <BelosOperator.hpp>

#include "spoc/algebra/linear/krylov.h"

namespace spoc {

/// Block vectors as the columns of a Belos multivector. A column takes no memory until it is
/// written, and a copy shares its values until then: an unused Krylov basis vector is free.
class BelosColumns : public Belos::MultiVec<double> {
 public:
  using Base = Belos::MultiVec<double>;
  using Dense = Teuchos::SerialDenseMatrix<int, double>;

  explicit BelosColumns(BlockVector column);

  bool is_zero(int column) const { return *slots_[column] == nullptr; }
  /// The column must not be `is_zero`.
  const BlockVector& read(int column) const { return **slots_[column]; }
  void set(int column, BlockVector values);
  /// Moves the values out if nothing shares them.
  BlockVector release(int column);

  Base* Clone(int count) const override;
  Base* CloneCopy() const override;
  Base* CloneCopy(const std::vector<int>& index) const override;
  Base* CloneViewNonConst(const std::vector<int>& index) override { return view(index); }
  const Base* CloneView(const std::vector<int>& index) const override { return view(index); }
  std::ptrdiff_t GetGlobalLength() const override;
  int GetNumberVecs() const override { return static_cast<int>(slots_.size()); }
  void MvTimesMatAddMv(double alpha, const Base& a, const Dense& b, double beta) override;
  void MvAddMv(double alpha, const Base& a, double beta, const Base& b) override;
  void MvScale(double alpha) override;
  void MvScale(const std::vector<double>& alpha) override;
  void MvTransMv(double alpha, const Base& a, Dense& b) const override;
  void MvDot(const Base& a, std::vector<double>& b) const override;
  void MvNorm(std::vector<double>& norms, Belos::NormType type) const override;
  void SetBlock(const Base& a, const std::vector<int>& index) override;
  void MvRandom() override;
  void MvInit(double alpha) override;
  void MvPrint(std::ostream& out) const override { out << slots_.size() << " block vectors\n"; }

 private:
  /// Null stands for zero.
  using Values = std::shared_ptr<BlockVector>;
  struct Term {
    double factor;
    const BlockVector* vector;
  };
  /// Blocks may differ in their layouts.
  struct BlockShape {
    std::shared_ptr<const Layout> layout;
    int steps;
  };
  using Shape = std::vector<BlockShape>;

  explicit BelosColumns(Shape shape) : shape_(std::move(shape)) {}
  BelosColumns* view(const std::vector<int>& index) const;
  BlockVector filled_with(double value) const;
  const Communicator& comm() const { return shape_[0].layout->comm(); }
  Values new_values() const;
  const BlockVector* values_of(int column) const { return slots_[column]->get(); }
  /// column = sum of the terms; the first two may be the column itself.
  void combine(int column, std::vector<Term> terms);

  Shape shape_;
  /// Views share slots; copies share values.
  std::vector<std::shared_ptr<Values>> slots_;
};

class BelosMap : public Belos::Operator<double> {
 public:
  explicit BelosMap(LinearMap map) : map_(std::move(map)) {}
  void Apply(const BelosColumns::Base& x, BelosColumns::Base& y, Belos::ETrans) const override;

 private:
  LinearMap map_;
};

}  // namespace spoc
