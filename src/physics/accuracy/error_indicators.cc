#include "spoc/physics/accuracy/error_indicators.h"

#include <algorithm>
#include <cmath>

#include "spoc/physics/elements/quadrature.h"
#include "spoc/physics/matrices/field_values.h"

namespace spoc {
namespace {

/// The constants of the interpolation error on a cube, for a smooth function and for a kink.
constexpr double residual_constant = 1.0 / 120;
constexpr double flux_constant = 1.0 / 10;
constexpr double kink_constant = 1.0 / 20;
constexpr double data_constant = 0.1;

class Estimator {
 public:
  Estimator(const ProblemSettings& settings, const MeshHierarchy& meshes,
            const Operators& operators)
      : indicators(meshes.finest().cells->n_owned()),
        settings_(settings),
        mesh_(meshes.finest()),
        media_(settings.equation.media(meshes.labels)),
        operators_(operators),
        quadrature_(mesh_, 2) {}

  /// For capacity rate + sign w . grad v - div(K grad v) + c v = rhs, where `rate` is the time
  /// difference. With materials, the state's source is added here.
  void add_equation(const Vector& v, const Vector& rate, const Vector& rhs, double sign,
                    double scale) {
    for (const Vector* field : {&v, &rate, &rhs}) field->update_ghosts();
    const bool adds_source = sign > 0 && !settings_.equation.materials.empty();
    for (int step = 0; step < v.steps() && scale > 0; ++step) {
      const double time = settings_.time.time_of(step);
      const Vector flux = recovered_flux(v.step(step), time);
      for_each_point(mesh_.cells->n_owned(), [&](LocalIndex cell, const QuadraturePoint& point,
                                                 double h) {
        const auto value = [&](const Vector& field) {
          return value_at(point, mesh_.at_corners(cell, field.step(step)));
        };
        const Terms& medium = media_[mesh_.cell_tags[cell]];
        const LocalForm form = medium.form_at(
            {point.place, time}, settings_.time.is_steady() ? Term::steady_parts : Term::all_parts);
        const Tensor& k = form.diffusion;
        const Point gradient = gradient_at(point, mesh_.at_corners(cell, v.step(step)));
        double residual = value(rhs) - form.reaction * value(v) - form.capacity * value(rate);
        if (adds_source) residual += medium.source()(point.place, time);
        double flux_defect = 0;
        // Convection and reaction help diffusion to damp a residual.
        double damping = std::abs(form.reaction) * h * h / 10;
        for (int d = 0; d < mesh_.dimension(); ++d) {
          const CornerWeights recovered = mesh_.at_corners(cell, flux.step(d));
          const double wind = form.wind[d];
          residual += gradient_at(point, recovered)[d] - sign * wind * gradient[d];
          flux_defect += square(((k * gradient)[d] - value_at(point, recovered)) / k[d][d]);
          damping += k[d][d] / mesh_.dimension() + std::abs(wind) * h / 4;
        }
        if (mesh_.is_axisymmetric) residual += (k * gradient)[0] / point.place[0];
        indicators[cell] += point.weight *
                            (residual_constant * square(h * h * residual / damping) +
                             flux_constant * h * h * flux_defect) /
                            square(scale);
      });
    }
  }

  /// The interpolation error of a right-hand side reaches the solution in at most about the
  /// proportion that it has to the whole right-hand side.
  void add_data(const Field& field, const Vector& nodal, double scale) {
    if (!field.varies_in_space || scale == 0 || nodal.empty()) return;
    nodal.update_ghosts();
    const Vector& observed = operators_.observed_weights;
    observed.update_ghosts();
    nodal.comm().agree_on<InputError>([&] {
      for_each_point(
          mesh_.cells->n_owned(), [&](LocalIndex cell, const QuadraturePoint& point, double) {
            const CornerWeights sizes = mesh_.at_corners(cell, observed.step(0));
            if (*std::min_element(sizes.begin(), sizes.begin() + mesh_.n_corners()) == 0) return;
            for (int step = 0; step < nodal.steps(); ++step) {
              if (settings_.observed_share(step) == 0) continue;
              const double error = field.finite_at(point.place, settings_.time.time_of(step)) -
                                   value_at(point, mesh_.at_corners(cell, nodal.step(step)));
              indicators[cell] += data_constant * point.weight * square(error / scale);
            }
          });
    });
  }

  void add_kinks(const DiscreteProblem& problem, const Iterate& x, double scale) {
    const Vector& u = x.control;
    const Vector kind = problem.control_term->active_set(x);
    u.update_ghosts();
    kind.update_ghosts();
    const auto range = [&](const CornerWeights& values) {
      const auto [low, high] =
          std::minmax_element(values.begin(), values.begin() + mesh_.n_corners());
      return *high - *low;
    };
    for_each_point(scale > 0 ? mesh_.cells->n_owned() : 0,
                   [&](LocalIndex cell, const QuadraturePoint& point, double) {
                     for (int step = 0; step < u.steps(); ++step)
                       if (range(mesh_.at_corners(cell, kind.step(step))) > 0)
                         indicators[cell] +=
                             kink_constant * point.weight *
                             square(range(mesh_.at_corners(cell, u.step(step))) / scale);
                   });
  }

  std::vector<double> indicators;

 private:
  /// Calls `body(cell, point, h)` for the Gauss points of the first cells.
  template <class Body>
  void for_each_point(LocalIndex n_cells, Body body) {
    for (LocalIndex cell = 0; cell < n_cells; ++cell) {
      quadrature_.move_to(mesh_.corners(cell));
      const QuadraturePoint& first = quadrature_.points()[0];
      const double turn = mesh_.is_axisymmetric ? 2 * M_PI * first.place[0] : 1;
      const double h = std::pow(mesh_.n_corners() * first.weight / turn, 1.0 / mesh_.dimension());
      for (const QuadraturePoint& point : quadrature_.points()) body(cell, point, h);
    }
  }

  /// The lumped L2 projection of k grad v, with a "step" per direction.
  Vector recovered_flux(const double* v, double time) {
    Vector flux(mesh_.nodes, mesh_.dimension());
    for_each_point(mesh_.cells->n_local(),
                   [&](LocalIndex cell, const QuadraturePoint& point, double) {
                     const CornerWeights corners = mesh_.at_corners(cell, v);
                     const CornerWeights tests = mesh_.hanging[cell].to_nodes(point.values);
                     const Point own_flux = media_[mesh_.cell_tags[cell]]
                                                .form_at({point.place, time}, Term::diffusion)
                                                .flux(gradient_at(point, corners));
                     for (int d = 0; d < mesh_.dimension(); ++d) {
                       const double amount = point.weight * own_flux[d];
                       for (int c = 0; c < mesh_.n_corners(); ++c)
                         flux.step(d)[mesh_.nodes_of(cell)[c]] += amount * tests[c];
                     }
                   });
    for_each_entry(flux, [&](std::size_t k, std::size_t i) { flux[k] /= operators_.weights[i]; });
    flux.update_ghosts();
    return flux;
  }

  const ProblemSettings& settings_;
  const MeshLevel& mesh_;
  std::vector<Terms> media_;
  const Operators& operators_;
  Quadrature quadrature_;
};

}  // namespace

std::vector<double> error_indicators(const ProblemSettings& settings, const MeshHierarchy& meshes,
                                     const DiscreteProblem& problem, const Vector& target,
                                     const Iterate& x) {
  const MeshLevel& mesh = meshes.finest();
  const Operators& op = problem.operators();
  const Vector& y = x.state;
  const Vector& p = x.adjoint;
  Vector state_rhs = settings.equation.materials.empty()
                         ? interpolate(settings.equation.terms.source(), mesh, settings.time)
                         : op.zeros();
  if (!settings.has_boundary_control()) state_rhs.add(1, x.control);
  // What is observed on a surface or at a point shows in the jumps of the adjoint's flux.
  Vector adjoint_rhs = op.zeros();
  if (!target.empty() && settings.tracking == Tracking::l2 && !settings.observes_boundary()) {
    const Vector& sizes = op.observed_weights;
    for (int j = 0; j < op.steps; ++j)
      for (LocalIndex i = 0; i < y.n_owned(); ++i)
        adjoint_rhs.step(j)[i] = settings.observed_share(j) * sizes[i] / op.weights[i] *
                                 (target.step(j)[i] - y.step(j)[i]);
  }
  Vector state_rate = op.zeros();
  Vector adjoint_rate = op.zeros();
  if (!settings.time.is_steady()) {
    const Vector initial = interpolate(settings.time.initial_state, mesh, TimeSettings());
    for (int j = 0; j < op.steps; ++j)
      for (LocalIndex i = 0; i < y.n_owned(); ++i) {
        state_rate.step(j)[i] =
            op.inverse_step_length * (y.step(j)[i] - (j == 0 ? initial[i] : y.step(j - 1)[i]));
        adjoint_rate.step(j)[i] =
            op.inverse_step_length * (p.step(j)[i] - (j + 1 == op.steps ? 0 : p.step(j + 1)[i]));
      }
  }
  if (const std::optional<Field>& d = settings.equation.nonlinearity)
    for (int j = 0; j < op.steps; ++j)
      for (LocalIndex i = 0; i < y.n_owned(); ++i) {
        const Jet loss = d->at_state(mesh.points[i], settings.time.time_of(j), y.step(j)[i]);
        state_rhs.step(j)[i] -= loss.value;
        adjoint_rhs.step(j)[i] -= loss.slope * p.step(j)[i];
      }

  // The state is measured by its variation, since an offset of 300 K has no error.
  const auto [volume, total] = sums_over_entries(
      y, [&](std::size_t, std::size_t i) { return op.weights[i]; },
      [&](std::size_t k, std::size_t i) { return op.weights[i] * y[k]; });
  Vector deviation = y;
  deviation.add_constant(-total / volume);
  const double variation =
      std::max(weighted_norm(deviation, op.weights), 1e-12 * weighted_norm(y, op.weights));

  Estimator estimator(settings, meshes, op);
  estimator.add_equation(y, state_rate, state_rhs, 1, variation);
  estimator.add_equation(p, adjoint_rate, adjoint_rhs, -1, weighted_norm(p, op.weights));
  estimator.add_data(settings.desired_state, target, weighted_norm(adjoint_rhs, op.weights));
  estimator.add_kinks(problem, x, weighted_norm(x.control, op.weights));
  return std::move(estimator.indicators);
}

}  // namespace spoc
