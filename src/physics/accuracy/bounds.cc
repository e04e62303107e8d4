#include "spoc/physics/accuracy/bounds.h"

#include "spoc/base/watchdog.h"
#include "spoc/physics/accuracy/control_costs.h"
#include "spoc/physics/accuracy/data_scope.h"
#include "spoc/physics/accuracy/energy_error.h"
#include "spoc/physics/accuracy/friedrichs.h"
#include "spoc/physics/accuracy/region_cover.h"

namespace spoc {
namespace {

/// The bounds take a term's coefficient for its form, which holds for these.
bool has_other_terms(const EquationSettings& equation) {
  const std::vector<std::string> known{"Diffusion", "Capacity", "Wind", "Reaction", "Robin"};
  const auto is_other = [&](const Term& term) {
    return term.parts != 0 && std::count(known.begin(), known.end(), term.key) == 0;
  };
  for (const Term& term : equation.boundary.listed_terms())
    if (is_other(term)) return true;
  return equation.any_medium([&](const Terms& terms) {
    return std::any_of(terms.list().begin(), terms.list().end(),
                       [&](const auto& term) { return is_other(*term); });
  });
}

void check_scope(const ProblemSettings& settings, const MeshLevel& mesh) {
  const bool has_hanging_nodes =
      mesh.nodes->comm().any(std::any_of(mesh.hanging.begin(), mesh.hanging.end(),
                                         [](const HangingCorners& h) { return h.mask != 0; }));
  const std::vector<std::pair<bool, const char*>> obstacles{
      {!settings.time.is_steady(), "the problem is in time"},
      {settings.equation.has(Term::wind), "the equation has a wind"},
      {!settings.is_linear(), "the equation is not linear"},
      {mesh.nodes->comm().any(!mesh.contacts.empty()), "the mesh has a contact"},
      {has_other_terms(settings.equation), "the equation has a term that they do not cover"},
      {settings.has_state_terms(), "the state has bounds or piecewise-linear terms"},
      {settings.has_sensors(),
       "the energy of the state's error does not bound its value at a sensor"},
      {settings.tracking != Tracking::l2, "there is no L2 tracking term"},
      {settings.controls_values(), "the control sets boundary values"},
      {mesh.is_quadratic, "the elements are quadratic"},
      {mesh.is_axisymmetric, "the coordinates are axisymmetric"},
      {mesh.unwrapped != nullptr, "the mesh is periodic"},
      {has_hanging_nodes, "the mesh has hanging nodes"}};
  for (const auto& [is_present, reason] : obstacles)
    if (is_present) throw InputError(reason);
}

Forcing state_forcing(const EllipticEquation& equation, const ControlCosts& costs,
                      const Vector& control) {
  const MeshLevel& mesh = equation.mesh;
  Forcing forcing;
  for (const Terms& medium : equation.media)
    forcing.spread = std::max(forcing.spread, spread_of(medium.source(), mesh, 0));
  forcing.in_cell = [&](LocalIndex cell) {
    const Field& source = equation.medium(cell).source();
    const bool is_driven = costs.acts_on(cell, DataRule::whole_cell, 0);
    return Forcing::Part{source.is_zero() ? nullptr : &source,
                         [&costs, is_driven, u = mesh.at_corners(cell, control.step(0))](
                             const Frame& frame, double datum) {
                           return datum + (is_driven ? costs.value(u, frame) : 0);
                         }};
  };
  forcing.on_face = [&](const BoundaryFace& face) {
    const bool is_driven = costs.acts_on(face.cell, face.side, face.tag);
    return Forcing::Part{&equation.conditions[face.tag].terms.source(),
                         [&costs, is_driven, u = mesh.at_corners(face.cell, control.step(0))](
                             const Frame& frame, double datum) {
                           return datum + (is_driven ? costs.value(u, frame) : 0);
                         }};
  };
  return forcing;
}

/// y_d - y where the state is observed
Forcing misfit_forcing(const ProblemSettings& settings, const EllipticEquation& equation,
                       const std::vector<bool>& observed, const Vector& state,
                       const DirichletLift& lift) {
  const MeshLevel& mesh = equation.mesh;
  const auto misfit = [&](LocalIndex cell, bool is_meant) {
    if (!is_meant || !observed[cell]) return Forcing::Part{};
    const CornerWeights y = mesh.at_corners(cell, state.step(0));
    const auto [low, high] = std::minmax_element(y.begin(), y.begin() + mesh.n_corners());
    return Forcing::Part{
        &settings.desired_state,
        [&lift, cell, is_lifted = lift.reaches(cell), y](const Frame& frame, double datum) {
          return datum - frame.value(y) - (is_lifted ? lift.at(cell, frame).first : 0);
        },
        *high - *low};
  };
  return {
      [misfit, &settings](LocalIndex cell) { return misfit(cell, !settings.observes_boundary()); },
      [misfit, &settings, &equation](const BoundaryFace& face) {
        return misfit(face.cell,
                      settings.observes_boundary() && equation.conditions[face.tag].is_observed);
      },
      spread_of(settings.desired_state, mesh, 0)};
}

// Let y be the Galerkin state of u, z = y_d - y, and p the Galerkin solution for z. For the error e
// of y,
//     J(u) = |z|^2 / 2 - (z, e) + |e|^2 / 2 + G(u),      |(z, e) - residual(p)| <= eta_y eta_p,
// and by convexity any other control v has J(v) >= |z|^2 / 2 - (z, e) + G(v) - (exact p, v - u).
std::array<double, 2> bound_for_cells(const ProblemSettings& settings,
                                      const EllipticEquation& equation, const Groups& boundaries,
                                      const FriedrichsConstants& constants,
                                      const std::vector<bool>& observed,
                                      const std::vector<bool>& controlled, const Iterate& x) {
  x.control.update_ghosts();
  const ControlCosts costs(settings, equation, controlled, x.control);
  const DirichletLift lift(equation, boundaries, x.state);
  const Forcing drive = state_forcing(equation, costs, x.control);
  Watchdog::check("the bounds, part", 1);
  Equilibrated state = equation.solve(drive, x.state);
  const Forcing misfit = misfit_forcing(settings, equation, observed, state.values, lift);
  Watchdog::check("the bounds, part", 2);
  const Equilibrated adjoint = equation.solve(misfit, x.adjoint);
  Watchdog::check("the bounds, part", 3);
  const EnergyError of_adjoint = energy_error(equation, misfit, adjoint, nullptr, Vector());
  const EnergyError of_state = energy_error(equation, drive, state, &lift, adjoint.values);

  const double eta_y = of_state.local + constants.volume * of_state.unbalanced;
  const double eta_p = of_adjoint.local + constants.volume * of_adjoint.unbalanced;
  const double state_error =
      (settings.observes_boundary() ? constants.surface : constants.volume) * eta_y;
  const double adjoint_error =
      (settings.has_boundary_control() ? constants.surface : constants.volume) * eta_p;
  if (!std::isfinite(of_adjoint.doubt_of_square + of_state.doubt_of_residual))
    throw InputError(
        std::string(std::isfinite(of_adjoint.doubt_of_square) ? "a source or flux"
                                                              : "the desired state") +
        " may be infinite somewhere, as where it divides by 0, so its quadrature has no bound");
  if (!std::isfinite(state_error + adjoint_error))
    throw InputError(
        "no constant could be proved for this mesh, whose cells may be too coarse or too "
        "distorted");
  const ControlCosts::Costs of_control = costs.costs(adjoint.values, adjoint_error);
  const double tracking = of_adjoint.forcing_squared / 2 - of_state.weighted_residual;
  const double doubt = eta_y * eta_p + of_adjoint.doubt_of_square / 2 + of_state.doubt_of_residual;
  const double upper = tracking + of_control.own + doubt + square(state_error) / 2;
  const double rounding = 1e-12 * upper;
  return {std::max(0.0, tracking + of_control.least - doubt - rounding), upper + rounding};
}

/// A cell that the region cuts is then partly without control, which must be among the choices.
void require_zero_allowed(const ProblemSettings& settings, const MeshLevel& mesh,
                          const RegionCover& region) {
  bool is_allowed = true;
  for (LocalIndex cell = 0; cell < mesh.cells->n_owned(); ++cell)
    if (region.inner[cell] != region.outer[cell]) {
      const Piece piece = piece_of(mesh.reference, mesh.corners(cell), DataRule::whole_cell, 0);
      is_allowed = is_allowed && settings.control_bounds.lower.over(piece).high <= 0 &&
                   settings.control_bounds.upper.over(piece).low >= 0;
    }
  if (mesh.cells->comm().any(!is_allowed))
    settings.control_region.key.reject(
        "the region cuts cells in which the control's bounds exclude 0; let the mesh follow it");
}

}  // namespace

// To observe less, or to control more, can only lower the optimum. So whole cells inside and around
// a region that cuts some give bounds for the region itself.
std::array<double, 2> bound_optimum(const ProblemSettings& settings, const MeshHierarchy& meshes,
                                    const DiscreteProblem& problem, const Iterate& x,
                                    Multigrid multigrid) {
  check_scope(settings, meshes.finest());
  const EllipticEquation equation(settings, meshes, *problem.level, multigrid);
  std::vector<bool> is_in_surface;
  for (const BoundaryCondition& condition : equation.conditions) {
    const bool is_observed = condition.is_observed && settings.observes_boundary();
    if (is_observed && condition.dirichlet != nullptr)
      throw InputError("a Dirichlet boundary is observed");
    is_in_surface.push_back(condition.is_controlled || is_observed);
  }
  const FriedrichsConstants constants =
      friedrichs_constants(equation, meshes.labels.boundaries, is_in_surface);

  if (settings.l2_weight == 0 &&
      !std::isfinite(max_magnitude(difference(problem.bounds().upper, problem.bounds().lower))))
    throw InputError("with an L2 weight of 0 the control needs finite bounds");
  const MeshLevel& mesh = meshes.finest();
  const RegionCover observed(Region(settings.observed_region, meshes.labels.cells), mesh);
  const RegionCover controlled(Region(settings.control_region, meshes.labels.cells), mesh);
  require_enclosed_data(settings, equation, controlled.outer);
  require_zero_allowed(settings, mesh, controlled);
  const auto bound = [&](const std::vector<bool>& observed_cells,
                         const std::vector<bool>& controlled_cells) {
    return bound_for_cells(settings, equation, meshes.labels.boundaries, constants, observed_cells,
                           controlled_cells, x);
  };
  const std::array<double, 2> below = bound(observed.inner, controlled.outer);
  if (!observed.cuts_cells && !controlled.cuts_cells) return below;
  return {below[0], bound(observed.outer, controlled.inner)[1]};
}

}  // namespace spoc
