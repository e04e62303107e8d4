#include "spoc/physics/review/review.h"

namespace spoc {

Reviewed::Reviewed(const ProblemSettings& problem, const Parameters& keys,
                   const MeshHierarchy& meshes)
    : settings(problem),
      parameters(keys),
      mesh(meshes.finest()),
      labels(meshes.labels),
      media(problem.equation.media(labels)),
      conditions(problem.equation.conditions(labels)),
      extent(mesh.extent()) {}

std::vector<Reviewed::Datum> Reviewed::equation_data() const {
  std::vector<Datum> data;
  const auto add_terms = [&](const Terms& terms) {
    for (const auto& term : terms.list()) {
      for (const Field& field : term->coefficients) data.push_back({term->key, &field});
      if (term->source) data.push_back({term->key, &*term->source, true});
    }
  };
  add_terms(settings.equation.terms);
  for (const auto& entry : settings.equation.materials) add_terms(entry.second.terms);
  const auto add_list = [&](const char* key, const BoundaryList& list) {
    for (const BoundaryList::Entry& entry : list.entries) data.push_back({key, &entry.value});
  };
  add_list("Dirichlet", settings.equation.boundary.dirichlet);
  for (const FaceTermList& list : settings.equation.boundary.terms)
    add_list(list.key.text.name, list.values);
  add_list("Ambient", settings.equation.boundary.ambient);
  return data;
}

Review review(const Reviewed& model) {
  Review result;
  review_detail(model, result.remarks);
  if (!result.remarks.warnings.empty()) result.unseen_data = result.remarks.warnings[0];
  for (const auto check : {review_contacts, review_pieces, review_radiation, review_defaults,
                           review_formulas, review_steps})
    check(model, result.remarks);
  return result;
}

}  // namespace spoc
