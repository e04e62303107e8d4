// The outputs and the responses of HeatModel.
#include <fmt/format.h>

#include "spoc/algebra/blocks/impulse_solver.h"
#include "spoc/base/all_to_all.h"
#include "spoc/base/error.h"
#include "spoc/base/timer.h"
#include "spoc/base/watchdog.h"
#include "spoc/optimization/control/problem/state_offset.h"
#include "spoc/physics/matrices/sensors.h"
#include "spoc/physics/model/heat_model.h"
#include "spoc/physics/model/state_solve.h"

namespace spoc {
namespace {

using Eigen::Index;

class HeatResponses : public LinearModel {
 public:
  HeatResponses(const ProblemSettings& settings, const MeshLevel& mesh,
                const DiscreteProblem& problem, Multigrid multigrid)
      : problem_(with_shifted_state(problem, state_offset_of(problem))),
        op_(problem_.operators()),
        solver_(*problem_.level, multigrid),
        impulse_solver_(*problem_.level, mesh.dimension(), multigrid, solver_) {
    outputs_.steps = op_.steps;
    outputs_.offset = problem_.state_offset;
    outputs_.total_weight =
        op_.tracking_density * op_.steps * op_.step_length *
        sum_over_entries(op_.weights, [&](std::size_t, std::size_t i) { return op_.weights[i]; });
    for (int step = 0; settings.tracks_field() && step < op_.steps; ++step)
      outputs_.step_weights.push_back(op_.step_length * settings.observed_share(step));
    if (settings.has_sensors()) add_readings(PlacedSensors(settings, mesh));
    outputs_.has_sigma = settings.sensors_have_sigma;
    add_field();
  }

  const Communicator& comm() const override { return op_.comm(); }
  const Outputs& outputs() const override { return outputs_; }
  bool is_time_invariant() const override { return op_.step_matrices.size() == 1; }
  int iterations() const override { return solver_.cycles() + impulse_solver_.iterations(); }

  DenseVector weighted(const Eigen::Ref<const DenseVector>& field) const override {
    Vector whole(op_.layout(), 1);
    for (Index row = 0; row < field.size(); ++row) whole[nodes_[row]] = field[row];
    return field_of(*op_.observed_mass * whole);
  }

  OutputValues without_load(double accuracy) override {
    EquationSolver::System system{problem_.load, op_.zeros()};
    problem_.set_dirichlet_values(system.x);
    solver_.solve(system, accuracy);
    Watchdog::check("the state without control", 1);
    if (!(system.error <= EquationSolver::usable_error))
      throw RunError(
          "the state without control could not be found; the equation may be nearly singular or "
          "indefinite");
    return values_of(system.x);
  }

  void respond(const std::vector<Impulse>& impulses, double accuracy, const Sink& take) override {
    ImpulseSolver::Loads loads{{}, [&](std::size_t k, double* rows) {
                                 for (const auto& [node, share] : *impulses[k].footprint)
                                   rows[node] += share;
                               }};
    for (const Impulse& impulse : impulses) loads.steps.push_back(impulse.step);
    OutputValues values{DenseMatrix(outputs_.n_field_rows, 1), DenseMatrix(outputs_.n_probes, 1)};
    impulse_solver_.solve(loads, accuracy, [&](std::size_t k, int step, const double* solution) {
      const Eigen::Map<const DenseVector> state(solution, op_.layout()->n_owned());
      for (Index row = 0; row < outputs_.n_field_rows; ++row)
        values.field(row) = state[nodes_[row]];
      values.probes.setZero();
      for (const ProbeShare& share : probe_shares_)
        values.probes(share.probe) += share.weight * state[share.node];
      values.peak = state.lpNorm<Eigen::Infinity>();
      take(k, step, values);
    });
  }

  // The adjoint for a probe in the last step has, some steps before, that probe's response at that
  // lag.
  std::function<OutputValues(const Footprint&)> respond_transposed(double accuracy) override {
    const int last = op_.steps - 1;
    const ImpulseSolver::Loads loads{std::vector<int>(outputs_.n_probes),
                                     [&](std::size_t probe, double* rows) {
                                       for (const ProbeShare& share : probe_shares_)
                                         if (share.probe == static_cast<Index>(probe))
                                           rows[share.node] += share.weight;
                                     },
                                     true};
    std::vector<Vector> adjoints(outputs_.n_probes, op_.zeros());
    impulse_solver_.solve(loads, accuracy, [&](std::size_t probe, int lag, const double* solution) {
      std::copy_n(solution, op_.layout()->n_owned(), adjoints[probe].step(lag));
    });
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
    return sizeof(double) * static_cast<double>(outputs_.n_probes) * op_.steps *
           op_.layout()->n_local();
  }

 private:
  /// What an owned node adds to a probe.
  struct ProbeShare {
    Index probe;
    LocalIndex node;
    double weight;
  };

  void find_probe_shares() {
    const std::vector<std::int64_t> offsets = comm().offsets(op_.layout()->n_owned());
    std::vector<Entries> outgoing(comm().size());
    probes_->for_each([&](LocalIndex row, GlobalIndex node, double weight) {
      outgoing[owner_of(node, offsets)].push_back(
          {probes_->rows()->first_owned() + row, node, weight});
    });
    for (const Entry& entry : all_to_all(comm(), outgoing))
      probe_shares_.push_back({entry.row, op_.layout()->local_index(entry.column), entry.value});
  }

  /// The desired values of the sensors stand at the end of the problem's list.
  void add_readings(const PlacedSensors& sensors) {
    probes_ = sensors.matrix();
    outputs_.n_probes = probes_->rows()->n_global();
    find_probe_shares();
    std::size_t entry = problem_.desired_state.n_owned() - sensors.readings().size();
    for (const TimedReading& reading : sensors.readings())
      outputs_.readings.push_back({static_cast<int>(probes_->rows()->first_owned() + reading.row),
                                   reading.step, reading.share,
                                   std::sqrt(op_.step_length * reading.weight),
                                   problem_.desired_state[entry++]});
    outputs_.readings = all_gather(comm(), outputs_.readings);
  }

  void add_field() {
    const Vector sizes = outputs_.tracks_field() ? op_.observed_weights : Vector(op_.layout(), 1);
    const Box* const bounds = problem_.state_terms ? &problem_.state_terms->bounds : nullptr;
    for (LocalIndex i = 0; i < sizes.n_owned(); ++i) {
      bool is_output = sizes[i] > 0;
      for (int step = 0; bounds != nullptr && step < op_.steps; ++step)
        is_output = is_output || std::isfinite(bounds->lower.step(step)[i]) ||
                    std::isfinite(bounds->upper.step(step)[i]);
      if (is_output) nodes_.push_back(i);
    }
    outputs_.n_field_rows = static_cast<Index>(nodes_.size());
    outputs_.has_bounds = bounds != nullptr;
    if (outputs_.has_bounds) {
      outputs_.lower = field_of(bounds->lower);
      outputs_.upper = field_of(bounds->upper);
    }
    if (!outputs_.tracks_field()) return;
    // Beside sensors, the field's desired values stand step after step in that list.
    const Vector& desired = problem_.desired_state;
    outputs_.target.resize(outputs_.n_field_rows, op_.steps);
    for (int step = 0; step < op_.steps; ++step) {
      const std::size_t first =
          probes_ ? static_cast<std::size_t>(step) * sizes.n_owned() : desired.offset(step);
      for (Index row = 0; row < outputs_.n_field_rows; ++row)
        outputs_.target(row, step) = desired[first + nodes_[row]];
    }
  }

  DenseMatrix field_of(const Vector& v) const {
    DenseMatrix field(static_cast<Index>(nodes_.size()), v.steps());
    for (int step = 0; step < v.steps(); ++step)
      for (Index row = 0; row < field.rows(); ++row) field(row, step) = v.step(step)[nodes_[row]];
    return field;
  }

  OutputValues values_of(const Vector& state) const {
    OutputValues values{field_of(state), DenseMatrix::Zero(outputs_.n_probes, op_.steps),
                        max_magnitude(state)};
    if (!probes_) return values;
    const Vector own = *probes_ * state;
    for (int step = 0; step < op_.steps; ++step)
      std::copy_n(own.step(step), own.n_owned(),
                  values.probes.col(step).data() + own.layout().first_owned());
    comm().sum_in_place(values.probes.data(), values.probes.size());
    return values;
  }

  /// Without the state's offset
  DiscreteProblem problem_;
  const Operators& op_;
  EquationSolver solver_;
  ImpulseSolver impulse_solver_;
  Outputs outputs_;
  /// By row of the field
  std::vector<LocalIndex> nodes_;
  std::optional<GeneralMatrix> probes_;
  std::vector<ProbeShare> probe_shares_;
};

}  // namespace

std::unique_ptr<LinearModel> HeatModel::linearized() const {
  return std::make_unique<HeatResponses>(settings_, meshes_.finest(), problem_, solver_.multigrid);
}

}  // namespace spoc
