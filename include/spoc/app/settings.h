#pragma once

#include <string>

#include "spoc/fem/problem_settings.h"
#include "spoc/optim/methods.h"

namespace spoc::app {

struct OutputSettings {
  std::string directory;
  bool writes_fields = true;

  void declare(Parameters& parameters);
};

/// All keys and their values. Fill `parameters`, then call `complete`.
struct Settings {
  Settings();
  Settings(const Settings&) = delete;
  Settings& operator=(const Settings&) = delete;

  /// Collective. Checks every key and their combinations, reads the data files, and chooses the
  /// method.
  void complete(const Communicator& comm = Communicator());

  Parameters parameters;
  fem::ProblemSettings problem;
  optim::SolverSettings solver;
  OutputSettings output;
  const optim::Method* method = nullptr;
};

}  // namespace spoc::app
