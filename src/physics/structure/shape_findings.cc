#include "spoc/physics/structure/shape_findings.h"

#include <cmath>

#include "spoc/base/all_to_all.h"
#include "spoc/physics/findings/goodness_of_fit.h"
#include "spoc/physics/structure/stresses.h"

namespace spoc {
namespace {

using Eigen::Index;

/// The largest value at the nodes. Ties go to the later step and the greater place, so that the
/// ranks have no say.
class Largest {
 public:
  void note(const MeshLevel& mesh, int step, const double* values) {
    for (LocalIndex i = 0; i < mesh.nodes->n_owned(); ++i)
      if (values[i] >= own_.value) own_ = std::max(own_, {values[i], step, mesh.points[i]});
  }

  Observed::Extreme over_ranks(const Communicator& comm, const TimeSettings& time) const {
    const std::vector<Found> all = all_gather(comm, std::vector{own_});
    const Found& found = *std::max_element(all.begin(), all.end());
    return {found.value, found.place,
            time.is_steady() ? std::nullopt : std::optional(time.time_of(found.step))};
  }

 private:
  struct Found {
    double value = 0;
    int step = 0;
    Point place{};
    bool operator<(const Found& other) const {
      return std::tie(value, step, place) < std::tie(other.value, other.step, other.place);
    }
  };
  Found own_;
};

/// Makes the steps of `values` one step of as many fields, from `first` on.
void copy_to_fields(const Vector& values, int step, std::size_t first, Description& said) {
  for (int c = 0; c < values.steps(); ++c)
    std::copy_n(values.step(c), values.n_owned(), said.fields[first + c].second.step(step));
}

/// The field's errors, as one number for each site and step: the error itself, or the length of
/// its components.
DenseMatrix errors_by_site(const ObservedShape& field, const OutputMap::Errors& errors) {
  const auto own = errors.field.bottomRows(field.n_rows());
  if (field.n_components() == 1) return own;
  DenseMatrix squares = DenseMatrix::Zero(field.n_sites(), own.cols());
  for (Index c = 0; c < field.n_components(); ++c)
    squares += own.middleRows(c * field.n_sites(), field.n_sites()).cwiseAbs2();
  return squares.cwiseSqrt();
}

/// Adds the field of that name: the mean over each node's sites. `by_step` gets the root mean
/// squares.
Misfit add_shape_misfit(const char* name, const ProblemSettings& settings, const ElasticBody& body,
                        const ShapeOutputs& seen, const OutputMap::Errors& errors,
                        std::vector<double>& by_step, Description& said) {
  const ObservedShape& field = *seen.gauges().field;
  const std::shared_ptr<const Layout>& nodes = body.mesh().level().nodes;
  const DenseMatrix by_site = errors_by_site(field, errors);
  const auto steps = static_cast<int>(by_site.cols());
  Misfit misfit{0, nodes->comm().max(by_site.lpNorm<Eigen::Infinity>())};
  int n_observed = 0;
  by_step.assign(steps, std::nan(""));
  for (int step = 0; step < steps; ++step) {
    if (settings.observed_share(step) == 0) continue;
    const double squares =
        nodes->comm().sum(errors.field.col(step).dot(seen.weighted(errors.field.col(step))));
    by_step[step] = std::sqrt(std::abs(squares) / field.size());
    misfit.rms += square(by_step[step]);
    ++n_observed;
  }
  misfit.rms = std::sqrt(misfit.rms / n_observed);

  Vector sums(nodes, steps);
  Vector counts(nodes, 1);
  for (Index k = 0; k < field.n_sites(); ++k) {
    ++counts[field.sites()[k].node];
    for (int step = 0; step < steps; ++step)
      sums.step(step)[field.sites()[k].node] += by_site(k, step);
  }
  sums.add_ghosts_to_owners();
  counts.add_ghosts_to_owners();
  for_each_entry(sums, [&](std::size_t k, std::size_t i) { sums[k] = ratio(sums[k], counts[i]); });
  said.fields.emplace_back(name, body.mesh().at_finest(sums));
  return misfit;
}

// Kelvins and metres have no common mean, so it is that of the sensors which the objective is
// about.
std::optional<Misfit> misfit_at_sensors(const ProblemSettings& settings, const ShapeOutputs& seen,
                                        const DenseVector& misfits) {
  const std::size_t n_of_state = seen.of_state().outputs().readings.size();
  const bool is_of_shape =
      settings.has_shape_sensors() && (settings.is_about_shape() || n_of_state == 0);
  const double factor =
      is_of_shape ? seen.gauges().displacement_factor : seen.gauges().state_factor;
  std::vector<double> errors;
  for (std::size_t k = 0; k < seen.outputs().readings.size(); ++k)
    if ((k >= n_of_state) == is_of_shape && seen.outputs().readings[k].scale > 0)
      errors.push_back(misfits[static_cast<Index>(k)] / factor);
  return misfit_of(errors);
}

}  // namespace

void describe_deformation(const ElasticBody& body, const Deformation& deformed,
                          const TimeSettings& time, Description& said) {
  const QuadraticMesh& mesh = body.mesh();
  const MeshLevel& level = mesh.level();
  const int dimension = level.dimension();
  const std::size_t first = said.fields.size();
  const Vector zeros = mesh.at_finest(Vector::zeros_like(deformed.warming));
  said.fields.insert(said.fields.end(), 3, {"displacement", zeros});
  said.fields.insert(said.fields.end(), 6, {"stress_tensor", zeros});
  said.fields.emplace_back("stress", zeros);

  Largest displacement;
  Largest stress;
  for_each_stress(body, deformed, [&](int step, const Vector& stresses) {
    Vector components(level.nodes, dimension);
    std::vector<double> lengths(level.nodes->n_owned());
    for (LocalIndex i = 0; i < components.n_owned(); ++i)
      for (int d = 0; d < dimension; ++d) {
        components.step(d)[i] = deformed.displacement.step(step)[dimension * i + d];
        lengths[i] = std::hypot(lengths[i], components.step(d)[i]);
      }
    displacement.note(level, step, lengths.data());
    stress.note(level, step, stresses.step(6));
    copy_to_fields(mesh.at_finest(components), step, first, said);
    copy_to_fields(mesh.at_finest(stresses), step, first + 3, said);
  });
  if (constexpr double telling_share = 1e-4; body.rounding() > telling_share)
    said.remarks.warn(fmt::format(
        "the part is so slender that rounding may change its displacement by about {:.0e} of it",
        body.rounding()));
  const Communicator& comm = level.nodes->comm();
  said.findings.distortion = {displacement.over_ranks(comm, time), stress.over_ranks(comm, time),
                              body.stiffness().rows()->n_global(), body.iterations()};
}

void describe_shape_errors(const ProblemSettings& settings, const ElasticBody& body,
                           const ShapeOutputs& seen, const OutputValues& values, int n_fitted,
                           Description& said) {
  Findings& findings = said.findings;
  const OutputMap::Errors errors = seen.errors_of(values);
  if (settings.tracks_worst_point()) findings.peak = errors.tracking_term;
  if (settings.tracks_shape()) {
    findings.distortion->tracked = settings.structure.observed.name();
    findings.field_misfit =
        add_shape_misfit("shape_error", settings, body, seen, errors, said.courses.misfits, said);
  }
  findings.sensor_misfit = misfit_at_sensors(settings, seen, errors.misfits);
  if (!settings.has_shape_sensors()) return;
  if (!settings.has_target() && settings.is_about_shape())
    findings.distortion->tracked = "displacement";
  said.courses.readings.resize(settings.sensors.size());
  const std::vector<double> readings = seen.readings_of(values);
  for (std::size_t k = 0; k < readings.size(); ++k)
    said.courses.readings[seen.gauges().probes->readings[k].table_row] = readings[k];
  if (settings.sensors_have_sigma && !settings.has_joint_tracking())
    findings.chi_square = chi_square_of(settings.sensors, said.courses.readings, n_fitted);
}

void describe_free_shape(const ProblemSettings& settings, const ElasticBody& body,
                         const ShapeOutputs& seen, const OutputValues& values, Description& said) {
  said.findings.distortion->free_misfit =
      add_shape_misfit("shape_error_without_control", settings, body, seen, seen.errors_of(values),
                       said.courses.free_misfits, said);
}

}  // namespace spoc
