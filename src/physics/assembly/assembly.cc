#include "spoc/physics/assembly/assembly.h"

#include "spoc/algebra/multigrid/hierarchy_choice.h"
#include "spoc/base/timer.h"
#include "spoc/base/watchdog.h"
#include "spoc/physics/assembly/level_assembly.h"
#include "spoc/physics/assembly/unsplit_level.h"

namespace spoc {
namespace {

std::vector<LocalIndex> dirichlet_nodes(const MeshLevel& mesh,
                                        const std::vector<BoundaryCondition>& conditions) {
  std::vector<LocalIndex> nodes;
  mesh.for_each_boundary_node([&](LocalIndex node, int tag) {
    if (conditions[tag].dirichlet != nullptr) nodes.push_back(node);
  });
  std::sort(nodes.begin(), nodes.end());
  nodes.erase(std::unique(nodes.begin(), nodes.end()), nodes.end());
  return nodes;
}

/// The largest on the boundary that is controlled.
double boundary_diffusion(const ProblemSettings& problem, const MeshHierarchy& meshes,
                          const std::vector<BoundaryCondition>& conditions) {
  const MeshLevel& mesh = meshes.finest();
  const std::vector<Terms> media = problem.equation.media(meshes.labels);
  double largest = 0;
  mesh.nodes->comm().agree_on<InputError>([&] {
    for (const BoundaryFace& face : mesh.boundary) {
      if (!conditions[face.tag].is_controlled) continue;
      const Tensor k =
          media[mesh.cell_tags[face.cell]]
              .form_at({mesh.centre(face.cell), problem.time.time_of(0)}, Term::diffusion)
              .diffusion;
      for (int d = 0; d < mesh.dimension(); ++d) largest = std::max(largest, k[d][d]);
    }
  });
  return mesh.nodes->comm().max(largest);
}

}  // namespace

AssembledLevels assemble_levels(const ProblemSettings& problem, const MeshHierarchy& meshes) {
  const Communicator& comm = meshes.finest().nodes->comm();
  LevelAssembly::Setting setting{problem, problem.equation.conditions(meshes.labels),
                                 Region(problem.observed_region, meshes.labels.cells),
                                 Region(problem.control_region, meshes.labels.cells)};
  const TimeSettings& time = problem.time;

  // The boundary values then miss g + u by about the inverse of this share of their range.
  constexpr double penalty_over_conductance = 1e10;
  if (problem.controls_values())
    setting.diffusion = boundary_diffusion(problem, meshes, setting.conditions);
  const double penalty = penalty_over_conductance * setting.diffusion /
                         (problem.controls_values() ? meshes.finest().extent().diameter() : 1);
  std::vector<std::shared_ptr<Level>> levels;
  for (const MeshHierarchy::Level& mesh : meshes.levels) {
    auto level = std::make_shared<Level>();
    level->operators.steps = time.n_vectors();
    level->operators.has_two_stages = time.has_two_stages;
    level->operators.boundary_penalty = penalty;
    level->operators.step_length = time.step_length();
    level->operators.inverse_step_length = time.is_steady() ? 0 : 1 / time.step_length();
    level->operators.dirichlet_nodes = dirichlet_nodes(mesh.mesh, setting.conditions);
    level->coarser = levels.empty() ? nullptr : levels.back();
    level->from_coarser = level->state_from_coarser_mesh = level->control_from_coarser_mesh =
        mesh.from_coarser;
    levels.push_back(level);
  }

  AssembledLevels result{{levels.begin(), levels.end()}, {}};
  for (const MeshHierarchy::Level& level : meshes.levels)
    result.spaces.push_back(make_linear_space(level.mesh));
  Quadrature quadrature(meshes.finest(), 2);
  const int n_passes = problem.equation.matrices_vary_in_time() ? time.n_vectors() : 1;
  std::vector<std::vector<MatrixPair>> actuations(levels.size());
  for (int step = 0; step < n_passes; ++step) {
    Coefficients coefficients(problem, setting.observed, meshes, levels.size() - 1,
                              time.time_of(step));
    for (std::size_t l = levels.size(); l-- > 0;) {
      const bool is_finest = l + 1 == levels.size();
      Watchdog::check("the matrices of mesh", static_cast<int>(l));
      const ScopedTimer timer(is_finest ? "finest matrices" : "coarser matrices");
      if (!is_finest) coefficients.coarsen();
      LevelAssembly assembly(setting, meshes.levels[l].mesh, is_finest, coefficients.has_capacity(),
                             levels[l]->operators);
      comm.agree_on<InputError>([&] {
        assembly.add_cells(quadrature, coefficients);
        assembly.add_faces(quadrature, time.time_of(step));
      });
      actuations[l].push_back(assembly.finish());
      if (is_finest) result.has_zero_order_term = assembly.has_zero_order_term();
    }
  }
  for (std::size_t l = 0; l < levels.size(); ++l) {
    Operators& operators = levels[l]->operators;
    operators.actuation = make_nodal_actuation(std::move(actuations[l]), operators.controls,
                                               penalty > 0 ? penalty : 1);
  }
  const ScopedTimer timer("aggregation");
  complete_hierarchies(levels, with_unsplit_level(meshes.levels[0].mesh, *levels[0]));
  return result;
}

}  // namespace spoc
