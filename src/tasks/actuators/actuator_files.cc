#include "spoc/tasks/actuators/actuator_files.h"

#include <fmt/format.h>

#include "spoc/base/escaping.h"

namespace spoc {

std::string format_actuator_table(const std::vector<Candidate>& actuators,
                                  const DenseVector& powers, const TimeSettings& time) {
  std::string text =
      fmt::format("name,x,y,z,{}power,radius,x2,y2,z2,group\n", time.is_steady() ? "" : "t,");
  const auto coordinates = [](const Point& place) {
    return fmt::format("{},{},{}", place[0], place[1], place[2]);
  };
  const double* power = powers.data();
  for (const Candidate& actuator : actuators)
    for (int step = 0; step < time.n_vectors(); ++step)
      text += fmt::format(
          "{},{},{}{},{},{},{}\n", csv_escaped(actuator.name), coordinates(actuator.place),
          time.is_steady() ? "" : fmt::format("{},", time.time_of(step)), *power++, actuator.radius,
          actuator.rod_end ? coordinates(*actuator.rod_end) : ",,", csv_escaped(actuator.group));
  return text;
}

std::string format_actuator_points(const std::vector<Candidate>& actuators,
                                   const DenseVector& powers, bool is_converged) {
  const auto count = static_cast<Eigen::Index>(actuators.size());
  const auto array = [&](const char* attributes, const auto& entry) {
    std::string text = fmt::format(R"(<DataArray {} format="ascii">)", attributes);
    for (Eigen::Index k = 0; k < count; ++k) text += fmt::format("{} ", entry(k));
    return text + "</DataArray>";
  };
  const auto number = [](Eigen::Index k) { return k + 1; };
  const auto centre = [&](Eigen::Index k) {
    const Point place = actuators[k].centre();
    return fmt::format("{} {} {}", place[0], place[1], place[2]);
  };
  const auto mean_power = [&](Eigen::Index k) {
    return powers.segment(k * powers.size() / count, powers.size() / count).mean();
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
                     array(R"(type="Int32" Name="offsets")", number),
                     array(R"(type="UInt8" Name="types")", [](Eigen::Index) { return 1; }),
                     array(R"(type="Float64" Name="power")", mean_power),
                     array(R"(type="Int32" Name="number")", number));
}

}  // namespace spoc
