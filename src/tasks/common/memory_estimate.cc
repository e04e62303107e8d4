#include "spoc/tasks/common/memory_estimate.h"

#include <fmt/format.h>

#include "spoc/base/memory.h"
#include "spoc/mesh/forest.h"
#include "spoc/tasks/actuators/responses/responses.h"

namespace spoc {
namespace {

/// A mesh of simplices has several.
double cells_per_node(const MeshSettings& mesh) {
  if (!mesh.reference_cell().is_simplex) return 1;
  return mesh.dimension == 3 ? 5 : 2;
}

/// Bytes per cell of the mesh of the nodes, from measured peaks. The triangulation is freed before
/// the solve starts.
double bytes_per_cell(const Settings& settings) {
  const ProblemSettings& problem = settings.problem;
  const bool is_3d = problem.mesh.dimension == 3;
  const bool is_quadratic = problem.mesh.is_quadratic;
  const double matrix = (is_3d ? 250 : 96) * (is_quadratic ? 2 : 1);
  const bool has_wind = problem.equation.has(Term::wind);
  const double steps = problem.time.n_vectors();
  double matrices =
      has_wind ? 5 * matrix
      : problem.mesh.geometry == Geometry::ball || problem.mesh.geometry == Geometry::file
          ? 2 * matrix
          : 0;
  // Trilinos holds each matrix once more while it is summed.
  if (is_quadratic)
    matrices = std::max(matrices, (problem.mesh.reference_cell().is_simplex ? 6
                                   : is_3d                                  ? 16
                                                                            : 10) *
                                      matrix);
  if (problem.equation.matrices_vary_in_time()) matrices = std::max(matrices, 2 * matrix) * steps;
  if (has_wind) matrices += 12 * matrix;
  const double per_step =
      (settings.solver.multigrid == Multigrid::algebraic ? 2000 : 600) +
      (problem.is_linear() ? 0 : 300) +
      (problem.equation.has_laws() && !settings.task->is_simulation() ? 4 * matrix : 0);
  const double per_node = 150 + matrices + per_step * steps;
  if (problem.mesh.reference_cell().is_simplex)
    return 200 + (per_node + 2 * matrix) / cells_per_node(problem.mesh);
  return std::max(is_3d ? 1900.0 : 700.0, per_node);
}

/// Per element: the matrices and the cycle of the displacement, and its vectors and fields in each
/// step.
double structure_bytes_per_cell(const ProblemSettings& problem) {
  if (!problem.structure.is_active) return 0;
  const bool is_3d = problem.mesh.dimension == 3;
  const double per_node = (!is_3d                                     ? 1600
                           : problem.mesh.reference_cell().is_simplex ? 5000
                                                                      : 9000) +
                          200.0 * problem.time.n_vectors();
  return per_node * (is_3d ? 8 : 4) / cells_per_node(problem.mesh);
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
  const double n_vectors = 8 + static_cast<double>(settings.cases.list.size());
  return bytes_per_entry * (n_matrices * row_width + n_vectors) * problem.time.n_vectors();
}

/// What the responses and their dense problem take on a rank with this many cells.
double placement_bytes(const Settings& settings, double cells) {
  const ProblemSettings& problem = settings.problem;
  const ActuatorSettings& actuators = settings.actuators;
  const double variables = actuators.n_responses() * problem.time.n_vectors();
  const double nodes = cells / cells_per_node(problem.mesh);
  const bool keeps_all_nodes = problem.has_state_terms() || problem.has_rate_limit() ||
                               (problem.has_target() && !problem.observes_boundary());
  const double lags = problem.equation.matrices_vary_in_time()
                          ? (actuators.intervals(problem.time).count() + 1) / 2.0
                          : 1;
  return actuators.dense_bytes(problem, settings.cases.count(), actuators.n_responses(),
                               actuators.n_together()) +
         (keeps_all_nodes ? sizeof(double) * variables * lags * nodes : 0);
}

}  // namespace

SizeEstimate checked_size(const Communicator& comm, const Settings& settings, double cells) {
  SizeEstimate size;
  size.cells = cells;
  const MeshSettings& mesh = settings.problem.mesh;
  const double n_node_cells = mesh.is_quadratic ? std::ldexp(cells, mesh.dimension) : cells;
  size.unknowns = n_node_cells / cells_per_node(mesh) * settings.problem.time.n_vectors();
  // A case has its data and its solution, and maybe matrices and a solver of its own.
  constexpr double share_of_a_case = 0.5;
  const std::size_t n_cases = settings.risk.is_active() ? 0 : settings.cases.list.size();
  size.bytes_per_rank = n_node_cells * bytes_per_cell(settings) / comm.size() *
                        (1 + share_of_a_case * static_cast<double>(n_cases));
  size.bytes_per_rank += cells * structure_bytes_per_cell(settings.problem) / comm.size();
  size.available_bytes_per_rank = available_bytes_per_rank(comm);
  const Parameter& key = settings.parameters["Mesh/Refinements"];
  const int steps = settings.problem.time.steps;
  if (size.bytes_per_rank > size.available_bytes_per_rank)
    key.reject(
        fmt::format("{:.3g} cells{} need about {:.3g} GB of memory per rank, and {:.3g} GB are "
                    "available; use fewer "
                    "refinements{} or more machines",
                    size.cells,
                    (steps > 0 ? fmt::format(" and {} time steps", steps) : "") +
                        (n_cases > 0 ? fmt::format(" in {} cases", n_cases) : ""),
                    size.bytes_per_rank / 1e9, size.available_bytes_per_rank / 1e9,
                    steps > 0 ? " or steps," : ""));
  // The responses are checked when it is known which nodes they must keep.
  if (settings.task->kind == TaskKind::actuators)
    size.bytes_per_rank += placement_bytes(settings, n_node_cells / comm.size());
  if (settings.output.exports_matrices) {
    size.bytes_per_rank += n_node_cells * export_bytes_per_cell(settings) / comm.size();
    require_memory(comm, size.bytes_per_rank,
                   settings.parameters["Output/Export matrices"].origin() +
                       ": the solve and the exported matrices");
  }
  if (n_node_cells > Forest::max_cells())
    key.reject(fmt::format(
        "{:.3g} cells are past the limit of {:.3g} that this deal.II's index width sets; "
        "build it with DEAL_II_WITH_64BIT_INDICES",
        size.cells, Forest::max_cells()));
  if (n_node_cells / comm.size() > Forest::max_cells_per_rank)
    key.reject(fmt::format(
        "{:.3g} cells per rank are past the limit of {:.3g} that 32-bit local indices set; "
        "use more ranks",
        size.cells / comm.size(), Forest::max_cells_per_rank));
  return size;
}

}  // namespace spoc
