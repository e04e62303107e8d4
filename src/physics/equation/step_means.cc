#include "spoc/physics/equation/step_means.h"

#include <algorithm>
#include <memory>

namespace spoc {
namespace {

/// Of the size of the data: a smaller departure within a step needs no mean.
constexpr double negligible_change = 1e-3;
/// Of the step: its ends are left out, as a switch there belongs to a neighbour.
constexpr double inset_of_step = 1e-7;
/// Of the size of the data: a part that is this close to a polynomial is not halved again.
constexpr double quadrature_share = 1e-5;

struct TimeNode {
  double time;
  double share;
};

/// Quadrature rules for the mean over each step, which follow a field's jumps and detail.
class StepRules {
 public:
  StepRules(const Field& field, const TimeSettings& time, const Piece& domain)
      : field_(field), domain_(domain), length_(time.step_length()) {
    if (time.is_steady() || !field.varies_in_time || !field.enclosure) return;
    domain_.is_along_time = true;
    const Enclosure whole = over(0, time.end_time);
    if (!whole.is_finite()) return;
    size_ = whole.magnitude();
    for (int step = 0; step < time.n_vectors(); ++step) {
      const double start = step * length_;
      const Enclosure inside = over(start, start + length_);
      const std::vector<double> ends = breaks_in(start, start + length_);
      // A switch at the very time of a step may count for the wrong one.
      const Enclosure read = over(time.time_of(step), time.time_of(step));
      const bool is_read_outside =
          read.high > inside.high + negligible_change * size_ ||
          read.high < inside.high - inside.terms[1] * 2.1 - negligible_change * size_ ||
          read.low < inside.low - negligible_change * size_ ||
          read.low > inside.low + inside.terms[1] * 2.1 + negligible_change * size_;
      is_needed = is_needed || ends.size() > 2 || is_read_outside ||
                  (inside.is_smooth() && inside.distance_from_degree(4) > 0.05 * size_);
      rules.emplace_back();
      for (std::size_t k = 1; k < ends.size(); ++k) add_smooth_part(ends[k - 1], ends[k], 0);
    }
  }

  Enclosure over(double start, double end) const {
    Piece piece = domain_;
    piece.start = start;
    piece.end = end;
    return field_.over(piece.interior());
  }

  std::vector<std::vector<TimeNode>> rules;
  /// Whether a step's own time does not stand for it.
  bool is_needed = false;

 private:
  /// The ends, and the jumps and kinks between them. A front that moves through the domain has one
  /// at every time, and gets none.
  std::vector<double> breaks_in(double start, double end) const {
    constexpr int halvings = 34;
    constexpr std::size_t most_breaks = 64;
    std::vector<double> starts{start};
    double length = end - start;
    for (int depth = 0; depth <= halvings && !starts.empty(); ++depth, length /= 2) {
      std::vector<double> halves;
      for (const double first : starts) {
        // The halves overlap, so that nothing hides between them.
        const double margin = depth > 0 ? 1e-6 * length : 0;
        const Enclosure part =
            over(std::max(first - margin, start + inset_of_step * length_),
                 std::min(first + length + margin, end - inset_of_step * length_));
        if (!part.is_smooth() && first + length > start + inset_of_step * length_ &&
            first < end - inset_of_step * length_)
          halves.insert(halves.end(), {first, first + length / 2});
      }
      starts = halves.size() > 2 * most_breaks ? std::vector<double>() : halves;
    }
    std::vector<double> ends{start};
    for (const double first : starts)
      if (first > ends.back() + 8 * length) ends.push_back(first + length);
    ends.push_back(end);
    return ends;
  }

  void add_smooth_part(double start, double end, int depth) {
    constexpr int most_halvings = 20;
    const double middle = (start + end) / 2;
    const double margin = 1e-9 * length_;
    const Enclosure part = over(std::min(start + margin, middle), std::max(end - margin, middle));
    if (depth < most_halvings && part.is_smooth() &&
        part.distance_from_degree(5) > quadrature_share * size_) {
      add_smooth_part(start, middle, depth + 1);
      add_smooth_part(middle, end, depth + 1);
      return;
    }
    const double share = (end - start) / length_;
    const double offset = std::sqrt(0.15) * (end - start);
    if (part.terms[2] == 0)
      rules.back().push_back({middle, share});
    else
      rules.back().insert(rules.back().end(), {{middle - offset, share * 5 / 18},
                                               {middle, share * 8 / 18},
                                               {middle + offset, share * 5 / 18}});
  }

  const Field& field_;
  Piece domain_;
  double length_;
  double size_ = 0;
};

}  // namespace

Field with_step_means(const Field& field, const TimeSettings& time, const Piece& domain) {
  StepRules found(field, time, domain);
  if (!found.is_needed) return field;
  const auto step_at = [length = time.step_length(), last = time.n_vectors() - 1](double t) {
    return std::clamp(static_cast<int>(std::ceil(t / length - 1e-6)) - 1, 0, last);
  };
  const auto rules = std::make_shared<const decltype(found.rules)>(std::move(found.rules));
  Field means = field;
  means.value = [field, rules, step_at](const Point& place, double t) {
    double sum = 0;
    for (const TimeNode& node : (*rules)[step_at(t)]) sum += node.share * field(place, node.time);
    return sum;
  };
  means.enclosure = [field, rules, step_at](Piece piece) {
    Enclosure sum;
    for (const TimeNode& node : (*rules)[step_at(piece.end)]) {
      piece.start = piece.end = node.time;
      sum = sum + Enclosure::constant(node.share) * field.over(piece);
    }
    return sum;
  };
  return means;
}

std::optional<double> share_seen_by_steps(const Field& field, const TimeSettings& time,
                                          const Piece& domain) {
  const StepRules found(field, time, domain);
  if (!found.is_needed) return std::nullopt;
  const auto size_at = [&](double t) { return found.over(t, t).magnitude(); };
  double least = HUGE_VAL;
  double seen = 0;
  double whole = 0;
  for (int step = 0; step < time.n_vectors(); ++step) {
    seen += size_at(time.time_of(step));
    for (const TimeNode& node : found.rules[step]) {
      const double size = size_at(node.time);
      whole += node.share * size;
      least = std::min(least, size);
    }
  }
  // A pulse may stand on a base, such as 300 K.
  const double base = least * time.n_vectors();
  return whole > (1 + 1e-9) * base ? std::optional((seen - base) / (whole - base)) : std::nullopt;
}

}  // namespace spoc
