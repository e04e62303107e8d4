#include "spoc/mesh/abaqus/node_keywords.h"

#include <fmt/format.h>
#include <cmath>
#include "spoc/base/text.h"

namespace spoc {
namespace {

using Eigen::Vector3d;

constexpr double degree = M_PI / 180;

Vector3d as_vector(const Point& point) { return {point[0], point[1], point[2]}; }
Point as_point(const Vector3d& v) { return {v[0], v[1], v[2]}; }

Vector3d direction(const Vector3d& v, const Deck& deck) {
  if (!(v.norm() > 0)) deck.fail(fmt::format("the points of {} give no direction", deck.title()));
  return v.normalized();
}

/// The option SYSTEM may ask for (r, theta, z), or (r, theta, phi) with phi above the xy plane.
Vector3d cartesian(const Point& given, const Deck& deck) {
  const std::string system = deck.option("system");
  if (system.empty() || system == "r" || system == "rc") return as_vector(given);
  if (system != "c" && system != "s")
    deck.fail(fmt::format("SYSTEM={} is not supported", printable(system)));
  const double radius = system == "c" ? given[0] : given[0] * std::cos(given[2] * degree);
  return {radius * std::cos(given[1] * degree), radius * std::sin(given[1] * degree),
          system == "c" ? given[2] : given[0] * std::sin(given[2] * degree)};
}

Vector3d node_at(const Part& part, std::int64_t number, const Deck& deck) {
  const auto node = part.nodes.find(number);
  if (node == part.nodes.end())
    deck.fail(
        fmt::format("{} needs the node {}, which is not defined before", deck.title(), number));
  return as_vector(node->second);
}

std::vector<std::int64_t> nodes_of_set(const std::string& name, const Part& part,
                                       const Deck& deck) {
  return part.lookup(part.node_sets, name, deck).members(part.nodes);
}

void put_node(std::int64_t number, const Vector3d& place, const std::string& set, Part& part) {
  part.define_node(number, as_point(place));
  if (!set.empty()) part.node_sets[set].add(number);
}

void check_span(double span, const Deck& deck) {
  if (std::abs(span) >= Deck::number_limit)
    deck.fail(deck.title() + " gives numbers that are too large");
}

/// Two points on the axis, and the angle
Placement rotation_of_line(const Deck& deck) {
  if (deck.real(6) == 0) return Placement::Identity();
  const Vector3d on_axis = as_vector(deck.point(0));
  return Eigen::Translation3d(on_axis) *
         Eigen::AngleAxisd(deck.real(6) * degree,
                           direction(as_vector(deck.point(3)) - on_axis, deck)) *
         Eigen::Translation3d(-on_axis);
}

std::pair<Placement, Placement> read_shift_and_turn(Deck& deck) {
  Placement shift = Placement::Identity();
  if (deck.next_data()) shift.translation() = as_vector(deck.point(0));
  return {shift, deck.next_data() ? rotation_of_line(deck) : Placement::Identity()};
}

Placement read_reflection(Deck& deck) {
  const std::string kind = deck.option("reflect");
  if (!deck.next_data()) deck.fail("REFLECT needs a line of points");
  const Vector3d a = as_vector(deck.point(0));
  Vector3d axis = as_vector(deck.point(3)) - a;
  Placement map = Placement::Identity();
  map.linear() *= -1;
  if (kind == "mirror" && deck.next_data())
    axis = axis.cross(as_vector(deck.point(0)) - a).eval();
  else if (kind != "line" && kind != "point")
    deck.fail("REFLECT must be LINE, POINT, or MIRROR with three points");
  if (kind != "point")
    map.linear() += 2 * direction(axis, deck) * direction(axis, deck).transpose();
  if (kind == "mirror") map.linear() *= -1;
  return Eigen::Translation3d(a) * map * Eigen::Translation3d(-a);
}

using Curve = std::function<Vector3d(double)>;

/// Without a normal it takes the shorter way.
Curve arc(const Vector3d& start, const Vector3d& end, const Vector3d& centre,
          const Vector3d& normal, const Deck& deck) {
  const Vector3d from = start - centre;
  const Vector3d to = end - centre;
  if (!(std::abs(from.norm() - to.norm()) <= 1e-3 * from.norm()))
    deck.fail("the ends of an arc of *NGEN have different distances from its centre");
  if (normal.isZero(0) && from.cross(to).norm() < 1e-9 * from.squaredNorm())
    deck.fail("a half or whole circle of *NGEN needs a normal");
  const Vector3d axis = direction(normal.isZero(0) ? from.cross(to) : normal, deck);
  double angle = std::atan2(axis.dot(from.cross(to)), from.dot(to));
  if (angle < 1e-12) angle += 360 * degree;
  return [=](double s) -> Vector3d {
    return centre +
           (1 - s + s * to.norm() / from.norm()) * (Eigen::AngleAxisd(s * angle, axis) * from);
  };
}

Curve curve_of_line(const Deck& deck, const Placement& system, const Part& part) {
  const Vector3d start = node_at(part, deck.whole(0), deck);
  const Vector3d end = node_at(part, deck.whole(1), deck);
  const std::string kind = deck.option("line");
  if (kind.empty() || kind == "l")
    return [=](double s) -> Vector3d { return start + s * (end - start); };
  const Vector3d extra = deck.whole(3, 0) != 0 ? node_at(part, deck.whole(3), deck)
                                               : Vector3d(system * cartesian(deck.point(4), deck));
  if (kind == "c") return arc(start, end, extra, system.linear() * as_vector(deck.point(7)), deck);
  if (kind != "p") deck.fail(fmt::format("LINE={} is not supported", printable(kind)));
  return [=](double s) -> Vector3d {
    return (1 - s) * (1 - 2 * s) * start + 4 * s * (1 - s) * extra + s * (2 * s - 1) * end;
  };
}

}  // namespace

// The origin, a point on the x axis, and one in the xy plane. Without the third, z stays as it is.
Placement read_system(Deck& deck) {
  deck.allow({});
  Placement system = Placement::Identity();
  if (!deck.next_data()) return system;
  const Vector3d origin = as_vector(deck.point(0));
  system.translation() = origin;
  if (deck.fields().size() <= 3) return system;
  const Vector3d along = as_vector(deck.point(3)) - origin;
  const Vector3d z = deck.next_data()
                         ? direction(along.cross(as_vector(deck.point(0)) - origin), deck)
                         : Vector3d(0, 0, 1);
  const Vector3d y = direction(z.cross(along), deck);
  system.linear() << y.cross(z), y, z;
  return system;
}

Placement read_placement(Deck& deck) {
  const auto [shift, turn] = read_shift_and_turn(deck);
  return turn * shift;
}

void read_nodes(Deck& deck, const Placement& system, Part& part) {
  deck.allow({"nset", "system"});
  const std::string set = deck.option("nset");
  while (deck.next_data()) {
    if (deck.fields().empty()) continue;
    put_node(deck.whole(0), system * cartesian(deck.point(1), deck), set, part);
  }
}

void generate_nodes(Deck& deck, const Placement& system, Part& part) {
  deck.allow({"nset", "system", "line"});
  while (deck.next_data()) {
    const std::int64_t first = deck.whole(0);
    const std::int64_t last = deck.whole(1);
    const std::int64_t step = deck.whole(2, 0) == 0 ? 1 : deck.whole(2);
    const std::int64_t count = (last - first) / step;
    if (count < 1 || (last - first) % step != 0)
      deck.fail("the increment of *NGEN does not lead from the first node to the last");
    deck.charge(static_cast<double>(count));
    const Curve curve = curve_of_line(deck, system, part);
    for (std::int64_t k = 0; k <= count; ++k)
      put_node(first + k * step,
               k % count == 0 ? node_at(part, first + k * step, deck)
                              : curve(static_cast<double>(k) / static_cast<double>(count)),
               deck.option("nset"), part);
  }
}

// Each interval is 1 / BIAS times the one before.
void fill_nodes(Deck& deck, Part& part) {
  deck.allow({"nset", "bias"});
  const double bias = deck.has("bias") ? deck.to_real(deck.option("bias")) : 1;
  if (!(bias > 0)) deck.fail("BIAS must be positive");
  const auto length = [&](std::int64_t n_intervals) {
    const auto n = static_cast<double>(n_intervals);
    return bias == 1 ? n : 1 - std::pow(bias, -n);
  };
  while (deck.next_data()) {
    const std::int64_t count = deck.whole(2);
    const std::int64_t step = deck.whole(3, 1);
    const std::vector<std::int64_t> starts = nodes_of_set(deck.fields()[0], part, deck);
    const std::vector<std::int64_t> ends = nodes_of_set(deck.fields()[1], part, deck);
    if (count < 1) deck.fail("*NFILL needs at least one interval");
    deck.charge(static_cast<double>(count) * static_cast<double>(starts.size()));
    check_span(static_cast<double>(count) * static_cast<double>(step), deck);
    for (std::size_t line = 0; line < std::min(starts.size(), ends.size()); ++line) {
      const Vector3d start = node_at(part, starts[line], deck);
      const Vector3d end = node_at(part, ends[line], deck);
      for (std::int64_t k = 0; k < count; ++k)
        put_node(starts[line] + k * step, start + length(k) / length(count) * (end - start),
                 deck.option("nset"), part);
      put_node(ends[line], end, deck.option("nset"), part);
    }
  }
}

// With MULTIPLE, the translation is made once and the rotation for each copy.
void copy_nodes(Deck& deck, Part& part) {
  deck.allow({"changenumber", "oldset", "newset", "shift", "multiple", "reflect"});
  const std::int64_t change = deck.to_whole(deck.required("changenumber"));
  const std::int64_t n_copies = deck.has("multiple") ? deck.to_whole(deck.option("multiple")) : 1;
  const std::vector<std::int64_t> originals = nodes_of_set(deck.required("oldset"), part, deck);
  deck.charge(std::abs(static_cast<double>(n_copies)) * static_cast<double>(originals.size() + 1));
  check_span(static_cast<double>(n_copies) * static_cast<double>(change), deck);
  auto [map, turn] = deck.has("reflect") ? std::pair(read_reflection(deck), Placement::Identity())
                                         : read_shift_and_turn(deck);
  for (std::int64_t copy = 1; copy <= n_copies; ++copy) {
    map = turn * map;
    for (const std::int64_t number : originals)
      put_node(number + copy * change, map * node_at(part, number, deck), deck.option("newset"),
               part);
  }
}

void move_nodes(const Placement& placement, Part& part) {
  for (auto& node : part.nodes) node.second = as_point(placement * as_vector(node.second));
}

}  // namespace spoc
