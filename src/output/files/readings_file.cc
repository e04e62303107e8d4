#include "spoc/output/files/readings_file.h"

#include <fmt/format.h>

#include "spoc/base/escaping.h"

namespace spoc {

namespace {

std::string rows_of_readings(const ProblemSettings& problem, const std::vector<double>& computed,
                             const std::string& ending) {
  std::string text;
  for (std::size_t k = 0; k < computed.size(); ++k) {
    const SensorReading& sensor = problem.sensors[k];
    text += fmt::format("{},{},{},{},{},{},{}{}\n", csv_escaped(sensor.name), sensor.place[0],
                        sensor.place[1], sensor.place[2], sensor.time,
                        sensor.value ? fmt::format("{}", *sensor.value) : "", computed[k], ending);
  }
  return text;
}

}  // namespace

std::string format_readings(const ProblemSettings& problem, const std::vector<double>& computed) {
  return "name,x,y,z,t,measured,value\n" + rows_of_readings(problem, computed, "");
}

void add_readings_of_case(const ProblemSettings& problem, const std::vector<double>& computed,
                          const std::string& name, std::string& text) {
  if (text.empty()) text = "name,x,y,z,t,measured,value,case\n";
  text += rows_of_readings(problem, computed, ',' + csv_escaped(name));
}

}  // namespace spoc
