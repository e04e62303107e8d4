#pragma once

#include <string>
#include <vector>

namespace spoc {

/// A header and rows of plain text.
struct TextTable {
  std::string title;
  std::vector<std::vector<std::string>> rows;

  std::string as_text() const;
  std::string as_html() const;
};

}  // namespace spoc
