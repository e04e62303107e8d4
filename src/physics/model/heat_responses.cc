// The outputs and the responses of HeatModel.
#include "spoc/base/error.h"
#include "spoc/base/watchdog.h"
#include "spoc/optimization/control/problem/state_offset.h"
#include "spoc/physics/model/heat_model.h"
#include "spoc/physics/outputs/state_outputs.h"

namespace spoc {
namespace {

using Eigen::Index;

class HeatResponses : public LinearModel {
 public:
  HeatResponses(const ProblemSettings& settings, const MeshLevel& mesh,
                const DiscreteProblem& problem, const DataAccount& account,
                std::shared_ptr<StateSolver> solver)
      : problem_(with_shifted_state(problem, state_offset_of(problem))),
        op_(problem_.operators()),
        solver_(std::move(solver)),
        seen_(settings, mesh, problem_, account) {}

  const Communicator& comm() const override { return op_.comm(); }
  const Outputs& outputs() const override { return seen_.outputs(); }
  bool is_time_invariant() const override { return op_.step_matrices.size() == 1; }
  bool responds_like(const LinearModel& other) const override {
    const auto* const heat = dynamic_cast<const HeatResponses*>(&other);
    return heat != nullptr && &heat->op_ == &op_ &&
           !comm().any(heat->seen_.nodes() != seen_.nodes());
  }
  int iterations() const override { return iterations_; }

  DenseVector weighted(const Eigen::Ref<const DenseVector>& field) const override {
    return seen_.weighted(field);
  }

  OutputValues without_load(double accuracy) override {
    EquationSolver::System system{problem_.load, op_.zeros()};
    problem_.set_dirichlet_values(system.x);
    counting([&] { solver_->single().solve(system, accuracy); });
    Watchdog::check("the state without control", 1);
    if (!(system.error <= EquationSolver::usable_error))
      throw RunError(
          "the state without control could not be found; the equation may be nearly singular or "
          "indefinite");
    return seen_.values_of(system.x);
  }

  void respond(const std::vector<Impulse>& impulses, double accuracy, const Sink& take) override {
    ImpulseSolver::Loads loads{{}, [&](std::size_t k, int step, double* rows) {
                                 if (step >= impulses[k].end) return;
                                 const Vector& factors = problem_.load_factors;
                                 for (const auto& [node, share] : *impulses[k].footprint)
                                   rows[node] +=
                                       share * (factors.empty() ? 1 : factors.step(step)[node]);
                               }};
    for (const Impulse& impulse : impulses) loads.steps.push_back(impulse.step);
    OutputValues values{DenseMatrix(outputs().n_field_rows, 1), DenseMatrix(outputs().n_probes, 1)};
    const auto take_outputs = [&](std::size_t k, int step, const double* solution) {
      const Eigen::Map<const DenseVector> state(solution, op_.layout()->n_owned());
      values.field = state(seen_.nodes());
      values.probes.setZero();
      for (const StateOutputs::ProbeShare& share : seen_.probe_shares())
        values.probes(share.probe) += share.weight * state[share.node];
      values.peak = state.lpNorm<Eigen::Infinity>();
      take(k, step, values);
    };
    counting([&] { solver_->blocks().solve(loads, accuracy, take_outputs); });
  }

  bool has_transposed_responses() const override {
    return is_time_invariant() && !op_.has_two_stages && !op_.is_periodic &&
           problem_.load_factors.empty();
  }

  // The adjoint for a probe in the last step has, some steps before, that probe's response at that
  // lag.
  std::function<OutputValues(const Footprint&)> respond_transposed(double accuracy) override {
    const int last = op_.steps - 1;
    const ImpulseSolver::Loads loads{std::vector<int>(outputs().n_probes),
                                     [&](std::size_t probe, int lag, double* rows) {
                                       for (const auto& share : seen_.probe_shares())
                                         if (lag == 0 && share.probe == static_cast<Index>(probe))
                                           rows[share.node] += share.weight;
                                     },
                                     true};
    std::vector<Vector> adjoints(outputs().n_probes, op_.zeros());
    const auto keep = [&](std::size_t probe, int lag, const double* solution) {
      std::copy_n(solution, op_.layout()->n_owned(), adjoints[probe].step(lag));
    };
    counting([&] { solver_->blocks().solve(loads, accuracy, keep); });
    double peak = 0;
    for (const Vector& adjoint : adjoints) peak = std::max(peak, max_magnitude(adjoint));
    return [adjoints = std::move(adjoints), peak, last,
            ranks = comm()](const Footprint& footprint) {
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

  double bytes_of_transposed() const override {
    return sizeof(double) * static_cast<double>(outputs().n_probes) * op_.steps *
           op_.layout()->n_local();
  }

 private:
  /// Other models may use the solver too.
  template <class Work>
  void counting(Work work) {
    const int before = solver_->iterations();
    work();
    iterations_ += solver_->iterations() - before;
  }

  /// Without the state's offset
  DiscreteProblem problem_;
  const Operators& op_;
  std::shared_ptr<StateSolver> solver_;
  StateOutputs seen_;
  int iterations_ = 0;
};

}  // namespace

std::unique_ptr<LinearModel> HeatModel::linearized() const {
  return std::make_unique<HeatResponses>(settings_, meshes_.finest(), problem_, account_,
                                         state_solver_);
}

}  // namespace spoc
