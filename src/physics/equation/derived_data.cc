#include "spoc/physics/equation/derived_data.h"

#include <algorithm>
#include <cmath>

namespace spoc {
namespace {

/// Fourth-order central differences. With a step of 2e-4 of the domain's size, the truncation and
/// rounding errors of a second derivative both stay near 1e-8 of its size.
struct Differences {
  int dimension;
  double space_step;
  /// 0 in a steady problem.
  double time_step;
  bool is_axisymmetric;

  template <class Function>
  static double first(const Function& f, double step) {
    return (8 * (f(step) - f(-step)) - (f(2 * step) - f(-2 * step))) / (12 * step);
  }

  template <class Function>
  static double second(const Function& f, double step) {
    return (16 * (f(step) + f(-step)) - (f(2 * step) + f(-2 * step)) - 30 * f(0)) /
           (12 * step * step);
  }

  static Point shifted(Point x, int d, double distance) {
    x[d] += distance;
    return x;
  }
  double slope(const Field& v, const Point& x, double t, int d) const {
    return first([&](double s) { return v(shifted(x, d, s), t); }, space_step);
  }

  /// div(K grad v) in Cartesian coordinates
  double diffusion_term(const Diffusion& diffusion, const Field& v, const Point& x,
                        double t) const {
    const bool is_full = static_cast<int>(diffusion.entries.size()) > dimension;
    double result = 0;
    for (int i = 0; i < dimension; ++i)
      for (int j = 0; j < dimension; ++j) {
        if (i != j && !is_full) continue;
        const Field& k = diffusion.entries[is_full                 ? i * dimension + j
                                           : diffusion.is_scalar() ? 0
                                                                   : i];
        const double curvature =
            i == j ? second([&](double s) { return v(shifted(x, i, s), t); }, space_step)
                   : first([&](double s) { return slope(v, shifted(x, i, s), t, j); }, space_step);
        result += k(x, t) * curvature;
        if (k.varies_in_space) result += slope(k, x, t, i) * slope(v, x, t, j);
      }
    return result;
  }

  /// What the weight x adds to the divergence of the flux. On the axis it is taken just beside it.
  double radial_term(const Medium& medium, const Field& v, bool adjoint, Point x, double t) const {
    x[0] = std::max(x[0], space_step);
    double flux = (medium.diffusion.at(x, t) * Point{slope(v, x, t, 0), slope(v, x, t, 1), 0})[0];
    if (adjoint && !medium.wind.empty()) flux += medium.wind[0](x, t) * v(x, t);
    return flux / x[0];
  }

  /// The equation's operator applied to v, or its formal adjoint.
  double apply(const Medium& medium, const Field& v, bool adjoint, const Point& x, double t) const {
    const double sign = adjoint ? -1 : 1;
    const double value = v(x, t);
    double result = medium.reaction(x, t) * value - diffusion_term(medium.diffusion, v, x, t);
    if (is_axisymmetric) result -= radial_term(medium, v, adjoint, x, t);
    if (time_step > 0)
      result +=
          sign *
          first([&](double s) { return medium.capacity(x, adjoint ? t + s : t) * v(x, t + s); },
                time_step);
    for (int d = 0; d < static_cast<int>(medium.wind.size()); ++d) {
      result += sign * medium.wind[d](x, t) * slope(v, x, t, d);
      if (adjoint) result -= slope(medium.wind[d], x, t, d) * value;
    }
    return result;
  }
};

using EnclosureOf = std::function<Enclosure(const Piece&)>;

/// The operator's result on v, with constant coefficients and no time or wind; otherwise empty. On
/// a cube of half-width r, a second derivative's terms are those of two orders more, times (k +
/// 1)(k + 2) / r^2.
EnclosureOf enclosure_of_operator(const Differences& differences, const EquationSettings& equation,
                                  const Field& v) {
  const std::vector<const Field*> fields = equation.matrix_fields();
  if (differences.time_step > 0 || differences.is_axisymmetric || equation.has_wind() ||
      equation.nonlinearity || !v.has_enclosure() ||
      !std::all_of(fields.begin(), fields.end(), [](const Field* f) { return f->is_constant(); }))
    return {};
  double diffusion = 0;
  for (const Point& row : equation.diffusion.at({}, 0))
    diffusion += std::abs(row[0]) + std::abs(row[1]) + std::abs(row[2]);
  return [=](const Piece& piece) {
    auto [low, high] = piece.box();
    const double r = std::max({high[0] - low[0], high[1] - low[1], high[2] - low[2]}) / 2 +
                     2 * differences.space_step;
    Point centre{};
    for (int d = 0; d < differences.dimension; ++d) {
      centre[d] = (low[d] + high[d]) / 2;
      low[d] = centre[d] - r;
      high[d] = centre[d] + r;
    }
    const Enclosure plain = v.over(Piece::between(low, high, 0));
    Enclosure result = Enclosure::unknown();
    if (!plain.is_smooth()) return result;
    for (int k = 1; k + 2 <= Enclosure::order; ++k)
      result.terms[k] = diffusion * (k + 1) * (k + 2) / (r * r) * plain.terms[k + 2] +
                        std::abs(equation.reaction({}, 0)) * plain.terms[k];
    const double value = differences.apply(equation, v, false, centre, 0);
    result.low = value - result.terms[1];
    result.high = value + result.terms[1];
    return result;
  };
}

double domain_size(const MeshSettings& mesh) {
  // For a mesh from a file, the corner keys give the size.
  if (mesh.geometry == Geometry::ball) return 2 * mesh.radius;
  double size = mesh.upper_corner[0] - mesh.lower_corner[0];
  for (int d = 1; d < mesh.dimension; ++d)
    size = std::min(size, mesh.upper_corner[d] - mesh.lower_corner[d]);
  return size;
}

void check_derivable(const ProblemSettings& problem, const Parameters& parameters) {
  const Parameter& key = parameters["Exact solution/Derive data"];
  if (!problem.exact.state || !problem.exact.adjoint)
    key.reject("it needs Exact solution/State and Exact solution/Adjoint");
  if (!problem.equation.materials.empty() || problem.has_relative_weights)
    key.reject("data cannot be derived with materials or relative weights");
  if (problem.l2_weight == 0 && !problem.exact.control)
    key.reject("with an L2 weight of 0 it needs Exact solution/Control too");
  for (const char* path :
       {"Equation/Source", "Objective/Desired state", "Objective/Region", "Objective/Boundary",
        "Objective/Sensors", "Control/Region", "Control/Boundary"})
    if (parameters[path].is_set())
      parameters[path].reject("leave this key out when Exact solution/Derive data is true");
}

}  // namespace

void derive_data(ProblemSettings& problem, const Parameters& parameters) {
  check_derivable(problem, parameters);
  const Field y = *problem.exact.state;
  const Field p = *problem.exact.adjoint;
  const bool in_time = !problem.time.is_steady();
  const std::string note = " (differentiated, up to 0.04% of the domain beyond its boundary)";
  if (!problem.exact.control)
    problem.exact.control = Field{
        [p, alpha = problem.l2_weight, beta = problem.l1_weight, bounds = problem.control_bounds](
            const Point& x, double t) {
          const double adjoint = p(x, t);
          const double soft = std::copysign(std::max(std::abs(adjoint) - beta(x, t), 0.0), adjoint);
          return std::min(std::max(soft / alpha, bounds.lower(x, t)), bounds.upper(x, t));
        },
        true, in_time, p.origin,
        [p, alpha = problem.l2_weight, l1_weight = problem.l1_weight,
         bounds = problem.control_bounds](const Piece& piece) {
          const Enclosure adjoint = p.over(piece);
          const Enclosure beta = l1_weight.over(piece);
          const Enclosure soft =
              beta.high == 0 ? adjoint
                             : greatest_of(adjoint - beta, {}) + least_of(adjoint + beta, {});
          return least_of(greatest_of(soft / Enclosure::constant(alpha), bounds.lower.over(piece)),
                          bounds.upper.over(piece));
        }};

  const Differences differences{problem.mesh.dimension, 2e-4 * domain_size(problem.mesh),
                                in_time ? 2e-4 * problem.time.end_time : 0,
                                problem.mesh.is_axisymmetric};
  const EquationSettings equation = problem.equation;
  problem.equation.source = {
      [=, u = *problem.exact.control](const Point& x, double t) {
        return differences.apply(equation, y, false, x, t) - u(x, t) +
               (equation.nonlinearity ? equation.nonlinearity->value(y(x, t)) : 0);
      },
      true, in_time, y.origin + note};
  problem.desired_state = {
      [=](const Point& x, double t) {
        return y(x, t) + differences.apply(equation, p, true, x, t) +
               (equation.nonlinearity ? equation.nonlinearity->slope(y(x, t)) * p(x, t) : 0);
      },
      true, in_time, p.origin + note};
  if (const EnclosureOf of_state = enclosure_of_operator(differences, equation, y))
    problem.equation.source.enclosure = [of_state, u = *problem.exact.control](const Piece& piece) {
      return of_state(piece) - u.over(piece);
    };
  if (const EnclosureOf of_adjoint = enclosure_of_operator(differences, equation, p))
    problem.desired_state.enclosure = [of_adjoint, y](const Piece& piece) {
      return y.over(piece) + of_adjoint(piece);
    };
  if (!parameters["Equation/Dirichlet"].is_set())
    problem.equation.boundary.dirichlet.entries[0].value = y;
  if (!parameters["Time/Initial state"].is_set()) problem.time.initial_state = y;
}

}  // namespace spoc
