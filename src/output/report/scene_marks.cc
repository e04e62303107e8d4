#include <algorithm>
#include <cmath>
#include <map>
#include <utility>

#include "spoc/base/all_to_all.h"
#include "spoc/output/report/scene.h"

namespace spoc {
namespace {

Json sensor_marks(const SceneSubject& subject) {
  constexpr std::size_t most_sensors = 2000;
  const ProblemSettings& settings = subject.solved.settings;
  const std::vector<double>& readings = subject.courses.readings;
  std::map<Point, std::pair<std::string, double>> worst;
  for (std::size_t k = 0; k < readings.size() && worst.size() < most_sensors; ++k) {
    const SensorReading& sensor = settings.sensors[k];
    if (sensor.candidate >= 0 || sensor.quantity.is_of_shape() != settings.is_about_shape())
      continue;
    const double error = readings[k] - sensor.value.value_or(readings[k]);
    double& known = worst.try_emplace(sensor.place, sensor.name, 0).first->second.second;
    if (std::abs(error) > std::abs(known)) known = error;
  }
  Json marks = Json::array();
  for (const auto& [place, sensor] : worst)
    marks.push_back({{"name", sensor.first}, {"place", place}, {"misfit", sensor.second}});
  for (const auto& chosen : subject.findings.sensors.value_or(SensorFindings()).chosen)
    marks.push_back({{"name", chosen.name}, {"place", chosen.place}, {"misfit", 0}});
  return marks;
}

/// The middle of the group's cell or face that is nearest to its centre, which a ring does not
/// hold.
Point place_in_group(const SolvedProblem& solved, const Actuator::Body& body) {
  const MeshLevel& mesh = solved.mesh();
  const Groups::Group* const cells = solved.meshes.labels.cells.find(body.group);
  const Groups::Group* const faces = solved.meshes.labels.boundaries.find(body.group);
  std::array<double, 4> nearest{HUGE_VAL};
  const auto offer = [&](const Point& place) {
    nearest =
        std::min(nearest, {length_of(from_to(place, body.ends[0])), place[0], place[1], place[2]});
  };
  for (LocalIndex cell = 0; cells != nullptr && cell < mesh.cells->n_owned(); ++cell)
    if (cells->has(mesh.cell_tags[cell])) offer(mesh.element_centre(cell));
  for (const BoundaryFace& face : mesh.boundary) {
    if (faces == nullptr || !faces->has(face.tag)) continue;
    const double share =
        1.0 / (mesh.reference.is_simplex ? mesh.dimension() : mesh.n_corners() / 2);
    const Corners corners = mesh.corners(face.cell);
    Point middle{};
    for (int c = 0; c < mesh.n_corners(); ++c)
      for (int d = 0; d < 3 && mesh.reference.side_has_corner(face.side, c); ++d)
        middle[d] += share * corners[c][d];
    offer(middle);
  }
  const auto all = all_gather(mesh.nodes->comm(), std::vector{nearest});
  nearest = *std::min_element(all.begin(), all.end());
  return {nearest[1], nearest[2], nearest[3]};
}

/// One for each body
Json actuator_marks(const SceneSubject& subject) {
  const std::vector<Actuator>& actuators = *subject.findings.actuators;
  Json marks = Json::array();
  for (std::size_t k = 0; k < actuators.size(); ++k)
    for (const Actuator::Body& body : actuators[k].bodies) {
      std::array<Point, 2> ends = body.ends;
      if (!body.group.empty()) ends.fill(place_in_group(subject.solved, body));
      std::vector<double> powers;
      powers.reserve(subject.steps.size());
      for (const int step : subject.steps)
        powers.push_back(body.share * subject.courses.schedules[k][step]);
      marks.push_back({{"number", k + 1},
                       {"name", actuators[k].name},
                       {"ends", ends},
                       {"radius", body.group.empty() ? body.radius : 0},
                       {"powers", powers}});
    }
  return marks;
}

Json patch_marks(const std::vector<Patch>& patches) {
  constexpr std::size_t most_patches = 20;
  Json marks = Json::array();
  for (std::size_t k = 0; k < std::min(patches.size(), most_patches); ++k)
    marks.push_back(
        {{"number", k + 1}, {"ends", {patches[k].centre, patches[k].centre}}, {"radius", 0}});
  return marks;
}

}  // namespace

void add_marks(const SceneSubject& subject, Json& scene) {
  const Findings& findings = subject.findings;
  scene["sensors"] = sensor_marks(subject);
  scene["marksActuators"] = findings.actuators.has_value();
  scene["marks"] = findings.actuators
                       ? actuator_marks(subject)
                       : patch_marks(findings.patches.value_or(std::vector<Patch>()));
}

}  // namespace spoc
