#include "spoc/physics/assembly/assembly.h"

#include "spoc/algebra/multigrid/hierarchy_choice.h"
#include "spoc/base/timer.h"
#include "spoc/base/watchdog.h"
#include "spoc/physics/general/general_assembly.h"
#include "spoc/physics/matrices/contact_matrices.h"
#include "spoc/physics/stencils/stencil_assembly.h"
#include "spoc/physics/stencils/unsplit_level.h"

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
double boundary_diffusion(const AssemblySetting& setting, const MeshLevel& mesh) {
  double largest = 0;
  mesh.nodes->comm().agree_on<InputError>([&] {
    for (const BoundaryFace& face : mesh.boundary) {
      if (!setting.conditions[face.tag].is_controlled) continue;
      const Site centre{mesh.centre(face.cell), setting.problem.time.time_of(0)};
      const Tensor k =
          setting.media[mesh.cell_tags[face.cell]].form_at(centre, Term::diffusion).diffusion;
      for (int d = 0; d < mesh.dimension(); ++d) largest = std::max(largest, k[d][d]);
    }
  });
  return mesh.nodes->comm().max(largest);
}

class HierarchyAssembly {
 public:
  HierarchyAssembly(const ProblemSettings& problem, const MeshHierarchy& meshes)
      : setting_(problem, meshes.labels),
        time_(problem.time),
        meshes_(meshes),
        n_passes_(problem.equation.matrices_vary_in_time() ? time_.n_vectors() : 1),
        actuations_(meshes.levels.size()) {
    // The boundary values then miss g + u by about the inverse of this share of their range.
    constexpr double penalty_over_conductance = 1e10;
    if (problem.controls_values()) {
      setting_.diffusion = boundary_diffusion(setting_, meshes.finest());
      penalty_ =
          penalty_over_conductance * setting_.diffusion / meshes.finest().extent().diameter();
    }
    for (const MeshHierarchy::Level& mesh : meshes.levels) add_empty_level(mesh);
  }

  /// From the level `top` down.
  void add_stencils(std::size_t top) {
    const EquationSettings& equation = setting_.problem.equation;
    Quadrature quadrature(meshes_.finest(), 2);
    for (int step = 0; step < n_passes_; ++step) {
      Coefficients coefficients(setting_, meshes_, top, time_.time_of(step));
      for (std::size_t l = top + 1; l-- > 0;) {
        const bool is_finest = l + 1 == levels_.size();
        Watchdog::check("the matrices of mesh", static_cast<int>(l));
        const ScopedTimer timer(is_finest ? "finest matrices" : "coarser matrices");
        if (l < top) coefficients.coarsen();
        const bool use_supg = equation.has(Term::wind) && (equation.use_supg || !is_finest);
        add(l, step,
            assemble_stencils(setting_, meshes_.levels[l].mesh, use_supg, coefficients, quadrature,
                              levels_[l]->operators));
      }
    }
  }

  void add_finest_generally() {
    const ScopedTimer timer("finest matrices");
    const std::shared_ptr<const GeneralSpace> space = make_general_space(meshes_.finest());
    const GlobalPattern pattern(*space);
    for (int step = 0; step < n_passes_; ++step) {
      Watchdog::check("the matrices of step", step + 1);
      add(levels_.size() - 1, step,
          assemble_generally(setting_, *space, pattern, time_.time_of(step), step == 0));
    }
    if (meshes_.finest().is_quadratic) result_.spaces.back() = space;
  }

  AssembledLevels finish() {
    for (std::size_t l = 0; l < levels_.size(); ++l) {
      Operators& operators = levels_[l]->operators;
      operators.actuation = make_nodal_actuation(std::move(actuations_[l]), operators.controls,
                                                 penalty_ > 0 ? penalty_ : 1);
    }
    const std::vector<std::shared_ptr<Level>> of_meshes = levels_;
    result_.levels.assign(levels_.begin(), levels_.end());
    // Quadratic elements always have the linear ones on their own mesh below them.
    if (meshes_.finest().is_quadratic) levels_.pop_back();
    const ScopedTimer timer("aggregation");
    complete_hierarchies(levels_, with_unsplit_level(meshes_.levels[0].mesh, *levels_[0]));
    // Only now, as the cycles that were tried for the hierarchy are for one period.
    for (const auto& level : of_meshes) level->operators.is_periodic = time_.is_periodic();
    return std::move(result_);
  }

 private:
  void add_empty_level(const MeshHierarchy::Level& mesh) {
    auto level = std::make_shared<Level>();
    level->operators.steps = time_.n_vectors();
    level->operators.has_two_stages = time_.has_two_stages;
    level->operators.boundary_penalty = penalty_;
    level->operators.step_length = time_.step_length();
    level->operators.inverse_step_length = time_.is_steady() ? 0 : 1 / time_.step_length();
    level->operators.dirichlet_nodes = dirichlet_nodes(mesh.mesh, setting_.conditions);
    level->coarser = levels_.empty() ? nullptr : levels_.back();
    level->from_coarser = level->state_from_coarser_mesh = level->control_from_coarser_mesh =
        mesh.from_coarser;
    levels_.push_back(level);
    result_.spaces.push_back(make_linear_space(mesh.mesh));
  }

  void add(std::size_t l, int step, LevelSums sums) {
    add_contacts(setting_, time_.time_of(step), sums);
    actuations_[l].push_back(add_step(sums, setting_, levels_[l]->operators));
    if (l + 1 == levels_.size() && sums.has_zero_order_term) result_.has_zero_order_term = true;
  }

  AssemblySetting setting_;
  const TimeSettings& time_;
  const MeshHierarchy& meshes_;
  int n_passes_;
  double penalty_ = 0;
  std::vector<std::shared_ptr<Level>> levels_;
  /// By level and pass
  std::vector<std::vector<MatrixPair>> actuations_;
  AssembledLevels result_;
};

}  // namespace

AssembledLevels assemble_levels(const ProblemSettings& problem, const MeshHierarchy& meshes,
                                Assembler assembler) {
  HierarchyAssembly assembly(problem, meshes);
  std::size_t n_left = meshes.levels.size();
  if (assembler == Assembler::general || meshes.finest().is_quadratic) {
    assembly.add_finest_generally();
    --n_left;
  }
  if (n_left > 0) assembly.add_stencils(n_left - 1);
  return assembly.finish();
}

}  // namespace spoc
