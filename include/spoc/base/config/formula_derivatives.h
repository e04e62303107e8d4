#pragma once

#include <map>
#include <string>

#include "spoc/base/config/field.h"

namespace spoc {

/// A formula that muparser has accepted, with its exact derivatives in the state; empty if it has a
/// part without any. `names` are its constants and files, and what stands for the state. Where a
/// derivative is infinite, as that of a root at 0, it is taken as 0.
StateLaw::Function differentiated_formula(const std::string& formula,
                                          const std::map<std::string, Field>& names,
                                          const std::vector<std::string>& names_of_state);

}  // namespace spoc
