#include "spoc/physics/structure/shape_gauges.h"

namespace spoc {
namespace {

Quantity quantity_of_objective(const ProblemSettings& settings) {
  if (settings.has_target()) return settings.structure.observed;
  return {settings.is_about_shape() ? Quantity::Kind::displacement : Quantity::Kind::state};
}

}  // namespace

ShapeGauges::ShapeGauges(const ProblemSettings& settings, const MeshLabels& labels,
                         const ElasticBody& body)
    : state_factor(body.gain_of(quantity_of_objective(settings))),
      displacement_factor(state_factor / body.gain_of({Quantity::Kind::displacement})) {
  Entries entries;
  if (settings.tracks_shape())
    entries = field.emplace(settings, labels, body.space()).take_entries();
  if (settings.has_shape_sensors())
    for (const Entry& entry : probes.emplace(settings, labels, body.space()).entries)
      entries.push_back(
          {n_field_rows() + entry.row, entry.column, displacement_factor * entry.value});
  const std::shared_ptr<const Layout>& unknowns = body.stiffness().rows();
  const auto rows = std::make_shared<Layout>(
      unknowns->comm(), n_field_rows() + (probes ? probes->layout->n_owned() : 0));
  for (Entry& entry : entries) entry.row += rows->first_owned();
  matrix.emplace(rows, unknowns, entries);
}

}  // namespace spoc
