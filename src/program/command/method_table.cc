#include "spoc/program/command/method_table.h"

#include <algorithm>

#include "spoc/base/text.h"
#include "spoc/optimization/control/methods/methods.h"
#include "spoc/tasks/plan/task_table.h"

namespace spoc {

std::string method_table() {
  const auto row = [](const std::string& title, auto cell) {
    std::vector<std::string> cells{title};
    for (const Method& method : methods()) cells.emplace_back(cell(method));
    return "| " + join(cells, " | ") + " |\n";
  };
  std::string text = row("problem", [](const Method& method) { return method.name; });
  text += row("---", [](const Method&) { return "---"; });
  text +=
      row("linear or semilinear control, steady or in time", [](const Method&) { return "yes"; });
  for (const NamedFeature& entry : named_features())
    text += row(entry.name, [&](const Method& method) {
      return (method.supported_features & entry.feature) != 0 ? "yes" : "";
    });
  for (const TaskInfo& task : plain_tasks())
    if (!task.has_mesh())
      text += row(std::string("Problem = ") + task.name, [&](const Method& method) {
        return std::count(task.methods.begin(), task.methods.end(), method.name) > 0 ? "yes" : "";
      });
  return text;
}

}  // namespace spoc
