// The outputs and the responses of StencilModel.
#include "spoc/base/all_to_all.h"
#include "spoc/base/watchdog.h"
#include "spoc/optimization/control/problem/state_offset.h"
#include "spoc/physics/assembly/sensors.h"
#include "spoc/physics/model/response_solver.h"
#include "spoc/physics/model/stencil_model.h"

namespace spoc {
namespace {

using Eigen::Index;

class StencilLinearModel : public LinearModel {
 public:
  StencilLinearModel(const ProblemSettings& settings, const MeshLevel& mesh, const Problem& problem,
                     Multigrid multigrid)
      : problem_(with_shifted_state(problem, state_offset_of(problem))),
        op_(problem_.operators()),
        multigrid_(multigrid),
        solver_(problem_, multigrid) {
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
  int iterations() const override { return solver_.cycles(); }

  DenseVector weighted(const Eigen::Ref<const DenseVector>& field) const override {
    Vector whole(op_.layout(), 1);
    for (Index row = 0; row < field.size(); ++row) whole[nodes_[row]] = field[row];
    return field_of(*op_.observed_mass * whole);
  }

  OutputValues without_load(double accuracy) override {
    constexpr double worst_error = 1e-7;
    Iterate x = problem_.zero_iterate();
    const SolveError error = PdeSolver(problem_, multigrid_).solve(x, {0, 0, accuracy});
    Watchdog::check("the state without control", 1);
    if (!(error.state <= worst_error * weighted_norm(x.state, op_.weights)))
      throw RunError(
          "the state without control could not be found; the equation may be nearly singular or "
          "indefinite");
    return values_of(x.state);
  }

  void respond(const std::vector<Impulse>& impulses, double accuracy,
               const std::function<void(std::size_t, const OutputValues&)>& take) override {
    const auto load = [&](std::size_t k) {
      Vector rows = op_.zeros();
      for (const auto& [node, share] : *impulses[k].footprint)
        rows.step(impulses[k].step)[node] += share;
      return rows;
    };
    solver_.solve_each(impulses.size(), false, accuracy, load,
                       [&](std::size_t k, const Vector& state) { take(k, values_of(state)); });
  }

  // The adjoint for a probe in the last step has, some steps before, that probe's response at that
  // lag.
  std::function<OutputValues(const Footprint&)> respond_transposed(double accuracy) override {
    const int last = op_.steps - 1;
    const auto load = [&](std::size_t probe) {
      const std::shared_ptr<const Layout>& probes = probes_->rows();
      Vector unit(probes, op_.steps);
      if (const GlobalIndex i = static_cast<GlobalIndex>(probe) - probes->first_owned();
          i >= 0 && i < probes->n_owned())
        unit.step(last)[i] = 1;
      return probes_->transposed_times(unit);
    };
    std::vector<Vector> adjoints(outputs_.n_probes);
    double peak = 0;
    solver_.solve_each(adjoints.size(), true, accuracy, load,
                       [&](std::size_t probe, Vector adjoint) {
                         peak = std::max(peak, max_magnitude(adjoint));
                         adjoints[probe] = std::move(adjoint);
                       });
    return [adjoints = std::move(adjoints), peak, last,
            ranks = comm()](const Footprint& footprint) {
      OutputValues values{DenseMatrix(0, last + 1),
                          DenseMatrix::Zero(static_cast<Index>(adjoints.size()), last + 1), peak};
      for (Index probe = 0; probe < values.probes.rows(); ++probe)
        for (int lag = 0; lag <= last; ++lag)
          for (const auto& [node, share] : footprint)
            values.probes(probe, lag) += share * adjoints[probe].step(last - lag)[node];
      ranks.sum_in_place(values.probes.data(), values.probes.size());
      return values;
    };
  }

  double bytes_of_transposed() const override {
    return sizeof(double) * static_cast<double>(outputs_.n_probes) * op_.steps *
           op_.layout()->n_local();
  }

 private:
  /// The desired values of the sensors stand at the end of the problem's list.
  void add_readings(const PlacedSensors& sensors) {
    probes_ = sensors.matrix();
    outputs_.n_probes = probes_->rows()->n_global();
    std::size_t entry = problem_.desired_state.n_owned() - sensors.readings().size();
    for (const TimedReading& reading : sensors.readings())
      outputs_.readings.push_back({static_cast<int>(probes_->rows()->first_owned() + reading.row),
                                   reading.step, reading.share,
                                   std::sqrt(op_.step_length * reading.weight),
                                   problem_.desired_state[entry++]});
    outputs_.readings = all_gather(comm(), outputs_.readings);
  }

  void add_field() {
    const Vector sizes =
        outputs_.tracks_field() ? op_.observed_mass->row_sums() : Vector(op_.layout(), 1);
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
  Problem problem_;
  const Operators& op_;
  Multigrid multigrid_;
  ResponseSolver solver_;
  Outputs outputs_;
  /// By row of the field
  std::vector<LocalIndex> nodes_;
  std::optional<GeneralMatrix> probes_;
};

}  // namespace

std::unique_ptr<LinearModel> StencilModel::linearized() const {
  return std::make_unique<StencilLinearModel>(settings_, mesh_, problem_, solver_.multigrid);
}

}  // namespace spoc
