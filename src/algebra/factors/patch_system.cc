#include "spoc/algebra/factors/patch_system.h"

#include <cmath>
#include <utility>

#include "spoc/base/all_to_all.h"
#include "spoc/base/memory.h"

namespace spoc {

PatchSystem::Numbering::Numbering(const BlockVector& masks, const BlockVector& excluded) {
  const Vector& shape = masks[0];
  const std::size_t n_fields = masks.size();
  std::size_t count = 0;
  for (int step = 0; step < shape.steps(); ++step)
    for (std::size_t k = shape.offset(step); k < shape.offset(step) + shape.n_owned(); ++k) {
      const std::size_t before = places_.size();
      for (std::size_t field = 0; field < n_fields; ++field)
        if (masks[field][k] > 0 && (excluded.empty() || excluded[field][k] == 0))
          places_.push_back({field, k, count + n_fields - 1 - field});
      if (places_.size() > before) count += n_fields;
    }
  layout_ = std::make_shared<Layout>(shape.comm(), count);
  numbers_.assign(n_fields, Vector(shape.shared_layout(), shape.steps(), -1));
  for (const Place& place : places_)
    numbers_[place.field][place.entry] =
        static_cast<double>(layout_->first_owned()) + static_cast<double>(place.number);
  for (const Vector& numbers : numbers_) numbers.update_ghosts();
}

std::vector<GlobalIndex> PatchSystem::Numbering::idle() const {
  std::vector<bool> is_used(layout_->n_owned());
  for (const Place& place : places_) is_used[place.number] = true;
  std::vector<GlobalIndex> numbers;
  for (LocalIndex k = 0; k < layout_->n_owned(); ++k)
    if (!is_used[k]) numbers.push_back(layout_->global_index(k));
  return numbers;
}

Vector PatchSystem::Numbering::gathered(const std::vector<const Vector*>& fields) const {
  Vector values(layout_, 1);
  for (const Place& place : places_)
    if (const Vector& field = *fields[place.field]; !field.empty())
      values[place.number] = field[place.entry];
  return values;
}

Vector PatchSystem::Numbering::gathered(const BlockVector& fields) const {
  std::vector<const Vector*> pointers;
  for (const Vector& field : fields) pointers.push_back(&field);
  return gathered(pointers);
}

void PatchSystem::Numbering::add_to(double factor, const Vector& values,
                                    BlockVector& fields) const {
  for (const Place& place : places_)
    fields[place.field][place.entry] += factor * values[place.number];
}

void PatchSystem::Numbering::clear(BlockVector& fields) const {
  for (const Place& place : places_) fields[place.field][place.entry] = 0;
}

PatchSystem::PatchSystem(const BlockVector& patch, const BlockVector& with_rim)
    : patch_(patch, {}), rim_(with_rim, patch) {
  constexpr GlobalIndex most_shared_unknowns = 5000;
  is_shared_ = patch[0].comm().size() > 1 && patch_.layout()->n_global() <= most_shared_unknowns;
}

void PatchSystem::add_idle_rows() {
  for (const GlobalIndex number : patch_.idle()) add_inside(number, number, 1);
}

void PatchSystem::analyse() {
  const Communicator& comm = patch_.layout()->comm();
  add_idle_rows();
  n_entries_ = 2 * comm.sum(static_cast<double>(values_.size()));
  values_.clear();
  from_rim_.clear();
  to_rim_.clear();
  rows_ = patch_.layout();
  if (is_shared_) {
    rows_ = std::make_shared<Layout>(Communicator(MPI_COMM_SELF), rows_->n_global());
    pattern_ = {all_gather(comm, pattern_.rows), all_gather(comm, pattern_.columns)};
  }
  factors_ = std::make_unique<Mumps>(rows_, Mumps::Kind::indefinite, std::exchange(pattern_, {}),
                                     patch_.n_fields());
}

double PatchSystem::operations(double memory_share) const {
  const Communicator& comm = patch_.layout()->comm();
  if (comm.max(factors_->bytes()) > memory_share * comm.size() * available_bytes_per_rank(comm))
    return HUGE_VAL;
  return comm.max(factors_->operations());
}

void PatchSystem::factorise(const BlockVector& row_scales) {
  rim_columns_ =
      std::make_unique<GeneralMatrix>(patch_.layout(), rim_.layout(), std::exchange(from_rim_, {}));
  rim_rows_ =
      std::make_unique<GeneralMatrix>(rim_.layout(), patch_.layout(), std::exchange(to_rim_, {}));
  scales_ = row_scales.empty() ? Vector() : patch_.gathered(row_scales);
  if (!row_scales.empty())
    rim_rows_->scale(rim_.gathered(row_scales), Vector(patch_.layout(), 1, 1));
  add_idle_rows();
  if (is_shared_) values_ = all_gather(patch_.layout()->comm(), values_);
  factors_->factorise(std::exchange(values_, {}));
}

Vector PatchSystem::unscaled(Vector rows) const {
  if (scales_.empty()) return rows;
  return make_vector(
      rows, [&](std::size_t k, std::size_t) { return scales_[k] > 0 ? rows[k] / scales_[k] : 0; });
}

Vector PatchSystem::solution_for(Vector rhs) const {
  const Layout& unknowns = *patch_.layout();
  const int n_fields = patch_.n_fields();
  for (LocalIndex k = n_fields - 1; k < rhs.n_owned(); k += n_fields) std::swap(rhs[k], rhs[k - 1]);
  if (!is_shared_) {
    factors_->solve(rhs);
    return rhs;
  }
  Vector all(rows_, 1);
  std::copy_n(rhs.step(0), rhs.n_owned(), all.step(0) + unknowns.first_owned());
  unknowns.comm().sum_in_place(all.step(0), all.n_owned());
  factors_->solve(all);
  std::copy_n(all.step(0) + unknowns.first_owned(), rhs.n_owned(), rhs.step(0));
  return rhs;
}

void PatchSystem::solve(const std::vector<const Vector*>& rhs, BlockVector& x) const {
  const Vector solution =
      solution_for(difference(unscaled(patch_.gathered(rhs)), *rim_columns_ * rim_.gathered(x)));
  patch_.clear(x);
  patch_.add_to(1, solution, x);
}

void PatchSystem::eliminate(BlockVector& rows) const {
  const Vector solution = solution_for(unscaled(patch_.gathered(rows)));
  patch_.clear(rows);
  rim_.add_to(-1, *rim_rows_ * solution, rows);
}

}  // namespace spoc
