#include "spoc/physics/assembly/integrated_target.h"

#include "spoc/algebra/linear/krylov.h"
#include "spoc/mesh/region.h"
#include "spoc/physics/elements/data_rule.h"

namespace spoc {
namespace {

/// x with mass x = rows, and 0 where the mass matrix has no entries.
Vector solve_mass(const SparseMatrix& mass, const Vector& rows) {
  const Vector sizes = mass.row_sums();
  const auto scaled = [&](const Vector& v) {
    return make_vector(v, [&](std::size_t k, std::size_t i) {
      return sizes[i] > 0 ? v[k] / std::sqrt(sizes[i]) : 0;
    });
  };
  KrylovControl control;
  control.reduction = 1e-8;
  control.max_iterations = 500;
  return scaled(minres([&](const BlockVector& v) { return blocks(scaled(mass * scaled(v[0]))); },
                       [](const BlockVector& v) { return v; }, blocks(scaled(rows)), control)
                    .solution[0]);
}

}  // namespace

// With r = y_d less its interpolant and b its integrals against the shape functions, the projection
// adds M^-1 b, and what remains has the square |r|^2 - b^T M^-1 b. So a large constant in y_d loses
// no digits.
double project_target(const ProblemSettings& settings, const TimeSettings& time,
                      const MeshLabels& labels, const MeshLevel& mesh, const Operators& operators,
                      Vector& target) {
  const Field& field = settings.desired_state;
  if (!field.varies_in_space) return 0;
  const Region region(settings.observed_region, labels.cells);
  const auto conditions = settings.equation.conditions(labels);
  const bool varies = field.varies_in_time && !settings.observes_final_time_only;
  DataRule rule(mesh, 3, DataRule::usual_halvings(mesh.dimension(), varies));
  target.update_ghosts();
  double constant = 0;
  for (int step = varies ? 0 : target.steps() - 1; step < target.steps(); ++step) {
    const double spread = spread_of(field, mesh, time.time_of(step));
    Vector rows(mesh.nodes, 1);
    double squares = 0;
    const auto add = [&](LocalIndex cell, int side) {
      if (!region.contains(mesh, cell)) return;
      const CornerWeights nodal = mesh.at_corners(cell, target.step(step));
      CornerWeights moments{};
      for (const DataRule::Node& node :
           rule.nodes(mesh.corners(cell), side, &field, time.time_of(step), spread)) {
        const double remainder = node.datum - node.frame.value(nodal);
        squares += node.weight * remainder * remainder;
        for (int c = 0; c < mesh.n_corners(); ++c)
          moments[c] += node.weight * remainder * node.frame.values[c];
      }
      moments = mesh.hanging[cell].to_nodes(moments);
      for (int c = 0; c < mesh.n_corners(); ++c) rows[mesh.nodes_of(cell)[c]] += moments[c];
    };
    operators.comm().agree_on<InputError>([&] {
      for (LocalIndex cell = 0; cell < mesh.cells->n_owned() && !settings.observes_boundary();
           ++cell)
        add(cell, DataRule::whole_cell);
      for (const BoundaryFace& face : mesh.boundary)
        if (settings.observes_boundary() && face.cell < mesh.cells->n_owned() &&
            conditions[face.tag].is_observed)
          add(face.cell, face.side);
    });
    rows.add_ghosts_to_owners();
    const Vector change = solve_mass(*operators.observed_mass, rows);
    const double duration = varies ? time.step_length()
                            : settings.observes_final_time_only || time.is_steady() ? 1
                                                                                    : time.end_time;
    constant += duration * (operators.comm().sum(squares) - dot(change, rows)) / 2;
    for (int same = varies ? step : 0; same <= step; ++same)
      for (LocalIndex i = 0; i < target.n_owned(); ++i) target.step(same)[i] += change[i];
  }
  return constant;
}

}  // namespace spoc
