#include <fmt/format.h>

#include <cmath>

#include "spoc/base/escaping.h"
#include "spoc/output/report/chart.h"

namespace spoc {

std::string Chart::as_latex() const {
  const auto mode = [&](int axis) { return axes.at(axis).is_logarithmic ? "log" : "normal"; };
  std::string text = fmt::format(
      "\\begin{{tikzpicture}}\n\\begin{{axis}}[xmode={}, ymode={}, xlabel={{{}}}, ylabel={{{}}},\n"
      "  grid=major, enlarge x limits=0.15, legend pos=outer north east, legend cell align=left]\n",
      mode(0), mode(1), latex_escaped(axes[0].label), latex_escaped(axes[1].label));
  for (const Series& line : series) {
    std::string points;
    for (const auto& [x, y] : line.points)
      if (std::isfinite(x + y) && (x > 0 || !axes[0].is_logarithmic) &&
          (y > 0 || !axes[1].is_logarithmic))
        points += fmt::format(" ({:.6e}, {:.6e})", x, y);
    if (points.empty()) continue;
    text += line.style == Style::line
                ? fmt::format("\\addplot coordinates {{{} }};\n\\addlegendentry{{{}}}\n", points,
                              latex_escaped(line.name))
                : fmt::format(
                      "\\addplot[gray, dashed, forget plot] coordinates {{{} }}\n"
                      "  node[pos=0.5, below, sloped] {{\\footnotesize {}}};\n",
                      points, latex_escaped(line.name));
  }
  return text + "\\end{axis}\n\\end{tikzpicture}\n";
}

}  // namespace spoc
