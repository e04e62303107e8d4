#include "spoc/output/files/readings_file.h"

#include <fmt/format.h>

#include "spoc/base/escaping.h"

namespace spoc {

std::string format_readings(const ProblemSettings& problem, const std::vector<double>& computed) {
  std::string text = "name,x,y,z,t,measured,value\n";
  for (std::size_t k = 0; k < computed.size(); ++k) {
    const SensorReading& sensor = problem.sensors[k];
    text += fmt::format("{},{},{},{},{},{},{}\n", csv_escaped(sensor.name), sensor.place[0],
                        sensor.place[1], sensor.place[2], sensor.time,
                        sensor.value ? fmt::format("{}", *sensor.value) : "", computed[k]);
  }
  return text;
}

}  // namespace spoc
