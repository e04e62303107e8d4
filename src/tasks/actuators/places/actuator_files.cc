#include "spoc/tasks/actuators/places/actuator_files.h"

#include <fmt/format.h>

#include "spoc/base/escaping.h"

namespace spoc {

std::string format_actuator_table(const std::vector<Candidate>& actuators,
                                  const std::vector<int>& channels,
                                  const std::vector<Schedules>& cases) {
  const bool has_cases = !cases[0].case_name.empty();
  const bool has_zones =
      !channels.empty() || std::any_of(actuators.begin(), actuators.end(),
                                       [](const Candidate& one) { return !one.members.empty(); });
  std::string text =
      fmt::format("name,x,y,z,{}{}{}power,radius,x2,y2,z2,group\n", has_cases ? "case," : "",
                  has_zones ? "zone,share," : "", cases[0].time.is_steady() ? "" : "t,");
  const auto coordinates = [](const Point& place) {
    return fmt::format("{},{},{}", place[0], place[1], place[2]);
  };
  const auto zone_of = [&](std::size_t k) {
    if (!channels.empty()) return std::to_string(channels[k]);
    return actuators[k].members.empty() ? std::string() : csv_escaped(actuators[k].name);
  };
  for (const Schedules& schedules : cases)
    for (std::size_t k = 0; k < actuators.size(); ++k)
      for (const Candidate* body : actuators[k].bodies()) {
        const TimeSettings& time = schedules.time;
        const std::string labels =
            (has_cases ? csv_escaped(schedules.case_name) + "," : "") +
            (has_zones ? fmt::format("{},{},", zone_of(k), body->share) : "");
        for (int step = 0; step < std::max(time.steps, 1); ++step)
          text += fmt::format(
              "{},{},{}{}{},{},{},{}\n", csv_escaped(body->name), coordinates(body->place), labels,
              time.is_steady() ? "" : fmt::format("{},", time.end_of(step)),
              body->share * schedules.of(k)[Eigen::Index{step} * time.vectors_per_step()],
              body->radius, body->rod_end ? coordinates(*body->rod_end) : ",,",
              csv_escaped(body->group));
      }
  return text;
}

std::string format_actuator_points(const std::vector<Candidate>& actuators,
                                   const Schedules& schedules, bool is_converged) {
  std::vector<std::pair<const Candidate*, std::size_t>> bodies;
  for (std::size_t k = 0; k < actuators.size(); ++k)
    for (const Candidate* body : actuators[k].bodies()) bodies.emplace_back(body, k);
  const auto count = static_cast<Eigen::Index>(bodies.size());
  const auto array = [&](const char* attributes, const auto& entry) {
    std::string text = fmt::format(R"(<DataArray {} format="ascii">)", attributes);
    for (Eigen::Index k = 0; k < count; ++k) text += fmt::format("{} ", entry(k));
    return text + "</DataArray>";
  };
  const auto number = [&](Eigen::Index k) { return bodies[k].second + 1; };
  const auto centre = [&](Eigen::Index k) {
    const Point place = bodies[k].first->centre();
    return fmt::format("{} {} {}", place[0], place[1], place[2]);
  };
  const auto mean_power = [&](Eigen::Index k) {
    return bodies[k].first->share * schedules.of(bodies[k].second).mean();
  };
  return fmt::format(R"(<?xml version="1.0"?>
<VTKFile type="UnstructuredGrid" version="1.0">
<UnstructuredGrid>
<FieldData><DataArray type="Int32" Name="converged" NumberOfTuples="1" format="ascii">{}</DataArray></FieldData>
<Piece NumberOfPoints="{}" NumberOfCells="{}">
<Points>{}</Points>
<Cells>{}{}{}</Cells>
<PointData Scalars="power">{}{}</PointData>
</Piece>
</UnstructuredGrid>
</VTKFile>
)",
                     is_converged ? 1 : 0, count, count,
                     array(R"(type="Float64" NumberOfComponents="3")", centre),
                     array(R"(type="Int32" Name="connectivity")", [](Eigen::Index k) { return k; }),
                     array(R"(type="Int32" Name="offsets")", [](Eigen::Index k) { return k + 1; }),
                     array(R"(type="UInt8" Name="types")", [](Eigen::Index) { return 1; }),
                     array(R"(type="Float64" Name="power")", mean_power),
                     array(R"(type="Int32" Name="number")", number));
}

}  // namespace spoc
