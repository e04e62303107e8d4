// Prints the dense problem in the powers of a list of candidates as JSON, for other solvers.
// Usage: power_problem FILE.prm [KEY=VALUE]...
#include <iostream>

#include "loaded_problem.h"
#include "spoc/base/runtime.h"
#include "spoc/output/files/record_json.h"
#include "spoc/tasks/actuators/design.h"

int main(int argc, char** argv) try {
  const spoc::Runtime runtime;
  const spoc::benchmark::LoadedProblem loaded(argv + 1, argv + argc);
  const spoc::Settings& settings = loaded.settings;
  std::shared_ptr<spoc::ResponseStore> store;
  const spoc::Observer observer;
  spoc::SearchMemory memory;
  const spoc::OperatingCases cases = loaded.discretization->cases(settings);
  const spoc::PlacementTask task(settings, cases, loaded.discretization->meshes(), observer, memory,
                                 store);
  spoc::Lineup lineup{settings.actuators.candidates, {}};
  std::vector<double> shares_outside;
  lineup.effects = store->responses.of(store->footprints.of(lineup.candidates, shares_outside));
  const spoc::PowerProblem problem = task.problem_of(lineup);

  const auto list = [](const spoc::DenseVector& v) {
    return std::vector<double>(v.begin(), v.end());
  };
  spoc::Json json{{"constant", problem.constant},
                  {"linear", list(problem.linear)},
                  {"upper", list(problem.upper)}};
  for (Eigen::Index k = 0; k < problem.size(); ++k)
    json["hessian"].push_back(list(problem.hessian.col(k)));
  std::cout << json << '\n';
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 1;
}
