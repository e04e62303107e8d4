#include "spoc/physics/stencils/coefficients.h"

#include <algorithm>

namespace spoc {

Sample Sample::of(const LocalForm& form) {
  const Tensor& k = form.diffusion;
  return {{k[0][0], k[1][1], k[2][2], k[1][2], k[0][2], k[0][1], form.reaction, form.capacity, 1,
           form.wind[0], form.wind[1], form.wind[2]}};
}

Coefficients::Coefficients(const AssemblySetting& setting, const MeshHierarchy& meshes,
                           std::size_t finest, double time)
    : observed_(setting.observed),
      meshes_(meshes),
      time_(time),
      level_(finest),
      n_means_(meshes.finest().reference.is_simplex ? 1 : meshes.finest().n_corners()),
      media_(setting.media),
      has_capacity_(setting.has_capacity) {
  for (const Terms& medium : media_)
    samples_.is_tensor = samples_.is_tensor || medium.has(Term::anisotropy);
  for (const Terms& medium : media_)
    uniform_samples_.push_back(
        medium.varies_in_space(parts()) ? std::nullopt : std::optional(evaluated(medium, {})));
  find_varying(meshes.finest().dimension(), !setting.problem.equation.materials.empty());
  if (uniform_samples_[0]) samples_.centre = *uniform_samples_[0];
  samples_.points.fill(samples_.centre);
  enter_level();
}

// A component that is the same in all cells keeps its value on the coarser levels.
void Coefficients::find_varying(int dimension, bool has_materials) {
  const auto add_if_varying = [&](Term::Part part, int first, int count) {
    const bool varies = has_materials || media_[0].varies_in_space(part);
    for (int k = 0; varies && k < count; ++k) varying_.push_back(first + k);
  };
  const bool has_wind =
      std::any_of(media_.begin(), media_.end(), [](const Terms& m) { return m.has(Term::wind); });
  add_if_varying(Term::diffusion, Sample::diffusion, samples_.is_tensor ? 6 : 1);
  add_if_varying(Term::reaction, Sample::reaction, 1);
  add_if_varying(Term::capacity, Sample::capacity, has_capacity_ ? 1 : 0);
  add_if_varying(Term::wind, Sample::wind, has_wind ? dimension : 0);
  if (!observed_.is_everywhere()) varying_.push_back(Sample::observed);
}

void Coefficients::enter_level() {
  if (level_ > 0 && !varying_.empty())
    coarser_means_ =
        Vector(meshes_.levels[level_].parents.layout, static_cast<int>(varying_.size()) * n_means_);
}

Sample Coefficients::evaluated(const Terms& medium, const Point& place) const {
  LocalForm form = medium.form_at({place, time_}, parts());
  if (!has_capacity_) form.capacity = 1;
  return Sample::of(form);
}

void Coefficients::evaluate(LocalIndex cell, const Quadrature& quadrature) {
  const int tag = meshes_.levels[level_].mesh.cell_tags[cell];
  const Terms& medium = media_[tag];
  const std::optional<Sample>& uniform = uniform_samples_[tag];
  const Point& centre = quadrature.centre().place;
  const double observed = observed_.contains(centre, tag) ? 1 : 0;
  for (int q = 0; q < n_points_; ++q) {
    samples_.points[q] = uniform ? *uniform : evaluated(medium, quadrature.points()[q].place);
    samples_.points[q].values[Sample::observed] = observed;
  }
  // Only SUPG reads the centre, where an expression need not be finite otherwise.
  samples_.centre = samples_.points[0];
  if (uniform || !medium.has(Term::wind)) return;
  LocalForm form = medium.form_at({centre, time_}, Term::diffusion | Term::wind);
  form.reaction = samples_.centre[Sample::reaction];
  form.capacity = samples_.centre[Sample::capacity];
  samples_.centre = Sample::of(form);
  samples_.centre.values[Sample::observed] = observed;
}

void Coefficients::look_up(std::size_t index, LocalIndex cell) {
  double sum = 0;
  for (int q = 0; q < n_points_; ++q)
    sum += samples_.points[q].values[varying_[index]] =
        means_.step(static_cast<int>(index) * n_means_ + q % n_means_)[cell];
  samples_.centre.values[varying_[index]] = sum / n_points_;
}

void Coefficients::add_to_parent(LocalIndex cell) {
  const Parents& parents = meshes_.levels[level_].parents;
  for (std::size_t index = 0; index < varying_.size(); ++index) {
    const std::int8_t child = parents.child[cell];
    const int n_summed = child < 0 ? 1 : n_points_ * (1 << meshes_.finest().dimension()) / n_means_;
    for (int q = 0; q < n_points_; ++q)
      coarser_means_.step(static_cast<int>(index) * n_means_ +
                          (child < 0 ? q : child % n_means_))[parents.cell[cell]] +=
          samples_.points[q][varying_[index]] / n_summed;
  }
}

bool Coefficients::sample(LocalIndex cell, const Quadrature& quadrature) {
  n_points_ = static_cast<int>(quadrature.points().size());
  if (varying_.empty()) return true;
  const CellSamples before = samples_;
  if (means_.empty())
    evaluate(cell, quadrature);
  else
    for (std::size_t index = 0; index < varying_.size(); ++index) look_up(index, cell);
  if (level_ > 0 && cell < meshes_.levels[level_].mesh.cells->n_owned()) add_to_parent(cell);
  const auto same = [](const Sample& a, const Sample& b) { return a.values == b.values; };
  return same(before.centre, samples_.centre) &&
         std::equal(before.points.begin(), before.points.begin() + n_points_,
                    samples_.points.begin(), same);
}

void Coefficients::coarsen() {
  --level_;
  if (varying_.empty()) return;
  // A rank without cells has evaluated nothing, and takes the constant components from the others.
  const Communicator& comm = coarser_means_.comm();
  for (double& value : samples_.centre.values) value = comm.max(n_points_ > 0 ? value : -HUGE_VAL);
  samples_.points.fill(samples_.centre);
  coarser_means_.add_ghosts_to_owners();
  means_ = coarser_means_.on_layout(meshes_.levels[level_].mesh.cells);
  means_.update_ghosts();
  enter_level();
}

}  // namespace spoc
