#pragma once

#include "spoc/program/study/job.h"
#include "spoc/tasks/common/model.h"

namespace spoc::benchmark {

/// A built problem from the arguments FILE.prm [KEY=VALUE]...
struct LoadedProblem {
  LoadedProblem(char** first, char** end)
      : specified(read_settings(Communicator(), *first, {first + 1, end})),
        settings(*specified),
        model(std::make_unique<Model>(Communicator(), settings)) {
    model->build(settings);
  }

  const Problem& finest() const { return model->problems().back(); }

  std::shared_ptr<const Settings> specified;
  const Settings& settings;
  std::unique_ptr<Model> model;
};

}  // namespace spoc::benchmark
