#include "spoc/physics/assembly/identification_data.h"

#include <cmath>
#include <cstring>
#include <numeric>

#include "spoc/base/hash.h"
#include "spoc/optimization/potential/potential_equation.h"
#include "spoc/physics/matrices/field_values.h"
#include "spoc/physics/stencils/cell_matrices.h"

namespace spoc {
namespace {

using Noise = IdentificationSettings::Noise;

CellMasses cell_masses(const MeshLevel& mesh) {
  CellMasses masses{mesh.n_corners(), mesh.cell_nodes, {}, {}, Vector(mesh.cells, 1)};
  Quadrature quadrature(mesh, 2);
  for (LocalIndex cell = 0; cell < mesh.cells->n_local(); ++cell) {
    const bool is_translate = quadrature.move_to(mesh.corners(cell));
    for (const QuadraturePoint& point : quadrature.points()) masses.volumes[cell] += point.weight;
    if (is_translate && mesh.hanging[cell].mask == 0 && mesh.hanging[cell - 1].mask == 0) {
      masses.starts.push_back(masses.starts.back());
      continue;
    }
    masses.starts.push_back(masses.entries.size());
    const CellMatrix matrix = for_nodes(
        weighted_mass(quadrature.points(), [](const Point&) { return 1.0; }), mesh.hanging[cell]);
    for (int i = 0; i < mesh.n_corners(); ++i)
      masses.entries.insert(masses.entries.end(), matrix[i].begin(),
                            matrix[i].begin() + mesh.n_corners());
  }
  return masses;
}

Vector at_centres(const Field& field, const MeshLevel& mesh, bool must_be_finite) {
  Vector values(mesh.cells, 1);
  values.comm().agree_on<InputError>([&] {
    for (LocalIndex cell = 0; cell < values.n_owned(); ++cell) {
      values[cell] = field(mesh.centre(cell), 0);
      if (must_be_finite || std::isnan(values[cell])) field.finite_at(mesh.centre(cell), 0);
    }
  });
  return values;
}

Vector state_for(const Field& potential, const Vector& values, const DiscreteProblem& problem,
                 const CellMasses& masses) {
  Vector y = problem.zero_iterate().state;
  try {
    PotentialEquation(problem, masses, Multigrid::geometric, 1e-11).solve_state(values, y);
  } catch (const LostEllipticity&) {
    throw InputError(potential.origin +
                     ": the equation is not elliptic with this potential; it must be larger");
  }
  return y;
}

/// A node's noise depends on the seed and its place, and so not on the ranks.
void add_impulses(const IdentificationSettings& settings, const MeshLevel& mesh, Vector& y) {
  const double deviation = settings.noise_level * max_magnitude(y);
  for (LocalIndex i = 0; i < y.n_owned(); ++i) {
    std::uint64_t key = mix(settings.seed + 1ULL);
    for (double coordinate : mesh.points[i]) {
      std::uint64_t bits = 0;
      if (coordinate != 0) std::memcpy(&bits, &coordinate, sizeof bits);
      key = mix(key ^ bits);
    }
    // Box and Muller's normal variate
    if (uniform_of(key) < settings.noise_fraction)
      y[i] += deviation * std::sqrt(-2 * std::log(uniform_of(key + 1))) *
              std::cos(2 * M_PI * uniform_of(key + 2));
  }
}

void quantize(int bins, Vector& y) {
  const auto [low, high] = value_range(y);
  const double width = (high - low) / (bins - 1);
  if (width > 0)
    for_each_entry(y, [&](std::size_t k, std::size_t) { y[k] = width * std::round(y[k] / width); });
}

}  // namespace

Identification make_identification(const ProblemSettings& settings, const MeshLevel& mesh,
                                   DiscreteProblem& problem) {
  const IdentificationSettings& own = settings.identification;
  Identification result{cell_masses(mesh),
                        {at_centres(settings.control_bounds.lower, mesh, false),
                         at_centres(settings.control_bounds.upper, mesh, false)},
                        at_centres(own.start, mesh, true),
                        own.moreau_yosida};
  for_each_entry(result.start, [&](std::size_t k, std::size_t) {
    result.start[k] = result.bounds.project(k, result.start[k]);
  });
  if (max_magnitude(state_for(own.start, result.start, problem, result.masses)) == 0)
    throw InputError(settings.equation.terms.source().origin +
                     ": without a source or boundary data the state is 0 for every potential");

  Vector& data = problem.desired_state;
  double noise_size = 0;
  if (own.makes_data) {
    const Field& potential = *settings.exact.control;
    const Vector exact = data =
        state_for(potential, at_centres(potential, mesh, true), problem, result.masses);
    if (own.noise == Noise::impulsive) add_impulses(own, mesh, data);
    if (own.noise == Noise::quantization) quantize(own.bins, data);
    noise_size = max_magnitude(difference(data, exact));
  }

  StateTerms& terms = *problem.state_terms;
  terms.tracking.place = data;
  const double delta = own.noise_bound.value_or(noise_size);
  for (LocalIndex i = 0; i < data.n_owned() && settings.tracking == Tracking::linf; ++i) {
    if (problem.operators().observation->weights()[i] == 0) continue;
    const double lower = terms.bounds.project(i, data[i] - delta);
    terms.bounds.upper[i] = terms.bounds.project(i, data[i] + delta);
    terms.bounds.lower[i] = lower;
  }
  return result;
}

}  // namespace spoc
