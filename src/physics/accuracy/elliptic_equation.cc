#include "spoc/physics/accuracy/elliptic_equation.h"

#include "spoc/algebra/linear/krylov.h"
#include "spoc/optimization/control/problem/proximal.h"
#include "spoc/physics/accuracy/equilibration.h"

namespace spoc {
namespace {

CornerWeights moments_of(const Forcing::Part& part, const Corners& corners, int side, double spread,
                         DataRule& rule) {
  CornerWeights moments{};
  if (!part.density) return moments;
  for (const DataRule::Node& node : rule.nodes(corners, side, part.field, 0, spread)) {
    const double amount = node.weight * part.density(node.frame, node.datum);
    for (int c = 0; c < max_corners; ++c) moments[c] += amount * node.frame.values[c];
  }
  return moments;
}

}  // namespace

void LocalMedium::move_to(const Terms& medium, const Point& place) {
  if (constant_ == &medium) return;
  constant_ = medium.varies_in_space(Term::steady_parts) ? nullptr : &medium;
  const LocalForm form = medium.form_at({place, 0});
  reaction = form.reaction;
  if (reaction < 0)
    medium.coefficients(Term::reaction)[0]->reject(place, 0, "the bounds need a reaction >= 0");
  Tensor k = diffusion = form.diffusion;
  const int n = k[2][2] > 0 ? 3 : k[1][1] > 0 ? 2 : 1;
  for (int d = n; d < 3; ++d) k[d] = {d == 0 ? 1.0 : 0, d == 1 ? 1.0 : 0, d == 2 ? 1.0 : 0};
  const double determinant = triple_product(k);
  double largest_sum = 0;
  for (int i = 0; i < n; ++i) {
    double sum = 0;
    for (int j = 0; j < n; ++j) {
      inverse[i][j] = (k[(i + 1) % 3][(j + 1) % 3] * k[(i + 2) % 3][(j + 2) % 3] -
                       k[(i + 1) % 3][(j + 2) % 3] * k[(i + 2) % 3][(j + 1) % 3]) /
                      determinant;
      sum += std::abs(inverse[i][j]);
    }
    largest_sum = std::max(largest_sum, sum);
  }
  least_diffusion = 1 / largest_sum;
}

// On a cube, the Piola image of the field that is linear between opposite sides. On a simplex, the
// sum of flux (x - opposite corner) / (dimension volume).
std::pair<Point, double> Equilibrated::flux_at(LocalIndex cell, const Frame& frame) const {
  const ReferenceCell& reference = frame.reference;
  const auto through = [&](int side) { return fluxes.step(side)[cell]; };
  double total = 0;
  for (int side = 0; side < reference.n_sides(); ++side) total += through(side);
  const double factor =
      (reference.is_simplex && reference.dimension == 3 ? 2 : 1) / frame.determinant;
  Point flux{};
  for (int d = 0; d < reference.dimension; ++d) {
    const double along = reference.is_simplex ? total * frame.local[d] - through(d + 1)
                                              : through(2 * d + 1) * frame.local[d] -
                                                    through(2 * d) * (1 - frame.local[d]);
    for (int a = 0; a < 3; ++a) flux[a] += factor * along * frame.edges[d][a];
  }
  return {flux, factor * total * (reference.is_simplex ? reference.dimension : 1)};
}

EllipticEquation::EllipticEquation(const ProblemSettings& settings, const MeshHierarchy& meshes,
                                   const Level& level, Multigrid multigrid)
    : mesh(meshes.finest()),
      operators(level.operators),
      media(settings.equation.media(meshes.labels)),
      conditions(settings.equation.conditions(meshes.labels)),
      cycle(make_factor_solver(level, multigrid)) {
  cycle->update(Vector(operators.layout(), 1));
}

Equilibrated EllipticEquation::solve(const Forcing& forcing, Vector start) const {
  Loads loads{std::vector<CornerWeights>(mesh.cells->n_local()),
              std::vector<CornerWeights>(mesh.boundary.size())};
  Vector rows(mesh.nodes, 1);
  const auto add = [&](LocalIndex cell, const CornerWeights& moments) {
    for (int c = 0; c < mesh.n_corners(); ++c) rows[mesh.nodes_of(cell)[c]] += moments[c];
  };
  operators.comm().agree_on<InputError>([&] {
    DataRule rule = fine_rule();
    for (LocalIndex cell = 0; cell < mesh.cells->n_local(); ++cell)
      add(cell, loads.of_cells[cell] = moments_of(forcing.in_cell(cell), mesh.corners(cell),
                                                  DataRule::whole_cell, forcing.spread, rule));
    for (std::size_t k = 0; k < mesh.boundary.size(); ++k)
      if (const BoundaryFace& face = mesh.boundary[k]; !is_dirichlet(face))
        add(face.cell,
            loads.of_faces[k] = moments_of(forcing.on_face(face), mesh.corners(face.cell),
                                           face.side, forcing.spread, rule));
  });
  operators.clear_dirichlet(rows);

  // What the solve leaves only widens the bounds. It enters them in the norm of W^-1.
  const auto scaled = [&](const Vector& v, double power) {
    return make_vector(v, [&](std::size_t i, std::size_t) {
      return v[i] *
             (power > 0 ? std::sqrt(operators.weights[i]) : 1 / std::sqrt(operators.weights[i]));
    });
  };
  const Vector residual = scaled(difference(rows, operators.state_product(start)), -1);
  const Vector whole = scaled(rows, -1);
  KrylovControl control;
  control.reduction = clamp(
      ratio(1e-6 * std::sqrt(dot(whole, whole)), std::sqrt(dot(residual, residual))), 1e-7, 1e-2);
  start.add(
      1,
      gmres([&](const BlockVector& x) { return blocks(scaled(operators.state_product(x[0]), -1)); },
            [&](const BlockVector& r) { return blocks(cycle->solve(scaled(r[0], 1))); },
            blocks(residual), control)
          .solution[0]);
  start.update_ghosts();
  Vector fluxes = equilibrated_fluxes(*this, start, std::move(loads));
  return {std::move(start), std::move(fluxes)};
}

}  // namespace spoc
