#include "spoc/output/files/checkpoint_pieces.h"

#include <algorithm>

#include "spoc/base/all_to_all.h"
#include "spoc/output/files/piece_folders.h"

namespace spoc {

// The slash lets the folder be found as a .pvtu's is.
Json CheckpointPieces::to_json() const {
  Json json{{"folder", folder_ + '/'}, {"sections", Json::array()}};
  for (const Run& run : runs_)
    json["sections"].push_back({{"count", run.count}, {"starts", run.starts}});
  return json;
}

std::optional<CheckpointPieces> CheckpointPieces::from_json(const Json& json) {
  const std::string folder = json.at("folder");
  CheckpointPieces pieces(folder.substr(0, folder.size() - 1));
  if (!is_piece_folder_name(pieces.folder_)) return std::nullopt;
  for (const Json& entry : json.at("sections")) {
    const Run& run = pieces.runs_.emplace_back(
        Run{entry.at("count"), entry.at("starts").get<std::vector<std::int64_t>>()});
    if (run.count < 1 || run.starts.size() < 2 ||
        run.starts.size() != pieces.runs_[0].starts.size() || run.starts[0] != 0 ||
        !std::is_sorted(run.starts.begin(), run.starts.end()))
      return std::nullopt;
  }
  return pieces;
}

void CheckpointPieces::add_section(const std::vector<std::int64_t>& starts) {
  if (runs_.empty() || runs_.back().starts != starts) runs_.push_back({0, starts});
  ++runs_.back().count;
}

std::int64_t CheckpointPieces::size() const {
  std::int64_t sum = 0;
  for (const Run& run : runs_) sum += run.count * run.starts.back();
  return sum;
}

std::string CheckpointPieces::file_of(int rank) const {
  return piece_name(folder_, "checkpoint.spoc", rank);
}

std::vector<CheckpointPieces::Span> CheckpointPieces::spans_of(std::int64_t offset,
                                                               std::int64_t size) const {
  std::vector<Span> spans;
  for (std::int64_t done = 0; done < size; done += spans.back().size) {
    std::int64_t rest = offset + done;
    auto run = runs_.begin();
    for (; rest >= run->count * run->starts.back(); ++run) rest -= run->count * run->starts.back();
    const std::int64_t in_section = rest % run->starts.back();
    const int rank = owner_of(in_section, run->starts);
    const auto part_of = [&](const Run& some) { return some.starts[rank + 1] - some.starts[rank]; };
    std::int64_t start = rest / run->starts.back() * part_of(*run);
    for (auto before = runs_.begin(); before != run; ++before)
      start += before->count * part_of(*before);
    spans.push_back({rank, start + in_section - run->starts[rank],
                     std::min(size - done, run->starts[rank + 1] - in_section)});
  }
  return spans;
}

}  // namespace spoc
