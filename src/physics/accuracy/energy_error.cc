#include "spoc/physics/accuracy/energy_error.h"

#include "spoc/optimization/control/problem/proximal.h"

namespace spoc {
namespace {

/// The mean and the variance of values, which are taken from the first so that a constant loses no
/// digits.
class Spread {
 public:
  void add(double share, double value) {
    if (total_ == 0) first_ = value;
    total_ += share;
    sum_ += share * (value - first_);
    squares_ += share * square(value - first_);
  }
  double mean() const { return first_ + sum_; }
  double deviation() const { return std::sqrt(std::max(squares_ - square(sum_), 0.0)); }

 private:
  double first_ = 0;
  double total_ = 0;
  double sum_ = 0;
  double squares_ = 0;
};

/// A P such that the standard deviation of any v over the reference cell is at most P |grad v| on
/// the cell. A simplex is convex, which gives diameter / pi; the unit cube has 1 / pi.
double poincare_factor(const ReferenceCell& reference, const Corners& corners,
                       const std::vector<DataRule::Node>& nodes) {
  double largest = 0;
  if (reference.is_simplex) {
    for (int a = 0; a < reference.n_corners(); ++a)
      for (int b = 0; b < a; ++b)
        largest = std::max(largest, length_of(from_to(corners[a], corners[b])));
    return largest / (M_PI * std::sqrt(nodes[0].weight / nodes[0].share));
  }
  const auto include = [&](const Frame& frame) {
    for (int a = 0; a < reference.dimension; ++a) {
      double sum = 0;
      for (int b = 0; b < reference.dimension; ++b)
        sum += std::abs(inner(frame.edges[a], frame.edges[b]));
      largest = std::max(largest, sum / frame.determinant);
    }
  };
  include(nodes.front().frame);
  const bool is_affine = std::all_of(nodes.begin(), nodes.end(), [&](const DataRule::Node& node) {
    return length_of(from_to(node.frame.edges[0], nodes[0].frame.edges[0])) +
               length_of(from_to(node.frame.edges[1], nodes[0].frame.edges[1])) <=
           1e-9 * length_of(node.frame.edges[0]);
  });
  for (std::size_t q = 0; q < nodes.size() && !is_affine; ++q) include(nodes[q].frame);
  for (int c = 0; c < reference.n_corners() && !is_affine; ++c)
    include(Frame(reference, corners, reference.corner_place(c)));
  return std::sqrt(largest) / M_PI;
}

using Doubt = DataRule::Doubt;

/// For a coefficient, which the rule does not follow. In the equation of a test function it stands
/// beside two shape functions, so only a cubic is integrated exactly.
Doubt doubt_of_coefficients(const Terms& terms, Term::Part part, const Piece& piece) {
  Doubt sum;
  for (const Field* field : terms.coefficients(part)) {
    if (!field->varies_in_space) continue;
    const Enclosure values = field->over(piece);
    sum.rough += 2 * values.distance_from_degree(1);
    sum.fine += 2 * values.distance_from_degree(3);
  }
  return sum;
}

double largest_of(const CornerWeights& values) {
  const auto [low, high] = std::minmax_element(values.begin(), values.end());
  return std::max(-*low, *high);
}

/// What quadrature may miss of a density on a cell or a face, in the terms of Spread.
struct Missed {
  void add(const DataRule::Node& node, const Doubt& of_factor, double value) {
    const double volume = node.weight / node.share;
    squares += node.share * square(volume * (node.doubt.rough + of_factor.rough * value));
    mean += node.weight * (node.doubt.fine + of_factor.fine * value);
  }

  double squares = 0;
  double mean = 0;
};

class ErrorSums {
 public:
  ErrorSums(const EllipticEquation& equation, const Forcing& forcing, Equilibrated solution,
            const DirichletLift* lift, const Vector& test)
      : equation_(equation),
        mesh_(equation.mesh),
        forcing_(forcing),
        solution_(std::move(solution)),
        lift_(lift),
        test_(test),
        rule_(equation.fine_rule()),
        face_deviations_(mesh_.cells->n_owned()),
        face_doubts_(face_deviations_.size()) {}

  /// The flux through the face becomes the integral of its condition by the finer rule.
  void add_face(const BoundaryFace& face) {
    const Corners corners = mesh_.corners(face.cell);
    const CornerWeights values = mesh_.at_corners(face.cell, solution_.values.step(0));
    const Forcing::Part part = forcing_.on_face(face);
    Spread inflow;
    double counted = 0;
    Missed missed;
    const Doubt of_robin =
        doubt_of_coefficients(equation_.conditions[face.tag].terms, Term::reaction,
                              piece_of(mesh_.reference, corners, face.side, 0));
    for (const DataRule::Node& node :
         rule_.nodes(corners, face.side, part.field, 0, forcing_.spread)) {
      const double given = part.density ? part.density(node.frame, node.datum) : 0;
      const double value = node.frame.value(values) +
                           (is_lifted(face.cell) ? lift_->at(face.cell, node.frame).first : 0);
      const double density = given - equation_.robin(face, node.frame.place) * value;
      inflow.add(node.share, density * node.weight / node.share);
      counted += node.weight * given;
      add_square(node, given, part.spread_of_rest);
      missed.add(node, of_robin, std::max(largest_of(values), std::abs(value)));
      if (!test_.empty())
        sums.weighted_residual +=
            node.weight * density * node.frame.value(mesh_.at_corners(face.cell, test_.step(0)));
    }
    for (const DataRule::Node& node : matrix_rule_.nodes(corners, face.side))
      counted -= node.weight * equation_.robin(face, node.frame.place) * node.frame.value(values);
    solution_.fluxes.step(face.side)[face.cell] += inflow.mean() - counted;
    face_deviations_[face.cell] += inflow.deviation() + std::sqrt(missed.squares);
    face_doubts_[face.cell] += missed.mean;
    if (!test_.empty())
      sums.doubt_of_residual +=
          missed.mean * largest_of(mesh_.at_corners(face.cell, test_.step(0)));
  }

  void add_cell(LocalIndex cell) {
    const Corners corners = mesh_.corners(cell);
    const CornerWeights values = mesh_.at_corners(cell, solution_.values.step(0));
    const CornerWeights tests =
        test_.empty() ? CornerWeights{} : mesh_.at_corners(cell, test_.step(0));
    const Forcing::Part part = forcing_.in_cell(cell);
    const bool has_lift = is_lifted(cell);
    const std::vector<DataRule::Node>& nodes =
        rule_.nodes(corners, DataRule::whole_cell, part.field, 0, forcing_.spread);
    const Piece piece = piece_of(mesh_.reference, corners, DataRule::whole_cell, 0);
    const Doubt of_reaction = doubt_of_coefficients(equation_.medium(cell), Term::reaction, piece);
    const Doubt of_diffusion =
        doubt_of_coefficients(equation_.medium(cell), Term::diffusion, piece);
    Missed missed;
    // Of the gradients of v and of the test function
    std::array<double, 2> squares{};
    Spread residual;
    double flux_squared = 0;
    double inverse_volume = 0;
    double least_diffusion = HUGE_VAL;
    double least_absorption = HUGE_VAL;
    for (const DataRule::Node& node : nodes) {
      const Frame& frame = node.frame;
      medium_.move_to(equation_.medium(cell), frame.place);
      auto [value, gradient] = has_lift ? lift_->at(cell, frame) : std::pair<double, Point>();
      value += frame.value(values);
      const Point own = frame.gradient(values);
      for (int d = 0; d < 3; ++d) gradient[d] += own[d];
      const Point conducted = medium_.diffusion * gradient;
      const auto [flux, divergence] = solution_.flux_at(cell, frame);
      const Point defect = from_to(conducted, flux);
      flux_squared += node.weight * inner(defect, medium_.inverse * defect);

      const double given = part.density ? part.density(frame, node.datum) : 0;
      const double source = given - medium_.reaction * value;
      const double volume = node.weight / node.share;
      residual.add(node.share, volume * (source + divergence));
      inverse_volume += node.share / volume;
      least_diffusion = std::min(least_diffusion, medium_.least_diffusion);
      least_absorption = std::min(least_absorption, medium_.reaction * volume);
      add_square(node, given, part.spread_of_rest);
      missed.add(node, of_reaction, std::max(largest_of(values), std::abs(value)));
      if (of_diffusion.rough > 0)
        squares = {squares[0] + node.weight * inner(gradient, gradient),
                   squares[1] + node.weight * square(length_of(frame.gradient(tests)))};
      if (!test_.empty())
        sums.weighted_residual +=
            node.weight * (source * frame.value(tests) - inner(conducted, frame.gradient(tests)));
    }
    // The true coefficients are within their doubts of those that the rule sees.
    const double seen_diffusion = least_diffusion;
    least_diffusion -= of_diffusion.rough;
    if (!(least_diffusion > seen_diffusion / 2))
      throw InputError(equation_.medium(cell).coefficients(Term::diffusion)[0]->origin +
                       ": it changes too much inside a cell; refine the mesh, or use materials");
    least_absorption = std::max(least_absorption - of_reaction.rough / inverse_volume, 0.0);
    const double flux_error = std::sqrt(flux_squared * seen_diffusion / least_diffusion) +
                              of_diffusion.rough * std::sqrt(squares[0] / least_diffusion);
    sums.doubt_of_residual +=
        missed.mean * largest_of(tests) + of_diffusion.fine * std::sqrt(squares[0] * squares[1]);

    // The trace inequality takes a face's deviation to the cell.
    const ReferenceCell& reference = mesh_.reference;
    const double poincare = poincare_factor(reference, corners, nodes) / std::sqrt(least_diffusion);
    const double trace =
        poincare * std::sqrt(1 + 2 * M_PI / (reference.is_simplex ? reference.dimension : 1));
    sums.local += square(flux_error +
                         std::min(poincare, 1 / std::sqrt(least_absorption)) *
                             (residual.deviation() + std::sqrt(missed.squares)) +
                         trace * face_deviations_[cell]);
    sums.unbalanced +=
        square(std::abs(residual.mean()) + missed.mean + face_doubts_[cell]) * inverse_volume;
  }

  /// With the squares of the first two
  EnergyError sums;

 private:
  /// Between the nodes the density may be larger, by the ranges of its field and of the rest.
  void add_square(const DataRule::Node& node, double given, double spread_of_rest) {
    sums.forcing_squared += node.weight * square(given);
    const Doubt& doubt = node.doubt;
    if (doubt.rough > 0)
      sums.doubt_of_square +=
          node.weight *
          (2 * doubt.fine * (std::abs(given) + doubt.range + spread_of_rest) + doubt.of_square);
  }

  bool is_lifted(LocalIndex cell) const { return lift_ != nullptr && lift_->reaches(cell); }

  const EllipticEquation& equation_;
  const MeshLevel& mesh_;
  const Forcing& forcing_;
  Equilibrated solution_;
  const DirichletLift* lift_;
  const Vector& test_;
  DataRule rule_;
  DataRule matrix_rule_{mesh_, 2};
  LocalMedium medium_;
  std::vector<double> face_deviations_;
  std::vector<double> face_doubts_;
};

}  // namespace

EnergyError energy_error(const EllipticEquation& equation, const Forcing& forcing,
                         Equilibrated solution, const DirichletLift* lift, const Vector& test) {
  const MeshLevel& mesh = equation.mesh;
  const Communicator& comm = mesh.nodes->comm();
  ErrorSums error(equation, forcing, std::move(solution), lift, test);
  comm.agree_on<InputError>([&] {
    for (const BoundaryFace& face : mesh.boundary)
      if (face.cell < mesh.cells->n_owned() && !equation.is_dirichlet(face)) error.add_face(face);
    for (LocalIndex cell = 0; cell < mesh.cells->n_owned(); ++cell) error.add_cell(cell);
  });
  const EnergyError& sums = error.sums;
  return {std::sqrt(comm.sum(sums.local)), std::sqrt(comm.sum(sums.unbalanced)),
          comm.sum(sums.forcing_squared),  comm.sum(sums.weighted_residual),
          comm.sum(sums.doubt_of_square),  comm.sum(sums.doubt_of_residual)};
}

}  // namespace spoc
