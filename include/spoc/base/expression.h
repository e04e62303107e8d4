#pragma once

#include <map>
#include <string>

#include "spoc/base/field.h"

namespace spoc {

using Constants = std::map<std::string, double>;

/// Compiles a muparser expression in x, y, z and t. Errors are InputErrors that start with
/// `origin`. The field must not be evaluated by two threads at once.
Field compile_expression(const std::string& text, const Constants& constants,
                         const std::string& origin);

/// The value of an expression that has no variables.
double evaluate_number(const std::string& text, const Constants& constants,
                       const std::string& origin);

/// Reads "name=value, ..."; a value may use the names before it.
Constants parse_constants(const std::string& text, const std::string& origin);

}  // namespace spoc
