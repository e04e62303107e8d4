#include "spoc/physics/structure/shape_outputs.h"

#include <cmath>

#include "spoc/algebra/elastic/rigid_body_cycle.h"
#include "spoc/base/all_to_all.h"
#include "spoc/physics/structure/shape_follower.h"

namespace spoc {
namespace {

using Eigen::Index;

void add_rows(Index count, double value, DenseMatrix& matrix) {
  matrix.conservativeResize(matrix.rows() + count, Eigen::NoChange);
  matrix.bottomRows(count).setConstant(value);
}

/// What Objective/Ignore takes off a component of a quantity, along a direction. For a slope, that
/// is the gradient of what it takes off a normal displacement; for the displacement, a rigid
/// motion.
DenseVector ignored_shapes(const ProblemSettings& settings, const Point& place,
                           const Eigen::Vector3d& direction) {
  const int dimension = settings.mesh.dimension;
  const Ignored ignored = settings.ignored;
  const Quantity::Kind kind = settings.structure.observed.kind;
  if (kind == Quantity::Kind::slope) {
    DenseVector slopes(dimension + 1);
    slopes << direction.head(dimension), direction.dot(Eigen::Vector3d(place.data()));
    return slopes.head(ignored == Ignored::focus ? dimension + 1 : dimension);
  }
  if (kind != Quantity::Kind::displacement) return ignored_functions(ignored, place, dimension);
  if (settings.mesh.is_axisymmetric) return direction.segment(1, 1);
  const DenseVector motions =
      rigid_motions_at(place, dimension).transpose().lazyProduct(direction.head(dimension));
  return motions.head(ignored == Ignored::offset ? dimension : motions.size());
}

}  // namespace

ShapeOutputs::ShapeOutputs(const ProblemSettings& settings, const MeshLevel& mesh,
                           const DiscreteProblem& problem, const DataAccount& account,
                           std::shared_ptr<const Structure> structure, double accuracy)
    : settings_(settings),
      nodes_(problem.operators().layout()),
      structure_(std::move(structure)),
      gauges_(structure_->gauges()),
      accuracy_(accuracy),
      state_(settings, mesh, problem, account) {
  take_state_outputs();
  if (gauges_.field) add_field();
  if (gauges_.probes) add_readings(account.initial_state);
  if (settings.ignored != Ignored::none && settings.is_about_shape()) add_modes();
  make_measure(nodes_->comm());
}

// If the state's field is tracked, its factor is 1.
void ShapeOutputs::take_state_outputs() {
  const double factor = gauges_.state_factor;
  outputs_ = state_.outputs();
  entries_ = state_.entries();
  probe_shares_ = state_.probe_shares();
  outputs_.state_factor = factor;
  outputs_.offset *= factor;
  outputs_.lower *= factor;
  outputs_.upper *= factor;
  outputs_.largest_change *= factor;
  outputs_.initial *= factor;
  if (!outputs_.tracks_field()) outputs_.total_weight = 0;
  for (Outputs::Reading& reading : outputs_.readings) {
    reading.scale /= factor;
    reading.target *= factor;
    reading.unit = factor;
    outputs_.total_weight += outputs_.tracks_field() ? 0 : square(reading.scale);
  }
}

void ShapeOutputs::add_field() {
  const ObservedShape& field = *gauges_.field;
  const Index count = field.n_rows();
  for (LocalIndex row = 0; row < count; ++row) entries_.push_back(nodes_->n_local() + row);
  outputs_.n_field_rows += count;
  outputs_.is_observed.resize(outputs_.n_field_rows, true);
  outputs_.is_limited.resize(outputs_.n_field_rows, false);
  outputs_.target.setZero(outputs_.n_field_rows, outputs_.steps);
  outputs_.target.bottomRows(count) = field.target();
  for (int step = 0; step < outputs_.steps; ++step) {
    outputs_.step_weights.push_back(settings_.time.step_length() * settings_.observed_share(step));
    outputs_.total_weight += outputs_.step_weights.back() * field.size();
  }
  if (outputs_.has_bounds) {
    add_rows(count, -HUGE_VAL, outputs_.lower);
    add_rows(count, HUGE_VAL, outputs_.upper);
  }
  if (!outputs_.changes.empty() && !outputs_.is_periodic)
    outputs_.initial.conservativeResizeLike(DenseVector::Zero(outputs_.n_field_rows));
}

void ShapeOutputs::add_readings(const Vector& initial_state) {
  const ShapeProbes& probes = *gauges_.probes;
  const Layout& layout = *probes.layout;
  const double factor = gauges_.displacement_factor;
  const auto first_own = static_cast<LocalIndex>(gauges_.n_field_rows());
  std::vector<double> initial(layout.n_global());
  if (!initial_state.empty() &&
      std::any_of(probes.readings.begin(), probes.readings.end(),
                  [](const ShapeProbes::Reading& r) { return r.step == 0 && r.share != 1; })) {
    const Vector values =
        *gauges_.matrix * structure_->initial_displacement(initial_state, accuracy_);
    initial = all_gather(
        layout.comm(), std::vector(values.step(0) + first_own, values.step(0) + values.n_owned()));
  }

  for (LocalIndex k = 0; k < layout.n_owned(); ++k)
    probe_shares_.push_back(
        {outputs_.n_probes + layout.first_owned() + k, nodes_->n_local() + first_own + k, 1});
  for (const ShapeProbes::Reading& reading : probes.readings) {
    initial_parts_.push_back(reading.step == 0 ? (1 - reading.share) * initial[reading.probe] : 0);
    const double value = settings_.sensors[reading.table_row].value.value_or(0);
    outputs_.readings.push_back({static_cast<int>(outputs_.n_probes + reading.probe), reading.step,
                                 reading.share, reading.scale / factor,
                                 factor * value - initial_parts_.back(),
                                 static_cast<Index>(reading.table_row), factor});
    outputs_.total_weight += square(outputs_.readings.back().scale);
  }
  outputs_.n_probes += layout.n_global();
  if (outputs_.has_modes())
    add_rows(static_cast<Index>(probes.readings.size()), 0, outputs_.reading_modes);
}

// A sensor has them if it reads Objective/Field or a component of it, or if that is the state.
void ShapeOutputs::add_modes() {
  const std::vector<ShapeProbes::Reading> none;
  const std::vector<ShapeProbes::Reading>& readings =
      gauges_.probes ? gauges_.probes->readings : none;
  Extent extent;
  for (const ShapeProbes::Reading& reading : readings)
    extent.include(settings_.sensors[reading.table_row].place);
  for (Index k = 0; gauges_.field && k < gauges_.field->n_sites(); ++k)
    extent.include(gauges_.field->sites()[k].place);
  extent = extent.over_ranks(nodes_->comm());

  const Index count = ignored_shapes(settings_, {}, Eigen::Vector3d::Zero()).size();
  outputs_.field_modes.setZero(outputs_.n_field_rows, count);
  for (Index row = 0; row < gauges_.n_field_rows(); ++row) {
    const ObservedShape& field = *gauges_.field;
    outputs_.field_modes.row(state_.outputs().n_field_rows + row) =
        ignored_shapes(settings_, extent.scaled(field.sites()[row % field.n_sites()].place),
                       field.direction_of(row));
  }
  outputs_.reading_modes.setZero(static_cast<Index>(outputs_.readings.size()), count);
  auto row = static_cast<Index>(state_.outputs().readings.size());
  const Quantity& observed = settings_.structure.observed;
  for (const ShapeProbes::Reading& reading : readings) {
    const SensorReading& sensor = settings_.sensors[reading.table_row];
    if (sensor.quantity == observed || !observed.is_of_shape() ||
        observed.kind == Quantity::Kind::displacement)
      outputs_.reading_modes.row(row) =
          reading.scale * ignored_shapes(settings_, extent.scaled(sensor.place),
                                         Eigen::Vector3d(reading.direction.data()));
    ++row;
  }
}

std::shared_ptr<const Follower> ShapeOutputs::follower() const {
  return make_shape_follower(structure_, nodes_);
}

DenseVector ShapeOutputs::weighted(const Eigen::Ref<const DenseVector>& field) const {
  if (!gauges_.field) return state_.weighted(field);
  const Index n_sites = gauges_.field->n_sites();
  DenseVector product = DenseVector::Zero(field.size());
  for (Index first = state_.outputs().n_field_rows; first < field.size(); first += n_sites)
    product.segment(first, n_sites) = gauges_.field->mass() * field.segment(first, n_sites);
  return product;
}

void ShapeOutputs::for_each_weight(const WeightVisitor& visit) const {
  if (!gauges_.field) return state_.for_each_weight(visit);
  const Eigen::SparseMatrix<double>& mass = gauges_.field->mass();
  for (LocalIndex row = 0; row < gauges_.n_field_rows(); ++row) {
    const auto site = static_cast<LocalIndex>(row % mass.cols());
    const LocalIndex first = nodes_->n_local() + row - site;
    for (Eigen::SparseMatrix<double>::InnerIterator entry(mass, site); entry; ++entry)
      visit(first + site, first + entry.index(), entry.value());
  }
}

OutputValues ShapeOutputs::read_step(const double* state, const double* of_gauges) const {
  const auto value_of = [&, n_nodes = nodes_->n_local()](LocalIndex entry) {
    return entry < n_nodes ? gauges_.state_factor * state[entry] : of_gauges[entry - n_nodes];
  };
  OutputValues values{DenseMatrix(outputs_.n_field_rows, 1),
                      DenseMatrix::Zero(outputs_.n_probes, 1)};
  for (Index row = 0; row < outputs_.n_field_rows; ++row)
    values.field(row) = value_of(entries_[row]);
  for (const ProbeShare& share : probe_shares_)
    values.probes(share.probe) += share.weight * value_of(share.entry);
  // Where the state is not seen itself, its error counts only through the displacement.
  if (state_.outputs().has_limits() || state_.outputs().tracks_field() ||
      state_.outputs().n_probes > 0)
    values.peak = gauges_.state_factor *
                  Eigen::Map<const DenseVector>(state, nodes_->n_owned()).lpNorm<Eigen::Infinity>();
  return values;
}

OutputValues ShapeOutputs::values_of(const Vector& state, double accuracy) const {
  const std::shared_ptr<const Deformation> deformed =
      structure_->deformed(state, state_.outputs().offset, accuracy);
  const Vector of_gauges = *gauges_.matrix * deformed->displacement;
  OutputValues values{DenseMatrix(outputs_.n_field_rows, outputs_.steps),
                      DenseMatrix(outputs_.n_probes, outputs_.steps),
                      gauges_.displacement_factor * max_magnitude(deformed->displacement)};
  for (int step = 0; step < outputs_.steps; ++step) {
    const OutputValues own = read_step(state.step(step), of_gauges.step(step));
    values.field.col(step) = own.field;
    values.probes.col(step) = own.probes;
    values.peak = std::max(values.peak, own.peak);
  }
  nodes_->comm().sum_in_place(values.probes.data(), values.probes.size());
  values.peak = nodes_->comm().max(values.peak);
  return values;
}

std::vector<double> ShapeOutputs::readings_of(const OutputValues& values) const {
  std::vector<double> found = initial_parts_;
  for (std::size_t k = 0; k < found.size(); ++k) {
    const Outputs::Reading& reading = outputs_.readings[state_.outputs().readings.size() + k];
    for (const auto& [step, share] : outputs_.mix_of(reading))
      found[k] += share * values.probes(reading.probe, step);
    found[k] /= gauges_.displacement_factor;
  }
  return found;
}

}  // namespace spoc
