#include "spoc/tasks/actuators/overlaps.h"

#include <fmt/format.h>

#include <utility>

#include "spoc/physics/elements/frame.h"

namespace spoc {
namespace {

Point moved_by(Point place, double factor, const Point& way) {
  for (int d = 0; d < 3; ++d) place[d] += factor * way[d];
  return place;
}

/// A ball or a cylinder with flat ends, a little smaller than the candidate.
class Body {
 public:
  explicit Body(const Candidate& candidate)
      : centre(candidate.centre()),
        half_axis_(moved_by({}, shrinking, from_to(candidate.place, centre))),
        radius_(shrinking * candidate.radius) {}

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
  static constexpr double shrinking = 1 - 1e-3;
  Point half_axis_;
  double radius_;
};

}  // namespace

// Projections onto two convex bodies in turn end at a common point, or where the bodies are
// nearest.
bool overlap(const Candidate& a, const Candidate& b) {
  constexpr int most_steps = 2000;
  if (!a.group.empty() || !b.group.empty()) return false;
  const Body first(a);
  const Body second(b);
  const double reach = first.reach() + second.reach();
  if (length_of(from_to(first.centre, second.centre)) >= reach) return false;
  // Half of what the shrinking has put between bodies that touch
  const double closeness = std::max(5e-4 * (a.radius + b.radius), 1e-7 * reach);
  Point place = first.centre;
  double distance = HUGE_VAL;
  for (int step = 0; step < most_steps && distance > closeness; ++step) {
    const Point other = second.nearest_to(place);
    place = first.nearest_to(other);
    const double before = std::exchange(distance, length_of(from_to(place, other)));
    if (distance > (1 - 1e-7) * before) break;
  }
  return distance <= closeness;
}

void warn_of_overlaps(const std::vector<Candidate>& actuators, double spacing, bool is_choice,
                      Remarks& remarks) {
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
