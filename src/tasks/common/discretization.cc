#include "spoc/tasks/common/discretization.h"

#include <cmath>

#include "spoc/base/not_owned.h"
#include "spoc/base/timer.h"
#include "spoc/physics/assembly/identification_data.h"
#include "spoc/physics/structure/structure.h"
#include "spoc/tasks/common/relative_weights.h"

namespace spoc {

Discretization::Discretization(const Communicator& comm, const Settings& settings) : comm_(comm) {
  const ProblemSettings& problem = settings.problem;
  {
    const ScopedTimer timer("mesh");
    const LabelCheck check = [&](const MeshLabels& labels) {
      check_labels(problem, labels);
      // Those of Equation/Contact are in the table of combinations.
      if (!labels.contacts.empty() &&
          (settings.study.type == StudyType::adaptive || problem.identification.is_active))
        throw InputError(labels.contacts[0].origin +
                         ": a contact cannot be combined with adaptive studies or a potential");
    };
    forest_ = Forest::create(comm, problem.mesh, check);
    check(forest_->labels);
    size_ =
        checked_size(comm, settings,
                     static_cast<double>(forest_->n_cells()) *
                         std::pow(2.0, 1.0 * problem.mesh.dimension * problem.mesh.refinements));
    meshes_ = std::make_shared<MeshHierarchy>(*forest_);
    // The coarse mesh does not cover a ball, nor a part with curved elements.
    if (problem.mesh.geometry != Geometry::ball && !problem.mesh.is_quadratic)
      check_places(problem, *meshes_);
    constexpr GlobalIndex preview_cells = 256;
    while (refinements() < problem.mesh.refinements && forest_->n_cells() < preview_cells)
      meshes_->refine(*forest_);
  }
  // Most bad data show on a small mesh already, long before a large one is built.
  if (refinements() + 2 < problem.mesh.refinements) {
    const ScopedTimer timer("assembly");
    make_problems(as_discretized(settings), *meshes_, assemble_levels(problem, *meshes_));
  }
}

std::shared_ptr<Discretization> Discretization::on_same_meshes() const {
  std::shared_ptr<Discretization> other(new Discretization(comm_));
  other->size_ = size_;
  other->meshes_ = meshes_;
  other->assembled_ = assembled_;
  other->structures_ = structures_;
  return other;
}

void Discretization::adapt(const Settings& settings, const std::vector<CellKey>& leaves) {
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

void Discretization::build(const Settings& settings, bool reassembles) {
  const ProblemSettings& problem = settings.problem;
  problems_.clear();
  cases_.clear();
  structure_ = nullptr;
  if (forest_ != nullptr) {
    const ScopedTimer timer("mesh");
    while (refinements() < problem.mesh.refinements) meshes_->refine(*forest_);
    if (problem.mesh.is_quadratic) {
      meshes_->refine(*forest_);
      meshes_->make_finest_quadratic();
    }
    forest_.reset();
  }
  const Remarks of_places{check_places(problem, *meshes_), {}};
  has_sensors_ = problem.has_sensors();

  const ScopedTimer timer("assembly");
  if (reassembles || assembled_.levels.empty()) {
    const ScopedTimer matrices("matrices");
    kept_responses_.reset();
    assembled_ = {};
    assembled_ = assemble_levels(problem, *meshes_);
  }
  structures_.keep_only(settings);
  if (settings.cases.list.empty() || settings.risk.is_active() || problem.has_relative_weights)
    structure_ = structures_.of(settings, *meshes_);
  const ScopedTimer data("data");
  weight_scales_.reset();
  if (settings.task->uses_forward_model()) {
    const ProblemSettings equation = as_discretized(settings);
    problems_.push_back(
        make_problem(equation, *meshes_, assembled_, meshes_->levels.size() - 1, &account_));
    check_well_posed(equation, assembled_, problems_.back());
  } else {
    if (problem.has_relative_weights)
      weight_scales_ = find_weight_scales(settings, *meshes_, assembled_, structure_);
    problems_ = make_problems(as_discretized(settings, weight_scales_.value_or(WeightScales())),
                              *meshes_, assembled_, &account_);
    check_well_posed(problem, assembled_, problems_.back());
  }
  {
    const ScopedTimer reviewing("review");
    review_ = review(Reviewed(problem, settings.parameters, *meshes_));
  }
  review_.remarks.add({meshes_->labels.notes, meshes_->labels.warnings});
  review_.remarks.add(of_places);
  if (structure_ != nullptr) review_.remarks.add(structure_->remarks);
  if (!settings.risk.is_active()) build_cases(settings);
  identification_.reset();
  if (problem.identification.is_active)
    identification_ = make_identification(problem, meshes_->finest(), problems_.back());
}

void Discretization::build_cases(const Settings& settings) {
  if (settings.cases.list.empty()) return;
  const ScopedTimer timer("cases");
  CaseBuilder builder(*meshes_);
  builder.take(settings, assembled_);
  Remarks common = review_.remarks;
  common.add(settings.remarks);
  for (const CaseSpec& spec : settings.cases.list)
    in_case(settings, spec, comm_, [&](const std::shared_ptr<const Settings>& own) {
      cases_.push_back(
          builder.build(spec, own, as_discretized(*own, weight_scales_.value_or(WeightScales()))));
      const auto& structure = cases_.back().structure = structures_.of(*own, *meshes_);
      if (structure != nullptr) review_.remarks.add(structure->remarks);
      Remarks remarks = review(Reviewed(own->problem, own->parameters, *meshes_)).remarks;
      remarks.add(own->remarks);
      review_.remarks.add(cases_.back().named(remarks, common));
    });
}

OperatingCases Discretization::cases(const Settings& settings) const {
  if (!cases_.empty()) return with_models(cases_, *meshes_);
  return with_models(
      {{"", 1, not_owned(settings), not_owned(problems_.back()), not_owned(account_), structure_}},
      *meshes_);
}

}  // namespace spoc
