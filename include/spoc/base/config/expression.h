#pragma once

#include <map>
#include <string>

#include "spoc/base/config/field.h"
#include "spoc/base/config/file_reference.h"

namespace spoc {

/// What an expression may refer to: the user's constants, and data files.
struct Scope {
  std::map<std::string, double> constants;
  /// Collective; may be empty.
  std::function<Field(const FileReference&)> load_file;
};

/// Compiles a muparser expression in x, y, z and t. Errors are InputErrors that start with
/// `origin`. The field must not be evaluated by two threads at once.
Field compile_expression(const std::string& text, const Scope& scope, const std::string& origin);

/// The same for several, separated by ';'.
std::vector<Field> compile_components(const std::string& text, const Scope& scope,
                                      const std::string& origin);

/// The same for one that may also have `state`, and curves of it.
Field compile_law(const std::string& text, const Scope& scope, const std::string& origin);

/// The same where y is the state too, and no coordinate. The field always has a law.
Field compile_law_in_y(const std::string& text, const Scope& scope, const std::string& origin);

/// The value of an expression that has no variables.
double evaluate_number(const std::string& text, const Scope& scope, const std::string& origin);

/// Reads "name=value, ..."; a value may use the names before it.
std::map<std::string, double> parse_constants(const std::string& text, const std::string& origin);

}  // namespace spoc
