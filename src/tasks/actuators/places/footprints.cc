#include "spoc/tasks/actuators/places/footprints.h"

#include <cmath>

#include <fmt/format.h>

#include "spoc/base/all_to_all.h"
#include "spoc/base/error.h"

namespace spoc {
namespace {

constexpr double fewest_samples = 256;
constexpr double most_samples = 65536;
constexpr double samples_per_cell = 32;

/// Halton's sequence
double radical_inverse(unsigned index, unsigned base) {
  double value = 0;
  for (double digit = 1.0 / base; index > 0; index /= base, digit /= base)
    value += digit * (index % base);
  return value;
}

/// Evenly spread points of the unit ball, with their mirror images in all axes.
std::vector<Point> unit_ball(int dimension, std::size_t count) {
  constexpr std::array bases{2U, 3U, 5U};
  std::vector<Point> points;
  for (unsigned index = 1; points.size() < count; ++index) {
    Point point{};
    for (int d = 0; d < dimension; ++d) point[d] = radical_inverse(index, bases[d]);
    for (int signs = 0; length_of(point) <= 1 && signs < 1 << dimension; ++signs)
      points.push_back({(signs & 1) != 0 ? -point[0] : point[0],
                        (signs & 2) != 0 ? -point[1] : point[1],
                        (signs & 4) != 0 ? -point[2] : point[2]});
  }
  return points;
}

Point cross(const Point& a, const Point& b) {
  return {a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]};
}

Point unit(Point v) {
  const double length = length_of(v);
  for (double& x : v) x /= length;
  return v;
}

/// Evenly spread points of a ball, or of a rod's cylinder.
std::vector<Point> samples_of(const Candidate& body, int dimension, std::size_t count) {
  const Point axis = from_to(body.place, body.rod_end.value_or(body.place));
  const bool is_rod = length_of(axis) > 0;
  Tensor frame{{{1, 0, 0}, {0, 1, 0}, {0, 0, 1}}};
  if (is_rod) {
    frame[0] = unit(cross(axis, std::abs(unit(axis)[2]) < 0.9 ? Point{0, 0, 1} : Point{1, 0, 0}));
    frame[1] = unit(cross(axis, frame[0]));
  }
  std::vector<Point> points = unit_ball(is_rod ? dimension - 1 : dimension, count);
  for (std::size_t k = 0; k < points.size(); ++k) {
    const Point offset = points[k];
    const double along = (static_cast<double>(k) + 0.5) / static_cast<double>(points.size());
    for (int d = 0; d < 3; ++d)
      points[k][d] = body.place[d] + along * axis[d] +
                     body.radius * (offset[0] * frame[0][d] + offset[1] * frame[1][d] +
                                    offset[2] * frame[2][d]);
  }
  return points;
}

}  // namespace

const CellFinder& Footprints::finder() {
  if (!finder_) finder_.emplace(mesh_);
  return *finder_;
}

void Footprints::check_places(const std::vector<Candidate>& candidates) const {
  std::vector<Point> places;
  std::vector<const Candidate*> owners;
  for (const Candidate& candidate : candidates) {
    if (!candidate.group.empty()) continue;
    places.push_back(candidate.place);
    if (candidate.rod_end) places.push_back(*candidate.rod_end);
    owners.resize(places.size(), &candidate);
  }
  const std::vector<Location> locations = locate(mesh_, places, labels_.is_from_file);
  for (std::size_t k = 0; k < places.size(); ++k)
    if (!locations[k].is_in_mesh())
      throw InputError(fmt::format("{}: {}the candidate '{}' {}", owners[k]->origin,
                                   owners[k]->rod_end ? "an end of " : "",
                                   printable(owners[k]->name), describe_outside(mesh_, places[k])));
}

// A rank has all cells around its own nodes, so it needs nothing from the others.
void Footprints::add(const Location& location, double weight, Shares& shares) const {
  const NodeWeights found = weights_at(mesh_, location);
  for (int k = 0; k < found.count; ++k)
    if (found.nodes[k] < mesh_.nodes->n_owned() && found.weights[k] != 0)
      shares[found.nodes[k]] += weight * found.weights[k];
}

Footprints::Shares Footprints::of_group(Candidate& candidate) const {
  const Groups::Group* const cells = labels_.cells.find(candidate.group);
  const Groups::Group* const faces = labels_.boundaries.find(candidate.group);
  if (cells == nullptr && faces == nullptr)
    throw InputError(
        fmt::format("{}: '{}' is no file, and no group of the mesh; its cell groups are: {}; its "
                    "boundaries are: {}",
                    candidate.origin, printable(candidate.group), labels_.cells.list(),
                    labels_.boundaries.list()));
  if (cells != nullptr && faces != nullptr)
    throw InputError(fmt::format(
        "{}: '{}' is both a cell group and a boundary; give them names or numbers of their own",
        candidate.origin, printable(candidate.group)));
  Vector integrals(mesh_.nodes, 1);
  std::array<double, 4> moments{};
  const auto add_part = [&](const ShapeTable& table) {
    for (std::size_t q = 0; q < table.n_points(); ++q) {
      table.add_to_rows(q, 1, integrals.step(0));
      for (int d = 0; d < 4; ++d) moments[d] += table.weights[q] * (d < 3 ? table.places[q][d] : 1);
    }
  };
  if (cells != nullptr)
    space_->for_each_cell(
        Space::Rule::matrices, [&](LocalIndex cell) { return cells->has(mesh_.cell_tags[cell]); },
        add_part);
  else
    space_->for_each_face(
        Space::Rule::matrices, [&](const BoundaryFace& face) { return faces->has(face.tag); },
        [&](const BoundaryFace&, const ShapeTable& table) { add_part(table); });
  integrals.add_ghosts_to_owners();
  Shares shares;
  for (LocalIndex i = 0; i < integrals.n_owned(); ++i)
    if (integrals[i] != 0) shares.emplace_hint(shares.end(), i, integrals[i]);
  mesh_.nodes->comm().sum_in_place(moments.data(), moments.size());
  if (moments[3] == 0)
    throw InputError(fmt::format("{}: the group '{}' has no size", candidate.origin,
                                 printable(candidate.group)));
  // A ring around an axis has its centre there, and not a rounding error away.
  const double noise = 1e-12 * mesh_.extent().diameter();
  for (int d = 0; d < 3; ++d)
    candidate.place[d] = std::abs(moments[d]) > noise * moments[3] ? moments[d] / moments[3] : 0;
  return shares;
}

// The number of samples follows the cells that the body covers, and not the ranks.
Footprints::Shares Footprints::of_body(const Candidate& candidate) {
  const int dimension = mesh_.dimension();
  const auto spread = [&](double count) {
    Shares shares;
    double whole = 0;
    for (const Point& place : samples_of(candidate, dimension, static_cast<std::size_t>(count))) {
      const double weight = mesh_.is_axisymmetric ? std::max(place[0], 0.0) : 1;
      add(finder().find(place), weight, shares);
      whole += weight;
    }
    for (auto& entry : shares) entry.second /= whole;
    return shares;
  };
  double count = fewest_samples;
  for (;;) {
    Shares shares = spread(count);
    const double wanted =
        std::min(samples_per_cell * mesh_.nodes->comm().sum(static_cast<double>(shares.size())),
                 most_samples);
    if (wanted <= count) return shares;
    while (count < wanted) count *= 4;
  }
}

std::vector<Footprint> Footprints::normalised(std::vector<Shares> shares,
                                              const std::vector<Point>& centres) {
  const Communicator& comm = mesh_.nodes->comm();
  const auto totals_of = [&] {
    std::vector<double> totals(shares.size());
    for (std::size_t k = 0; k < shares.size(); ++k)
      for (const auto& entry : shares[k]) totals[k] += entry.second;
    comm.sum_in_place(totals.data(), totals.size());
    return totals;
  };
  std::vector<double> totals = totals_of();
  std::vector<std::size_t> missing;
  std::vector<Point> places;
  for (std::size_t k = 0; k < shares.size(); ++k)
    if (totals[k] == 0) {
      missing.push_back(k);
      places.push_back(centres[k]);
    }
  if (!missing.empty()) {
    struct Share {
      std::size_t candidate;
      GlobalIndex node;
      double weight;
    };
    std::vector<Share> found;
    const std::vector<Location> locations = locate(mesh_, places, labels_.is_from_file);
    for (std::size_t k = 0; k < missing.size(); ++k) {
      const NodeWeights at = weights_at(mesh_, locations[k]);
      for (int i = 0; i < at.count; ++i)
        found.push_back({missing[k], mesh_.nodes->global_index(at.nodes[i]), at.weights[i]});
    }
    for (const Share& share : all_gather(comm, found))
      if (const GlobalIndex node = share.node - mesh_.nodes->first_owned();
          node >= 0 && node < mesh_.nodes->n_owned())
        shares[share.candidate][static_cast<LocalIndex>(node)] += share.weight;
    totals = totals_of();
  }

  std::vector<Footprint> footprints(shares.size());
  for (std::size_t k = 0; k < shares.size(); ++k)
    for (const auto& [node, share] : shares[k]) footprints[k].emplace_back(node, share / totals[k]);
  return footprints;
}

std::vector<Footprint> Footprints::of(std::vector<Candidate>& candidates,
                                      std::vector<double>& shares_outside) {
  check_places(candidates);
  std::vector<Shares> shares;
  std::vector<Point> centres;
  for (Candidate& candidate : candidates) {
    const bool is_body = candidate.radius > 0 || candidate.rod_end;
    shares.push_back(!candidate.group.empty() ? of_group(candidate)
                     : is_body                ? of_body(candidate)
                                              : Shares());
    centres.push_back(candidate.place);
    double inside = 0;
    for (const auto& entry : shares.back()) inside += entry.second;
    inside = is_body && candidate.group.empty() ? mesh_.nodes->comm().sum(inside) : 0;
    // Without any sample in the mesh, the body is a point on its surface.
    shares_outside.push_back(inside > 0 ? 1 - inside : 0);
  }
  return normalised(std::move(shares), centres);
}

std::vector<Footprint> Footprints::at(const std::vector<Point>& places, double radius) {
  std::vector<Shares> shares(places.size());
  Candidate ball;
  ball.radius = radius;
  for (std::size_t k = 0; k < places.size(); ++k) {
    ball.place = places[k];
    if (radius > 0)
      shares[k] = of_body(ball);
    else
      add(finder().find(places[k]), 1, shares[k]);
  }
  return normalised(std::move(shares), places);
}

}  // namespace spoc
