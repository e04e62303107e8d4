#include "spoc/app/method_table.h"

#include <algorithm>

#include "spoc/app/problem_kinds.h"
#include "spoc/base/text.h"
#include "spoc/optim/methods.h"

namespace spoc::app {

std::string method_table() {
  const auto row = [](const std::string& title, auto cell) {
    std::vector<std::string> cells{title};
    for (const optim::Method& method : optim::methods()) cells.emplace_back(cell(method));
    return "| " + join(cells, " | ") + " |\n";
  };
  std::string text = row("problem", [](const optim::Method& method) { return method.name; });
  text += row("---", [](const optim::Method&) { return "---"; });
  text += row("linear or semilinear control, steady or in time",
              [](const optim::Method&) { return "yes"; });
  for (const optim::NamedFeature& entry : optim::named_features())
    text += row(entry.name, [&](const optim::Method& method) {
      return (method.supported_features & entry.feature) != 0 ? "yes" : "";
    });
  for (const ProblemKind& kind : problem_kinds())
    if (!kind.is_pde())
      text += row(std::string("Problem = ") + kind.name, [&](const optim::Method& method) {
        return std::count(kind.methods.begin(), kind.methods.end(), method.name) > 0 ? "yes" : "";
      });
  return text;
}

}  // namespace spoc::app
