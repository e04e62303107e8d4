#pragma once

#include <memory>
#include <vector>

#include "spoc/optimization/potential/identification.h"
#include "spoc/physics/assembly/discrete_problems.h"
#include "spoc/physics/assembly/nodal_data.h"
#include "spoc/physics/findings/findings.h"
#include "spoc/physics/model/forward_model.h"
#include "spoc/physics/review/review.h"
#include "spoc/tasks/common/memory_estimate.h"
#include "spoc/tasks/common/operating_cases.h"
#include "spoc/tasks/common/structures.h"
#include "spoc/tasks/plan/settings.h"

namespace spoc {

struct KeptResponses;

/// The meshes, matrices and nodal data of a run. All members are collective.
class Discretization {
 public:
  /// Builds the coarse mesh and makes all checks that are quick: boundaries, sizes, memory, and the
  /// data on the first few refinements.
  Discretization(const Communicator& comm, const Settings& settings);

  /// Refines to the mesh that the settings ask for, and discretises the problem on all meshes. A
  /// later call keeps the meshes, and the matrices too unless `reassembles` is set.
  void build(const Settings& settings, bool reassembles = true);
  /// The same on a new mesh that has the wanted depths of these leaves.
  void adapt(const Settings& settings, const std::vector<CellKey>& leaves);

  /// One that shares these meshes, matrices and bodies until its own `build`.
  std::shared_ptr<Discretization> on_same_meshes() const;

  const Communicator& comm() const { return comm_; }
  const SizeEstimate& size() const { return size_; }
  std::shared_ptr<const MeshHierarchy> meshes() const { return meshes_; }
  /// One for each mesh, coarsest first; for a task that uses the forward model, the finest alone.
  const std::vector<DiscreteProblem>& problems() const { return problems_; }
  const DataAccount& account() const { return account_; }
  /// The desired state at the nodes of the finest mesh; empty if there are only sensors.
  const Vector& target() const {
    return has_sensors_ ? account_.target : problems_.back().desired_state;
  }
  /// Null without one. Where the cases have their own, it may be null too.
  const std::shared_ptr<const Structure>& structure() const { return structure_; }
  /// With relative weights; the problems have the absolute ones.
  const std::optional<WeightScales>& weight_scales() const { return weight_scales_; }
  /// With models whose solvers are not set up yet. The settings must be those of the last `build`.
  /// Both they and this object must outlive the cases.
  OperatingCases cases(const Settings& settings) const;
  /// What actuators keep for the next step of a study. It goes with the matrices.
  std::shared_ptr<KeptResponses>& kept_responses() const { return kept_responses_; }
  /// About the mesh, the places in it, and the model as a whole.
  const Remarks& remarks() const { return review_.remarks; }
  /// Empty unless the mesh misses a part of the data altogether.
  const std::string& unseen_data() const { return review_.unseen_data; }
  /// For Problem = potential, on the finest mesh.
  const std::optional<Identification>& identification() const { return identification_; }

 private:
  explicit Discretization(const Communicator& comm) : comm_(comm) {}

  void build_cases(const Settings& settings);
  int refinements() const { return static_cast<int>(meshes_->levels.size()) - 1; }

  Communicator comm_;
  std::unique_ptr<Forest> forest_;
  SizeEstimate size_;
  std::shared_ptr<MeshHierarchy> meshes_;
  AssembledLevels assembled_;
  std::vector<DiscreteProblem> problems_;
  DataAccount account_;
  Structures structures_;
  std::shared_ptr<const Structure> structure_;
  /// Empty unless the settings name some, and have no risk measure
  OperatingCases cases_;
  bool has_sensors_ = false;
  std::optional<WeightScales> weight_scales_;
  Review review_;
  mutable std::shared_ptr<KeptResponses> kept_responses_;
  std::optional<Identification> identification_;
};

}  // namespace spoc
