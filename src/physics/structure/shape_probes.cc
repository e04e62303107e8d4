#include "spoc/physics/structure/shape_probes.h"

#include <cmath>

#include "spoc/base/all_to_all.h"
#include "spoc/physics/matrices/sensors.h"

namespace spoc {
namespace {

using Eigen::Vector3d;

/// How well a face serves a place: the share of the place's weights that lies on its nodes.
struct FaceFit {
  double share = 0;
  Point normal{};

  bool operator<(const FaceFit& other) const {
    constexpr double tie = 1e-6;
    return std::abs(share - other.share) > tie ? share < other.share : normal < other.normal;
  }
};

/// For each row of `weights`, on all ranks. At an edge, an observed face wins.
std::vector<FaceFit> faces_at(const GeneralMatrix& weights, const ProblemSettings& settings,
                              const MeshLabels& labels, const GeneralSpace& space) {
  constexpr double favour = 1.01;
  const Layout& nodes = *space.mesh().nodes;
  Entries own;
  weights.for_each([&](LocalIndex row, GlobalIndex node, double weight) {
    own.push_back({weights.rows()->first_owned() + row, node, std::abs(weight)});
  });
  std::multimap<GlobalIndex, Entry> by_node;
  std::vector<double> totals(weights.rows()->n_global());
  for (const Entry& entry : all_gather(nodes.comm(), own)) {
    by_node.emplace(entry.column, entry);
    totals[entry.row] += entry.value;
  }

  const std::vector<const Field*> is_observed =
      values_by_tag(settings.equation.boundary.observed, labels.boundaries);
  std::vector<FaceFit> best(totals.size());
  const auto try_face = [&](const BoundaryFace& face, const ShapeTable& table) {
    std::map<GlobalIndex, FaceFit> fits;
    for (std::size_t q = 0; q < table.n_points(); ++q) {
      const auto [first, end] =
          by_node.equal_range(nodes.global_index(table.nodes[table.node_at(q)]));
      for (auto found = first; found != end; ++found) {
        const Entry& entry = found->second;
        FaceFit& fit = fits[entry.row];
        fit.share +=
            entry.value / totals[entry.row] * (is_observed[face.tag] != nullptr ? favour : 1);
        for (int d = 0; d < 3; ++d) fit.normal[d] += entry.value * table.normals[q][d];
      }
    }
    for (const auto& [row, fit] : fits) best[row] = std::max(best[row], fit);
  };
  space.for_each_oriented_face(
      GeneralSpace::Points::nodes,
      [&](const BoundaryFace& face) {
        return is_observed[face.tag] != nullptr || !labels.boundaries.is_inner(face.tag);
      },
      try_face);
  const std::vector<FaceFit> all = all_gather(nodes.comm(), best);
  std::fill(best.begin(), best.end(), FaceFit());
  for (std::size_t k = 0; k < all.size(); ++k)
    best[k % best.size()] = std::max(best[k % best.size()], all[k]);
  return best;
}

Point normal_for(const SensorReading& sensor, FaceFit fit, const ProblemSettings& settings) {
  constexpr double least_share = 0.8;
  if (fit.share < least_share)
    throw InputError(settings.origin_of(sensor) +
                     " lies on no boundary, so it has no normal; let it read a component");
  Eigen::Map<Vector3d>(fit.normal.data()).normalize();
  return fit.normal;
}

}  // namespace

ShapeProbes::ShapeProbes(const ProblemSettings& settings, const MeshLabels& labels,
                         const GeneralSpace& space) {
  const MeshLevel& mesh = space.mesh();
  const Communicator& comm = mesh.nodes->comm();
  const PlacedSensors placed(settings, mesh, true);
  notes = placed.check();
  const GeneralMatrix& weights = placed.matrix();
  const auto reads_normal = [](const SensorReading& s) { return s.quantity.is_on_surface(); };
  const std::vector<FaceFit> faces =
      std::any_of(settings.sensors.begin(), settings.sensors.end(), reads_normal)
          ? faces_at(weights, settings, labels, space)
          : std::vector<FaceFit>();

  std::vector<std::map<Point, GlobalIndex>> by_place(weights.rows()->n_owned());
  GlobalIndex n_own = 0;
  comm.agree_on<InputError>([&] {
    for (std::size_t k = 0; k < placed.readings().size(); ++k) {
      const TimedReading& timed = placed.readings()[k];
      const SensorReading& sensor = settings.sensors[placed.table_row_of(k)];
      Point direction{};
      direction[sensor.quantity.axis] = 1;
      if (reads_normal(sensor))
        direction = normal_for(sensor, faces[weights.rows()->first_owned() + timed.row], settings);
      const auto [probe, is_new] = by_place[timed.row].try_emplace(direction, n_own);
      n_own += is_new ? 1 : 0;
      readings.push_back({placed.table_row_of(k), probe->second, timed.step, timed.share,
                          sensor.value ? 1 / sensor.sigma : 0, direction});
    }
  });
  layout = std::make_shared<Layout>(comm, n_own);
  for (Reading& reading : readings) reading.probe += layout->first_owned();
  readings = all_gather(comm, readings);
  weights.for_each([&](LocalIndex place, GlobalIndex node, double weight) {
    for (const auto& [direction, probe] : by_place[place])
      for (int d = 0; d < mesh.dimension(); ++d)
        entries.push_back({probe, mesh.dimension() * node + d, weight * direction[d]});
  });
}

}  // namespace spoc
