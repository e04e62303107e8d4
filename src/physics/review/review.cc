#include "spoc/physics/review/review.h"

namespace spoc {

Reviewed::Reviewed(const ProblemSettings& problem, const Parameters& keys,
                   const MeshHierarchy& meshes)
    : settings(problem),
      parameters(keys),
      mesh(meshes.finest()),
      labels(meshes.labels),
      media(media_by_tag(problem.equation, problem.equation.materials, labels.cells)),
      conditions(resolve(problem.equation.boundary, labels.boundaries)),
      extent(mesh.extent()) {}

std::vector<Reviewed::Datum> Reviewed::equation_data() const {
  std::vector<Datum> data;
  const auto add_medium = [&](const Medium& medium) {
    for (const Field& entry : medium.diffusion.entries) data.push_back({"Diffusion", &entry});
    for (const Field& entry : medium.wind) data.push_back({"Wind", &entry});
    data.insert(data.end(), {{"Capacity", &medium.capacity},
                             {"Reaction", &medium.reaction},
                             {"Source", &medium.source}});
  };
  add_medium(settings.equation);
  // What a material does not set is empty, and does not vary.
  for (const auto& entry : settings.equation.materials) add_medium(entry.second.values);
  const BoundarySettings& lists = settings.equation.boundary;
  for (const auto& [key, list] : {std::pair("Dirichlet", &lists.dirichlet),
                                  {"Neumann", &lists.neumann},
                                  {"Robin", &lists.robin},
                                  {"Ambient", &lists.ambient}})
    for (const BoundaryList::Entry& entry : list->entries) data.push_back({key, &entry.value});
  return data;
}

Review review(const Reviewed& model) {
  Review result;
  review_detail(model, result.remarks);
  if (!result.remarks.warnings.empty()) result.unseen_data = result.remarks.warnings[0];
  for (const auto check : {review_pieces, review_defaults, review_formulas, review_steps})
    check(model, result.remarks);
  return result;
}

}  // namespace spoc
