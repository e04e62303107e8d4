#include "spoc/optimization/estimation/sensor_search.h"

#include <cmath>
#include <numeric>

#include "spoc/optimization/estimation/sensor_relaxation.h"

namespace spoc {
namespace {

class SensorSearch {
 public:
  SensorSearch(const Criterion& criterion, const SensorRules& rules)
      : criterion_(criterion), rules_(rules) {}

  SensorChoice run() {
    const int n = criterion_.n_candidates();
    SensorNode root{std::vector<int>(n), std::vector<double>(n), {{0, n, rules_.count}}};
    std::iota(root.members.begin(), root.members.end(), 0);
    complete_and_try({});
    add(std::move(root));
    // So that a report comes about a hundred times in a second
    const auto rounds_per_report =
        static_cast<int>(1 + 1e5 / (n * static_cast<double>(criterion_.installed().size())));
    for (int round = 0; !open_.empty() || !dive_.empty(); ++round) {
      if (round % rounds_per_report == 0 && rules_.report(with_bound())) return best_;
      if (dive_.empty()) std::pop_heap(open_.begin(), open_.end(), is_later);
      std::vector<SensorNode>& list = dive_.empty() ? open_ : dive_;
      SensorNode node = std::move(list.back());
      list.pop_back();
      if (!is_closed(node)) divide(node);
    }
    best_.is_complete = true;
    return with_bound();
  }

 private:
  /// Beyond so many members in all open nodes, the search goes depth first.
  static constexpr double most_open_members = 3e7;

  static bool is_later(const SensorNode& a, const SensorNode& b) { return a.bound > b.bound; }

  const SensorChoice& with_bound() {
    best_.lower_bound = std::min(best_.objective, closed_bound_);
    if (!open_.empty()) best_.lower_bound = std::min(best_.lower_bound, open_[0].bound);
    for (const SensorNode& node : dive_)
      best_.lower_bound = std::min(best_.lower_bound, node.bound);
    return best_;
  }

  double cutoff() const {
    return best_.chosen.empty()
               ? HUGE_VAL
               : best_.objective - criterion_.change_by(rules_.tolerance / 2, best_.objective);
  }

  bool is_closed(const SensorNode& node) {
    if (node.bound < cutoff()) return false;
    closed_bound_ = std::min(closed_bound_, node.bound);
    return true;
  }

  bool fits(int candidate, const std::vector<int>& others) const {
    return std::none_of(others.begin(), others.end(), [&](int other) {
      return other == candidate || (rules_.conflict && rules_.conflict(other, candidate));
    });
  }

  DenseVector sum_of(const std::vector<int>& chosen) const {
    DenseVector sum = criterion_.installed();
    for (const int k : chosen) sum += criterion_.candidate(k);
    return sum;
  }

  /// Adds the best one that fits, and returns the criterion.
  double add_best(std::vector<int>& chosen) const {
    const DenseVector sum = sum_of(chosen);
    std::pair best{HUGE_VAL, -1};
    for (int k = 0; k < criterion_.n_candidates(); ++k)
      if (fits(k, chosen))
        best = std::min(best, {criterion_.at(sum + criterion_.candidate(k)).value, k});
    if (best.second >= 0) chosen.push_back(best.second);
    return best.first;
  }

  /// Fills a choice greedily. If that is the best so far, exchanges make it better still.
  void complete_and_try(std::vector<int> chosen) {
    while (static_cast<int>(chosen.size()) < rules_.count)
      if (add_best(chosen) == HUGE_VAL) return;
    double value = criterion_.at(sum_of(chosen)).value;
    if (!(value < best_.objective)) return;
    for (int n_kept = 0; n_kept < rules_.count; ++n_kept) {
      std::rotate(chosen.begin(), chosen.begin() + 1, chosen.end());
      std::vector<int> other(chosen.begin(), chosen.end() - 1);
      if (const double own = add_best(other); own < value - criterion_.change_by(1e-12, value))
        std::tie(chosen, value, n_kept) = std::tuple(other, own, 0);
    }
    std::sort(chosen.begin(), chosen.end());
    std::tie(best_.chosen, best_.objective) = std::pair(chosen, value);
  }

  /// The places of the largest weights of each group
  static std::vector<int> rounded(const SensorNode& node) {
    std::vector<int> places;
    for (const auto& [first, end, count] : node.groups) {
      std::vector<int> own(end - first);
      std::iota(own.begin(), own.end(), first);
      std::partial_sort(own.begin(), own.begin() + count, own.end(), [&](int a, int b) {
        return std::pair(node.weights[a], b) > std::pair(node.weights[b], a);
      });
      places.insert(places.end(), own.begin(), own.begin() + count);
    }
    return places;
  }

  /// Takes out what conflicts with the members that are certain. Returns false if too few are left.
  bool drop_conflicts(SensorNode& node) const {
    std::vector<int> certain;
    for (const SensorNode::Group& group : node.groups)
      for (int k = group.first; group.count == group.size() && k < group.end; ++k) {
        if (!fits(node.members[k], certain)) return false;
        certain.push_back(node.members[k]);
      }
    SensorNode kept{{}, {}, {}, node.bound};
    for (const SensorNode::Group& group : node.groups)
      if (!append(kept, node, group, group.count, [&](int k) {
            return group.count == group.size() || fits(node.members[k], certain);
          }))
        return false;
    const bool has_dropped = kept.members.size() < node.members.size();
    node = std::move(kept);
    return !has_dropped || drop_conflicts(node);
  }

  /// Gives `node` some members of another's group as a group. Returns false if they are too few.
  template <class Filter>
  static bool append(SensorNode& node, const SensorNode& source, const SensorNode::Group& group,
                     int count, Filter is_taken) {
    if (count == 0) return true;
    const auto first = static_cast<int>(node.members.size());
    for (int k = group.first; k < group.end; ++k) {
      if (!is_taken(k)) continue;
      node.members.push_back(source.members[k]);
      node.weights.push_back(source.weights[k]);
    }
    node.groups.push_back({first, static_cast<int>(node.members.size()), count});
    return node.groups.back().size() >= count;
  }

  void add(SensorNode node) {
    if (rules_.conflict && !drop_conflicts(node)) return;
    ++best_.n_nodes;
    SensorRelaxation(criterion_, node).improve(cutoff());
    if (is_closed(node)) return;
    std::vector<int> chosen;
    for (const int place : rounded(node))
      if (fits(node.members[place], chosen)) chosen.push_back(node.members[place]);
    if (static_cast<int>(chosen.size()) == rules_.count || best_.n_nodes < 100)
      complete_and_try(chosen);
    if (static_cast<int>(node.members.size()) == rules_.count) return;
    if (static_cast<double>(open_.size()) * criterion_.n_candidates() > most_open_members)
      return dive_.push_back(std::move(node));
    open_.push_back(std::move(node));
    std::push_heap(open_.begin(), open_.end(), is_later);
  }

  /// Where the weights are whole: one of the chosen that is not certain, in a conflict if any is.
  int place_to_isolate(const SensorNode& node) const {
    const std::vector<int> places = rounded(node);
    int found = -1;
    for (const int a : places) {
      if (const SensorNode::Group& group = group_at(node, a); group.count == group.size()) continue;
      found = a;
      for (const int b : places)
        if (a != b && !fits(node.members[a], {node.members[b]})) return a;
    }
    return found;
  }

  static const SensorNode::Group& group_at(const SensorNode& node, int place) {
    return *std::find_if(node.groups.begin(), node.groups.end(),
                         [&](const SensorNode::Group& group) { return place < group.end; });
  }

  void divide(SensorNode& node) {
    const SensorRelaxation relaxed(criterion_, node);
    const std::optional<std::array<int, 2>> pair = relaxed.most_split();
    const int place = pair ? (*pair)[0] : place_to_isolate(node);
    std::vector<bool> sides =
        pair ? relaxed.sides_of(*pair) : std::vector<bool>(node.members.size());
    sides[place] = true;
    const SensorNode::Group& divided = group_at(node, place);
    for (int count = 0; count <= divided.count; ++count) {
      SensorNode child{{}, {}, {}, node.bound};
      if (!append(child, node, divided, count, [&](int k) { return sides[k]; }) ||
          !append(child, node, divided, divided.count - count, [&](int k) { return !sides[k]; }))
        continue;
      for (const SensorNode::Group& group : node.groups)
        if (&group != &divided) append(child, node, group, group.count, [](int) { return true; });
      add(std::move(child));
    }
  }

  const Criterion& criterion_;
  const SensorRules& rules_;
  SensorChoice best_;
  double closed_bound_ = HUGE_VAL;
  /// A heap by the bounds, and a stack
  std::vector<SensorNode> open_;
  std::vector<SensorNode> dive_;
};

}  // namespace

SensorChoice choose_sensors(const Criterion& criterion, const SensorRules& rules) {
  return SensorSearch(criterion, rules).run();
}

}  // namespace spoc
