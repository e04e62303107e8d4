#include "spoc/output/report/chart.h"

#include <fmt/format.h>

#include <cmath>

#include "spoc/base/escaping.h"

namespace spoc {
namespace {

constexpr std::array<double, 2> plot_start{70, 250};
constexpr std::array<double, 2> plot_end{420, 30};
constexpr std::size_t most_points = 400;

/// Maps values, or their logarithms, to the picture, between round numbers.
struct Scale {
  double low = HUGE_VAL;
  double high = -HUGE_VAL;
  double tick = 1;

  void round_outwards(bool is_logarithmic) {
    const double span =
        high > low ? std::max(high - low, 1e-3 * std::abs(high)) : std::abs(high) + 3;
    const double decade = std::pow(10, std::floor(std::log10(span / 6)));
    tick = decade * (span > 30 * decade ? 10 : span > 12 * decade ? 5 : 2);
    if (is_logarithmic) tick = std::ceil(tick);
    low = tick * std::floor(low / tick);
    high = std::max(tick * std::ceil(high / tick), low + tick);
  }
  double place(int axis, double value) const {
    return plot_start[axis] + (plot_end[axis] - plot_start[axis]) * (value - low) / (high - low);
  }
};

std::string grid_lines(int axis, const Scale& scale, bool is_logarithmic) {
  std::string svg;
  for (long k = 0; k <= std::lround((scale.high - scale.low) / scale.tick); ++k) {
    const double value = scale.low + static_cast<double>(k) * scale.tick;
    const std::string label =
        is_logarithmic ? fmt::format("1e{:.0f}", value)
                       : fmt::format("{:.5g}", std::abs(value) < 1e-6 * scale.tick ? 0 : value);
    const double at = scale.place(axis, value);
    svg +=
        axis == 0
            ? fmt::format(
                  R"(<path class="grid" d="M{0:.1f} 30V250"/><text x="{0:.1f}" y="266">{1}</text>)",
                  at, label)
            : fmt::format(
                  R"(<path class="grid" d="M70 {0:.1f}H420"/><text class="right" x="65" y="{0:.1f}" dy="4">{1}</text>)",
                  at, label);
  }
  return svg;
}

std::string curve_of(const Chart::Series& line, const std::array<Scale, 2>& scales,
                     const char* colour) {
  constexpr std::size_t most_dots = 60;
  const bool has_rings = line.style == Chart::Style::rings;
  std::string path;
  std::string dots;
  for (const auto& point : line.points) {
    const double x = scales[0].place(0, point[0]);
    const double y = scales[1].place(1, point[1]);
    path += fmt::format("{:.1f},{:.1f} ", x, y);
    if (has_rings || line.points.size() <= most_dots)
      dots +=
          fmt::format(R"(<circle cx="{:.1f}" cy="{:.1f}" r="{}"/>)", x, y, has_rings ? 3.5 : 2.5);
  }
  if (has_rings) return fmt::format(R"(<g fill="none" stroke="{}">{}</g>)", colour, dots);
  return fmt::format(R"(<polyline stroke="{}" points="{}"/>{})", colour, path, dots);
}

/// A guide or a highlight. Its name stands on the side that has room.
std::string remark_of(const Chart::Series& line, const std::array<Scale, 2>& scales) {
  const auto place = [&](const std::array<double, 2>& point) {
    return std::array{scales[0].place(0, point[0]), scales[1].place(1, point[1])};
  };
  const auto [x0, y0] = place(line.points.front());
  const auto [x1, y1] = place(line.points.back());
  const bool is_guide = line.style == Chart::Style::guide;
  const double x = (x0 + x1) / 2;
  const bool is_left = is_guide ? (x1 - x0) * (y1 - y0) > 0 : 2 * x > plot_start[0] + plot_end[0];
  return (is_guide ? fmt::format(R"(<path class="guide" d="M{:.1f} {:.1f}L{:.1f} {:.1f}"/>)", x0,
                                 y0, x1, y1)
                   : fmt::format(R"(<circle class="highlight" cx="{:.1f}" cy="{:.1f}" r="7"/>)", x0,
                                 y0)) +
         fmt::format(R"(<text class="{}" x="{:.1f}" y="{:.1f}">{}</text>)",
                     is_left ? "right" : "left", x + (is_left ? -10 : 10),
                     (y0 + y1) / 2 + (is_guide ? 12 : -6), html_escaped(line.name));
}

}  // namespace

std::string Chart::as_svg() const {
  std::array<Scale, 2> scales;
  std::vector<Series> shown;
  for (const Series& line : series) {
    Series kept{line.name, {}, line.style};
    for (std::size_t k = 0; k < line.points.size(); ++k) {
      std::array<double, 2> point = line.points[k];
      for (int a = 0; a < 2; ++a)
        if (axes[a].is_logarithmic) point[a] = std::log10(point[a]);
      const bool is_skipped =
          k % (1 + line.points.size() / most_points) != 0 && k + 1 < line.points.size();
      if (is_skipped || !std::isfinite(point[0] + point[1])) continue;
      for (int a = 0; a < 2; ++a)
        scales[a] = {std::min(scales[a].low, point[a]), std::max(scales[a].high, point[a])};
      kept.points.push_back(point);
    }
    if (!kept.points.empty()) shown.push_back(std::move(kept));
  }
  std::size_t n_points = 0;
  std::size_t n_curves = 0;
  for (const Series& line : shown) {
    n_points += line.points.size();
    n_curves += line.style == Style::line ? 1 : 0;
  }
  if (n_points < 2) return "";
  const bool has_legend = n_curves > 1 || shown.back().style == Style::guide;

  std::string svg = fmt::format(
      R"(<svg viewBox="0 0 440 {}" role="img"><text class="title" x="245" y="16">{}</text>)",
      has_legend ? 300 + 16 * ((n_curves + 1) / 2) : 300, html_escaped(title));
  for (int a = 0; a < 2; ++a) {
    scales[a].round_outwards(axes[a].is_logarithmic);
    svg += grid_lines(a, scales[a], axes[a].is_logarithmic);
  }
  svg += fmt::format(
      R"svg(<text x="245" y="286">{}</text><text transform="translate(14 140) rotate(-90)">{}</text>)svg",
      html_escaped(axes[0].label), html_escaped(axes[1].label));
  constexpr std::array colours{"#0072b2", "#d55e00", "#009e73", "#cc79a7",
                               "#e69f00", "#56b4e9", "#555555", "#882255"};
  std::size_t n_drawn = 0;
  for (const Series& line : shown) {
    if (line.style == Style::guide || line.style == Style::highlight) {
      svg += remark_of(line, scales);
      continue;
    }
    const std::size_t s = line.style == Style::rings && n_drawn > 0 ? n_drawn - 1 : n_drawn++;
    const char* const colour = colours[s % colours.size()];
    svg += fmt::format(R"(<g fill="{}">{})", colour, curve_of(line, scales, colour));
    if (has_legend && line.style == Style::line)
      svg += fmt::format(R"(<text x="{}" y="{}">{}</text>)", 157 + s % 2 * 175, 306 + s / 2 * 16,
                         html_escaped(line.name));
    svg += "</g>";
  }
  return svg + "</svg>";
}

}  // namespace spoc
