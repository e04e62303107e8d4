#include "spoc/output/text/text_table.h"

#include <fmt/format.h>

#include <algorithm>

#include "spoc/base/escaping.h"
#include "spoc/base/text.h"

namespace spoc {
namespace {

/// Of a text in UTF-8
std::size_t n_letters(const std::string& text) {
  return std::count_if(text.begin(), text.end(),
                       [](unsigned char byte) { return (byte & 0xc0U) != 0x80; });
}

/// Numbers are set as mathematics, with powers of ten.
std::string latex_cell(const std::string& text) {
  if (text == "-") return "--";
  if (const std::size_t slash = text.find(" / "); slash != std::string::npos)
    return latex_cell(text.substr(0, slash)) + " / " + latex_cell(text.substr(slash + 3));
  if (text.find_first_not_of("0123456789.e+-") != std::string::npos || !parse_number(text))
    return latex_escaped(text);
  const std::size_t e = text.find('e');
  if (e == std::string::npos) return '$' + text + '$';
  const std::string factor = text.substr(0, e);
  return fmt::format("${}10^{{{}}}$", factor == "1" ? "" : factor + " \\cdot ",
                     std::stoi(text.substr(e + 1)));
}

}  // namespace

std::string TextTable::as_text() const {
  std::vector<std::string> lines(rows.size());
  for (std::size_t c = 0; c < rows[0].size(); ++c) {
    std::size_t width = 0;
    for (const auto& row : rows) width = std::max(width, n_letters(row[c]));
    for (std::size_t k = 0; k < rows.size(); ++k)
      lines[k].append(width + 2 - n_letters(rows[k][c]), ' ').append(rows[k][c]);
  }
  return join(lines, "\n");
}

std::string TextTable::as_html() const {
  std::string text = R"(<div class="scroll" tabindex="0"><table class="columns">)";
  for (std::size_t k = 0; k < rows.size(); ++k) {
    text += k == marked_row ? R"(<tr class="marked">)" : "<tr>";
    for (const std::string& cell : rows[k])
      text += fmt::format("<{0}>{1}</{0}>", k == 0 ? "th" : "td", html_escaped(cell));
    text += "</tr>\n";
  }
  return text + "</table></div>";
}

std::string TextTable::as_latex() const {
  std::string text = "\\begin{tabular}{" + std::string(rows[0].size(), 'r') + "}\n\\toprule\n";
  for (std::size_t k = 0; k < rows.size(); ++k) {
    std::vector<std::string> cells(rows[k].size());
    std::transform(rows[k].begin(), rows[k].end(), cells.begin(), latex_cell);
    text += join(cells, " & ") + (k == 0 ? " \\\\\n\\midrule\n" : " \\\\\n");
  }
  return text + "\\bottomrule\n\\end{tabular}\n% The rules need \\usepackage{booktabs}.\n";
}

}  // namespace spoc
