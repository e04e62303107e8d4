#include "spoc/physics/model/heat_responses.h"

#include "spoc/base/error.h"
#include "spoc/base/watchdog.h"
#include "spoc/optimization/control/problem/state_offset.h"

namespace spoc {

using Eigen::Index;

HeatResponses::HeatResponses(const ProblemSettings& settings, const MeshLevel& mesh,
                             const DiscreteProblem& problem, const DataAccount& account,
                             std::shared_ptr<StateSolver> solver)
    : problem_(with_shifted_state(problem, state_offset_of(problem))),
      op_(problem_.operators()),
      solver_(std::move(solver)),
      seen_(settings, mesh, problem_, account) {}

bool HeatResponses::responds_like(const LinearModel& other) const {
  const auto* const heat = dynamic_cast<const HeatResponses*>(&other);
  return heat != nullptr && &heat->op_ == &op_ &&
         !comm().any(heat->seen_.entries() != seen_.entries());
}

Vector HeatResponses::free_state(double accuracy) {
  EquationSolver::System system{problem_.load, op_.zeros()};
  problem_.set_dirichlet_values(system.x);
  counting([&] { solver_->single().solve(system, accuracy); });
  Watchdog::check("the state without control", 1);
  if (!(system.error <= EquationSolver::usable_error))
    throw RunError(
        "the state without control could not be found; the equation may be nearly singular or "
        "indefinite");
  return std::move(system.x);
}

void HeatResponses::find_states(const std::vector<Impulse>& impulses, double accuracy,
                                const ImpulseSolver::Sink& take) {
  ImpulseSolver::Loads loads{{}, [&](std::size_t k, int step, double* rows) {
                               if (step >= impulses[k].end) return;
                               const Vector& factors = problem_.load_factors;
                               for (const auto& [node, share] : *impulses[k].footprint)
                                 rows[node] +=
                                     share * (factors.empty() ? 1 : factors.step(step)[node]);
                             }};
  for (const Impulse& impulse : impulses) loads.steps.push_back(impulse.step);
  counting([&] { solver_->blocks().solve(loads, accuracy, take); });
}

void HeatResponses::respond(const std::vector<Impulse>& impulses, double accuracy,
                            const Sink& take) {
  OutputValues values;
  find_states(impulses, accuracy, [&](std::size_t k, int step, const double* state) {
    seen_.read_step(state, values);
    take(k, step, values);
  });
}

bool HeatResponses::has_transposed_responses() const {
  return is_time_invariant() && !op_.has_two_stages && !op_.is_periodic &&
         problem_.load_factors.empty();
}

std::function<OutputValues(const Footprint&)> HeatResponses::respond_transposed(double accuracy) {
  return by_adjoints(
      [&](std::size_t probe, double* rows) {
        for (const OutputMap::ProbeShare& share : seen_.probe_shares())
          if (share.probe == static_cast<Index>(probe)) rows[share.entry] += share.weight;
      },
      accuracy);
}

// The adjoint for a probe in the last step has, some steps before, that probe's response at that
// lag.
std::function<OutputValues(const Footprint&)> HeatResponses::by_adjoints(
    const std::function<void(std::size_t, double*)>& add, double accuracy) {
  const int last = op_.steps - 1;
  const ImpulseSolver::Loads loads{std::vector<int>(outputs().n_probes),
                                   [&](std::size_t probe, int lag, double* rows) {
                                     if (lag == 0) add(probe, rows);
                                   },
                                   true};
  std::vector<Vector> adjoints(outputs().n_probes, op_.zeros());
  const auto keep = [&](std::size_t probe, int lag, const double* solution) {
    std::copy_n(solution, op_.layout()->n_owned(), adjoints[probe].step(lag));
  };
  counting([&] { solver_->blocks().solve(loads, accuracy, keep); });
  double peak = 0;
  for (const Vector& adjoint : adjoints) peak = std::max(peak, max_magnitude(adjoint));
  return [adjoints = std::move(adjoints), peak, last, ranks = comm()](const Footprint& footprint) {
    OutputValues values{DenseMatrix(0, last + 1),
                        DenseMatrix::Zero(static_cast<Index>(adjoints.size()), last + 1), peak};
    for (Index probe = 0; probe < values.probes.rows(); ++probe)
      for (int lag = 0; lag <= last; ++lag)
        for (const auto& [node, share] : footprint)
          values.probes(probe, lag) += share * adjoints[probe].step(lag)[node];
    ranks.sum_in_place(values.probes.data(), values.probes.size());
    return values;
  };
}

double HeatResponses::bytes_of_transposed() const {
  return sizeof(double) * static_cast<double>(outputs().n_probes) * op_.steps *
         op_.layout()->n_local();
}

}  // namespace spoc
