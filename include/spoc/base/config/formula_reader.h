#pragma once

#include <string>
#include <vector>

namespace spoc {

/// A number, if it has no name; a variable, if it has no arguments; or an operator or function,
/// which takes its arguments from the results before it.
struct FormulaStep {
  std::string name;
  int n_arguments = 0;
  double number = 0;
};

/// muparser gives values alone, so enclosures and derivatives read a formula a second time. These
/// are its steps in postfix order; there are none if it cannot be read.
std::vector<FormulaStep> read_formula(const std::string& formula);

}  // namespace spoc
