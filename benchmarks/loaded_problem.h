#pragma once

#include "spoc/program/study/job.h"
#include "spoc/tasks/common/discretization.h"

namespace spoc::benchmark {

/// A built problem from the arguments FILE.prm [KEY=VALUE]...
struct LoadedProblem {
  LoadedProblem(char** first, char** end)
      : specified(read_settings(Communicator(), *first, {first + 1, end})),
        settings(*specified),
        discretization(std::make_unique<Discretization>(Communicator(), settings)) {
    discretization->build(settings);
  }

  const DiscreteProblem& finest() const { return discretization->problems().back(); }

  std::shared_ptr<const Settings> specified;
  const Settings& settings;
  std::unique_ptr<Discretization> discretization;
};

}  // namespace spoc::benchmark
