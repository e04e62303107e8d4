#pragma once

#include "spoc/output/report/gallery.h"

namespace spoc {

/// What the report and the small files show of a step.
struct Exhibit {
  Gallery gallery;
  /// Names and texts
  std::vector<std::pair<std::string, std::string>> files;
  std::vector<std::string> warnings;

  /// For a message
  std::string packed() const;
  static Exhibit unpacked(const std::string& bytes);
};

}  // namespace spoc
