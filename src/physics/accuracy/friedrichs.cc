#include "spoc/physics/accuracy/friedrichs.h"

#include "spoc/optimization/control/problem/proximal.h"

namespace spoc {
namespace {

/// Just inside the corners of a cell, and its centre.
std::vector<Point> sample_places(const ReferenceCell& reference) {
  Point centre{};
  for (int d = 0; d < reference.dimension; ++d)
    centre[d] = reference.is_simplex ? 1.0 / reference.n_corners() : 0.5;
  std::vector<Point> places{centre};
  for (int c = 0; c < reference.n_corners(); ++c) {
    Point& place = places.emplace_back(reference.corner_place(c));
    for (int d = 0; d < 3; ++d) place[d] += 1e-3 * (centre[d] - place[d]);
  }
  return places;
}

/// The least eigenvalue that the reaction gives, and with Dirichlet values all round the bounding
/// box. The second member says whether that is near the true one.
std::pair<double, bool> simple_eigenvalue(const EllipticEquation& equation,
                                          const Groups& boundaries) {
  const MeshLevel& mesh = equation.mesh;
  const Communicator& comm = mesh.nodes->comm();
  std::array<double, 3> least{HUGE_VAL, HUGE_VAL, 0};
  comm.agree_on<InputError>([&] {
    LocalMedium medium;
    const std::vector<Point> places = sample_places(mesh.reference);
    const bool is_uniform =
        equation.media.size() == 1 && !equation.media[0].varies_in_space(Term::steady_parts);
    for (LocalIndex cell = 0;
         cell < std::min(mesh.cells->n_owned(), is_uniform ? 1 : mesh.cells->n_owned()); ++cell)
      for (const Point& local : places) {
        medium.move_to(equation.medium(cell),
                       Frame(mesh.reference, mesh.corners(cell), local).place);
        least = {std::min(least[0], medium.least_diffusion), std::min(least[1], medium.reaction),
                 std::min(least[2], -medium.least_diffusion)};
      }
  });
  for (double& value : least) value = -comm.max(-value);
  const auto [diffusion, reaction, negated_largest] = least;
  if (comm.any(
          std::any_of(mesh.boundary.begin(), mesh.boundary.end(), [&](const BoundaryFace& face) {
            return !equation.is_dirichlet(face) && !boundaries.is_inner(face.tag);
          })))
    return {reaction, false};
  const Extent box = mesh.extent();
  double eigenvalue = reaction;
  double volume = 1;
  for (int d = 0; d < mesh.dimension(); ++d) {
    eigenvalue += diffusion * square(M_PI / (box.high[d] - box.low[d]));
    volume *= box.high[d] - box.low[d];
  }
  const Vector& w = equation.operators.weights;
  return {eigenvalue,
          -negated_largest <= 2 * diffusion &&
              2 * sum_over_entries(w, [&](std::size_t i, std::size_t) { return w[i]; }) >= volume};
}

/// Barta's method. For any field s with a divergence, the energy of v is at least the integral of
/// (c + div s - s . K^-1 s) v^2 plus that of (r - s . n) v^2 on the faces. With the flux t of the
/// response w to a uniform source, s = -share t / (w + shift) makes both factors positive.
class BartaTrials {
 public:
  BartaTrials(const EllipticEquation& equation, Equilibrated response)
      : equation_(equation), mesh_(equation.mesh), response_(std::move(response)) {
    const auto [low, high] = value_range(response_.values);
    for (const double share : {1.0, 0.9, 0.6, 0.2})
      for (const double shift : {0.01, 0.05, 0.2, 1.0, 5.0})
        trials_.push_back({share, shift * high - std::min(low, 0.0)});
  }

  void add_cells() {
    LocalMedium medium;
    const std::vector<Point> places = sample_places(mesh_.reference);
    for (LocalIndex cell = 0; cell < mesh_.cells->n_owned(); ++cell) {
      const CornerWeights values = mesh_.at_corners(cell, response_.values.step(0));
      for (const Point& local : places) {
        const Frame frame(mesh_.reference, mesh_.corners(cell), local);
        medium.move_to(equation_.medium(cell), frame.place);
        const auto [flux, divergence] = response_.flux_at(cell, frame);
        const double along = inner(flux, frame.gradient(values));
        const double squared = inner(flux, medium.inverse * flux);
        const double value = frame.value(values);
        for (Trial& trial : trials_) {
          const double inverse = 1 / (value + trial.shift);
          trial.volume = std::min(
              trial.volume,
              medium.reaction +
                  trial.share * inverse * (inverse * (along - trial.share * squared) - divergence));
        }
      }
    }
  }

  /// Each face lets in its load less what the matrices' rule takes for the Robin term.
  void add_face(const BoundaryFace& face, double load) {
    const Corners corners = mesh_.corners(face.cell);
    const CornerWeights values = mesh_.at_corners(face.cell, response_.values.step(0));
    double inflow = 0;
    double least_robin = HUGE_VAL;
    std::array<double, 2> areas{HUGE_VAL, 0};
    for (const DataRule::Node& node : rule_.nodes(corners, face.side)) {
      const double robin = equation_.robin(face, node.frame.place);
      inflow += node.weight * (load - robin * node.frame.value(values));
      least_robin = std::min(least_robin, robin);
      areas = {std::min(areas[0], node.weight / node.share),
               std::max(areas[1], node.weight / node.share)};
    }
    for (int c = 0; c < mesh_.n_corners(); ++c)
      for (Trial& trial : trials_) {
        if (!mesh_.reference.side_has_corner(face.side, c)) continue;
        const double factor =
            least_robin +
            trial.share * inflow / (areas[inflow > 0 ? 1 : 0] * (values[c] + trial.shift));
        double& least = load > 0 ? trial.surface : trial.other_faces;
        least = std::min(least, factor);
      }
  }

  /// Collective. The factors are sampled, so they keep a margin.
  FriedrichsConstants best() const {
    constexpr double margin = 0.95;
    const Communicator& comm = mesh_.nodes->comm();
    FriedrichsConstants constants;
    for (const Trial& trial : trials_) {
      const double volume = -comm.max(-trial.volume);
      const double surface = -comm.max(-trial.surface);
      if (comm.any(trial.other_faces < 0) || !(volume > 0 && surface > 0)) continue;
      constants = {std::min(constants.volume, 1 / std::sqrt(margin * volume)),
                   std::min(constants.surface, 1 / std::sqrt(margin * surface))};
    }
    return constants;
  }

 private:
  /// With the least factors so far
  struct Trial {
    double share;
    double shift;
    double volume = HUGE_VAL;
    double surface = HUGE_VAL;
    double other_faces = 0;
  };

  const EllipticEquation& equation_;
  const MeshLevel& mesh_;
  Equilibrated response_;
  DataRule rule_{mesh_, 2};
  std::vector<Trial> trials_;
};

}  // namespace

FriedrichsConstants friedrichs_constants(const EllipticEquation& equation, const Groups& boundaries,
                                         const std::vector<bool>& is_in_surface) {
  const MeshLevel& mesh = equation.mesh;
  const Communicator& comm = mesh.nodes->comm();
  const auto [eigenvalue, is_sharp] = simple_eigenvalue(equation, boundaries);
  double area = 0;
  DataRule rule(mesh, 2);
  for (const BoundaryFace& face : mesh.boundary)
    if (face.cell < mesh.cells->n_owned() && is_in_surface[face.tag] &&
        !equation.is_dirichlet(face))
      for (const DataRule::Node& node : rule.nodes(mesh.corners(face.cell), face.side))
        area += node.weight;
  area = comm.sum(area);
  if (is_sharp && area == 0) return {1 / std::sqrt(eigenvalue), 0};

  // Surface and volume get equal loads.
  const Vector& w = equation.operators.weights;
  const double surface_load =
      area > 0 ? sum_over_entries(w, [&](std::size_t i, std::size_t) { return w[i]; }) / area : 0;
  const auto load_on = [&](const BoundaryFace& face) {
    return is_in_surface[face.tag] ? surface_load : 0;
  };
  const auto constant = [](double value) {
    return Forcing::Part{nullptr, [value](const Frame&, double) { return value; }};
  };
  const Forcing uniform{[&](LocalIndex) { return constant(1); },
                        [&](const BoundaryFace& face) { return constant(load_on(face)); }};
  BartaTrials trials(equation, equation.solve(uniform, Vector(mesh.nodes, 1)));
  comm.agree_on<InputError>([&] {
    trials.add_cells();
    for (const BoundaryFace& face : mesh.boundary)
      if (face.cell < mesh.cells->n_owned() && !equation.is_dirichlet(face))
        trials.add_face(face, load_on(face));
  });
  FriedrichsConstants constants = trials.best();
  constants.volume = std::min(constants.volume, 1 / std::sqrt(eigenvalue));
  return constants;
}

}  // namespace spoc
