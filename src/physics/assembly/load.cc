#include "spoc/physics/assembly/load.h"

#include "spoc/base/error.h"
#include "spoc/physics/elements/data_rule.h"
#include "spoc/physics/elements/quadrature.h"
#include "spoc/physics/elements/upwinding.h"
#include "spoc/physics/equation/step_means.h"
#include "spoc/physics/general/element_forms.h"
#include "spoc/physics/matrices/field_values.h"

namespace spoc {
namespace {

void add_to_nodes(const MeshLevel& mesh, LocalIndex cell, double amount, const CornerWeights& tests,
                  double* rows) {
  const CornerWeights at_nodes = mesh.hanging[cell].to_nodes(tests);
  for (int c = 0; c < mesh.n_corners(); ++c) rows[mesh.nodes_of(cell)[c]] += amount * at_nodes[c];
}

/// The rows of one term's source, and the least and the greatest of its values.
struct SourceRows {
  Vector rows;
  std::array<double, 2> range{};
};

SourceRows interpolated_source(const Field& field, const TimeSettings& time, const MeshLevel& mesh,
                               const Operators& operators) {
  const Vector source = interpolate(field, mesh, time);
  return {operators.collect_rows({&source},
                                 [&](const RowBlock& block, int step, BlockValues& sums) {
                                   operators.at(step).forcing.plain->add_product(
                                       block, 1, source.step(step), sums);
                                 }),
          value_range(source)};
}

/// Adds one cell's source at one time, with the test functions of SUPG if there is a `centre`.
void add_cell_source(const MeshLevel& mesh, LocalIndex cell,
                     const std::vector<DataRule::Node>& nodes, const QuadraturePoint* centre,
                     const Terms& medium, double time, double* rows, std::array<double, 2>& range) {
  double delta = 0;
  if (centre != nullptr) {
    const LocalForm form = medium.form_at({centre->place, time}, Term::diffusion | Term::wind);
    delta = upwind_parameter(centre->gradients, form.wind, form.flux(form.wind));
  }
  CornerWeights sums{};
  for (const DataRule::Node& node : nodes) {
    CornerWeights tests = node.frame.values;
    if (delta > 0) {
      const Point wind = medium.form_at({node.frame.place, time}, Term::wind).wind;
      for (int d = 0; d < mesh.dimension(); ++d)
        for (int c = 0; c < mesh.n_corners(); ++c)
          tests[c] += delta * inner(wind, node.frame.inverse[d]) * node.frame.slopes[d][c];
    }
    range = {std::min(range[0], node.datum), std::max(range[1], node.datum)};
    for (int c = 0; c < mesh.n_corners(); ++c) sums[c] += node.weight * node.datum * tests[c];
  }
  add_to_nodes(mesh, cell, 1, sums, rows);
}

/// Sources and test functions that do not change are integrated once.
int n_distinct_steps(const std::vector<Field>& sources, const ProblemSettings& settings) {
  const bool varies =
      settings.equation.matrices_vary_in_time() ||
      std::any_of(sources.begin(), sources.end(), [](const Field& f) { return f.varies_in_time; });
  return varies ? settings.time.n_vectors() : 1;
}

SourceRows finished(SourceRows part, int steps) {
  const Communicator& comm = part.rows.comm();
  const std::array range{-comm.max(-part.range[0]), comm.max(part.range[1])};
  return {std::move(part.rows).with_steps(steps), range};
}

/// Cell by cell, so that the source may jump between materials. `sources` are by tag.
SourceRows integrated_source(std::vector<Field> sources, const std::vector<Terms>& media,
                             const ProblemSettings& settings, const MeshLevel& mesh) {
  const TimeSettings& time = settings.time;
  if (settings.integrates_data && !time.is_steady()) {
    const Extent extent = mesh.extent();
    for (Field& source : sources)
      source = with_step_means(source, time, Piece::between(extent.low, extent.high, 0));
  }
  SourceRows load{Vector(mesh.nodes, n_distinct_steps(sources, settings))};
  const bool varies = load.rows.steps() > 1;
  Quadrature quadrature(mesh, 2);
  DataRule rule = settings.integrates_data
                      ? DataRule(mesh, 3, DataRule::usual_halvings(mesh.dimension(), varies))
                      : DataRule(mesh, 2);
  std::vector<double> spreads(load.rows.steps());
  for (int step = 0; settings.integrates_data && step < load.rows.steps(); ++step)
    for (const Field& source : sources)
      spreads[step] = std::max(spreads[step], spread_of(source, mesh, time.time_of(step)));
  mesh.nodes->comm().agree_on<InputError>([&] {
    for (LocalIndex cell = 0; cell < mesh.cells->n_local(); ++cell) {
      const int tag = mesh.cell_tags[cell];
      if (sources[tag].is_zero()) continue;
      const Corners corners = mesh.corners(cell);
      const bool use_supg = settings.equation.use_supg && media[tag].has(Term::wind);
      if (use_supg) quadrature.move_to(corners);
      for (int step = 0; step < load.rows.steps(); ++step) {
        const double t = time.time_of(step);
        add_cell_source(mesh, cell,
                        rule.nodes(corners, DataRule::whole_cell, &sources[tag], t, spreads[step]),
                        use_supg ? &quadrature.centre() : nullptr, media[tag], t,
                        load.rows.step(step), load.range);
      }
    }
  });
  return finished(std::move(load), time.n_vectors());
}

/// The same by the Gauss rule of the matrices, which follows a curved element.
SourceRows source_by_elements(const std::vector<Field>& sources, const std::vector<Terms>& media,
                              const ProblemSettings& settings, const Space& space) {
  const MeshLevel& mesh = space.mesh();
  SourceRows load{Vector(mesh.nodes, n_distinct_steps(sources, settings))};
  const auto add = [&](const ShapeTable& table) {
    const int tag = mesh.cell_tags[table.cell];
    DenseVector values(table.n_points());
    for (int step = 0; step < load.rows.steps(); ++step) {
      const double time = settings.time.time_of(step);
      for (Eigen::Index q = 0; q < values.size(); ++q)
        values[q] = sources[tag].finite_at(table.places[q], time);
      load.range = {std::min(load.range[0], values.minCoeff()),
                    std::max(load.range[1], values.maxCoeff())};
      const DenseVector rows =
          ElementForms(mesh, table, media[tag], time, Term::wind, settings.equation.use_supg)
              .load(values);
      for (Eigen::Index i = 0; i < rows.size(); ++i)
        load.rows.step(step)[table.nodes[i]] += rows[i];
    }
  };
  mesh.nodes->comm().agree_on<InputError>([&] {
    space.for_each_cell(
        Space::Rule::matrices,
        [&](LocalIndex cell) { return !sources[mesh.cell_tags[cell]].is_zero(); }, add);
  });
  load.rows.add_ghosts_to_owners();
  return finished(std::move(load), settings.time.n_vectors());
}

/// By account of the balance, the source in the cells of each tag.
std::map<std::string, std::vector<Field>> sources_by_account(const std::vector<Terms>& media) {
  std::map<std::string, std::vector<Field>> sources;
  for (std::size_t tag = 0; tag < media.size(); ++tag)
    for (const auto& term : media[tag].list()) {
      if (!term->source || term->source->is_zero()) continue;
      std::vector<Field>& by_tag = sources[term->account];
      by_tag.resize(media.size(), Field::constant(0));
      by_tag[tag] = by_tag[tag].is_zero() ? *term->source : by_tag[tag] + *term->source;
    }
  return sources;
}

Load cell_load(const ProblemSettings& settings, const MeshLabels& labels, const Space& space,
               const Operators& operators) {
  const std::vector<Terms> media = settings.equation.media(labels);
  const bool is_interpolated = settings.equation.materials.empty() && !settings.integrates_data;
  Load load;
  for (const auto& [account, sources] : sources_by_account(media)) {
    SourceRows part =
        is_interpolated ? interpolated_source(sources[0], settings.time, space.mesh(), operators)
        : space.mesh().is_quadratic ? source_by_elements(sources, media, settings, space)
                                    : integrated_source(sources, media, settings, space.mesh());
    load.source_totals[account] = operators.step_length * total_of(part.rows);
    if (load.rows.empty()) {
      load.rows = std::move(part.rows);
      load.source_range = part.range;
      continue;
    }
    load.rows.add(1, part.rows);
    load.source_range = {std::min(load.source_range[0], part.range[0]),
                         std::max(load.source_range[1], part.range[1])};
  }
  if (load.rows.empty()) load.rows = operators.zeros();
  return load;
}

void add_face_sources(const Space& space, const TimeSettings& time,
                      const std::vector<BoundaryCondition>& conditions, Vector& rows) {
  const auto has_source = [](const BoundaryCondition& c) { return !c.terms.source().is_zero(); };
  if (std::none_of(conditions.begin(), conditions.end(), has_source)) return;
  Vector inflow = Vector::zeros_like(rows);
  rows.comm().agree_on<InputError>([&] {
    space.for_each_face(
        Space::Rule::matrices, [&](const BoundaryFace& f) { return has_source(conditions[f.tag]); },
        [&](const BoundaryFace& face, const ShapeTable& table) {
          const Field& source = conditions[face.tag].terms.source();
          for (int step = 0; step < rows.steps(); ++step)
            for (std::size_t q = 0; q < table.n_points(); ++q)
              table.add_to_rows(q, source.finite_at(table.places[q], time.time_of(step)),
                                inflow.step(step));
        });
  });
  inflow.add_ghosts_to_owners();
  rows.add(1, inflow);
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

Load make_load(const ProblemSettings& settings, const MeshLabels& labels, const Space& space,
               const Operators& operators, const Vector& initial) {
  const MeshLevel& mesh = space.mesh();
  Load load = cell_load(settings, labels, space, operators);
  Vector& rows = load.rows;
  if (!initial.empty()) {
    for (int step = 0; step < std::min(operators.memory_depth(), operators.steps); ++step) {
      const Vector stored = *operators.at(step).capacity.plain * initial;
      for (LocalIndex i = 0; i < stored.n_owned(); ++i)
        rows.step(step)[i] += operators.initial_weight(step) * stored[i];
    }
  }
  const auto conditions = settings.equation.conditions(labels);
  add_face_sources(space, settings.time, conditions, rows);
  if (settings.controls_values())
    rows.comm().agree_on<InputError>([&] {
      add_lifted_values(mesh, settings.time, operators.boundary_penalty, conditions, rows);
    });
  return load;
}

}  // namespace spoc
