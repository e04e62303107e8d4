#include "spoc/algebra/multigrid/stiff_patch.h"

#include <utility>

#include "spoc/algebra/multigrid/smoother.h"
#include "spoc/base/error.h"
#include "spoc/base/timer.h"

namespace spoc {

// A node is stiff if the state terms outweigh the observation, and C O is not small beside the
// square of A's diagonal. C is the mean one: it vanishes where the control is held too.
Vector StiffRegion::stiff_entries(const Coupling& coupling) const {
  constexpr double least_jump = 10;
  constexpr double least_share = 0.1;
  const Vector row_sums = operators_.at(0).implicit.plain->absolute_row_sums();
  const Vector& w = operators_.weights;
  const double control = total_of(coupling.control) / (total_of(w) * coupling.control.steps());
  const Vector& stiff = coupling.stiff;
  Vector mask = make_vector(stiff, [&](std::size_t k, std::size_t i) {
    const bool jumps = stiff[k] > least_jump * (coupling.observation[k] - stiff[k]);
    const double diagonal = row_sums[i] / 2;
    return jumps && stiff[k] * w[i] * control > least_share * diagonal * diagonal ? 1.0 : 0.0;
  });
  operators_.clear_dirichlet(mask);
  return mask;
}

Vector StiffRegion::widened(const Vector& mask) const {
  const RunPattern& pattern = *operators_.pattern;
  mask.update_ghosts();
  Vector wider = mask;
  for (int step = 0; step < mask.steps(); ++step) {
    const auto include = [out = wider.step(step)](const double* from, LocalIndex first,
                                                  LocalIndex count) {
      for (LocalIndex i = first; i < first + count; ++i) out[i] = std::max(out[i], from[i]);
    };
    for (const RunPattern::Run& run : pattern.runs())
      for (LocalIndex k = 0; k < run.width; ++k)
        include(mask.step(step) + pattern.offsets(run)[k], run.first, run.length);
    if (step > 0) include(mask.step(step - 1), 0, mask.n_owned());
    if (step + 1 < mask.steps()) include(mask.step(step + 1), 0, mask.n_owned());
  }
  operators_.clear_dirichlet(wider);
  return wider;
}

Vector StiffRegion::mask_with_rim() const {
  return operators_.has_two_stages ? widened(widened(widened(mask_))) : widened(mask_);
}

bool StiffRegion::follow(const Coupling& coupling) {
  constexpr double most_slack = 3;
  constexpr double most_neighbours_in_a_plane = 12;
  Vector needed = coupling.stiff.empty() ? Vector() : stiff_entries(coupling);
  if (needed.empty() || total_of(needed) == 0) return std::exchange(size_, 0) > 0;
  // In 3D and in time, a second layer costs more than it saves.
  if (count_entries(operators_) <=
      most_neighbours_in_a_plane * static_cast<double>(operators_.layout()->n_global()))
    needed = widened(needed);
  const double size = total_of(needed);
  if (size_ > 0 && size_ <= most_slack * size && dot(needed, mask_) == size) return false;
  mask_ = widened(needed);
  size_ = total_of(mask_);
  return true;
}

bool StiffRegion::may_have_factors() const {
  constexpr double most_entries_per_rank = 1e5;
  return Mumps::is_available() && size_ > 0 &&
         size_ <= most_entries_per_rank * operators_.comm().size();
}

bool StiffRegion::affords(const PatchSystem& analysed) const {
  // About a hundred Krylov iterations, or a tenth of a second
  constexpr double operations_per_entry = 4e4;
  constexpr double negligible_operations = 1e9;
  constexpr double memory_share = 0.25;
  return analysed.operations(memory_share) <=
         std::max(operations_per_entry * count_entries(operators_), negligible_operations);
}

void StiffPatch::assemble(const Coupling& coupling) {
  const Operators& op = operators_;
  const Vector& mask = region_.mask();
  for (int step = 0; step < op.steps; ++step) {
    const auto add_rows = [&](const SparseMatrix& matrix, std::size_t field, int other_step,
                              double factor) {
      for_each_masked_entry(matrix, mask.step(step), [&](LocalIndex i, LocalIndex j, double value) {
        system_->add({field, step, i}, {field, other_step, j}, factor * value);
      });
    };
    add_rows(*op.at(step).implicit.plain, 0, step, 1);
    add_rows(*op.at(step).implicit.transposed, 1, step, 1);
    if (step > 0) add_rows(*op.at(step).capacity.plain, 0, step - 1, -op.inverse_step_length);
    if (step + 1 < op.steps)
      add_rows(*op.at(step + 1).capacity.transposed, 1, step + 1, -op.inverse_step_length);
    for (LocalIndex i = 0; i < mask.n_owned(); ++i) {
      if (mask.step(step)[i] == 0) continue;
      const PatchSystem::Unknown y{0, step, i};
      const PatchSystem::Unknown p{1, step, i};
      system_->add(y, p, -coupling.control.step(step)[i]);
      system_->add(p, y, coupling.observation.step(step)[i]);
      if (coupling.shift.empty()) continue;
      system_->add(y, y, coupling.shift.step(step)[i]);
      system_->add(p, p, coupling.shift.step(step)[i]);
    }
  }
}

void StiffPatch::update(const Coupling& coupling) {
  if (coupling.stiff.empty() && region_.size() == 0) return;
  const ScopedTimer timer("stiff patches");
  try {
    if (region_.follow(coupling)) {
      system_.reset();
      if (!region_.may_have_factors()) return;
      const Vector with_rim = region_.mask_with_rim();
      system_.emplace(blocks(region_.mask(), region_.mask()), blocks(with_rim, with_rim));
      assemble(coupling);
      system_->analyse();
      if (!region_.affords(*system_)) system_.reset();
    }
    if (!system_) return;
    assemble(coupling);
    system_->factorise();
  } catch (const RunError&) {
    // The cycle also works without, if slowly.
    system_.reset();
  }
}

void StiffPatch::clear() {
  region_.follow({});
  system_.reset();
}

void StiffPatch::solve(const CoupledSystem& system, BlockVector& x) const {
  if (system_) system_->solve({&system.state_rhs, &system.adjoint_rhs}, x);
}

}  // namespace spoc
