#include "spoc/mesh/cells/groups.h"

#include "spoc/base/text.h"

namespace spoc {

Groups Groups::one_per_tag(const std::vector<std::string>& names) {
  Groups result;
  result.n_tags = static_cast<int>(names.size());
  for (int tag = 0; tag < result.n_tags; ++tag) result.groups.push_back({tag, names[tag], {tag}});
  return result;
}

const Groups::Group* Groups::find(const std::string& id_or_name) const {
  if (id_or_name.empty()) return nullptr;
  if (index.n_groups != groups.size()) {
    index = {groups.size(), {}, {}};
    for (std::size_t k = 0; k < groups.size(); ++k) {
      index.exact.emplace(groups[k].name, k);
      index.loose.emplace(folded(groups[k].name), k);
      index.loose.emplace(std::to_string(groups[k].id), k);
    }
  }
  if (const auto found = index.exact.find(id_or_name); found != index.exact.end())
    return &groups[found->second];
  // Gmsh writes blanks as underscores into an Abaqus file.
  std::string joined = folded(id_or_name);
  std::replace(joined.begin(), joined.end(), ' ', '_');
  for (const std::string& spelling : {folded(id_or_name), joined})
    if (const auto found = index.loose.find(spelling); found != index.loose.end())
      return &groups[found->second];
  return nullptr;
}

std::string Groups::list() const {
  std::vector<std::string> entries;
  entries.reserve(groups.size());
  for (const Group& group : groups)
    entries.push_back(std::to_string(group.id) +
                      (group.name.empty() ? "" : " (" + printable(group.name) + ")"));
  return entries.empty() ? "none" : join(entries);
}

}  // namespace spoc
