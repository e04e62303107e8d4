#pragma once

#include "spoc/base/config/parameters.h"

namespace spoc {

struct AccuracySettings {
  enum class Estimate : std::uint8_t { automatic, refinement, none };

  Estimate estimate = Estimate::automatic;
  bool wants_bounds = false;

  void declare(Parameters& parameters) {
    parameters.add("Accuracy/Estimate", estimate,
                   {{"auto", Estimate::automatic},
                    {"refinement", Estimate::refinement},
                    {"none", Estimate::none}},
                   "Of the discretisation error: auto compares with the coarser meshes if there "
                   "are any, and refinement solves once more on a finer one.");
    parameters.add(
        "Accuracy/Bounds", wants_bounds,
        "Guaranteed bounds on the optimal value of the continuous problem, for steady diffusion.");
  }
};

}  // namespace spoc
