#pragma once

#include "spoc/output/files/record_json.h"

namespace spoc {

/// Where the data of a checkpoint in pieces lie. The data are a row of sections, each of which has
/// a part from every rank; a rank's piece holds its parts one after the other.
class CheckpointPieces {
 public:
  explicit CheckpointPieces(std::string folder) : folder_(std::move(folder)) {}
  /// Nothing if it does not describe pieces. It may throw the exceptions of Json.
  static std::optional<CheckpointPieces> from_json(const Json& json);
  Json to_json() const;

  /// By rank, where its part starts in the section, and last the section's size
  void add_section(const std::vector<std::int64_t>& starts);
  /// Of all data
  std::int64_t size() const;

  const std::string& folder() const { return folder_; }
  /// From the checkpoint's directory
  std::string file_of(int rank) const;

  struct Span {
    int rank;
    std::int64_t offset;
    std::int64_t size;
  };
  /// Where this range of the data lies, which must be within their size.
  std::vector<Span> spans_of(std::int64_t offset, std::int64_t size) const;

 private:
  /// Sections that follow each other and are shared out alike
  struct Run {
    std::int64_t count;
    std::vector<std::int64_t> starts;
  };

  std::string folder_;
  std::vector<Run> runs_;
};

}  // namespace spoc
