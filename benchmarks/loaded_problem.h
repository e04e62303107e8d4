#pragma once

#include "spoc/base/config/parameter_file.h"
#include "spoc/tasks/common/model.h"

namespace spoc::benchmark {

/// A built problem from the arguments FILE.prm [KEY=VALUE]...
struct LoadedProblem {
  LoadedProblem(char** first, char** end) {
    const Communicator comm;
    read_parameter_file(comm, *first, settings.parameters);
    while (++first != end) apply_assignment(*first, settings.parameters);
    settings.complete();
    model = std::make_unique<Model>(comm, settings);
    model->build(settings);
  }

  const Problem& finest() const { return model->problems().back(); }

  Settings settings;
  std::unique_ptr<Model> model;
};

}  // namespace spoc::benchmark
