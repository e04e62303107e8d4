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

  Point gradient(const Field& v, const Point& x, double t) const {
    Point result{};
    for (int d = 0; d < dimension; ++d) result[d] = slope(v, x, t, d);
    return result;
  }
  /// The derivative of one number of the terms' form
  template <class Pick>
  double slope_of_form(const Terms& terms, unsigned part, const Site& site, int d,
                       Pick pick) const {
    const auto picked = [&](double s) {
      return pick(terms.form_at({shifted(site.place, d, s), site.time, false}, part));
    };
    return terms.varies_in_space(part) ? first(picked, space_step) : 0;
  }

  /// div(K grad v) in Cartesian coordinates
  double flux_divergence(const Terms& terms, const Tensor& k, const Field& v,
                         const Site& site) const {
    const Point& x = site.place;
    const double t = site.time;
    double result = 0;
    for (int i = 0; i < dimension; ++i)
      for (int j = 0; j < dimension; ++j) {
        if (i != j && !terms.has(Term::anisotropy)) continue;
        const double curvature =
            i == j ? second([&](double s) { return v(shifted(x, i, s), t); }, space_step)
                   : first([&](double s) { return slope(v, shifted(x, i, s), t, j); }, space_step);
        result += k[i][j] * curvature;
        const double change = slope_of_form(terms, Term::diffusion, site, i,
                                            [=](const LocalForm& f) { return f.diffusion[i][j]; });
        if (change != 0) result += change * slope(v, x, t, j);
      }
    return result;
  }

  /// What the weight x adds to the divergence of the flux. On the axis it is taken just beside it.
  double radial_term(const Terms& terms, const Field& v, bool adjoint, Point x, double t) const {
    x[0] = std::max(x[0], space_step);
    const LocalForm form = terms.form_at({x, t, false});
    return (form.flux(gradient(v, x, t))[0] + (adjoint ? form.wind[0] * v(x, t) : 0)) / x[0];
  }

  /// The equation's operator applied to v, or its formal adjoint.
  double apply(const Terms& terms, const Field& v, bool adjoint, const Point& x, double t) const {
    const double sign = adjoint ? -1 : 1;
    const Site site{x, t, false};
    const LocalForm form = terms.form_at(site);
    const double value = v(x, t);
    double result = form.reaction * value - flux_divergence(terms, form.diffusion, v, site);
    if (is_axisymmetric) result -= radial_term(terms, v, adjoint, x, t);
    const auto stored = [&](double s) {
      return terms.form_at({x, adjoint ? t + s : t, false}, Term::capacity).capacity * v(x, t + s);
    };
    if (time_step > 0) result += sign * first(stored, time_step);
    for (int d = 0; d < dimension && terms.has(Term::wind); ++d) {
      result += sign * form.wind[d] * slope(v, x, t, d);
      if (adjoint)
        result -= value * slope_of_form(terms, Term::wind, site, d,
                                        [d](const LocalForm& f) { return f.wind[d]; });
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
  const Terms& terms = equation.terms;
  if (differences.time_step > 0 || differences.is_axisymmetric || terms.has(Term::wind) ||
      equation.nonlinearity || !v.has_enclosure() || terms.varies_in_space(Term::all_parts) ||
      terms.varies_in_time(Term::all_parts) || !terms.source().is_zero())
    return {};
  const LocalForm form = terms.form_at({});
  double diffusion = 0;
  for (const Point& row : form.diffusion)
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
                        std::abs(form.reaction) * plain.terms[k];
    const double value = differences.apply(terms, v, false, centre, 0);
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
  Field source{
      [=, u = *problem.exact.control](const Point& x, double t) {
        return differences.apply(equation.terms, y, false, x, t) - u(x, t) -
               equation.terms.source()(x, t) +
               (equation.nonlinearity ? equation.nonlinearity->at_state(x, t, y(x, t)).value : 0);
      },
      true, in_time, y.origin + note};
  problem.desired_state = {
      [=](const Point& x, double t) {
        return y(x, t) + differences.apply(equation.terms, p, true, x, t) +
               (equation.nonlinearity
                    ? equation.nonlinearity->at_state(x, t, y(x, t)).slope * p(x, t)
                    : 0);
      },
      true, in_time, p.origin + note};
  if (const EnclosureOf of_state = enclosure_of_operator(differences, equation, y))
    source.enclosure = [of_state, u = *problem.exact.control](const Piece& piece) {
      return of_state(piece) - u.over(piece);
    };
  problem.equation.terms.set(source_term(std::move(source)));
  if (const EnclosureOf of_adjoint = enclosure_of_operator(differences, equation, p))
    problem.desired_state.enclosure = [of_adjoint, y](const Piece& piece) {
      return y.over(piece) + of_adjoint(piece);
    };
  if (!parameters["Equation/Dirichlet"].is_set())
    problem.equation.boundary.dirichlet.entries[0].value = y;
  if (!parameters["Time/Initial state"].is_set()) problem.time.initial_state = y;
}

}  // namespace spoc
