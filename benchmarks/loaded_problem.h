#pragma once

#include "spoc/app/model.h"
#include "spoc/io/parameter_file.h"

namespace spoc::benchmark {

/// A built problem from the arguments FILE.prm [KEY=VALUE]...
struct LoadedProblem {
  LoadedProblem(char** first, char** end) {
    const Communicator comm;
    io::read_parameter_file(comm, *first, settings.parameters);
    while (++first != end) io::apply_assignment(*first, settings.parameters);
    settings.complete();
    model = std::make_unique<app::Model>(comm, settings);
    model->build(settings);
  }

  const optim::Problem& finest() const { return model->problems().back(); }

  app::Settings settings;
  std::unique_ptr<app::Model> model;
};

}  // namespace spoc::benchmark
