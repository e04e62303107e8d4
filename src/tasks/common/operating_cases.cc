#include "spoc/tasks/common/operating_cases.h"

#include <fmt/format.h>

#include "spoc/base/error.h"
#include "spoc/base/text.h"
#include "spoc/base/watchdog.h"
#include "spoc/physics/assembly/discrete_problems.h"
#include "spoc/physics/model/distortion_model.h"
#include "spoc/tasks/common/relative_weights.h"

namespace spoc {
namespace {

void check_common_keys(const Settings& base, const Settings& own) {
  const auto require_same = [&](const std::vector<std::string>& keys, const char* what) {
    if (own.differs(base, keys))
      throw InputError(
          fmt::format("a {} cannot change {}", base.risk.is_active() ? "scenario" : "case", what));
  };
  if (base.risk.is_active())
    return require_same({"Mesh/", "Time/Steps", "Time/End time", "Control/"},
                        "the mesh, the time steps or the control's keys");
  require_same({"Mesh/", "Time/Steps"}, "the mesh or the number of time steps");
  const ActuatorSettings& actuators = base.actuators;
  if (actuators.is_active())
    require_same(
        {"Actuators/Count", "Actuators/Radius", "Actuators/Spacing", "Actuators/Zones",
         "Actuators/Sizes"},
        "the actuators' number, radius, spacing, zones or sizes, as one choice serves all");
  if (base.task->is_simulation()) return;
  if (!actuators.is_active() || actuators.is_anywhere())
    require_same({"Control/Region"}, "the control's region, as one control serves all");
  if (!actuators.is_active())
    require_same({"Time/End time"}, "the end time, as one density serves all");
  else if (actuators.shares_powers &&
           !(own.actuators.intervals(own.problem.time) == actuators.intervals(base.problem.time)))
    throw InputError("a case cannot change the steps in which shared powers are held");
}

std::shared_ptr<const ForwardModel> make_model(const OperatingCase& one,
                                               const ProblemSettings& settings,
                                               const MeshHierarchy& meshes) {
  HeatModel heat(settings, one.settings->solver, meshes, *one.problem, *one.account, one.solver);
  if (one.structure == nullptr) return std::make_shared<HeatModel>(std::move(heat));
  return std::make_shared<DistortionModel>(std::move(heat), one.structure);
}

}  // namespace

Remarks OperatingCase::named(const Remarks& remarks, Remarks common) const {
  Remarks own = common.add(remarks);
  for (std::vector<std::string>* texts : {&own.notes, &own.warnings})
    for (std::string& text : *texts)
      if (!name.empty()) text = fmt::format("in the case '{}', {}", printable(name), text);
  return own;
}

OperatingCases with_models(OperatingCases cases, const MeshHierarchy& meshes) {
  std::map<const Level*, std::shared_ptr<StateSolver>> solvers;
  for (OperatingCase& one : cases) {
    const Settings& settings = *one.settings;
    std::shared_ptr<StateSolver>& solver = solvers[one.problem->level.get()];
    if (solver == nullptr)
      solver = std::make_shared<StateSolver>(one.problem->level, meshes.finest().dimension(),
                                             settings.solver.multigrid);
    one.solver = solver;
    one.model = make_model(one, settings.problem, meshes);
  }
  return cases;
}

ProblemSettings as_discretized(const Settings& settings, const WeightScales& scales) {
  ProblemSettings problem = settings.problem;
  if (!settings.task->uses_forward_model())
    return with_absolute_weights(std::move(problem), scales);
  problem.control_bounds =
      problem.has_density ? Bounds::none() : Bounds{Field::constant(0), Field::constant(0)};
  if (settings.actuators.is_active()) problem.l1_weight = Field::constant(0);
  return problem;
}

void in_case(const Settings& base, const CaseSpec& spec, const Communicator& comm,
             const std::function<void(const std::shared_ptr<const Settings>&)>& work) {
  try {
    const std::shared_ptr<const Settings> own = base.of_case(comm, spec);
    check_common_keys(base, *own);
    work(own);
  } catch (const InputError& error) {
    throw InputError(fmt::format("{}: in the {} '{}': {}", spec.origin,
                                 base.risk.is_active() ? "scenario" : "case", printable(spec.name),
                                 error.what()));
  }
}

struct ShorterSteps::Kept {
  CaseBuilder builder;
  ProblemSettings settings = {};
  OperatingCase built = {};
};

ShorterSteps::ShorterSteps(const MeshHierarchy& meshes, int steps_per_step)
    : meshes_(meshes), steps_per_step_(steps_per_step), kept_(new Kept{CaseBuilder(meshes, 1)}) {}

ShorterSteps::~ShorterSteps() = default;

const ForwardModel& ShorterSteps::model_of(const OperatingCase& given) {
  const Settings& settings = *given.settings;
  const OperatingCase before = std::exchange(kept_->built, {});
  kept_->settings = settings.problem;
  kept_->settings.time.steps *= steps_per_step_;
  ProblemSettings discretized = as_discretized(settings);
  discretized.time = kept_->settings.time;
  OperatingCase& one = kept_->built =
      kept_->builder.build({given.name}, given.settings, discretized);
  one.solver = before.problem != nullptr && before.problem->level == one.problem->level
                   ? before.solver
                   : std::make_shared<StateSolver>(one.problem->level, meshes_.finest().dimension(),
                                                   settings.solver.multigrid);
  if (settings.problem.observes_shape())
    one.structure =
        std::make_shared<Structure>(given.structure->body(), kept_->settings, meshes_.labels);
  one.model = make_model(one, kept_->settings, meshes_);
  return *one.model;
}

OperatingCase CaseBuilder::build(const CaseSpec& spec, std::shared_ptr<const Settings> settings,
                                 const ProblemSettings& problem) {
  Watchdog::check("the matrices of case", static_cast<int>(matrices_.size()));
  const std::vector<double> constants = settings->matrix_constants();
  if (matrices_.count(constants) == 0) {
    if (matrices_.size() >= most_kept_) matrices_.clear();
    AssembledLevels assembled = assemble_levels(problem, meshes_);
    matrices_[constants] = std::move(assembled);
  }
  const AssembledLevels& assembled = matrices_[constants];
  const auto account = std::make_shared<DataAccount>();
  const auto discrete = std::make_shared<DiscreteProblem>(
      make_problem(problem, meshes_, assembled, meshes_.levels.size() - 1, account.get()));
  check_well_posed(problem, assembled, *discrete);
  return {spec.name, spec.weight, std::move(settings), discrete, account};
}

}  // namespace spoc
