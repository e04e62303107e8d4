#pragma once

#include <functional>
#include <string>
#include <vector>

#include "spoc/base/config/enclosure.h"

namespace spoc {

using EnclosedFunction = std::function<Enclosure(const std::vector<Enclosure>& arguments)>;

/// For the operators and functions of expressions, by their names; empty for any other.
EnclosedFunction enclosed_function(const std::string& name);

}  // namespace spoc
