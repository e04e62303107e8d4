#include "spoc/app/settings.h"

#include "spoc/io/data_file.h"

namespace spoc::app {

void OutputSettings::declare(Parameters& parameters) {
  parameters.add("Output/Directory", "",
                 "a path, or nothing for output/<stem of the parameter file>",
                 "Relative to the working directory.",
                 [this](const Parameter& key, const Scope&) { directory = key.text; });
  parameters.add("Output/Fields", writes_fields, {{"vtu", true}, {"none", false}},
                 "The files for ParaView.");
}

Settings::Settings() {
  problem.declare(parameters);
  solver.declare(parameters);
  output.declare(parameters);
}

void Settings::complete(const Communicator& comm) {
  parameters.store_all(
      [this, comm](const FileReference& file) { return io::load_data_file(comm, file, problem); });
  const Parameter& method_key = parameters["Solver/Method"];
  if (solver.method == "sgs-abcd" && !parameters["Objective/L1 discretization"].is_set())
    problem.l1_discretization = optim::L1Discretization::dual;
  problem.complete(parameters);

  unsigned features = 0;
  if (problem.l2_weight == 0) features |= optim::zero_l2_weight;
  if (parameters["Objective/L1 discretization"].is_set() &&
      problem.l1_discretization == optim::L1Discretization::dual)
    features |= optim::dual_l1;
  if (!problem.state_bounds.are_absent()) features |= optim::state_bounds;
  if (problem.is_directional) features |= optim::directional_sparsity;
  method = &optim::choose_method(method_key, features);
}

}  // namespace spoc::app
