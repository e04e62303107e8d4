#include "spoc/physics/assembly/load.h"

#include "spoc/base/error.h"
#include "spoc/physics/assembly/cell_matrices.h"
#include "spoc/physics/assembly/field_values.h"
#include "spoc/physics/elements/data_rule.h"
#include "spoc/physics/equation/step_means.h"

namespace spoc {
namespace {

void add_to_nodes(const MeshLevel& mesh, LocalIndex cell, double amount, const CornerWeights& tests,
                  double* rows) {
  const CornerWeights at_nodes = mesh.hanging[cell].to_nodes(tests);
  for (int c = 0; c < mesh.n_corners(); ++c) rows[mesh.nodes_of(cell)[c]] += amount * at_nodes[c];
}

Load interpolated_source(const ProblemSettings& settings, const MeshLevel& mesh,
                         const Operators& operators) {
  if (settings.equation.source.is_zero()) return {operators.zeros()};
  const Vector source = interpolate(settings.equation.source, mesh, settings.time);
  return {operators.collect_rows({&source},
                                 [&](const RowBlock& block, int step, BlockValues& sums) {
                                   operators.at(step).forcing.plain->add_product(
                                       block, 1, source.step(step), sums);
                                 }),
          0, value_range(source)};
}

/// Adds one cell's source at one time, with the test functions of SUPG if there is a `centre`.
void add_cell_source(const MeshLevel& mesh, LocalIndex cell,
                     const std::vector<DataRule::Node>& nodes, const QuadraturePoint* centre,
                     const Medium& medium, double time, double* rows,
                     std::array<double, 2>& range) {
  double delta = 0;
  if (centre != nullptr) {
    Sample sample;
    sample.set_transport(medium, centre->place, time);
    delta = upwind_parameter(*centre, sample, true);
  }
  CornerWeights sums{};
  for (const DataRule::Node& node : nodes) {
    CornerWeights tests = node.frame.values;
    for (std::size_t a = 0; delta > 0 && a < medium.wind.size(); ++a) {
      const double wind = medium.wind[a].finite_at(node.frame.place, time);
      for (int d = 0; d < mesh.dimension(); ++d)
        for (int c = 0; c < mesh.n_corners(); ++c)
          tests[c] += delta * wind * node.frame.inverse[d][a] * node.frame.slopes[d][c];
    }
    range = {std::min(range[0], node.datum), std::max(range[1], node.datum)};
    for (int c = 0; c < mesh.n_corners(); ++c) sums[c] += node.weight * node.datum * tests[c];
  }
  add_to_nodes(mesh, cell, 1, sums, rows);
}

/// Cell by cell, so that the source may jump between materials.
Load integrated_source(const ProblemSettings& settings, const MeshLabels& labels,
                       const MeshLevel& mesh, const Operators& operators) {
  const EquationSettings& equation = settings.equation;
  std::vector<Medium> media = media_by_tag(equation, equation.materials, labels.cells);
  if (settings.integrates_data && !settings.time.is_steady()) {
    const Extent extent = mesh.extent();
    for (Medium& medium : media)
      medium.source =
          with_step_means(medium.source, settings.time, Piece::between(extent.low, extent.high, 0));
  }
  const bool varies = equation.matrices_vary_in_time() ||
                      equation.any_medium([](const Medium& m) { return m.source.varies_in_time; });
  Load load{Vector(mesh.nodes, varies ? operators.steps : 1)};
  Quadrature quadrature(mesh, 2);
  DataRule rule = settings.integrates_data
                      ? DataRule(mesh, 3, DataRule::usual_halvings(mesh.dimension(), varies))
                      : DataRule(mesh, 2);
  std::vector<double> spreads(load.rows.steps());
  for (int step = 0; settings.integrates_data && step < load.rows.steps(); ++step)
    for (const Medium& medium : media)
      spreads[step] =
          std::max(spreads[step], spread_of(medium.source, mesh, settings.time.time_of(step)));
  const Communicator& comm = operators.comm();
  comm.agree_on<InputError>([&] {
    for (LocalIndex cell = 0; cell < mesh.cells->n_local(); ++cell) {
      const Medium& medium = media[mesh.cell_tags[cell]];
      if (medium.source.is_zero()) continue;
      const Corners corners = mesh.corners(cell);
      const bool use_supg = equation.use_supg && !medium.wind.empty();
      if (use_supg) quadrature.move_to(corners);
      for (int step = 0; step < load.rows.steps(); ++step) {
        const double time = settings.time.time_of(step);
        add_cell_source(
            mesh, cell,
            rule.nodes(corners, DataRule::whole_cell, &medium.source, time, spreads[step]),
            use_supg ? &quadrature.centre() : nullptr, medium, time, load.rows.step(step),
            load.source_range);
      }
    }
  });
  load.rows = std::move(load.rows).with_steps(operators.steps);
  load.source_range = {-comm.max(-load.source_range[0]), comm.max(load.source_range[1])};
  return load;
}

void add_boundary_inflow(const MeshLevel& mesh, const TimeSettings& time,
                         const std::vector<BoundaryCondition>& conditions, Vector& rows) {
  std::optional<Quadrature> quadrature;
  for (const BoundaryFace& face : mesh.boundary) {
    const BoundaryCondition& condition = conditions[face.tag];
    if (condition.flux == nullptr && condition.ambient == nullptr) continue;
    if (!quadrature) quadrature.emplace(mesh, 2);
    for (const QuadraturePoint& point : quadrature->face_points(mesh.corners(face.cell), face.side))
      for (int step = 0; step < rows.steps(); ++step)
        add_to_nodes(mesh, face.cell,
                     point.weight * given_inflow(condition, point.place, time.time_of(step)),
                     point.values, rows.step(step));
  }
}

/// The penalty times g, where the control adds to it.
void add_lifted_values(const MeshLevel& mesh, const TimeSettings& time, double penalty,
                       const std::vector<BoundaryCondition>& conditions, Vector& rows) {
  Quadrature quadrature(mesh, 2);
  for (const BoundaryFace& face : mesh.boundary) {
    const Field* const lifted = conditions[face.tag].lifted;
    if (lifted == nullptr) continue;
    const Corners corners = mesh.corners(face.cell);
    for (const QuadraturePoint& point : quadrature.face_points(corners, face.side))
      for (int step = 0; step < rows.steps(); ++step) {
        CornerWeights values{};
        for (int c = 0; c < mesh.n_corners(); ++c)
          if (mesh.reference.side_has_corner(face.side, c))
            values[c] = point.values[c] * lifted->finite_at(corners[c], time.time_of(step));
        add_to_nodes(mesh, face.cell, penalty * point.weight, values, rows.step(step));
      }
  }
}

}  // namespace

double given_inflow(const BoundaryCondition& condition, const Point& place, double time) {
  double inflow = condition.flux != nullptr ? condition.flux->finite_at(place, time) : 0;
  if (condition.ambient != nullptr)
    inflow += condition.robin->finite_at(place, time) * condition.ambient->finite_at(place, time);
  return inflow;
}

Load make_load(const ProblemSettings& settings, const MeshLabels& labels, const MeshLevel& mesh,
               const Operators& operators) {
  Load load = settings.equation.materials.empty() && !settings.integrates_data
                  ? interpolated_source(settings, mesh, operators)
                  : integrated_source(settings, labels, mesh, operators);
  Vector& rows = load.rows;
  load.source_total = operators.step_length *
                      sum_over_entries(rows, [&](std::size_t k, std::size_t) { return rows[k]; });
  if (!settings.time.is_steady()) {
    const Vector initial = interpolate(settings.time.initial_state, mesh, TimeSettings());
    for (int step = 0; step < std::min(operators.memory_depth(), operators.steps); ++step) {
      const Vector stored = *operators.at(step).capacity.plain * initial;
      for (LocalIndex i = 0; i < stored.n_owned(); ++i)
        rows.step(step)[i] += operators.initial_weight(step) * stored[i];
    }
  }
  const auto conditions = resolve(settings.equation.boundary, labels.boundaries);
  rows.comm().agree_on<InputError>([&] {
    add_boundary_inflow(mesh, settings.time, conditions, rows);
    if (settings.controls_values())
      add_lifted_values(mesh, settings.time, operators.boundary_penalty, conditions, rows);
  });
  return load;
}

}  // namespace spoc
