#include "spoc/physics/outputs/state_outputs.h"

#include "spoc/algebra/operators/time_scheme.h"
#include "spoc/base/all_to_all.h"
#include "spoc/physics/matrices/sensors.h"

namespace spoc {

using Eigen::Index;

namespace {

Outputs::Measure measure_of(Tracking tracking) {
  return tracking == Tracking::peak      ? Outputs::Measure::peak
         : tracking == Tracking::highest ? Outputs::Measure::highest
                                         : Outputs::Measure::squares;
}

/// The state at the end of a whole step, counted from 0, times a factor.
void add_end_state(const TimeSettings& time, int whole_step, double factor, StepMix& mix) {
  if (whole_step < 0 && time.is_periodic()) whole_step = time.steps - 1;
  if (whole_step < 0 || !time.has_two_stages) return mix.push_back({whole_step, factor});
  for (const int stage : {0, 1})
    mix.push_back({2 * whole_step + stage, factor * two_stages::end_weights[stage]});
}

}  // namespace

DenseVector ignored_functions(Ignored ignored, const Point& place, int dimension) {
  DenseVector all = DenseVector::Ones(dimension + 2);
  for (int d = 0; d < dimension; ++d) all[1 + d] = place[d];
  all[dimension + 1] = all.segment(1, dimension).squaredNorm();
  return all.head(ignored == Ignored::offset ? 1 : dimension + (ignored == Ignored::tilt ? 1 : 2));
}

StateOutputs::StateOutputs(const ProblemSettings& settings, const MeshLevel& mesh,
                           const DiscreteProblem& problem, const DataAccount& account)
    : level_(problem.level), op_(level_->operators) {
  outputs_.steps = op_.steps;
  outputs_.is_periodic = op_.is_periodic;
  outputs_.offset = problem.state_offset;
  outputs_.measure = measure_of(settings.tracking);
  outputs_.total_weight =
      op_.tracking_density * op_.steps * op_.step_length * total_of(op_.weights);
  outputs_.has_sigma = settings.sensors_have_sigma;
  for (int step = 0; settings.tracks_field() && step < op_.steps; ++step)
    outputs_.step_weights.push_back(op_.step_length * settings.observed_share(step));
  if (settings.observes_end_of_stages())
    add_end_state(settings.time, settings.time.steps - 1, 1, outputs_.end_state);
  const std::vector<Point> sensor_places =
      settings.has_sensors() ? add_readings(PlacedSensors(settings, mesh), problem)
                             : std::vector<Point>();
  choose_rows(problem, account, settings.has_rate_limit());
  if (outputs_.tracks_field()) add_target(problem);
  if (settings.has_rate_limit()) add_changes(settings, account.initial_state);
  if (settings.ignored != Ignored::none && !settings.is_about_shape())
    add_modes(settings.ignored, mesh, sensor_places);
  make_measure(op_.comm());
}

// The desired values of the sensors stand at the end of the problem's list.
std::vector<Point> StateOutputs::add_readings(const PlacedSensors& sensors,
                                              const DiscreteProblem& problem) {
  const Communicator& comm = op_.comm();
  const Layout& probes = *sensors.matrix().rows();
  outputs_.n_probes = probes.n_global();
  const std::vector<std::int64_t> offsets = comm.offsets(op_.layout()->n_owned());
  std::vector<Entries> outgoing(comm.size());
  sensors.matrix().for_each([&](LocalIndex row, GlobalIndex node, double weight) {
    outgoing[owner_of(node, offsets)].push_back({probes.first_owned() + row, node, weight});
  });
  for (const Entry& entry : all_to_all(comm, outgoing))
    probe_shares_.push_back({entry.row, op_.layout()->local_index(entry.column), entry.value});

  std::size_t entry = problem.desired_state.n_owned() - sensors.readings().size();
  std::vector<Point> places;
  for (const TimedReading& reading : sensors.readings()) {
    outputs_.readings.push_back({static_cast<int>(probes.first_owned() + reading.row), reading.step,
                                 reading.share, std::sqrt(op_.step_length * reading.weight),
                                 problem.desired_state[entry++],
                                 static_cast<Index>(sensors.table_row_of(places.size()))});
    places.push_back(sensors.place_of(places.size()));
  }
  outputs_.readings = all_gather(comm, outputs_.readings);
  return all_gather(comm, places);
}

void StateOutputs::choose_rows(const DiscreteProblem& problem, const DataAccount& account,
                               bool has_rate_limit) {
  const Box* const bounds = problem.state_terms ? &problem.state_terms->bounds : nullptr;
  for (LocalIndex i = 0; i < op_.layout()->n_owned(); ++i) {
    const bool is_observed = outputs_.tracks_field() && op_.observed_weights[i] > 0;
    const bool is_limited = has_rate_limit && account.is_limited[i];
    bool is_output = is_observed || is_limited;
    for (int step = 0; bounds != nullptr && step < op_.steps; ++step)
      is_output = is_output || std::isfinite(bounds->lower.step(step)[i]) ||
                  std::isfinite(bounds->upper.step(step)[i]);
    if (!is_output) continue;
    entries_.push_back(i);
    outputs_.is_observed.push_back(is_observed);
    outputs_.is_limited.push_back(is_limited);
  }
  outputs_.n_field_rows = static_cast<Index>(entries_.size());
  outputs_.has_bounds = bounds != nullptr;
  if (!outputs_.has_bounds) return;
  outputs_.lower = field_of(bounds->lower);
  outputs_.upper = field_of(bounds->upper);
}

// Beside sensors, the field's desired values stand step after step in the problem's list.
void StateOutputs::add_target(const DiscreteProblem& problem) {
  const Vector& desired = problem.desired_state;
  outputs_.target.resize(outputs_.n_field_rows, op_.steps);
  for (int step = 0; step < op_.steps; ++step) {
    const std::size_t first = outputs_.n_probes > 0
                                  ? static_cast<std::size_t>(step) * op_.layout()->n_owned()
                                  : desired.offset(step);
    for (Index row = 0; row < outputs_.n_field_rows; ++row)
      outputs_.target(row, step) = desired[first + entries_[row]];
  }
}

void StateOutputs::add_changes(const ProblemSettings& settings, const Vector& initial) {
  const TimeSettings& time = settings.time;
  outputs_.largest_change = settings.state_rate_limit * time.end_time / time.steps;
  for (int step = 0; step < time.steps; ++step) {
    StepMix& change = outputs_.changes.emplace_back();
    add_end_state(time, step, 1, change);
    add_end_state(time, step - 1, -1, change);
  }
  if (!initial.empty()) outputs_.initial = field_of(initial).array() - outputs_.offset;
}

// Coordinates are taken from the middle of what is observed, and over its size.
void StateOutputs::add_modes(Ignored ignored, const MeshLevel& mesh,
                             const std::vector<Point>& sensor_places) {
  Extent extent;
  for (const Point& place : sensor_places) extent.include(place);
  for (std::size_t row = 0; row < entries_.size(); ++row)
    if (outputs_.is_observed[row]) extent.include(mesh.points[entries_[row]]);
  extent = extent.over_ranks(op_.comm());
  const auto modes_at = [&](const Point& place) {
    return ignored_functions(ignored, extent.scaled(place), mesh.dimension());
  };
  const Index count = modes_at({}).size();
  outputs_.field_modes = DenseMatrix::Zero(outputs_.n_field_rows, count);
  for (Index row = 0; row < outputs_.n_field_rows; ++row)
    if (outputs_.is_observed[row])
      outputs_.field_modes.row(row) = modes_at(mesh.points[entries_[row]]);
  outputs_.reading_modes.resize(static_cast<Index>(sensor_places.size()), count);
  for (Index k = 0; k < outputs_.reading_modes.rows(); ++k)
    outputs_.reading_modes.row(k) = outputs_.readings[k].scale * modes_at(sensor_places[k]);
}

DenseMatrix StateOutputs::field_of(const Vector& v) const {
  DenseMatrix field(static_cast<Index>(entries_.size()), v.steps());
  for (int step = 0; step < v.steps(); ++step)
    for (Index row = 0; row < field.rows(); ++row) field(row, step) = v.step(step)[entries_[row]];
  return field;
}

DenseVector StateOutputs::weighted(const Eigen::Ref<const DenseVector>& field) const {
  return field_of(*op_.observed_mass * by_node(field));
}

void StateOutputs::for_each_weight(const WeightVisitor& visit) const {
  op_.observed_mass->for_each([&](LocalIndex i, GlobalIndex column, double value) {
    if (value != 0) visit(i, op_.layout()->local_index(column), value);
  });
}

OutputValues StateOutputs::values_of(const Vector& state) const {
  OutputValues values{field_of(state), DenseMatrix::Zero(outputs_.n_probes, op_.steps),
                      max_magnitude(state)};
  for (int step = 0; step < op_.steps; ++step)
    for (const ProbeShare& share : probe_shares_)
      values.probes(share.probe, step) += share.weight * state.step(step)[share.entry];
  op_.comm().sum_in_place(values.probes.data(), values.probes.size());
  return values;
}

void StateOutputs::read_step(const double* state, OutputValues& values) const {
  const Eigen::Map<const DenseVector> own(state, op_.layout()->n_owned());
  values.field = own(entries_);
  values.probes.setZero(outputs_.n_probes, 1);
  for (const ProbeShare& share : probe_shares_)
    values.probes(share.probe) += share.weight * state[share.entry];
  values.peak = own.lpNorm<Eigen::Infinity>();
}

Vector StateOutputs::by_node(const DenseMatrix& field) const {
  Vector whole(op_.layout(), static_cast<int>(field.cols()));
  for (int step = 0; step < whole.steps(); ++step)
    for (Index row = 0; row < field.rows(); ++row)
      whole.step(step)[entries_[row]] = field(row, step);
  return whole;
}

double StateOutputs::excess_change(const Vector& state) const {
  double largest = 0;
  for (const StepMix& mix : outputs_.changes)
    for (Index row = 0; row < outputs_.n_field_rows; ++row) {
      double change = 0;
      for (const auto& [step, share] : mix)
        change += share * (step < 0 ? outputs_.initial[row] : state.step(step)[entries_[row]]);
      if (outputs_.is_limited[row])
        largest = std::max(largest, std::abs(change) - outputs_.largest_change);
    }
  return op_.comm().max(largest);
}

}  // namespace spoc
