#include "spoc/physics/structure/structure.h"

#include "spoc/base/watchdog.h"
#include "spoc/physics/matrices/field_values.h"
#include "spoc/physics/structure/mechanical_loads.h"

namespace spoc {

Structure::Structure(std::shared_ptr<ElasticBody> body, const ProblemSettings& settings,
                     const MeshLabels& labels)
    : body_(std::move(body)),
      reference_(interpolate(settings.structure.reference_state, body_->mesh().level(), {})) {
  std::vector<double> times(settings.time.n_vectors());
  for (std::size_t step = 0; step < times.size(); ++step)
    times[step] = settings.time.time_of(static_cast<int>(step));
  forces_ = mechanical_forces(settings.structure, labels.boundaries, *body_, times);
  if (settings.has_shape_sensors() && !settings.time.is_steady())
    initial_forces_ = mechanical_forces(settings.structure, labels.boundaries, *body_, {0});
  if (settings.observes_shape() && gauges_.emplace(settings, labels, *body_).probes)
    remarks.notes = gauges_->probes->notes;

  if (const std::string cells = body_->solids().cells_without(&Solid::expansion); !cells.empty())
    remarks.warn("Structure/Expansion is missing for " + cells +
                 ", so the state causes no strain there");
  if (std::any_of(labels.contacts.begin(), labels.contacts.end(),
                  [](const ContactPair& pair) { return !pair.is_bonded; }))
    remarks.note("the structure takes faces in contact as bonded: they neither slide nor part");
  if (const GlobalIndex n_free = body_->free_motions().count();
      n_free > 0 && !settings.structure.supports.empty())
    remarks.note(fmt::format("the supports leave {} rigid motion{} free, which {} taken off",
                             n_free, n_free == 1 ? "" : "s", n_free == 1 ? "is" : "are"));
}

Vector Structure::warming_of(const Vector& state, double offset) const {
  const Vector values = body_->mesh().from_finest(state);
  return make_vector(
      values, [&](std::size_t k, std::size_t i) { return values[k] + (offset - reference_[i]); });
}

Vector Structure::forces_of(const Vector& warming, const Vector& mechanical) const {
  Vector forces = body_->expansion() * warming;
  for (int step = 0; !mechanical.empty() && step < forces.steps(); ++step)
    for (LocalIndex k = 0; k < forces.n_owned(); ++k)
      forces.step(step)[k] += mechanical.step(step)[k];
  return forces;
}

std::shared_ptr<const Deformation> Structure::deformed(const Vector& state, double offset,
                                                       double accuracy) const {
  Vector warming = warming_of(state, offset);
  if (last_ != nullptr && last_->accuracy <= accuracy &&
      max_magnitude(difference(warming, last_->warming)) == 0)
    return last_;
  last_ = nullptr;
  Vector displacement = forces_of(warming, forces_);
  const double error = body_->solve(displacement, accuracy);
  return last_ = std::make_shared<Deformation>(
             Deformation{std::move(warming), std::move(displacement), accuracy, error});
}

Vector Structure::solved(Vector forces, double accuracy) const {
  constexpr double usable_error = 1e-4;
  const double error = body_->solve(forces, accuracy);
  Watchdog::check("the displacement", 1);
  if (!(error <= usable_error)) throw RunError(inaccurate_displacement);
  return forces;
}

Vector Structure::initial_displacement(const Vector& initial_state, double accuracy) const {
  return solved(forces_of(warming_of(initial_state, 0), initial_forces_), accuracy);
}

Vector Structure::response_to(const Vector& change, double accuracy) const {
  return solved(body_->expansion() * body_->mesh().from_finest(change), accuracy);
}

Vector Structure::pull_of(Vector forces, double accuracy) const {
  return body_->mesh().rows_to_finest(
      body_->expansion().transposed_times(solved(std::move(forces), accuracy)));
}

}  // namespace spoc
