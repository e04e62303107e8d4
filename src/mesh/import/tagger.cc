#include "spoc/mesh/import/tagger.h"

#include "spoc/base/all_to_all.h"
#include "spoc/base/bytes.h"

namespace spoc {

int Tagger::own_tag(const std::set<int>& groups, bool is_inner) {
  const auto [entry, is_new] =
      own_tags_.try_emplace({groups, is_inner}, static_cast<int>(kinds_.size()));
  if (is_new) kinds_.push_back(entry->first);
  return entry->second;
}

std::vector<int> Tagger::agree(const Communicator& comm, const std::vector<bool>& is_used) {
  ByteWriter own;
  for (std::size_t tag = 0; tag < kinds_.size(); ++tag) {
    if (!is_used[tag]) continue;
    own.records(std::vector<int>(kinds_[tag].first.begin(), kinds_[tag].first.end()));
    own.record(kinds_[tag].second);
  }
  const std::string all = all_gather(comm, own.bytes);
  for (ByteReader in(all); !in.is_at_end();) {
    const std::vector<int> ids = in.records<int>();
    common_tags_[{{ids.begin(), ids.end()}, in.record<bool>()}];
  }
  int next = 0;
  for (auto& entry : common_tags_) entry.second = next++;
  std::vector<int> tags;
  for (std::size_t tag = 0; tag < kinds_.size(); ++tag)
    tags.push_back(is_used[tag] ? common_tags_.at(kinds_[tag]) : -1);
  return tags;
}

Groups Tagger::groups(const MeshInfo& info, int dimension, bool names_the_rest) const {
  Groups result{{}, static_cast<int>(common_tags_.size())};
  std::map<int, std::vector<int>> tags_by_id;
  for (const auto& [kind, tag] : common_tags_) {
    const auto& [ids, is_inner] = kind;
    for (const int id : ids) tags_by_id[id].push_back(tag);
    const auto is_weak = [&](int id) {
      return id != 0 && info.weak_groups.count({dimension, id}) > 0;
    };
    if (names_the_rest && !is_inner && std::all_of(ids.begin(), ids.end(), is_weak))
      tags_by_id[0].push_back(tag);
    if (is_inner) result.inner_tags.push_back(tag);
  }
  for (const auto& [id, tags] : tags_by_id) {
    const auto name = info.group_names.find({dimension, id});
    result.groups.push_back({id, name == info.group_names.end() ? "" : name->second, tags});
  }
  return result;
}

}  // namespace spoc
