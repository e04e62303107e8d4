// The maximum principle as a check of the mesh.
#include <fmt/format.h>

#include "spoc/physics/elements/quadrature.h"
#include "spoc/physics/findings/solved_problem.h"

namespace spoc {
namespace {

/// Of the range of the state: a smaller overshoot is not worth a warning.
constexpr double notable_excess = 1e-3;

/// The range of the values that the data impose. It has no end on a side to which they push.
struct AllowedRange {
  double low = HUGE_VAL;
  double high = -HUGE_VAL;

  void include(double value) {
    low = std::min(low, value);
    high = std::max(high, value);
  }
  void push(double inflow) {
    if (inflow != 0) include(std::copysign(HUGE_VAL, inflow));
  }
};

void include_boundaries(const SolvedProblem& solved, AllowedRange& range) {
  const MeshLevel& mesh = solved.mesh();
  const TimeSettings& time = solved.settings.time;
  for (const double value : solved.problem.dirichlet_values) range.include(value);
  const auto conditions = solved.settings.equation.conditions(solved.meshes.labels);
  Quadrature quadrature(mesh, 2);
  for (const BoundaryFace& face : mesh.boundary) {
    const BoundaryCondition& condition = conditions[face.tag];
    if (condition.terms.empty()) continue;
    for (const QuadraturePoint& point : quadrature.face_points(mesh.corners(face.cell), face.side))
      for (int step = 0; step < time.n_vectors(); ++step) {
        const Site site{point.place, time.time_of(step), false};
        const double inflow = site.value_of(condition.terms.source());
        const double robin = condition.terms.form_at(site).reaction;
        if (robin > 0)
          range.include(inflow / robin);
        else
          range.push(inflow);
      }
  }
}

/// A reaction draws the state towards 0 if it is positive, and anywhere if not.
void include_reaction(const SolvedProblem& solved, AllowedRange& range) {
  const EquationSettings& equation = solved.settings.equation;
  if (!equation.has(Term::reaction)) return;
  range.include(0);
  const MeshLevel& mesh = solved.mesh();
  const std::vector<Terms> media = equation.media(solved.meshes.labels);
  Quadrature quadrature(mesh, 2);
  for (LocalIndex cell = 0; cell < mesh.cells->n_owned(); ++cell) {
    const Terms& medium = media[mesh.cell_tags[cell]];
    const bool varies = medium.varies_in_space(Term::reaction);
    if (varies) quadrature.move_to(mesh.corners(cell));
    const Point place = varies ? quadrature.points()[0].place : Point{};
    const int steps = medium.varies_in_time(Term::reaction) ? solved.operators().steps : 1;
    for (int step = 0; step < steps; ++step)
      if (medium.form_at({place, solved.settings.time.time_of(step), false}, Term::reaction)
              .reaction < 0)
        range = {-HUGE_VAL, HUGE_VAL};
  }
}

}  // namespace

std::optional<std::string> check_state_range(const SolvedProblem& solved,
                                             const std::array<double, 2>& range) {
  const ProblemSettings& settings = solved.settings;
  if (settings.equation.nonlinearity || settings.equation.has_nonlinear_loss() ||
      settings.controls_coefficient)
    return std::nullopt;
  AllowedRange allowed;
  for (const double value : value_range(solved.x.control)) allowed.push(value);
  for (const double value : solved.account.source_range) allowed.push(value);
  if (std::isinf(allowed.low) && allowed.high == -allowed.low && allowed.low < 0)
    return std::nullopt;
  if (const Vector& initial = solved.account.initial_state; !initial.empty())
    for (const double value : value_range(initial)) allowed.include(value);
  include_boundaries(solved, allowed);
  include_reaction(solved, allowed);
  const Communicator& comm = solved.operators().comm();
  allowed = {-comm.max(-allowed.low), comm.max(allowed.high)};

  const double tolerance =
      std::max(notable_excess * (range[1] - range[0]), 1e-8 * std::abs(range[1]));
  const bool undershoots = range[0] < allowed.low - tolerance;
  if (!undershoots && !(range[1] > allowed.high + tolerance)) return std::nullopt;
  return fmt::format(
      "the state {} to {:.6g}, although the data allow nothing {} {:.6g}; the mesh is too coarse "
      "there, so refine it{}",
      undershoots ? "undershoots" : "overshoots", range[undershoots ? 0 : 1],
      undershoots ? "below" : "above", undershoots ? allowed.low : allowed.high,
      settings.time.is_steady() || settings.time.has_lumped_capacity
          ? ""
          : ", or take longer time steps, or set Time/Capacity matrix = lumped");
}

}  // namespace spoc
