#include "spoc/physics/accuracy/missed_data.h"

#include "spoc/optimization/control/problem/proximal.h"
#include "spoc/physics/accuracy/region_cover.h"
#include "spoc/physics/elements/data_detail.h"
#include "spoc/physics/elements/data_rule.h"

namespace spoc {
namespace {

/// Detail below this share of a field's range falls with the mesh size as all other errors do.
constexpr double share_of_spread = 0.05;

/// As many as leave an edge across the mesh with some thousands of pieces. A finer mesh needs
/// fewer, as their errors cancel.
int affordable_halvings(const MeshLevel& mesh) {
  const int dimension = mesh.dimension();
  const double cells_across =
      std::pow(static_cast<double>(mesh.cells->n_global()), 1.0 / dimension);
  const double pieces_across = std::array{1e9, 2048.0, 64.0}.at(dimension - 1);
  return std::clamp(static_cast<int>(std::log2(pieces_across / cells_across)),
                    dimension < 3 ? 2 : 1, DataRule::usual_halvings(dimension, false));
}

class MissedTerms {
 public:
  MissedTerms(const ProblemSettings& settings, const MeshHierarchy& meshes, const Vector& target,
              const Iterate& x)
      : terms(meshes.finest().cells->n_owned()),
        settings_(settings),
        mesh_(meshes.finest()),
        target_(target),
        x_(x),
        conditions_(settings.equation.conditions(meshes.labels)),
        observed_(settings.observed_region, meshes.labels.cells),
        controlled_(settings.control_region, meshes.labels.cells),
        rule_(mesh_, 3, affordable_halvings(mesh_)) {
    for (const BoundaryFace& face : mesh_.boundary)
      if (conditions_[face.tag].is_observed || conditions_[face.tag].is_controlled)
        faces_.emplace(face.cell, &face);
  }

  /// Collective. The step stands for this much time.
  void add_step(int step, double duration) {
    step_ = step;
    time_ = settings_.time.time_of(step);
    const double observed =
        settings_.observes_final_time_only ? (step + 1 == x_.state.steps() ? 1 : 0) : duration;
    const bool is_tracked = settings_.tracks_field() && observed > 0;
    const bool is_interpolated = !settings_.integrates_data || settings_.tracking != Tracking::l2;
    const bool may_have_detail = is_tracked && is_interpolated && settings_.desired_state.enclosure;
    const double spread = may_have_detail ? spread_of(settings_.desired_state, mesh_, time_) : 0;
    x_.state.comm().agree_on<InputError>([&] {
      if (is_tracked) add_region(observed_, false, observed);
      if (may_have_detail) add_target_detail(observed, spread);
      if (!settings_.controls_values()) add_region(controlled_, true, duration);
    });
  }

  std::vector<double> terms;
  double control_squared = 0;

 private:
  CornerWeights at(LocalIndex cell, const Vector& v) const {
    return mesh_.at_corners(cell, v.step(step_));
  }

  std::vector<int> sides_of(LocalIndex cell, bool is_control) const {
    if (!(is_control ? settings_.has_boundary_control() : settings_.observes_boundary()))
      return {DataRule::whole_cell};
    std::vector<int> sides;
    for (auto [entry, end] = faces_.equal_range(cell); entry != end; ++entry)
      if (const BoundaryCondition& c = conditions_[entry->second->tag];
          is_control ? c.is_controlled : c.is_observed)
        sides.push_back(entry->second->side);
    return sides;
  }

  double tracking(double misfit) const {
    return settings_.tracking == Tracking::l1 ? std::abs(misfit) : square(misfit) / 2;
  }

  /// The least of alpha/2 u^2 + beta |u| - p u. Where that has none, the cell's own control stands
  /// in.
  double control_gain(LocalIndex cell, const Frame& frame, double weight) {
    const double adjoint = frame.value(at(cell, x_.adjoint));
    const double beta = settings_.l1_weight(frame.place, 0);
    const double pull = soft_threshold(adjoint, beta);
    double u = clamp(pull == 0 ? 0 : pull / settings_.l2_weight,
                     settings_.control_bounds.lower(frame.place, time_),
                     settings_.control_bounds.upper(frame.place, time_));
    if (!std::isfinite(u)) u = frame.value(at(cell, x_.control));
    control_squared += weight * u * u;
    return settings_.l2_weight / 2 * u * u + beta * std::abs(u) - adjoint * u;
  }

  void add_region(const Region& region, bool is_control, double duration) {
    if (region.expression() == nullptr) return;
    const Field indicator = indicator_of(*region.expression());
    std::vector<LocalIndex> cells = cells_with_detail(indicator, mesh_, 0, 0.25);
    for (LocalIndex cell = 0; !indicator.enclosure && cell < mesh_.cells->n_owned(); ++cell)
      cells.push_back(cell);
    for (const LocalIndex cell : cells) {
      const double taken = indicator(mesh_.centre(cell), 0);
      for (const int side : sides_of(cell, is_control))
        for (const DataRule::Node& node : rule_.nodes(mesh_.corners(cell), side, &indicator, 0, 1))
          if (node.datum != taken)
            terms[cell] += duration * node.weight * (node.datum - taken) *
                           (is_control ? control_gain(cell, node.frame, duration * node.weight)
                                       : tracking(settings_.desired_state(node.frame.place, time_) -
                                                  node.frame.value(at(cell, x_.state))));
    }
  }

  void add_target_detail(double duration, double spread) {
    const Field& field = settings_.desired_state;
    for (const LocalIndex cell : cells_with_detail(field, mesh_, time_, share_of_spread * spread)) {
      if (!observed_.contains(mesh_, cell)) continue;
      for (const int side : sides_of(cell, false))
        for (const DataRule::Node& node :
             rule_.nodes(mesh_.corners(cell), side, &field, time_, spread)) {
          const double state = node.frame.value(at(cell, x_.state));
          terms[cell] += duration * node.weight *
                         (tracking(node.datum - state) -
                          tracking(node.frame.value(at(cell, target_)) - state));
        }
    }
  }

  const ProblemSettings& settings_;
  const MeshLevel& mesh_;
  const Vector& target_;
  const Iterate& x_;
  std::vector<BoundaryCondition> conditions_;
  std::multimap<LocalIndex, const BoundaryFace*> faces_;
  Region observed_;
  Region controlled_;
  DataRule rule_;
  int step_ = 0;
  double time_ = 0;
};

}  // namespace

MissedData missed_data(const ProblemSettings& settings, const MeshHierarchy& meshes,
                       const Vector& target, const Iterate& x) {
  constexpr int most_steps = 4;
  for (const Vector* field : {&x.state, &x.adjoint, &x.control, &target})
    if (!field->empty()) field->update_ghosts();
  MissedTerms missed(settings, meshes, target, x);
  const int steps = x.state.steps();
  const int n_samples = std::min(steps, most_steps);
  for (int k = 1; k <= n_samples; ++k)
    missed.add_step(k * steps / n_samples - 1, settings.time.step_length() * steps / n_samples);
  // The data need not exist outside the cells that are taken.
  for (double& term : missed.terms) term = std::isfinite(term) ? term : 0;
  return {std::move(missed.terms), missed.control_squared};
}

}  // namespace spoc
