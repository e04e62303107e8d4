#include "spoc/tasks/common/structures.h"

#include "spoc/base/text.h"
#include "spoc/base/timer.h"
#include "spoc/physics/structure/structure.h"

namespace spoc {
namespace {

/// The keys that a body depends on, with the constants that they use.
std::string stiffness_text(const Settings& settings) {
  std::string texts = settings.parameters["Solver/Multigrid"].text + '\n';
  for (const Parameter& key : settings.parameters.keys())
    if (is_stiffness_key(key.path)) texts += key.text + '\n';
  std::string values;
  for (const auto& [name, value] : parse_constants(settings.parameters["Constants"].text, ""))
    if (mentions(texts, name)) values += fmt::format("{}\n", value);
  return texts + values;
}

/// In a model that is not at 0 itself, a reference of 0 is most likely forgotten.
void warn_of_default_reference(const Settings& settings, Remarks& remarks) {
  const BoundarySettings& boundary = settings.problem.equation.boundary;
  const auto has_value = [](const BoundaryList& list) {
    return std::any_of(list.entries.begin(), list.entries.end(),
                       [](const BoundaryList::Entry& entry) { return !entry.value.is_zero(); });
  };
  if (!settings.parameters["Structure/Reference state"].is_set() &&
      (has_value(boundary.ambient) || has_value(boundary.dirichlet) ||
       !settings.problem.time.initial_state.is_zero()))
    remarks.warn(
        "Structure/Reference state is not set, so the part is free of stress at a state of 0");
}

}  // namespace

std::shared_ptr<const Structure> Structures::of(const Settings& settings,
                                                const MeshHierarchy& meshes) {
  const ProblemSettings& problem = settings.problem;
  if (!problem.structure.is_active) return nullptr;
  const ScopedTimer timer("structure");
  std::shared_ptr<ElasticBody>& body = bodies_[stiffness_text(settings)];
  if (body == nullptr)
    body = std::make_shared<ElasticBody>(problem, meshes,
                                         settings.solver.multigrid != Multigrid::algebraic);
  const auto structure = std::make_shared<Structure>(body, problem, meshes.labels);
  warn_of_default_reference(settings, structure->remarks);
  return structure;
}

void Structures::keep_only(const Settings& settings) {
  auto kept = bodies_.extract(stiffness_text(settings));
  bodies_.clear();
  if (kept) bodies_.insert(std::move(kept));
}

}  // namespace spoc
