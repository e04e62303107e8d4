#include "spoc/optimization/estimation/sensor_relaxation.h"

#include <cmath>
#include <numeric>
#include <utility>

namespace spoc {
namespace {

constexpr double whole_weight = 1e-9;

/// What is missing goes to the largest weights first.
void make_sum(const SensorNode::Group& group, std::vector<double>& weights) {
  const auto first = weights.begin() + group.first;
  const auto end = weights.begin() + group.end;
  double missing = group.count - std::accumulate(first, end, 0.0);
  if (missing < 0)
    for (auto weight = first; weight != end; ++weight)
      *weight *= group.count / (group.count - missing);
  while (missing > whole_weight) {
    double& largest = *std::max_element(
        first, end, [](double a, double b) { return (a < 1 ? a : -1) < (b < 1 ? b : -1); });
    const double before = std::exchange(largest, std::min(largest + missing, 1.0));
    missing -= largest - before;
  }
}

}  // namespace

SensorRelaxation::SensorRelaxation(const Criterion& criterion, SensorNode& node)
    : criterion_(criterion), node_(node), gains_(node.members.size()) {
  for (const SensorNode::Group& group : node.groups) make_sum(group, node.weights);
  DenseVector sum = criterion.installed();
  for (int k = 0; k < static_cast<int>(node.members.size()); ++k)
    if (node.weights[k] > 0) sum += node.weights[k] * matrix_of(k);
  point_ = criterion.at(sum);
  // A bound holds from any point, so one that rounding has made singular may be moved.
  for (double factor = 10; !std::isfinite(point_.value) && factor < 1e15; factor *= 10)
    point_ = criterion.at(sum + factor * criterion.installed());
  if (std::isfinite(point_.value)) update();
}

void SensorRelaxation::update() {
  const DenseVector pull = criterion_.pull_at(point_);
  for (int k = 0; k < static_cast<int>(gains_.size()); ++k) gains_[k] = pull.dot(matrix_of(k));
  double reach = pull.dot(criterion_.installed());
  for (const auto& [first, end, count] : node_.groups) {
    sorted_.resize(count);
    std::partial_sort_copy(gains_.begin() + first, gains_.begin() + end, sorted_.begin(),
                           sorted_.end(), std::greater<>());
    reach = std::accumulate(sorted_.begin(), sorted_.end(), reach);
  }
  node_.bound = std::max(node_.bound, criterion_.bound_from(point_, reach));
}

bool SensorRelaxation::exchange() {
  std::vector<double>& weights = node_.weights;
  int giver = -1;
  int taker = -1;
  double slope = 0;
  for (const auto& [first, end, count] : node_.groups) {
    int worst = -1;
    int best = -1;
    for (int k = first; k < end; ++k) {
      if (weights[k] > 0 && (worst < 0 || gains_[k] < gains_[worst])) worst = k;
      if (weights[k] < 1 && (best < 0 || gains_[k] > gains_[best])) best = k;
    }
    if (worst >= 0 && best >= 0 && gains_[best] - gains_[worst] > slope)
      std::tie(giver, taker, slope) = std::tuple(worst, best, gains_[best] - gains_[worst]);
  }
  if (slope == 0) return false;

  const DenseVector change = matrix_of(taker) - matrix_of(giver);
  const double room = std::min(weights[giver], 1 - weights[taker]);
  double length = std::min(room, slope / criterion_.curvature_at(point_, change));
  // Near a singular matrix, Newton's steps only double the weight.
  if (!(length > 0) || slope * length > criterion_.change_by(0.25, point_.value))
    length = std::max(room / 2, length);
  for (int trial = 0; trial < 30; ++trial, length /= 2) {
    Criterion::Point next = criterion_.at(point_.packed + length * change);
    if (!(next.value < point_.value) && !(length < whole_weight && length == room)) continue;
    if (!std::isfinite(next.value)) return false;
    weights[giver] -= length;
    weights[taker] = length == 1 - weights[taker] ? 1 : weights[taker] + length;
    point_ = std::move(next);
    return true;
  }
  return false;
}

void SensorRelaxation::improve(double cutoff) {
  constexpr int most_exchanges = 300;
  constexpr double share_of_distance = 0.3;
  for (int round = 0; round < most_exchanges && std::isfinite(point_.value); ++round) {
    if (node_.bound >= cutoff ||
        point_.value - node_.bound <= share_of_distance * (cutoff - point_.value) || !exchange())
      return;
    update();
  }
}

std::optional<std::array<int, 2>> SensorRelaxation::most_split() const {
  std::optional<std::array<int, 2>> found;
  double largest = 0;
  const auto part_of = [&](int k) { return node_.weights[k] * (1 - node_.weights[k]); };
  for (const auto& [first, end, count] : node_.groups) {
    std::vector<int> split;
    for (int k = first; k < end && std::isfinite(point_.value); ++k)
      if (part_of(k) > whole_weight) split.push_back(k);
    std::vector<DenseVector> seen;
    for (const int a : split) {
      seen.push_back(criterion_.seen_from(point_, matrix_of(a)));
      for (std::size_t j = 0; j + 1 < seen.size(); ++j) {
        const int b = split[j];
        const double distance = (seen.back() - seen[j]).dot(matrix_of(a) - matrix_of(b));
        if (const double merit = part_of(a) * part_of(b) * distance; merit > largest)
          std::tie(largest, found) = std::pair(merit, std::array{a, b});
      }
    }
  }
  return found;
}

// By the angle between their matrices, so that a weak candidate goes with its strong neighbours
std::vector<bool> SensorRelaxation::sides_of(const std::array<int, 2>& pair) const {
  DenseVector normal = DenseVector::Zero(point_.packed.size());
  for (const int k : pair) {
    const DenseVector seen = criterion_.seen_from(point_, matrix_of(k));
    normal += (k == pair[0] ? 1 : -1) / std::sqrt(seen.dot(matrix_of(k)) + 1e-300) * seen;
  }
  std::vector<bool> sides(node_.members.size());
  for (int k = 0; k < static_cast<int>(sides.size()); ++k)
    sides[k] = k == pair[0] || (k != pair[1] && normal.dot(matrix_of(k)) > 0);
  return sides;
}

}  // namespace spoc
