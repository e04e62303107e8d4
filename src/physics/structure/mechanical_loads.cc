#include "spoc/physics/structure/mechanical_loads.h"

#include <fmt/format.h>

namespace spoc {
namespace {

/// Adds the integrals of `force(point, time)` against the shape functions.
template <class Force>
void add_forces(const ShapeTable& table, int dimension, const std::vector<double>& times,
                Force force, Vector& forces) {
  for (int step = 0; step < forces.steps(); ++step)
    for (std::size_t q = 0; q < table.n_points(); ++q) {
      const Point density = force(q, times[step]);
      for (std::size_t i = 0; i < table.nodes.size(); ++i)
        for (int d = 0; d < dimension; ++d)
          forces.step(step)[dimension * table.nodes[i] + d] +=
              table.weights[q] * table.values[table.entry(q, i)] * density[d];
    }
}

void add_pressure(const BoundaryList& pressure, const Groups& boundaries, const GeneralSpace& space,
                  const std::vector<double>& times, Vector& forces) {
  const std::vector<const Field*> by_tag = values_by_tag(pressure, boundaries);
  for (int tag = 0; tag < boundaries.n_tags; ++tag)
    if (by_tag[tag] != nullptr && boundaries.is_inner(tag))
      throw InputError(pressure.origin + ": faces inside the part have no side to press on");
  space.for_each_oriented_face(
      GeneralSpace::Points::gauss,
      [&](const BoundaryFace& face) { return by_tag[face.tag] != nullptr; },
      [&](const BoundaryFace& face, const ShapeTable& table) {
        const auto traction = [&](std::size_t q, double time) {
          const double value = by_tag[face.tag]->finite_at(table.places[q], time);
          const Point& normal = table.normals[q];
          return Point{-value * normal[0], -value * normal[1], -value * normal[2]};
        };
        add_forces(table, space.mesh().dimension(), times, traction, forces);
      });
}

void add_weight(const std::vector<Field>& gravity, const ElasticBody& body,
                const std::vector<double>& times, Vector& forces) {
  const MeshLevel& mesh = body.space().mesh();
  body.space().for_each_cell(
      Space::Rule::matrices, [&](LocalIndex) { return !gravity.empty(); },
      [&](const ShapeTable& table) {
        const auto weight = [&](std::size_t q, double time) {
          const double density = body.solids().density(mesh.cell_tags[table.cell], table.places[q]);
          Point force{};
          for (std::size_t d = 0; d < gravity.size(); ++d)
            force[d] = density * gravity[d].finite_at(table.places[q], time);
          return force;
        };
        add_forces(table, mesh.dimension(), times, weight, forces);
      });
}

}  // namespace

Vector mechanical_forces(const StructureSettings& settings, const Groups& boundaries,
                         const ElasticBody& body, std::vector<double> times) {
  std::vector<Field> fields = settings.gravity;
  for (const BoundaryList::Entry& entry : settings.pressure.entries) fields.push_back(entry.value);
  if (fields.empty()) return {};
  if (std::none_of(fields.begin(), fields.end(), [](const Field& f) { return f.varies_in_time; }))
    times.resize(1);

  Vector forces(body.stiffness().rows(), static_cast<int>(times.size()));
  forces.comm().agree_on<InputError>([&] {
    add_pressure(settings.pressure, boundaries, body.space(), times, forces);
    add_weight(settings.gravity, body, times, forces);
  });
  forces.add_ghosts_to_owners();
  if (const std::optional<double> share = body.free_motions().imbalance_of(forces))
    throw InputError(fmt::format(
        "{}: the loads are not balanced, and {} free to move with them: {:.2g}% of them drive a "
        "rigid motion; hold it with Structure/Fixed",
        fields[0].origin, settings.supports.empty() ? "the part is" : "the supports leave a part",
        100 * *share));
  return forces;
}

}  // namespace spoc
