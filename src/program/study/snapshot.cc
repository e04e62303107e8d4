#include "spoc/program/study/snapshot.h"

#include <fmt/format.h>

#include "spoc/base/text.h"
#include "spoc/base/text_file.h"
#include "spoc/mesh/cell_directory.h"

namespace spoc {
namespace {

/// Each new step takes the old one in which its middle lies.
Vector with_other_steps(Vector v, int steps) {
  if (v.empty() || v.steps() == steps) return v;
  Vector result(v.shared_layout(), steps);
  for (int step = 0; step < steps; ++step)
    std::copy_n(v.step(static_cast<int>((step + 0.5) * v.steps() / steps)), v.n_owned(),
                result.step(step));
  return result;
}

constexpr std::size_t n_stored_fields = 5;

/// A checkpoint has one place for the two multipliers on the state, of which a problem has one.
template <class Point>
auto stored_fields(Point& x, bool is_identification) {
  return std::array{&x.state, &x.adjoint, &x.control, &x.l1_multiplier,
                    is_identification ? &x.fitting_multiplier : &x.state_multiplier};
}

}  // namespace

void Snapshot::move_to(const MeshLevel& mesh, int steps) {
  if (&mesh != &meshes->finest()) {
    const Transfer transfer = interpolation_between(meshes->finest(), mesh);
    const auto move = [&](Iterate& x) {
      for (Vector* field : x.fields())
        if (!field->empty()) *field = transfer.prolonged(*field);
    };
    move(point);
    std::for_each(earlier.begin(), earlier.end(), move);
  }
  for (Vector* field : point.fields()) *field = with_other_steps(std::move(*field), steps);
  meshes.reset();
}

void Snapshot::save(OutputDirectory& directory, const CheckpointHeader& header,
                    const MeshLevel& mesh, const std::vector<CellKey>& leaves, const Iterate& point,
                    const std::vector<Iterate>& earlier) {
  std::vector<const Vector*> vectors;
  const auto add = [&](const Iterate& x) {
    for (const Vector* field : stored_fields(x, !x.fitting_multiplier.empty()))
      vectors.push_back(field);
  };
  add(point);
  std::for_each(earlier.begin(), earlier.end(), add);
  write_checkpoint(directory, header, mesh, leaves, vectors);
}

Snapshot Snapshot::load(const Communicator& comm, const CheckpointReader& checkpoint,
                        const Settings& base) {
  const CheckpointHeader& header = checkpoint.header();
  Snapshot snapshot;
  snapshot.assignments = header.assignments;
  snapshot.is_mid_solve = header.is_mid_solve;
  std::vector<CellKey> stored = checkpoint.leaves();
  std::vector<CellKey> as_they_were = stored;
  for (CellKey& leaf : as_they_were) leaf.wanted_depth = leaf.depth;
  const MeshSettings mesh = base.with(comm, header.assignments)->problem.mesh;
  const auto meshes = std::make_shared<MeshHierarchy>(*Forest::create(comm, mesh), as_they_were);
  // A solve may have stopped on a coarser mesh, whose elements are linear.
  if (mesh.is_quadratic && meshes->levels.size() > mesh.refinements + 1U)
    meshes->make_finest_quadratic();
  snapshot.meshes = meshes;
  const MeshLevel& finest = snapshot.meshes->finest();
  std::vector<Vector> vectors = checkpoint.vectors(finest);
  snapshot.leaves =
      CellDirectory(comm, stored, mesh.dimension)
          .ask<CellKey>(finest.keys, [&](LocalIndex leaf, const CellKey&) { return stored[leaf]; });

  snapshot.earlier.resize(std::max<std::size_t>(vectors.size() / n_stored_fields, 1) - 1);
  std::size_t next = 0;
  const auto take = [&](Iterate& x) {
    for (Vector* field : stored_fields(x, base.problem.identification.is_active))
      *field = std::move(vectors.at(next++));
  };
  take(snapshot.point);
  std::for_each(snapshot.earlier.begin(), snapshot.earlier.end(), take);
  return snapshot;
}

}  // namespace spoc
