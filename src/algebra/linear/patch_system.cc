#include "spoc/algebra/linear/patch_system.h"

#include <cmath>
#include <utility>

#include "spoc/base/all_to_all.h"
#include "spoc/base/memory.h"

namespace spoc {

PatchSystem::Numbering::Numbering(const BlockVector& masks, const BlockVector& excluded) {
  for (std::size_t field = 0; field < masks.size(); ++field) {
    const Vector& mask = masks[field];
    for (int step = 0; step < mask.steps(); ++step)
      for (std::size_t k = mask.offset(step); k < mask.offset(step) + mask.n_owned(); ++k)
        if (mask[k] > 0 && (excluded.empty() || excluded[field][k] == 0))
          places_.push_back({field, k});
    numbers_.emplace_back(mask.shared_layout(), mask.steps(), -1);
  }
  layout_ = std::make_shared<Layout>(masks[0].comm(), places_.size());
  GlobalIndex next = layout_->first_owned();
  for (const Place& place : places_)
    numbers_[place.field][place.entry] = static_cast<double>(next++);
  for (const Vector& numbers : numbers_) numbers.update_ghosts();
}

Vector PatchSystem::Numbering::gathered(const std::vector<const Vector*>& fields) const {
  Vector values(layout_, 1);
  for (std::size_t k = 0; k < places_.size(); ++k)
    if (const Vector& field = *fields[places_[k].field]; !field.empty())
      values[k] = field[places_[k].entry];
  return values;
}

Vector PatchSystem::Numbering::gathered(const BlockVector& fields) const {
  std::vector<const Vector*> pointers;
  for (const Vector& field : fields) pointers.push_back(&field);
  return gathered(pointers);
}

void PatchSystem::Numbering::add_to(double factor, const Vector& values,
                                    BlockVector& fields) const {
  for (std::size_t k = 0; k < places_.size(); ++k)
    fields[places_[k].field][places_[k].entry] += factor * values[k];
}

void PatchSystem::Numbering::clear(BlockVector& fields) const {
  for (const Place& place : places_) fields[place.field][place.entry] = 0;
}

PatchSystem::PatchSystem(const BlockVector& patch, const BlockVector& with_rim)
    : patch_(patch, {}), rim_(with_rim, patch) {
  constexpr GlobalIndex most_shared_unknowns = 5000;
  is_shared_ = patch[0].comm().size() > 1 && patch_.layout()->n_global() <= most_shared_unknowns;
}

void PatchSystem::analyse() {
  const Layout& unknowns = *patch_.layout();
  const Communicator& comm = unknowns.comm();
  Entries entries = owned_entries(unknowns, std::exchange(inner_, {}));
  from_rim_.clear();
  to_rim_.clear();
  n_entries_ = comm.sum(static_cast<double>(entries.size()));
  if (is_shared_) entries = all_gather(comm, entries);
  factors_ = std::make_unique<SparseFactors>(
      is_shared_ ? Communicator(MPI_COMM_SELF) : comm, entries,
      is_shared_ ? unknowns.n_global() : unknowns.n_owned(), 0, SparseFactors::Use::preconditioner);
}

double PatchSystem::operations(double memory_share) const {
  const Communicator& comm = patch_.layout()->comm();
  if (comm.max(factors_->bytes()) > memory_share * comm.size() * available_bytes_per_rank(comm))
    return HUGE_VAL;
  return comm.max(factors_->operations());
}

void PatchSystem::factorise(const BlockVector& row_scales) {
  const Layout& unknowns = *patch_.layout();
  rim_columns_ =
      std::make_unique<GeneralMatrix>(patch_.layout(), rim_.layout(), std::exchange(from_rim_, {}));
  rim_rows_ =
      std::make_unique<GeneralMatrix>(rim_.layout(), patch_.layout(), std::exchange(to_rim_, {}));
  scales_ = row_scales.empty() ? Vector() : patch_.gathered(row_scales);
  if (!row_scales.empty())
    rim_rows_->scale(rim_.gathered(row_scales), Vector(patch_.layout(), 1, 1));
  Entries entries = std::exchange(inner_, {});
  if (unknowns.comm().size() > 1)
    entries = is_shared_ ? all_gather(unknowns.comm(), entries) : owned_entries(unknowns, entries);
  factors_->refill(entries);
  factors_->factorise();
}

Vector PatchSystem::unscaled(Vector rows) const {
  if (scales_.empty()) return rows;
  return make_vector(
      rows, [&](std::size_t k, std::size_t) { return scales_[k] > 0 ? rows[k] / scales_[k] : 0; });
}

Vector PatchSystem::solution_for(Vector rhs) const {
  const Layout& unknowns = *patch_.layout();
  std::vector<double> values(is_shared_ ? unknowns.n_global() : unknowns.n_owned());
  const GlobalIndex first = is_shared_ ? unknowns.first_owned() : 0;
  std::copy_n(rhs.step(0), rhs.n_owned(), values.begin() + first);
  if (is_shared_) unknowns.comm().sum_in_place(values.data(), values.size());
  values = factors_->solve(std::move(values));
  std::copy_n(values.begin() + first, rhs.n_owned(), rhs.step(0));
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
