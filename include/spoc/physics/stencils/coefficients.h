#pragma once

#include "spoc/algebra/linear/vector.h"
#include "spoc/mesh/hierarchy/mesh_hierarchy.h"
#include "spoc/physics/elements/quadrature.h"
#include "spoc/physics/matrices/level_sums.h"

namespace spoc {

/// A LocalForm as a list of numbers, with the share of the point that is observed.
struct Sample {
  /// The diffusion has the entries xx, yy, zz, yz, xz and xy; a scalar one has the first alone.
  enum Component : std::uint8_t {
    diffusion,
    reaction = diffusion + 6,
    capacity,
    observed,
    wind,
    count = wind + 3
  };
  std::array<double, count> values{};

  double operator[](int component) const { return values[component]; }
  static Sample of(const LocalForm& form);
  /// K v
  Point flux(const Point& v, bool is_tensor) const {
    const double* const k = &values[diffusion];
    if (!is_tensor) return {k[0] * v[0], k[0] * v[1], k[0] * v[2]};
    return Tensor{{{k[0], k[5], k[4]}, {k[5], k[1], k[3]}, {k[4], k[3], k[2]}}} * v;
  }
  Point velocity() const { return {values[wind], values[wind + 1], values[wind + 2]}; }
};

/// At the Gauss points of a cell, and at its centre.
struct CellSamples {
  std::array<Sample, max_corners> points;
  Sample centre;
  bool is_tensor = false;
};

/// The coefficients at one time, for one level after another, starting with `finest`. There they
/// are evaluated. A coarser cell takes the mean of each child as its value at the Gauss point in
/// that child, so it misses no thin layer or inclusion, as sampling would.
class Coefficients {
 public:
  Coefficients(const AssemblySetting& setting, const MeshHierarchy& meshes, std::size_t finest,
               double time);

  /// Call once for each local cell. Returns true if the samples equal those of the call before.
  /// A bad value is an InputError on this rank alone.
  bool sample(LocalIndex cell, const Quadrature& quadrature);
  const CellSamples& samples() const { return samples_; }
  double time() const { return time_; }
  /// Collective; goes on to the next coarser level.
  void coarsen();

 private:
  void find_varying(int dimension, bool has_materials);
  void enter_level();
  unsigned parts() const { return has_capacity_ ? Term::all_parts : Term::steady_parts; }
  Sample evaluated(const Terms& medium, const Point& place) const;
  void evaluate(LocalIndex cell, const Quadrature& quadrature);
  void look_up(std::size_t index, LocalIndex cell);
  void add_to_parent(LocalIndex cell);

  const Region& observed_;
  const MeshHierarchy& meshes_;
  double time_;
  std::size_t level_;
  /// A cube keeps a mean for each child, and a simplex one for all.
  int n_means_;
  int n_points_ = 0;
  /// By cell tag: the medium, and its sample if that is the same everywhere.
  const std::vector<Terms>& media_;
  std::vector<std::optional<Sample>> uniform_samples_;
  bool has_capacity_;
  /// The components that vary in space.
  std::vector<int> varying_;
  CellSamples samples_;
  /// By cell; "step" index * n_means_ + q holds mean q of the component varying_[index].
  Vector means_;
  Vector coarser_means_;
};

}  // namespace spoc
