#pragma once

#include <map>

#include "spoc/algebra/blocks/state_solver.h"
#include "spoc/physics/assembly/nodal_data.h"
#include "spoc/physics/model/forward_model.h"
#include "spoc/tasks/plan/settings.h"

namespace spoc {

class Structure;

/// One way of running the part, on the finest mesh. A run without cases has one with no name.
struct OperatingCase {
  std::string name;
  double weight = 1;
  std::shared_ptr<const Settings> settings;
  std::shared_ptr<const DiscreteProblem> problem;
  std::shared_ptr<const DataAccount> account;
  /// May be null
  std::shared_ptr<const Structure> structure = {};
  /// Both come from `with_models`. Cases with the same matrices have one solver.
  std::shared_ptr<const ForwardModel> model = {};
  std::shared_ptr<StateSolver> solver = {};

  /// The desired state by node; empty if there are only sensors.
  const Vector& target() const {
    return settings->problem.has_sensors() ? account->target : problem->desired_state;
  }
  /// Those that are not in `common`, with the name of the case.
  Remarks named(const Remarks& remarks, Remarks common = {}) const;
};
using OperatingCases = std::vector<OperatingCase>;

inline bool are_linear(const OperatingCases& cases) {
  return std::all_of(cases.begin(), cases.end(),
                     [](const OperatingCase& one) { return one.problem->is_linear(); });
}

/// The meshes must outlive the models.
OperatingCases with_models(OperatingCases cases, const MeshHierarchy& meshes);

/// What is discretized. A forward model has no density to look for: bounds then only tell where one
/// may be given, and the weights of actuators belong to their powers.
ProblemSettings as_discretized(const Settings& settings, const WeightScales& scales = {});

/// Collective. Calls `work` with the settings of a case. An error in it gets the case's name, and
/// so does one for a case that changes what all must have in common.
void in_case(const Settings& base, const CaseSpec& spec, const Communicator& comm,
             const std::function<void(const std::shared_ptr<const Settings>&)>& work);

/// Models of cases whose time steps are each cut into several.
class ShorterSteps {
 public:
  /// The meshes must outlive it.
  ShorterSteps(const MeshHierarchy& meshes, int steps_per_step);
  ShorterSteps(const ShorterSteps&) = delete;
  ShorterSteps& operator=(const ShorterSteps&) = delete;
  ~ShorterSteps();

  /// Collective. It lives until the next call, and no longer than the case.
  const ForwardModel& model_of(const OperatingCase& given);

 private:
  struct Kept;
  const MeshHierarchy& meshes_;
  int steps_per_step_;
  std::unique_ptr<Kept> kept_;
};

/// Discretizes cases on one mesh, with one set of matrices for those that have the same.
class CaseBuilder {
 public:
  /// It keeps the matrices of at most so many cases. The meshes must outlive it.
  explicit CaseBuilder(const MeshHierarchy& meshes, std::size_t most_kept = SIZE_MAX)
      : meshes_(meshes), most_kept_(most_kept) {}

  /// Matrices that are there already
  void take(const Settings& settings, const AssembledLevels& assembled) {
    matrices_[settings.matrix_constants()] = assembled;
  }
  /// Collective. `problem` must follow from the settings in the same way for all cases.
  OperatingCase build(const CaseSpec& spec, std::shared_ptr<const Settings> settings,
                      const ProblemSettings& problem);

 private:
  const MeshHierarchy& meshes_;
  std::size_t most_kept_;
  std::map<std::vector<double>, AssembledLevels> matrices_;
};

}  // namespace spoc
