#include "spoc/tasks/actuators/places/overlaps.h"

#include <fmt/format.h>

#include <utility>

#include "spoc/physics/elements/frame.h"

namespace spoc {
namespace {

Point moved_by(Point place, double factor, const Point& way) {
  for (int d = 0; d < 3; ++d) place[d] += factor * way[d];
  return place;
}

/// A ball or a cylinder with flat ends.
class Body {
 public:
  Body(const Candidate& candidate, double scale)
      : centre(candidate.centre()),
        half_axis_(moved_by({}, scale, from_to(candidate.place, centre))),
        radius_(scale * candidate.radius) {}

  /// The point of its axis that is nearest to the other's axis.
  Point facing(const Body& other) const {
    const Point way = from_to(centre, other.centre);
    const double own = inner(half_axis_, half_axis_);
    const double others = inner(other.half_axis_, other.half_axis_);
    const double both = inner(half_axis_, other.half_axis_);
    const auto within = [](double a, double b) { return b > 0 ? std::clamp(a / b, -1.0, 1.0) : 0; };
    const double pull = inner(way, half_axis_);
    const double push = inner(way, other.half_axis_);
    const double start = within(pull * others - push * both, own * others - both * both);
    const double along_other = within(start * both - push, others);
    return moved_by(centre, within(pull + along_other * both, own), half_axis_);
  }

  double reach() const { return std::hypot(length_of(half_axis_), radius_); }

  Point nearest_to(const Point& place) const {
    const Point way = from_to(centre, place);
    const double along =
        length_of(half_axis_) > 0 ? inner(way, half_axis_) / inner(half_axis_, half_axis_) : 0;
    const Point across = moved_by(way, -along, half_axis_);
    return moved_by(moved_by(centre, std::clamp(along, -1.0, 1.0), half_axis_),
                    length_of(across) > radius_ ? radius_ / length_of(across) : 1, across);
  }

  const Point centre;

 private:
  Point half_axis_;
  double radius_;
};

/// Projections onto two convex bodies in turn end at a common point, or where the bodies are
/// nearest. They stop at a gap of `closeness`.
double gap_between(const Body& first, const Body& second, double closeness) {
  constexpr int most_steps = 2000;
  Point place = first.facing(second);
  double distance = HUGE_VAL;
  for (int step = 0; step < most_steps && distance > closeness; ++step) {
    const Point other = second.nearest_to(place);
    place = first.nearest_to(other);
    const double before = std::exchange(distance, length_of(from_to(place, other)));
    if (distance > (1 - 1e-10) * before) break;
  }
  return distance;
}

bool bodies_overlap(const Candidate& a, const Candidate& b) {
  constexpr double shrinking = 1e-3;
  if (!a.group.empty() || !b.group.empty()) return false;
  const Body first(a, 1 - shrinking);
  const Body second(b, 1 - shrinking);
  const double reach = first.reach() + second.reach();
  if (length_of(from_to(first.centre, second.centre)) >= reach) return false;
  // Half of what the shrinking has put between bodies that touch
  const double closeness = std::max(shrinking / 2 * (a.radius + b.radius), 1e-7 * reach);
  return gap_between(first, second, closeness) <= closeness;
}

}  // namespace

std::vector<Candidate> bodies_of(const std::vector<Candidate>& candidates) {
  std::vector<Candidate> bodies;
  for (const Candidate& candidate : candidates)
    for (const Candidate* body : candidate.bodies()) bodies.push_back(*body);
  return bodies;
}

double distance_between(const Candidate& a, const Candidate& b, bool between_footprints) {
  double least = HUGE_VAL;
  for (const Candidate* first : a.bodies())
    for (const Candidate* second : b.bodies())
      least = std::min(least, between_footprints
                                  ? gap_between(Body(*first, 1), Body(*second, 1), 0)
                                  : length_of(from_to(first->centre(), second->centre())));
  return least;
}

bool overlap(const Candidate& a, const Candidate& b) {
  for (const Candidate* first : a.bodies())
    for (const Candidate* second : b.bodies())
      if (bodies_overlap(*first, *second)) return true;
  return false;
}

void warn_of_overlaps(const std::vector<Candidate>& candidates, double spacing, bool is_choice,
                      Remarks& remarks) {
  const std::vector<Candidate> actuators = bodies_of(candidates);
  constexpr std::size_t most_pairs = 6;
  const auto is_point = [](const Candidate& actuator) {
    return actuator.radius == 0 && !actuator.rod_end;
  };
  if (std::all_of(actuators.begin(), actuators.end(), is_point)) return;
  std::vector<std::string> pairs;
  for (std::size_t b = 0; b < actuators.size() && pairs.size() <= most_pairs; ++b)
    for (std::size_t a = 0; a < b && pairs.size() <= most_pairs; ++a)
      if (length_of(from_to(actuators[a].centre(), actuators[b].centre())) >=
              (1 - 1e-9) * spacing &&
          overlap(actuators[a], actuators[b]))
        pairs.push_back(pairs.size() == most_pairs ? "others"
                                                   : printable(actuators[a].name) + " and " +
                                                         printable(actuators[b].name));
  if (!pairs.empty())
    remarks.warn(fmt::format(
        "these actuators overlap: {}{}", join(pairs, "; "),
        is_choice ? "; with Actuators/Overlap = exclude, only one of each pair is on" : ""));
}

}  // namespace spoc
