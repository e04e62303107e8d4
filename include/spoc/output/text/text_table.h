#pragma once

#include <optional>
#include <string>
#include <vector>

namespace spoc {

/// A header and rows of plain text.
struct TextTable {
  std::string title;
  std::vector<std::vector<std::string>> rows;
  /// One that the report highlights; the header is row 0.
  std::optional<std::size_t> marked_row = {};

  std::string as_text() const;
  std::string as_html() const;
  /// A tabular with the rules of booktabs
  std::string as_latex() const;
};

}  // namespace spoc
