#include "spoc/algebra/forward/derived_levels.h"

namespace spoc {
namespace {

std::shared_ptr<const Level> with_operators(const Level& level, void (*change)(Operators&)) {
  const auto changed = std::make_shared<Level>(level);
  change(changed->operators);
  if (level.coarser != nullptr) changed->coarser = with_operators(*level.coarser, change);
  return changed;
}

}  // namespace

std::shared_ptr<const Level> mean_level_of(const Level& level) {
  return with_operators(level, [](Operators& op) {
    std::vector<std::pair<double, MatrixPair>> terms;
    terms.reserve(op.step_matrices.size());
    for (const StepMatrices& step : op.step_matrices)
      terms.emplace_back(1 / static_cast<double>(op.step_matrices.size()), step.stiffness);
    const MatrixPair mean = terms.size() == 1 ? terms[0].second : sum_of(terms);
    op.step_matrices = {{mean, mean, mean, {}}};
    op.steps = 1;
    op.step_length = 1;
    op.inverse_step_length = 0;
    op.has_two_stages = op.is_periodic = false;
    op.added_reaction = op.added_hessian = Vector();
  });
}

std::shared_ptr<const Level> stage_level_of(const Level& level) {
  return with_operators(level, [](Operators& op) {
    for (StepMatrices& step : op.step_matrices)
      step.implicit = sum_of({{1, step.implicit}, {op.memory_weight(0, 0), step.capacity}});
  });
}

Vector stored_per_period(const Operators& op, const Vector& last, bool is_transposed) {
  const MatrixPair& capacity = op.at(0).capacity;
  Vector rows = (is_transposed ? *capacity.transposed : *capacity.plain) * last;
  rows.scale(op.inverse_step_length / op.steps);
  op.clear_dirichlet(rows);
  return rows;
}

}  // namespace spoc
