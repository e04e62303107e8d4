#include "spoc/physics/model/distortion_responses.h"

namespace spoc {
namespace {

/// The structure takes so many states at once.
constexpr int states_per_solve = 32;

}  // namespace

DistortionResponses::DistortionResponses(const ProblemSettings& settings, const MeshLevel& mesh,
                                         const DiscreteProblem& problem, const DataAccount& account,
                                         std::shared_ptr<StateSolver> solver,
                                         std::shared_ptr<const Structure> structure)
    : HeatResponses(settings, mesh, problem, account, std::move(solver)),
      structure_(std::move(structure)),
      shape_(settings, mesh, this->problem(), account, structure_, accuracy_of_displacement(0)) {}

bool DistortionResponses::responds_like(const LinearModel& other) const {
  const auto* const same = dynamic_cast<const DistortionResponses*>(&other);
  return same != nullptr && same->structure_->body() == structure_->body() &&
         HeatResponses::responds_like(other);
}

OutputValues DistortionResponses::without_load(double accuracy) {
  return shape_.values_of(free_state(accuracy), accuracy);
}

void DistortionResponses::respond(const std::vector<Impulse>& impulses, double accuracy,
                                  const Sink& take) {
  const Operators& op = problem().operators();
  double n_states = 0;
  for (const Impulse& impulse : impulses)
    n_states += op.steps - (op.is_periodic ? 0 : impulse.step);
  structure_->body()->expect(n_states);

  struct State {
    std::size_t impulse;
    int step;
    std::vector<double> values;
  };
  std::vector<State> waiting;
  const auto pass_on = [&] {
    Vector block(op.layout(), static_cast<int>(waiting.size()));
    for (int c = 0; c < block.steps(); ++c)
      std::copy(waiting[c].values.begin(), waiting[c].values.end(), block.step(c));
    const Vector displacements = structure_->response_to(block, accuracy);
    const Vector of_gauges = *shape_.gauges().matrix * displacements;
    for (int c = 0; c < block.steps(); ++c) {
      OutputValues values = shape_.read_step(block.step(c), of_gauges.step(c));
      const Eigen::Map<const DenseVector> own(displacements.step(c), displacements.n_owned());
      values.peak = std::max(values.peak,
                             shape_.gauges().displacement_factor * own.lpNorm<Eigen::Infinity>());
      take(waiting[c].impulse, waiting[c].step, values);
    }
    waiting.clear();
  };
  find_states(impulses, accuracy, [&](std::size_t k, int step, const double* state) {
    waiting.push_back({k, step, {state, state + op.layout()->n_owned()}});
    if (waiting.size() == states_per_solve) pass_on();
  });
  if (!waiting.empty()) pass_on();
}

std::function<OutputValues(const Footprint&)> DistortionResponses::respond_transposed(
    double accuracy) {
  const ShapeGauges& gauges = shape_.gauges();
  const std::shared_ptr<const Layout>& nodes = problem().operators().layout();
  const auto n_probes = static_cast<int>(outputs().n_probes);
  structure_->body()->expect(n_probes);
  std::vector<Vector> pulls;
  for (int first = 0; first < n_probes; first += states_per_solve) {
    Vector forces(gauges.matrix->rows(), std::min(states_per_solve, n_probes - first));
    Vector direct(nodes, forces.steps());
    for (const auto& [probe, entry, weight] : shape_.probe_shares()) {
      const int c = static_cast<int>(probe) - first;
      if (c < 0 || c >= forces.steps()) continue;
      if (entry < nodes->n_local())
        direct.step(c)[entry] += gauges.state_factor * weight;
      else
        forces.step(c)[entry - nodes->n_local()] += weight;
    }
    direct.add(1, structure_->pull_of(gauges.matrix->transposed_times(forces), accuracy));
    pulls.push_back(std::move(direct));
  }
  return by_adjoints(
      [&](std::size_t probe, double* rows) {
        const double* const pull =
            pulls[probe / states_per_solve].step(static_cast<int>(probe % states_per_solve));
        for (LocalIndex i = 0; i < nodes->n_owned(); ++i) rows[i] += pull[i];
      },
      accuracy);
}

}  // namespace spoc
