#include "spoc/physics/accuracy/estimate.h"

#include <cmath>

#include "spoc/base/watchdog.h"
#include "spoc/mesh/cell_directory.h"
#include "spoc/mesh/forest.h"
#include "spoc/optimization/control/drivers/solve.h"
#include "spoc/physics/assembly/discrete_problems.h"

namespace spoc {
namespace {

using Part = DiscretizationError::Part;

/// Without a third mesh to tell the order, 1.5 is wrong by less than a factor of 2 for both 1
/// and 2.
constexpr double middle_gain = 2 * M_SQRT2;

/// Corners and jumps lower the order of uniform refinement; an adapted mesh makes up for them.
constexpr double least_uniform_gain = 1.6;
constexpr double least_adapted_gain = 2.5;

/// What is still to come after the changes `before` and `last`, which fall by a factor between
/// `least_gain` and that of order 2. Where they fall faster or turn round, the last one may be
/// small by chance.
double remainder_after(std::optional<double> before, double last, double least_gain) {
  if (!before) return std::abs(last) / (middle_gain - 1);
  const double gain = ratio(*before, last);
  if (gain < 0) return std::max(std::abs(last), std::abs(*before) / 4) / 1.5;
  if (gain > 4) return std::sqrt(std::abs(last * *before) / 4) / 3;
  return std::abs(last) / (std::max(gain, least_gain) - 1);
}

std::optional<SolverResult> solve_quietly(const std::vector<DiscreteProblem>& problems,
                                          SolverSettings solver) {
  solver.method = "auto";
  solver.max_iterations.reset();
  solver.nested_iteration = true;
  const Observer observer{{}, Watchdog::has_interrupted};
  SolverResult result =
      solve(problems, fastest_method(problems.back().features()), solver, observer);
  return result.status == Status::converged ? std::optional(std::move(result)) : std::nullopt;
}

double distance(const DiscreteProblem& problem, const Vector& a, const Vector& b) {
  return distance_in_time(a, b, *problem.controls().mass, problem.operators());
}

std::vector<DiscreteProblem> discretised(const ProblemSettings& settings,
                                         const MeshHierarchy& meshes) {
  return make_problems(settings, meshes, assemble_levels(settings, meshes));
}

}  // namespace

Vector difference_in_time(Vector coarse, const Vector& fine, const Operators& operators) {
  const int stride = fine.steps() / coarse.steps();
  for (int step = 0; step < coarse.steps(); ++step) {
    int second = (step + 1) * stride - 1;
    double share = 1;
    if (operators.has_two_stages) {
      // On the line through the stages of the fine step that holds this one's time
      const double position =
          stride *
          (std::floor(step / 2.0) + (step % 2 == 0 ? two_stages::gamma : 1 - two_stages::gamma));
      second = 2 * static_cast<int>(position) + 1;
      share = (position - std::floor(position) - two_stages::gamma) / (1 - 2 * two_stages::gamma);
    }
    const double* const first = fine.step(std::max(second - 1, 0));
    for (LocalIndex i = 0; i < coarse.n_owned(); ++i)
      coarse.step(step)[i] -= share * fine.step(second)[i] + (1 - share) * first[i];
  }
  return coarse;
}

double distance_in_time(Vector coarse, const Vector& fine, const SparseMatrix& mass,
                        const Operators& operators) {
  const int stride = fine.steps() / coarse.steps();
  const Vector error = difference_in_time(std::move(coarse), fine, operators);
  return std::sqrt(stride * operators.step_length * std::abs(dot(error, mass * error)));
}

std::optional<Part> estimate_from_coarser(const std::vector<DiscreteProblem>& problems,
                                          const SolverResult& result, const SolverSettings& solver,
                                          bool is_adapted) {
  const std::size_t finest = problems.size() - 1;
  std::vector<CoarseResult> answers = result.coarser;
  if (answers.empty() || answers.back().level + 1 != finest) {
    std::optional<SolverResult> again =
        solve_quietly({problems.begin(), problems.end() - 1}, solver);
    if (!again) return std::nullopt;
    answers.clear();
    if (!again->coarser.empty() && again->coarser.back().level + 2 == finest)
      answers.push_back(std::move(again->coarser.back()));
    answers.push_back({finest - 1, again->figures.objective, std::move(again->solution.control)});
  }
  const auto change = [&](const CoarseResult& coarse, double objective, const Vector& control) {
    const DiscreteProblem& fine = problems[coarse.level + 1];
    return Part{
        objective - coarse.objective,
        distance(fine, fine.level->control_from_coarser_mesh->prolonged(coarse.control), control)};
  };
  const Part last = change(answers.back(), result.figures.objective, result.solution.control);
  const double least = is_adapted ? least_adapted_gain : least_uniform_gain;
  if (answers.size() == 1)
    return Part{remainder_after({}, last.objective, least),
                remainder_after({}, last.control, least)};
  const Part before = change(answers[0], answers[1].objective, answers[1].control);
  return Part{remainder_after(before.objective, last.objective, least),
              remainder_after(before.control, last.control, least)};
}

std::optional<Part> estimate_by_refinement(ProblemSettings settings, const MeshHierarchy& meshes,
                                           const SolverResult& result,
                                           const SolverSettings& solver) {
  std::vector<CellKey> leaves = meshes.finest().keys;
  for (CellKey& leaf : leaves) leaf.wanted_depth = leaf.depth + 1;
  const MeshHierarchy finer(*Forest::create(meshes.finest().nodes->comm(), settings.mesh), leaves);
  ++settings.mesh.refinements;
  const std::vector<DiscreteProblem> problems = discretised(settings, finer);
  const std::optional<SolverResult> better = solve_quietly(problems, solver);
  if (!better) return std::nullopt;
  const Vector control =
      interpolation_between(meshes.finest(), finer.finest()).prolonged(result.solution.control);
  const double factor = middle_gain / (middle_gain - 1);
  return Part{factor * std::abs(better->figures.objective - result.figures.objective),
              factor * distance(problems.back(), control, better->solution.control)};
}

std::optional<Part> estimate_in_time(ProblemSettings settings, const MeshHierarchy& meshes,
                                     const SolverSettings& solver) {
  const auto enough_nodes =
      static_cast<GlobalIndex>(std::array{30, 200, 500}.at(settings.mesh.dimension - 1));
  std::size_t n_levels = 1;
  while (n_levels < meshes.levels.size() &&
         meshes.levels[n_levels - 1].mesh.nodes->n_global() < enough_nodes)
    ++n_levels;
  const MeshHierarchy small = meshes.coarsest(n_levels);
  const std::optional<SolverResult> given = solve_quietly(discretised(settings, small), solver);
  settings.time.steps *= 2;
  const std::vector<DiscreteProblem> problems = discretised(settings, small);
  const std::optional<SolverResult> better = given ? solve_quietly(problems, solver) : std::nullopt;
  if (!better) return std::nullopt;
  const double factor = settings.time.has_two_stages ? 4.0 / 3 : 2;
  return Part{
      factor * std::abs(better->figures.objective - given->figures.objective),
      factor * distance(problems.back(), given->solution.control, better->solution.control)};
}

}  // namespace spoc
