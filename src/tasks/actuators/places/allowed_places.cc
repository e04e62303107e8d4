#include "spoc/tasks/actuators/places/allowed_places.h"

#include "spoc/base/all_to_all.h"
#include "spoc/base/error.h"
#include "spoc/mesh/region.h"
#include "spoc/optimization/control/problem/proximal.h"

namespace spoc {
namespace {

struct Offer {
  double distance;
  Point place;
};

Point place_of(const Corners& corners, const CornerWeights& weights) {
  Point place{};
  for (int c = 0; c < max_corners; ++c)
    for (int d = 0; d < 3; ++d) place[d] += weights[c] * corners[c][d];
  return place;
}

/// Ties go to the greater place, so that the choice does not depend on the ranks.
bool is_farther(const Offer& a, const Offer& b) {
  return std::tie(a.distance, a.place) > std::tie(b.distance, b.place);
}

}  // namespace

AllowedPlaces::AllowedPlaces(const ProblemSettings& settings, const MeshHierarchy& meshes,
                             const ForwardModel& model)
    : mesh_(meshes.finest()), is_allowed_(mesh_.nodes->n_owned()) {
  const Communicator& comm = mesh_.nodes->comm();
  const Region region(settings.control_region, meshes.labels.cells);
  const auto conditions = settings.equation.conditions(meshes.labels);
  comm.agree_on<InputError>([&] {
    const auto add = [&](LocalIndex cell, int side) {
      if (region.contains(mesh_, cell)) parts_.emplace_hint(parts_.end(), cell, side);
    };
    for (LocalIndex cell = 0; !settings.has_boundary_control() && cell < mesh_.cells->n_local();
         ++cell)
      add(cell, -1);
    for (const BoundaryFace& face : mesh_.boundary)
      if (conditions[face.tag].is_controlled) add(face.cell, face.side);
  });

  std::array<double, 2> sums{};
  for (const auto& [cell, side] : parts_) {
    for (int c = 0; c < mesh_.n_corners(); ++c)
      if (const LocalIndex node = mesh_.nodes_of(cell)[c];
          node < mesh_.nodes->n_owned() && !mesh_.hanging[cell].has(c) &&
          (side < 0 || mesh_.reference.side_has_corner(side, c)))
        is_allowed_[node] = true;
    if (cell < mesh_.cells->n_owned())
      sums = {sums[0] + surroundings_of(mesh_, mesh_.corners(cell), 0).diameter() /
                            std::sqrt(mesh_.dimension()),
              sums[1] + 1};
  }
  for (LocalIndex node = 0; node < mesh_.nodes->n_owned(); ++node)
    if (is_allowed_[node] && model.is_held(node)) is_allowed_[node] = false;
  if (!comm.any(std::count(is_allowed_.begin(), is_allowed_.end(), true) > 0))
    settings.control_region.key.reject(
        "there is no place for an actuator in this region; widen it or refine the mesh");
  comm.sum_in_place(sums.data(), sums.size());
  cell_size_ = sums[0] / sums[1];
  finder_.emplace(mesh_, [&](LocalIndex cell) { return parts_.count(cell) > 0; });
}

AllowedPlaces::Sites AllowedPlaces::sites(std::size_t count) const {
  std::vector<Offer> nodes;
  for (LocalIndex i = 0; i < mesh_.nodes->n_owned(); ++i)
    if (is_allowed_[i]) nodes.push_back({HUGE_VAL, mesh_.points[i]});
  Sites result;
  for (;;) {
    Offer farthest{0, {}};
    for (Offer& node : nodes) {
      if (!result.places.empty()) {
        const Point way = from_to(node.place, result.places.back());
        node.distance =
            std::min(node.distance, way[0] * way[0] + way[1] * way[1] + way[2] * way[2]);
      }
      if (is_farther(node, farthest)) farthest = node;
    }
    const std::vector<Offer> offers = all_gather(mesh_.nodes->comm(), std::vector{farthest});
    farthest = *std::min_element(offers.begin(), offers.end(), is_farther);
    result.reach = std::sqrt(farthest.distance);
    if (result.places.size() == count || farthest.distance == 0) return result;
    result.places.push_back(farthest.place);
  }
}

// Frank and Wolfe's steps with pairs of corners find the nearest point of their convex hull. The
// cell's own map then takes that onto a face that is not flat.
Point AllowedPlaces::projected_on(LocalIndex cell, int side, const Point& point) const {
  constexpr int most_steps = 60;
  const ReferenceCell& reference = mesh_.reference;
  const Corners corners = mesh_.corners(cell);
  if (side < 0 && locate_in(mesh_, cell, point).distance == 0) return point;

  std::vector<int> used;
  for (int c = 0; c < mesh_.n_corners(); ++c)
    if (side < 0 || reference.side_has_corner(side, c)) used.push_back(c);
  CornerWeights weights{};
  for (const int c : used) weights[c] = 1.0 / static_cast<double>(used.size());
  for (int step = 0; step < most_steps; ++step) {
    const Point way = from_to(place_of(corners, weights), point);
    const auto gain = [&](int c) {
      return way[0] * corners[c][0] + way[1] * corners[c][1] + way[2] * corners[c][2];
    };
    int to = used[0];
    int from = -1;
    for (const int c : used) {
      if (gain(c) > gain(to)) to = c;
      if (weights[c] > 0 && (from < 0 || gain(c) < gain(from))) from = c;
    }
    if (!(gain(to) > gain(from))) break;
    const double moved =
        std::min(weights[from],
                 (gain(to) - gain(from)) / square(length_of(from_to(corners[from], corners[to]))));
    weights[from] -= moved;
    weights[to] += moved;
  }
  if (reference.is_simplex) return place_of(corners, weights);
  Point local = reference.local_place(corners, place_of(corners, weights));
  reference.move_inside(local);
  if (side >= 0) local[side / 2] = side % 2;
  return place_of(corners, reference.shape_values(local));
}

std::vector<Point> AllowedPlaces::projected(const std::vector<Point>& points) const {
  constexpr unsigned cells_to_try = 24;
  std::vector<Offer> offers;
  for (const Point& point : points) {
    Offer& best = offers.emplace_back(Offer{HUGE_VAL, point});
    const LocalIndex home = finder_->find(point).cell;
    if (home >= 0 && parts_.find(home)->second < 0) best.distance = 0;
    for (const LocalIndex cell :
         best.distance == 0 ? std::vector<LocalIndex>() : finder_->nearest(point, cells_to_try))
      for (auto [part, end] = parts_.equal_range(cell); part != end; ++part) {
        const Point place = projected_on(cell, part->second, point);
        if (const Offer offer{length_of(from_to(point, place)), place}; is_farther(best, offer))
          best = offer;
      }
  }
  const std::vector<Offer> all = all_gather(mesh_.nodes->comm(), offers);
  for (std::size_t k = 0; k < all.size(); ++k)
    if (Offer& best = offers[k % points.size()]; is_farther(best, all[k])) best = all[k];
  std::vector<Point> places;
  places.reserve(offers.size());
  for (const Offer& offer : offers) places.push_back(offer.place);
  return places;
}

}  // namespace spoc
