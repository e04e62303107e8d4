#include "spoc/tasks/actuators/allowed_cells.h"

#include <unordered_map>

#include "spoc/base/all_to_all.h"

namespace spoc {

AllowedCells::AllowedCells(const AllowedPlaces& allowed, const MeshLevel& mesh)
    : layout_(*mesh.nodes) {
  struct Corner {
    GlobalIndex node;
    Point place;
    bool is_first;
  };
  std::vector<Corner> own;
  for (const auto& [cell, side] : allowed.parts()) {
    if (cell >= mesh.cells->n_owned()) continue;
    // A hanging corner is a mixture of the nodes that the cell lists.
    const Corners places = mesh.corners(cell);
    bool is_first = true;
    for (int c = 0; c < mesh.n_corners(); ++c)
      if (const LocalIndex node = mesh.nodes_of(cell)[c];
          side < 0 || mesh.reference.side_has_corner(side, c))
        own.push_back({layout_.global_index(node),
                       mesh.hanging[cell].has(c) ? mesh.points[node] : places[c],
                       std::exchange(is_first, false)});
  }
  std::unordered_map<GlobalIndex, int> numbers;
  for (const Corner& corner : all_gather(layout_.comm(), own)) {
    if (corner.is_first) {
      corners_.emplace_back();
      places_.emplace_back();
    }
    const auto [entry, is_new] = numbers.try_emplace(corner.node, static_cast<int>(nodes_.size()));
    if (is_new) nodes_.push_back(corner.node);
    corners_.back().push_back(entry->second);
    places_.back().push_back(corner.place);
  }
}

std::vector<Footprint> AllowedCells::footprints() const {
  std::vector<Footprint> footprints(nodes_.size());
  for (std::size_t k = 0; k < nodes_.size(); ++k)
    if (const GlobalIndex i = nodes_[k] - layout_.first_owned(); i >= 0 && i < layout_.n_owned())
      footprints[k] = {{static_cast<LocalIndex>(i), 1}};
  return footprints;
}

Point AllowedCells::place_in(int cell, const std::map<int, double>& shares) const {
  Point sum{};
  double total = 0;
  for (std::size_t c = 0; c < corners_[cell].size(); ++c)
    if (const auto share = shares.find(corners_[cell][c]); share != shares.end()) {
      total += share->second;
      for (int d = 0; d < 3; ++d) sum[d] += share->second * places_[cell][c][d];
    }
  for (double& x : sum) x /= total;
  return sum;
}

bool AllowedCells::are_closer(int first, int second, double distance) const {
  for (const Point& a : places_[first])
    for (const Point& b : places_[second])
      if (length_of(from_to(a, b)) >= distance) return false;
  return true;
}

void AllowedCells::set_limits(const PlacementTask& task, std::size_t c, const PowerLimits& limits,
                              PowerProblem& problem) const {
  const ProblemSettings& settings = task.cases[c].settings->problem;
  const Intervals& intervals = task.store.responses[c].intervals();
  const double l1_scale = task.scales.value_or(WeightScales()).l1;
  problem.lower.setConstant(HUGE_VAL);
  problem.upper.setConstant(-HUGE_VAL);
  problem.l1.setConstant(HUGE_VAL);
  for (std::size_t cell = 0; cell < corners_.size(); ++cell) {
    const auto range_of = [&](const Field& field, double time) -> std::array<double, 2> {
      if (!field.varies_in_space) return {field({}, time), field({}, time)};
      if (!field.has_enclosure()) return {-HUGE_VAL, HUGE_VAL};
      Piece piece{{}, static_cast<int>(places_[cell].size()), time, time};
      std::copy(places_[cell].begin(), places_[cell].end(), piece.corners.begin());
      const Enclosure values = field.over(piece);
      return {std::isnan(values.low) ? -HUGE_VAL : values.low,
              std::isnan(values.high) ? HUGE_VAL : values.high};
    };
    const double l1 = l1_scale * std::max(range_of(settings.l1_weight, 0)[0], 0.0);
    for (int j = 0; j < problem.steps; ++j) {
      std::array held{-HUGE_VAL, HUGE_VAL};
      for (int step = intervals.starts[j]; step < intervals.starts[j + 1]; ++step) {
        const double time = settings.time.time_of(step);
        held = {std::max(held[0], range_of(settings.control_bounds.lower, time)[0]),
                std::min(held[1], range_of(settings.control_bounds.upper, time)[1])};
      }
      const auto [lower, upper] = limits.narrowed(held, j);
      for (const int corner : corners_[cell]) {
        const Eigen::Index v = static_cast<Eigen::Index>(corner) * problem.steps + j;
        problem.lower[v] = std::min(problem.lower[v], lower);
        problem.upper[v] = std::max(problem.upper[v], upper);
        problem.l1[v] = std::min(problem.l1[v], l1);
      }
    }
  }
}

}  // namespace spoc
