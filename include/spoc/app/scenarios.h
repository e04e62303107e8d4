#pragma once

#include <vector>

#include "spoc/app/model.h"
#include "spoc/optim/risk.h"

namespace spoc::app {

/// Collective. The risk quantity in each scenario, on the model's finest mesh.
std::vector<optim::LinearQuantity> scenario_quantities(const Settings& settings,
                                                       const Model& model);

}  // namespace spoc::app
