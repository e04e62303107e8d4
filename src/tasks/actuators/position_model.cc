#include "spoc/tasks/actuators/position_model.h"

#include <numeric>

namespace spoc {

using Eigen::Index;

PositionModel::PositionModel(const PlacementTask& task, const AllowedPlaces& allowed,
                             const Design& design, double distance)
    : task_(task),
      allowed_(allowed),
      design_(design),
      dimension_(task.settings.mesh.dimension),
      distance_(distance),
      lineup_(design.lineup) {
  std::vector<Point> probes;
  for (const Candidate& actuator : design.lineup.candidates)
    for (int d = 0; d < dimension_; ++d)
      for (const double sign : {-1.0, 1.0})
        probes.emplace_back(actuator.place)[d] += sign * distance;
  probes = allowed.projected(probes);
  lineup_.append(task.lineup_at(probes));
  problem_ = task.problem_of(lineup_);

  const int steps = problem_.steps;
  const Index n_powers = design.powers.values.size();
  const auto n_shifts = static_cast<Index>(probes.size() / 2);
  map_ = DenseMatrix::Identity(problem_.size(), n_powers + n_shifts);
  map_.rightCols(n_shifts).setZero();
  for (Index shift = 0; shift < n_shifts; ++shift) {
    Point& half = half_ways_.emplace_back(from_to(probes[2 * shift], probes[2 * shift + 1]));
    for (double& x : half) x /= 2;
    for (const int side : {0, 1})
      map_.col(n_powers + shift).segment(static_cast<Index>(probe(shift, side)) * steps, steps) =
          (side - 0.5) * design.powers.values.segment(shift / dimension_ * steps, steps);
  }
}

DenseMatrix PositionModel::information() const {
  DenseMatrix tracking = problem_.hessian;
  tracking.diagonal() -= problem_.l2.replicate(problem_.n_actuators(), 1);
  return transposed_product(map_, transposed_product(tracking, map_));
}

RowSource PositionModel::mapped(const RowSource& source) const {
  if (!source) return nullptr;
  return [this, &source](const DenseVector& x, double level) {
    std::vector<StateRow> rows = source(transposed_product(map_.transpose(), x), level);
    for (StateRow& row : rows) row.coefficients = transposed_product(map_, row.coefficients);
    return rows;
  };
}

DenseMatrix PositionModel::sensitivities() const {
  return transposed_product(readings_of(responses_in(0, lineup_.effects)).transpose(), map_);
}

std::vector<Point> PositionModel::newton_places(double reach) {
  const Index n_powers = design_.powers.values.size();
  const Index n = map_.cols();
  PowerProblem model;
  model.constant = problem_.constant;
  model.hessian = information();
  model.hessian.diagonal().head(n_powers) += problem_.l2.replicate(n_powers / problem_.steps, 1);
  model.linear = transposed_product(map_, problem_.linear);
  model.l1 = model.lower = model.upper = DenseVector::Zero(n);
  model.l1.head(n_powers) = problem_.l1.head(n_powers);
  model.lower.head(n_powers) = problem_.lower.head(n_powers);
  model.upper.head(n_powers) = problem_.upper.head(n_powers);
  // There is no way on beyond a probe that the edge of the region has held back.
  for (Index shift = 0; shift < n - n_powers; ++shift)
    for (const int side : {0, 1}) {
      const Point way = from_to(lineup_.candidates[shift / dimension_].place,
                                lineup_.candidates[probe(shift, side)].place);
      if (length_of(way) > 0.25 * distance_)
        (side == 0 ? model.lower : model.upper)[n_powers + shift] = side == 0 ? -reach : reach;
    }
  model.state_scale = problem_.state_scale;
  model.broken_rows = mapped(problem_.broken_rows);
  model.peak_scale = problem_.peak_scale;
  model.peak_rows = mapped(problem_.peak_rows);
  model.effects = transposed_product(map_.cwiseAbs(), problem_.effects);

  std::vector<int> all(n);
  std::iota(all.begin(), all.end(), 0);
  Powers start;
  start.values = DenseVector::Zero(n);
  start.values.head(n_powers) = design_.powers.values;
  if (model.has_peak()) model.learn_rows(start.values);
  const DenseVector x = model.solve_roughly(model.restriction(all), start).values;

  std::vector<Point> places;
  for (const Candidate& actuator : design_.lineup.candidates) places.push_back(actuator.place);
  for (Index shift = 0; shift < n - n_powers; ++shift)
    for (int d = 0; d < dimension_; ++d)
      places[shift / dimension_][d] += x[n_powers + shift] * half_ways_[shift][d];
  return allowed_.projected(places);
}

Design PositionModel::best_of_probes(double tolerance) {
  ChoiceSearch search(problem_, task_.rules_for(lineup_), tolerance);
  std::vector<int> on(design_.lineup.size());
  std::iota(on.begin(), on.end(), 0);
  search.offer(on);
  for (Index shift = 0;
       shift < static_cast<Index>(half_ways_.size()) && search.best.powers.is_found(); ++shift)
    for (const int side : {0, 1}) {
      on = search.best.on;
      on[shift / dimension_] = on.back();
      on.pop_back();
      if (!search.rules.allows(probe(shift, side), on)) continue;
      on = search.best.on;
      on[shift / dimension_] = probe(shift, side);
      search.offer(on, Powers(search.best.powers));
    }
  return design_of(lineup_, problem_, search.best);
}

}  // namespace spoc
