#include "spoc/physics/accuracy/goal_indicators.h"

#include <cmath>

#include "spoc/mesh/region.h"
#include "spoc/physics/accuracy/missed_data.h"
#include "spoc/physics/elements/data_rule.h"

namespace spoc {
namespace {

enum Equation : std::uint8_t { state, adjoint };

/// The indicators of one step.
class StepIndicators {
 public:
  StepIndicators(const ProblemSettings& settings, const MeshHierarchy& meshes,
                 const DiscreteProblem& problem, const Vector& target, const Iterate& x, int step)
      : settings_(settings),
        mesh_(meshes.finest()),
        target_(target),
        x_(x),
        step_(step),
        time_(settings.time.time_of(step)),
        media_(settings.equation.media(meshes.labels)),
        conditions_(settings.equation.conditions(meshes.labels)),
        observed_(settings.observed_region, meshes.labels.cells),
        rule_(mesh_, 3),
        fluxes_{recovered_flux(state, problem.operators().weights),
                recovered_flux(adjoint, problem.operators().weights)},
        energies_(mesh_.cells->n_owned()) {}

  void add_to(std::vector<double>& indicators, const Vector& active_set) {
    for (LocalIndex cell = 0; cell < mesh_.cells->n_owned(); ++cell)
      indicators[cell] += add_cell(cell, active_set);
    for (const BoundaryFace& face : mesh_.boundary)
      if (face.cell < mesh_.cells->n_owned()) indicators[face.cell] += add_face(face);
    for (std::size_t cell = 0; cell < indicators.size(); ++cell)
      indicators[cell] += std::sqrt(energies_[cell][state] * energies_[cell][adjoint]);
  }

 private:
  CornerWeights at(LocalIndex cell, const Vector& v) const {
    return mesh_.at_corners(cell, v.step(step_));
  }
  CornerWeights at(LocalIndex cell, Equation which) const {
    return at(cell, which == state ? x_.state : x_.adjoint);
  }
  Tensor diffusion(LocalIndex cell, const Point& place) const {
    return media_[mesh_.cell_tags[cell]].form_at({place, time_}, Term::diffusion).diffusion;
  }

  /// The lumped L2 projection of k grad v, with a "step" per direction.
  Vector recovered_flux(Equation which, const Vector& weights) {
    Vector flux(mesh_.nodes, 3);
    for (LocalIndex cell = 0; cell < mesh_.cells->n_local(); ++cell)
      for (const DataRule::Node& node : rule_.nodes(mesh_.corners(cell), DataRule::whole_cell)) {
        const Point own = diffusion(cell, node.frame.place) * node.frame.gradient(at(cell, which));
        const CornerWeights tests = mesh_.hanging[cell].to_nodes(node.frame.values);
        for (int d = 0; d < mesh_.dimension(); ++d)
          for (int c = 0; c < mesh_.n_corners(); ++c)
            flux.step(d)[mesh_.nodes_of(cell)[c]] += node.weight * own[d] * tests[c];
      }
    for_each_entry(flux, [&](std::size_t k, std::size_t i) { flux[k] /= weights[i]; });
    flux.update_ghosts();
    return flux;
  }

  Point flux_at(Equation which, LocalIndex cell, const Frame& frame) const {
    Point flux{};
    for (int d = 0; d < mesh_.dimension(); ++d)
      flux[d] = frame.value(mesh_.at_corners(cell, fluxes_[which].step(d)));
    return flux;
  }

  /// A field less its interpolant; 0 where it has no value at a corner.
  double interpolation_error(const Field& field, const Corners& corners, const Frame& frame) const {
    if (!field.varies_in_space) return 0;
    double error = field(frame.place, time_);
    for (int c = 0; c < mesh_.n_corners(); ++c)
      if (frame.values[c] > 1e-12) error -= frame.values[c] * field(corners[c], time_);
    return std::isfinite(error) ? error : 0;
  }

  /// y_d - y at an observed point, and what interpolating y_d does to the tracking term there.
  std::array<double, 2> tracking_at(LocalIndex cell, const Frame& frame) const {
    if (target_.empty() || settings_.observed_share(step_) == 0 || !observed_.contains(mesh_, cell))
      return {};
    const double nodal = frame.value(at(cell, target_));
    const double misfit = nodal - frame.value(at(cell, state));
    const double error = settings_.integrates_data
                             ? 0
                             : settings_.desired_state.finite_at(frame.place, time_) - nodal;
    const double share = settings_.observed_share(step_);
    return {share * misfit, share * error * (misfit + error / 2)};
  }

  /// Adds to the energies, and returns the terms of data and control.
  double add_cell(LocalIndex cell, const Vector& active_set) {
    const Corners corners = mesh_.corners(cell);
    const bool interpolates_source =
        !settings_.integrates_data && settings_.equation.materials.empty();
    double data = 0;
    double volume = 0;
    for (const DataRule::Node& node : rule_.nodes(corners, DataRule::whole_cell)) {
      const Tensor k = diffusion(cell, node.frame.place);
      for (const Equation which : {state, adjoint}) {
        const Point defect =
            from_to(flux_at(which, cell, node.frame), k * node.frame.gradient(at(cell, which)));
        for (int d = 0; d < mesh_.dimension(); ++d)
          energies_[cell][which] += node.weight * square(defect[d]) / k[d][d];
      }
      if (!settings_.observes_boundary()) data += node.weight * tracking_at(cell, node.frame)[1];
      if (interpolates_source)
        data += node.weight *
                interpolation_error(settings_.equation.terms.source(), corners, node.frame) *
                node.frame.value(at(cell, adjoint));
      volume += node.weight;
    }
    const auto range = [&](const CornerWeights& values) {
      const auto [low, high] =
          std::minmax_element(values.begin(), values.begin() + mesh_.n_corners());
      return *high - *low;
    };
    // Where the control has a kink, the variance of a linear function bounds what its interpolation
    // costs.
    const bool has_kink = !settings_.has_boundary_control() && range(at(cell, active_set)) > 0;
    return std::abs(data) +
           (has_kink ? volume * range(at(cell, x_.control)) * range(at(cell, adjoint)) / 12 : 0);
  }

  double add_face(const BoundaryFace& face) {
    const BoundaryCondition& condition = conditions_[face.tag];
    const Corners corners = mesh_.corners(face.cell);
    double data = 0;
    for (const DataRule::Node& node : rule_.nodes(corners, face.side)) {
      const Frame& frame = node.frame;
      const Point normal = frame.scaled_normal(face.side);
      const auto inflow = [&](Equation which) {
        return inner(flux_at(which, face.cell, frame), normal) / length_of(normal);
      };
      const auto tracking = settings_.observes_boundary() && condition.is_observed
                                ? tracking_at(face.cell, frame)
                                : std::array<double, 2>{};
      data += node.weight * tracking[1];
      if (condition.dirichlet != nullptr)
        data += node.weight * interpolation_error(*condition.dirichlet, corners, frame) *
                inflow(adjoint);
      if (condition.dirichlet != nullptr ||
          (condition.is_controlled && settings_.controls_values()))
        continue;
      const double robin = condition.terms.form_at({frame.place, time_, false}).reaction;
      const std::array given{
          condition.terms.source().finite_at(frame.place, time_) +
              (condition.is_controlled ? frame.value(at(face.cell, x_.control)) : 0),
          tracking[0]};
      const double height = frame.determinant / length_of(normal);
      const double conductance = diffusion(face.cell, frame.place)[0][0] / height + robin;
      for (const Equation which : {state, adjoint})
        energies_[face.cell][which] +=
            node.weight *
            square(given[which] - robin * frame.value(at(face.cell, which)) - inflow(which)) /
            (3 * conductance);
    }
    return std::abs(data);
  }

  const ProblemSettings& settings_;
  const MeshLevel& mesh_;
  const Vector& target_;
  const Iterate& x_;
  int step_;
  double time_;
  std::vector<Terms> media_;
  std::vector<BoundaryCondition> conditions_;
  Region observed_;
  DataRule rule_;
  std::array<Vector, 2> fluxes_;
  std::vector<std::array<double, 2>> energies_;
};

}  // namespace

std::vector<double> goal_indicators(const ProblemSettings& settings, const MeshHierarchy& meshes,
                                    const DiscreteProblem& problem, const Vector& target,
                                    const Iterate& x) {
  const Vector active_set = problem.control_term->active_set(x);
  for (const Vector* field : {&x.state, &x.adjoint, &x.control, &target, &active_set})
    if (!field->empty()) field->update_ghosts();
  std::vector<double> indicators(meshes.finest().cells->n_owned());
  for (int step = 0; step < x.state.steps(); ++step) {
    StepIndicators of_step(settings, meshes, problem, target, x, step);
    x.state.comm().agree_on<InputError>([&] { of_step.add_to(indicators, active_set); });
  }
  const std::vector<double> missed = missed_data(settings, meshes, target, x).terms;
  for (std::size_t cell = 0; cell < indicators.size(); ++cell)
    indicators[cell] += std::abs(missed[cell]) / settings.time.step_length();
  return indicators;
}

}  // namespace spoc
