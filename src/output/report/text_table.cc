#include "spoc/output/report/text_table.h"

#include <fmt/format.h>

#include "spoc/base/escaping.h"
#include "spoc/base/text.h"

namespace spoc {

std::string TextTable::as_text() const {
  std::vector<std::string> lines(rows.size());
  for (std::size_t c = 0; c < rows[0].size(); ++c) {
    std::size_t width = 0;
    for (const auto& row : rows) width = std::max(width, row[c].size());
    for (std::size_t k = 0; k < rows.size(); ++k)
      lines[k] += fmt::format("{:>{}}", rows[k][c], width + 2);
  }
  return join(lines, "\n");
}

std::string TextTable::as_html() const {
  std::string text = R"(<table class="columns">)";
  for (const auto& row : rows) {
    text += "<tr>";
    for (const std::string& cell : row)
      text += fmt::format("<{0}>{1}</{0}>", &row == rows.data() ? "th" : "td", html_escaped(cell));
    text += "</tr>\n";
  }
  return text + "</table>";
}

}  // namespace spoc
