#include "spoc/algebra/linear/belos_adapter.h"

#include <cmath>
#include <numeric>

namespace spoc {
namespace {

const BelosColumns& columns(const BelosColumns::Base& base) {
  return dynamic_cast<const BelosColumns&>(base);
}

double local_dot(const BlockVector* a, const BlockVector* b) {
  double sum = 0;
  if (a == nullptr || b == nullptr) return sum;
  for (std::size_t block = 0; block < a->size(); ++block)
    sum += local_dot((*a)[block], (*b)[block]);
  return sum;
}

}  // namespace

BelosColumns::BelosColumns(BlockVector column) : slots_{std::make_shared<Values>()} {
  for (const Vector& block : column) shape_.push_back({block.shared_layout(), block.steps()});
  set(0, std::move(column));
}

void BelosColumns::set(int column, BlockVector values) {
  *slots_[column] = std::make_shared<BlockVector>(std::move(values));
}

BlockVector BelosColumns::release(int column) {
  const Values values = std::move(*slots_[column]);
  if (values == nullptr) return filled_with(0);
  if (values.use_count() > 1) return *values;
  return std::move(*values);
}

BlockVector BelosColumns::filled_with(double value) const {
  BlockVector result;
  for (const BlockShape& block : shape_) result.emplace_back(block.layout, block.steps, value);
  return result;
}

BelosColumns::Values BelosColumns::new_values() const {
  auto values = std::make_shared<BlockVector>();
  for (const BlockShape& block : shape_)
    values->push_back(Vector::uninitialized(block.layout, block.steps));
  return values;
}

void BelosColumns::combine(int column, std::vector<Term> terms) {
  const auto vanishes = [](const Term& term) { return term.factor == 0 || term.vector == nullptr; };
  terms.erase(std::remove_if(terms.begin(), terms.end(), vanishes), terms.end());
  Values& slot = *slots_[column];
  if (terms.empty()) {
    slot = nullptr;
    return;
  }
  const Values result = slot.use_count() == 1 ? slot : new_values();
  if (terms.size() % 2 == 1) terms.push_back({0, terms.back().vector});
  for (std::size_t block = 0; block < shape_.size(); ++block)
    for (std::size_t t = 0; t < terms.size(); t += 2) {
      Vector& out = (*result)[block];
      const auto pair = [a = terms[t].factor, x = (*terms[t].vector)[block].step(0),
                         b = terms[t + 1].factor, y = (*terms[t + 1].vector)[block].step(0)](
                            std::size_t k) { return a * x[k] + b * y[k]; };
      if (t == 0)
        for_each_entry(out, [&out, pair](std::size_t k, std::size_t) { out[k] = pair(k); });
      else
        for_each_entry(out, [&out, pair](std::size_t k, std::size_t) { out[k] += pair(k); });
    }
  slot = result;
}

BelosColumns* BelosColumns::view(const std::vector<int>& index) const {
  auto* result = new BelosColumns(shape_);
  for (const int column : index) result->slots_.push_back(slots_[column]);
  return result;
}

BelosColumns::Base* BelosColumns::Clone(int count) const {
  auto* result = new BelosColumns(shape_);
  for (int column = 0; column < count; ++column)
    result->slots_.push_back(std::make_shared<Values>());
  return result;
}

BelosColumns::Base* BelosColumns::CloneCopy(const std::vector<int>& index) const {
  BelosColumns* result = view(index);
  for (auto& slot : result->slots_) slot = std::make_shared<Values>(*slot);
  return result;
}

BelosColumns::Base* BelosColumns::CloneCopy() const {
  std::vector<int> all(slots_.size());
  std::iota(all.begin(), all.end(), 0);
  return CloneCopy(all);
}

std::ptrdiff_t BelosColumns::GetGlobalLength() const {
  std::ptrdiff_t length = 0;
  for (const BlockShape& block : shape_) length += block.layout->n_global() * block.steps;
  return length;
}

void BelosColumns::MvTimesMatAddMv(double alpha, const Base& a, const Dense& b, double beta) {
  for (int j = 0; j < GetNumberVecs(); ++j) {
    std::vector<Term> terms{{beta, values_of(j)}};
    for (int i = 0; i < a.GetNumberVecs(); ++i)
      terms.push_back({alpha * b(i, j), columns(a).values_of(i)});
    combine(j, std::move(terms));
  }
}

void BelosColumns::MvAddMv(double alpha, const Base& a, double beta, const Base& b) {
  for (int j = 0; j < GetNumberVecs(); ++j) {
    if (alpha == 1 && (beta == 0 || columns(b).is_zero(j)))
      *slots_[j] = *columns(a).slots_[j];
    else if (beta == 1 && (alpha == 0 || columns(a).is_zero(j)))
      *slots_[j] = *columns(b).slots_[j];
    else
      combine(j, {{alpha, columns(a).values_of(j)}, {beta, columns(b).values_of(j)}});
  }
}

void BelosColumns::MvScale(double alpha) { MvScale(std::vector<double>(slots_.size(), alpha)); }

void BelosColumns::MvScale(const std::vector<double>& alpha) {
  for (int j = 0; j < GetNumberVecs(); ++j) combine(j, {{alpha[j], values_of(j)}});
}

void BelosColumns::MvTransMv(double alpha, const Base& a, Dense& b) const {
  for (int j = 0; j < GetNumberVecs(); ++j) {
    for (int i = 0; i < a.GetNumberVecs(); ++i)
      b(i, j) = alpha * local_dot(columns(a).values_of(i), values_of(j));
    comm().sum_in_place(&b(0, j), a.GetNumberVecs());
  }
}

void BelosColumns::MvDot(const Base& a, std::vector<double>& b) const {
  for (int j = 0; j < GetNumberVecs(); ++j) b[j] = local_dot(columns(a).values_of(j), values_of(j));
  comm().sum_in_place(b.data(), slots_.size());
}

void BelosColumns::MvNorm(std::vector<double>& norms, Belos::NormType type) const {
  if (type != Belos::TwoNorm) throw std::logic_error("BelosColumns has the 2-norm only");
  MvDot(*this, norms);
  for (double& norm : norms) norm = std::sqrt(norm);
}

void BelosColumns::SetBlock(const Base& a, const std::vector<int>& index) {
  for (std::size_t j = 0; j < index.size(); ++j) *slots_[index[j]] = *columns(a).slots_[j];
}

void BelosColumns::MvRandom() {
  throw std::logic_error("single-vector GMRES and MINRES need no random vectors");
}

void BelosColumns::MvInit(double alpha) {
  for (int j = 0; j < GetNumberVecs(); ++j) {
    *slots_[j] = nullptr;
    if (alpha != 0) set(j, filled_with(alpha));
  }
}

void BelosMap::Apply(const BelosColumns::Base& x, BelosColumns::Base& y, Belos::ETrans) const {
  if (columns(x).is_zero(0) || !map_)
    y.SetBlock(x, {0});
  else
    dynamic_cast<BelosColumns&>(y).set(0, map_(columns(x).read(0)));
}

}  // namespace spoc
