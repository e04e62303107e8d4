#include "spoc/mesh/region.h"

#include <fmt/format.h>

#include <algorithm>

#include "spoc/base/error.h"
#include "spoc/base/text.h"

namespace spoc {

void RegionSettings::declare(Parameters& parameters, const std::string& path,
                             const std::string& meaning) {
  parameters.add(path, "everywhere",
                 "everywhere, an expression that is positive inside, or a list of cell groups",
                 meaning, [this](const Parameter& given, const Scope& known) {
                   key = given;
                   scope = known;
                 });
}

bool RegionSettings::is_everywhere() const {
  return key.text.empty() || folded(key.text) == "everywhere";
}

Region::Region(const RegionSettings& settings, const Groups& groups) {
  const Parameter& key = settings.key;
  if (settings.is_everywhere()) return;
  const std::vector<std::string> names = split(key.text, ',');
  const auto unknown = std::find_if(names.begin(), names.end(), [&](const std::string& name) {
    return groups.find(name) == nullptr;
  });
  if (unknown == names.end()) {
    tags_.resize(groups.n_tags);
    for (const std::string& name : names)
      for (const int tag : groups.find(name)->tags) tags_[tag] = true;
    return;
  }

  const bool has_operators = key.text.find_first_of("<>=+*/^()") != std::string::npos;
  try {
    expression_ = compile_expression(key.text, settings.scope, key.origin());
  } catch (const InputError&) {
    if (has_operators) throw;
  }
  if (!expression_ || (!has_operators && !groups.groups.empty() && expression_->is_constant()))
    key.reject(
        fmt::format("'{}' is neither an expression nor a cell group; the mesh's groups are: {}",
                    printable(*unknown), groups.list()));
  if (expression_->varies_in_time) key.reject("a region cannot depend on t");
}

}  // namespace spoc
