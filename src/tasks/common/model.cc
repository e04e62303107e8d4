#include "spoc/tasks/common/model.h"

#include <fmt/format.h>

#include <cmath>

#include "spoc/base/memory.h"
#include "spoc/base/timer.h"
#include "spoc/physics/assembly/identification_data.h"
#include "spoc/tasks/common/relative_weights.h"

namespace spoc {
namespace {

/// Bytes per cell, from measured peaks. The triangulation is freed before the solve starts.
double bytes_per_cell(const Settings& settings) {
  const ProblemSettings& problem = settings.problem;
  const bool is_3d = problem.mesh.dimension == 3;
  const double matrix = is_3d ? 250 : 96;
  const bool has_wind = problem.equation.has(Term::wind);
  const double steps = problem.time.n_vectors();
  double matrices =
      has_wind ? 5 * matrix
      : problem.mesh.geometry == Geometry::ball || problem.mesh.geometry == Geometry::file
          ? 2 * matrix
          : 0;
  if (problem.equation.matrices_vary_in_time()) matrices = std::max(matrices, 2 * matrix) * steps;
  if (has_wind) matrices += 12 * matrix;
  const double per_step = (settings.solver.multigrid == Multigrid::algebraic ? 2000 : 600) +
                          (problem.equation.nonlinearity ? 300 : 0);
  const double per_node = 150 + matrices + per_step * steps;
  if (problem.mesh.reference_cell().is_simplex)
    return 200 + (per_node + 2 * matrix) / (is_3d ? 5 : 2);
  return std::max(is_3d ? 1900.0 : 700.0, per_node);
}

/// The entries of all matrices in all steps, as lists and as text, beside the solved problem.
double export_bytes_per_cell(const Settings& settings) {
  constexpr double bytes_per_entry = 110;
  const ProblemSettings& problem = settings.problem;
  // A simplex mesh has several cells per node.
  const double row_width =
      problem.mesh.reference_cell().is_simplex ? 4 : std::pow(3, problem.mesh.dimension);
  const double n_matrices = 4 + (problem.time.is_steady() ? 0 : 1) +
                            (problem.l1_discretization == L1Discretization::dual ? 2 : 0);
  const double n_vectors = 8 + static_cast<double>(settings.risk.scenarios.size());
  return bytes_per_entry * (n_matrices * row_width + n_vectors) * problem.time.n_vectors();
}

SizeEstimate checked_size(const Communicator& comm, const Settings& settings, double cells) {
  SizeEstimate size;
  size.cells = cells;
  size.bytes_per_rank = size.cells * bytes_per_cell(settings) / comm.size();
  size.available_bytes_per_rank = available_bytes_per_rank(comm);
  const Parameter& key = settings.parameters["Mesh/Refinements"];
  const int steps = settings.problem.time.steps;
  if (size.bytes_per_rank > size.available_bytes_per_rank)
    key.reject(
        fmt::format("{:.3g} cells{} need about {:.3g} GB of memory per rank, and {:.3g} GB are "
                    "available; use fewer "
                    "refinements{} or more machines",
                    size.cells, steps > 0 ? fmt::format(" and {} time steps", steps) : "",
                    size.bytes_per_rank / 1e9, size.available_bytes_per_rank / 1e9,
                    steps > 0 ? " or steps," : ""));
  // The responses are checked when it is known which nodes they must keep.
  if (settings.kind->more_bytes != nullptr)
    size.bytes_per_rank += settings.kind->more_bytes(settings, cells / comm.size());
  if (settings.output.exports_matrices) {
    size.bytes_per_rank += size.cells * export_bytes_per_cell(settings) / comm.size();
    require_memory(comm, size.bytes_per_rank,
                   settings.parameters["Output/Export matrices"].origin() +
                       ": the solve and the exported matrices");
  }
  if (size.cells > Forest::max_cells())
    key.reject(fmt::format(
        "{:.3g} cells are past the limit of {:.3g} that this deal.II's index width sets; "
        "build it with DEAL_II_WITH_64BIT_INDICES",
        size.cells, Forest::max_cells()));
  if (size.cells / comm.size() > Forest::max_cells_per_rank)
    key.reject(fmt::format(
        "{:.3g} cells per rank are past the limit of {:.3g} that 32-bit local indices set; "
        "use more ranks",
        size.cells / comm.size(), Forest::max_cells_per_rank));
  return size;
}

}  // namespace

Model::Model(const Communicator& comm, const Settings& settings) : comm_(comm) {
  const ProblemSettings& problem = settings.problem;
  {
    const ScopedTimer timer("mesh");
    const LabelCheck check = [&](const MeshLabels& labels) { check_labels(problem, labels); };
    forest_ = Forest::create(comm, problem.mesh, check);
    check(forest_->labels);
    size_ =
        checked_size(comm, settings,
                     static_cast<double>(forest_->n_cells()) *
                         std::pow(2.0, 1.0 * problem.mesh.dimension * problem.mesh.refinements));
    meshes_ = std::make_shared<MeshHierarchy>(*forest_);
    // The coarse mesh of a ball does not cover it.
    if (problem.mesh.geometry != Geometry::ball) check_places(problem, *meshes_);
    constexpr GlobalIndex preview_cells = 256;
    while (refinements() < problem.mesh.refinements && forest_->n_cells() < preview_cells)
      meshes_->refine(*forest_);
  }
  // Most bad data show on a small mesh already, long before a large one is built.
  if (refinements() + 2 < problem.mesh.refinements) {
    const ScopedTimer timer("assembly");
    make_problems(problem, *meshes_, assemble_levels(problem, *meshes_));
  }
}

void Model::adapt(const Settings& settings, const std::vector<CellKey>& leaves) {
  double cells = 0;
  for (const CellKey& leaf : leaves)
    cells += leaf.wanted_depth > leaf.depth ? 1 << settings.problem.mesh.dimension : 1;
  size_ = checked_size(comm_, settings, comm_.sum(cells));
  problems_.clear();
  assembled_ = {};
  forest_.reset();
  {
    const ScopedTimer timer("mesh");
    meshes_ =
        std::make_shared<MeshHierarchy>(*Forest::create(comm_, settings.problem.mesh), leaves);
  }
  build(settings);
}

void Model::build(const Settings& settings, bool reassembles) {
  const ProblemSettings& problem = settings.problem;
  problems_.clear();
  if (forest_ != nullptr) {
    const ScopedTimer timer("mesh");
    while (refinements() < problem.mesh.refinements) meshes_->refine(*forest_);
    forest_.reset();
  }
  const Remarks of_places{check_places(problem, *meshes_), {}};
  has_sensors_ = problem.has_sensors();

  const ScopedTimer timer("assembly");
  if (reassembles || assembled_.levels.empty()) {
    const ScopedTimer matrices("matrices");
    memory_.reset();
    assembled_ = {};
    assembled_ = assemble_levels(problem, *meshes_);
  }
  const ScopedTimer data("data");
  weight_scales_.reset();
  if (problem.has_relative_weights)
    weight_scales_ = find_weight_scales(settings, *meshes_, assembled_);
  problems_ = make_problems(with_absolute_weights(problem, weight_scales_.value_or(WeightScales())),
                            *meshes_, assembled_, &account_);
  check_well_posed(problem, assembled_, problems_.back());
  {
    const ScopedTimer reviewing("review");
    review_ = review(Reviewed(problem, settings.parameters, *meshes_));
  }
  review_.remarks.add({meshes_->labels.notes, meshes_->labels.warnings});
  review_.remarks.add(of_places);
  identification_.reset();
  if (problem.identification.is_active)
    identification_ = make_identification(problem, meshes_->finest(), problems_.back());
}

}  // namespace spoc
