#include "spoc/program/study/exhibit.h"

#include "spoc/base/bytes.h"

namespace spoc {
namespace {

void write_chart(const Chart& chart, ByteWriter& out) {
  out.text(chart.title);
  for (const Chart::Axis& axis : chart.axes) {
    out.text(axis.label);
    out.record(axis.is_logarithmic);
  }
  out.count(chart.series.size());
  for (const Chart::Series& series : chart.series) {
    out.text(series.name);
    out.records(series.points);
    out.record(series.style);
  }
}

Chart read_chart(ByteReader& in) {
  Chart chart{std::string(in.text()), {}, {}};
  for (Chart::Axis& axis : chart.axes) axis = {std::string(in.text()), in.record<bool>()};
  for (std::uint64_t left = in.count(); left > 0; --left)
    chart.series.push_back(
        {std::string(in.text()), in.records<std::array<double, 2>>(), in.record<Chart::Style>()});
  return chart;
}

}  // namespace

std::string Exhibit::packed() const {
  ByteWriter out;
  out.text(gallery.scene);
  out.record(gallery.is_solid);
  out.count(gallery.charts.size());
  for (const Chart& chart : gallery.charts) write_chart(chart, out);
  out.count(gallery.tables.size());
  for (const TextTable& table : gallery.tables) {
    out.text(table.title);
    out.count(table.rows.size());
    for (const std::vector<std::string>& row : table.rows) out.texts(row);
  }
  out.texts(warnings);
  for (const auto& [name, text] : files) out.texts({name, text});
  return out.bytes;
}

Exhibit Exhibit::unpacked(const std::string& bytes) {
  ByteReader in(bytes);
  Exhibit exhibit;
  exhibit.gallery.scene = in.text();
  exhibit.gallery.is_solid = in.record<bool>();
  for (std::uint64_t left = in.count(); left > 0; --left)
    exhibit.gallery.charts.push_back(read_chart(in));
  exhibit.gallery.tables.resize(in.count());
  for (TextTable& table : exhibit.gallery.tables) {
    table.title = in.text();
    table.rows.resize(in.count());
    for (std::vector<std::string>& row : table.rows) row = in.texts();
  }
  exhibit.warnings = in.texts();
  while (!in.is_at_end()) {
    const std::vector<std::string> file = in.texts();
    exhibit.files.emplace_back(file[0], file[1]);
  }
  return exhibit;
}

}  // namespace spoc
