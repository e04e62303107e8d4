#include "spoc/physics/assembly/coefficients.h"

#include <algorithm>

namespace spoc {

namespace {

bool any_varies_in_space(const std::vector<Field>& fields) {
  return std::any_of(fields.begin(), fields.end(),
                     [](const Field& f) { return f.varies_in_space; });
}

}  // namespace

void Sample::set_transport(const Medium& medium, const Point& place, double time) {
  const Tensor k = medium.diffusion.at(place, time);
  const std::array entries{k[0][0], k[1][1], k[2][2], k[1][2], k[0][2], k[0][1]};
  std::copy(entries.begin(), entries.end(), &values[diffusion]);
  for (std::size_t d = 0; d < 3; ++d)
    values[wind + d] = d < medium.wind.size() ? medium.wind[d].finite_at(place, time) : 0;
}

Coefficients::Coefficients(const ProblemSettings& problem, const Region& observed,
                           const MeshHierarchy& meshes, double time)
    : observed_(observed),
      meshes_(meshes),
      time_(time),
      level_(meshes.levels.size() - 1),
      n_means_(meshes.finest().reference.is_simplex ? 1 : meshes.finest().n_corners()),
      media_(media_by_tag(problem.equation, problem.equation.materials, meshes.labels.cells)) {
  for (const Medium& medium : media_) {
    samples_.is_tensor = samples_.is_tensor || !medium.diffusion.is_scalar();
    const bool is_one = medium.capacity.is_constant() && medium.capacity({}, 0) == 1;
    has_capacity_ = has_capacity_ || (!problem.time.is_steady() && !is_one);
  }
  for (const Medium& medium : media_) {
    const std::vector<const Field*> fields = medium.matrix_fields();
    const bool varies = std::any_of(fields.begin(), fields.end(), [&](const Field* f) {
      return f->varies_in_space && (has_capacity_ || f != &medium.capacity);
    });
    uniform_samples_.push_back(varies ? std::nullopt : std::optional(evaluated(medium, {})));
  }
  find_varying(problem.mesh.dimension, !problem.equation.materials.empty());
  if (uniform_samples_[0]) samples_.centre = *uniform_samples_[0];
  samples_.points.fill(samples_.centre);
  enter_level();
}

// A component that is the same in all cells keeps its value on the coarser levels.
void Coefficients::find_varying(int dimension, bool has_materials) {
  const auto add_if = [&](int first, int count, const auto& varies_within) {
    const bool varies = has_materials || varies_within(media_[0]);
    for (int k = 0; varies && k < count; ++k) varying_.push_back(first + k);
  };
  const bool has_wind =
      std::any_of(media_.begin(), media_.end(), [](const Medium& m) { return !m.wind.empty(); });
  add_if(Sample::diffusion, samples_.is_tensor ? 6 : 1,
         [](const Medium& m) { return any_varies_in_space(m.diffusion.entries); });
  add_if(Sample::reaction, 1, [](const Medium& m) { return m.reaction.varies_in_space; });
  add_if(Sample::capacity, has_capacity_ ? 1 : 0,
         [](const Medium& m) { return m.capacity.varies_in_space; });
  add_if(Sample::wind, has_wind ? dimension : 0,
         [](const Medium& m) { return any_varies_in_space(m.wind); });
  if (!observed_.is_everywhere()) varying_.push_back(Sample::observed);
}

void Coefficients::enter_level() {
  if (level_ > 0 && !varying_.empty())
    coarser_means_ =
        Vector(meshes_.levels[level_].parents.layout, static_cast<int>(varying_.size()) * n_means_);
}

Sample Coefficients::evaluated(const Medium& medium, const Point& place) const {
  Sample sample;
  sample.set_transport(medium, place, time_);
  sample.values[Sample::reaction] = medium.reaction.finite_at(place, time_);
  sample.values[Sample::capacity] = has_capacity_ ? medium.capacity_at(place, time_) : 1;
  sample.values[Sample::observed] = 1;
  return sample;
}

void Coefficients::evaluate(LocalIndex cell, const Quadrature& quadrature) {
  const int tag = meshes_.finest().cell_tags[cell];
  const Medium& medium = media_[tag];
  const std::optional<Sample>& uniform = uniform_samples_[tag];
  const Point& centre = quadrature.centre().place;
  const double observed = observed_.contains(centre, tag) ? 1 : 0;
  for (int q = 0; q < n_points_; ++q) {
    samples_.points[q] = uniform ? *uniform : evaluated(medium, quadrature.points()[q].place);
    samples_.points[q].values[Sample::observed] = observed;
  }
  // Only SUPG reads the centre, where an expression need not be finite otherwise.
  samples_.centre = samples_.points[0];
  if (!uniform && !medium.wind.empty()) samples_.centre.set_transport(medium, centre, time_);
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
