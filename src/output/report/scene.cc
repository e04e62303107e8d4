#include "spoc/output/report/scene.h"

#include <map>

#include "spoc/base/base64.h"
#include "spoc/mesh/region.h"
#include "spoc/output/files/record_json.h"
#include "spoc/output/report/coarse_view.h"

namespace spoc {
namespace {

/// A label's bits; the rest of a cell's label tells its materials.
enum Label : std::uint8_t { controlled = 64, observed = 128 };
constexpr double largest_code = 127;

template <class Number>
std::string packed(const std::vector<Number>& values) {
  return base64({reinterpret_cast<const char*>(values.data()), values.size() * sizeof(Number)});
}

Json to_json(const CoarseView::Simplices& simplices) {
  return {{"corners", packed(simplices.corners)}, {"labels", packed(simplices.labels)}};
}

std::size_t most_nodes_shown(int dimension, std::size_t n_frames) {
  constexpr std::size_t bytes_per_field = 250000;
  return std::min<std::size_t>(dimension == 2 ? 45000 : 20000, bytes_per_field / n_frames);
}

class SceneMaker {
 public:
  SceneMaker(const SolvedProblem& solved, const std::vector<int>& steps)
      : solved_(solved),
        settings_(solved.settings),
        mesh_(solved.mesh()),
        steps_(steps),
        view_(mesh_, most_nodes_shown(mesh_.dimension(), steps.size())) {}

  void add_mesh() {
    const Groups& groups = solved_.meshes.labels.cells;
    std::vector<std::uint8_t> material_of(groups.n_tags);
    std::uint8_t number = 0;
    for (const auto& entry : settings_.equation.materials) {
      number = static_cast<std::uint8_t>(number % (controlled - 1) + 1);
      for (const int tag : groups.find(entry.first)->tags) material_of[tag] = number;
    }
    const Region control_region(settings_.control_region, groups);
    const Region observed_region(settings_.observed_region, groups);
    const auto regions_of = [&](LocalIndex cell) {
      const auto has = [&](const Region& region) {
        return region.is_everywhere() || region.contains(mesh_, cell);
      };
      return (has(control_region) ? controlled : 0) | (has(observed_region) ? observed : 0);
    };
    const int in_cells =
        (settings_.has_boundary_control() ? 0 : controlled) | (observes_faces() ? 0 : observed);
    const auto conditions = settings_.equation.conditions(solved_.meshes.labels);

    scene["dimension"] = mesh_.dimension();
    scene["low"] = view_.extent().low;
    scene["high"] = view_.extent().high;
    scene["isReduced"] = view_.is_reduced();
    scene["points"] = packed(view_.coordinates());
    scene["cells"] = to_json(view_.cells([&](LocalIndex cell) {
      return static_cast<std::uint8_t>(material_of[mesh_.cell_tags[cell]] |
                                       (regions_of(cell) & in_cells));
    }));
    scene["faces"] = to_json(view_.faces([&](const BoundaryFace& face) {
      const BoundaryCondition& condition = conditions[face.tag];
      const int on_face =
          (condition.is_controlled ? controlled : 0) | (condition.is_observed ? observed : 0);
      return static_cast<std::uint8_t>(on_face & regions_of(face.cell));
    }));
    for (const int step : steps_) scene["times"].push_back(settings_.time.time_of(step));
  }

  void add_fields(const Findings& findings) {
    const Iterate& x = solved_.x;
    const double strongest = max_magnitude(x.control);
    if (strongest > 0 || findings.patches)
      add_field("control", "control", controlled, {-strongest, strongest}, x.control);
    if (strongest > 0) scene["fields"].back()["shown"] = value_range(x.control);

    std::array<double, 2> range = *findings.state_range;
    const bool has_target = settings_.tracks_field() && findings.field_misfit;
    if (has_target) {
      const std::array<double, 2> wanted = observed_range(solved_.target());
      range = {std::min(range[0], wanted[0]), std::max(range[1], wanted[1])};
    }
    add_field("state", "state", 0, range, x.state);
    if (has_target) add_field("desired state", "state", observed, range, solved_.target());
    if (!findings.misfit() || settings_.tracks_shape()) return;
    const double worst =
        std::max(findings.misfit()->max, findings.sensor_misfit.value_or(Misfit()).max);
    add_field("misfit", "misfit", observed, {-worst, worst},
              findings.field_misfit ? field_error(solved_) : Vector());
  }

  /// The errors with and without control share one scale.
  void add_shape(const Findings& findings, const std::vector<NamedField>& fields) {
    const Distortion& distortion = *findings.distortion;
    const double worst = std::max(findings.field_misfit.value_or(Misfit()).max,
                                  distortion.free_misfit.value_or(Misfit()).max);
    Vector lengths = Vector::zeros_like(solved_.x.state);
    for (const auto& [name, values] : fields) {
      if (name == "shape_error") add_field("misfit", "misfit", observed, {-worst, worst}, *values);
      if (name == "shape_error_without_control")
        add_field("misfit without control", "misfit", observed, {-worst, worst}, *values);
      if (name == "displacement")
        for_each_entry(lengths, [&, &component = *values](std::size_t k, std::size_t) {
          lengths[k] = std::hypot(lengths[k], component[k]);
        });
    }
    add_field("displacement", "state", 0, {0, max_magnitude(lengths)}, lengths);
    for (const auto& [name, values] : fields)
      if (name == "stress") add_field("stress", "state", 0, {0, max_magnitude(*values)}, *values);
    scene["tracked"] = distortion.tracked;
  }

  void add_marks(const Findings& findings, const Courses& courses) {
    constexpr std::size_t most_sensors = 2000;
    constexpr std::size_t most_patches = 20;
    std::map<Point, double> worst;
    for (std::size_t k = 0; k < courses.readings.size() && worst.size() < most_sensors; ++k) {
      const SensorReading& sensor = settings_.sensors[k];
      if (sensor.candidate >= 0 || sensor.quantity.is_of_shape() != settings_.is_about_shape())
        continue;
      const double error = courses.readings[k] - sensor.value.value_or(courses.readings[k]);
      if (double& known = worst[sensor.place]; std::abs(error) > std::abs(known)) known = error;
    }
    scene["sensors"] = scene["marks"] = Json::array();
    for (const auto& [place, error] : worst)
      scene["sensors"].push_back({{"place", place}, {"misfit", error}});
    for (const SensorFindings::Sensor& chosen : findings.sensors.value_or(SensorFindings()).chosen)
      scene["sensors"].push_back({{"place", chosen.place}, {"misfit", 0}});
    for (const Actuator& actuator : findings.actuators.value_or(std::vector<Actuator>()))
      scene["marks"].push_back(actuator.place);
    for (std::size_t k = 0;
         findings.patches && k < std::min(findings.patches->size(), most_patches); ++k)
      scene["marks"].push_back((*findings.patches)[k].centre);
    scene["marksActuators"] = findings.actuators.has_value();
  }

  Json scene;

 private:
  bool observes_faces() const {
    return settings_.observes_boundary() ||
           (settings_.tracks_shape() && !settings_.equation.boundary.observed.entries.empty());
  }

  std::array<double, 2> observed_range(const Vector& field) const {
    const Vector& sizes = solved_.operators().observed_weights;
    std::array<double, 2> range{HUGE_VAL, -HUGE_VAL};
    for (int step = 0; step < field.steps(); ++step)
      for (LocalIndex i = 0; settings_.observed_share(step) > 0 && i < field.n_owned(); ++i)
        if (const double value = field.step(step)[i]; sizes[i] > 0)
          range = {std::min(range[0], value), std::max(range[1], value)};
    return {-field.comm().max(-range[0]), field.comm().max(range[1])};
  }

  /// The codes run from -127 to 127 across the range. That of a control is 0 only where it is off.
  void add_field(const char* name, const std::string& scale, int needed_label,
                 const std::array<double, 2>& range, const Vector& field) {
    const bool is_control = scale == "control";
    const double middle = (range[0] + range[1]) / 2;
    const double factor = range[1] > range[0] ? 2 * largest_code / (range[1] - range[0]) : 0;
    Json frames = Json::array();
    if (!field.empty()) field.update_ghosts();
    for (const int step : steps_) {
      const auto code = [&](LocalIndex node) {
        const double position = factor * (field.step(step)[node] - middle);
        const double size =
            std::isnan(position)
                ? 0
                : std::min(std::abs(position) + (is_control ? 0.999999 : 0.5), largest_code);
        return static_cast<std::int8_t>(std::copysign(size, position));
      };
      const bool is_shown =
          !field.empty() && (needed_label != observed || settings_.observed_share(step) > 0);
      frames.push_back(is_shown ? Json(packed(view_.values(code, is_control))) : Json());
    }
    scene["fields"].push_back({{"name", name},
                               {"scale", scale},
                               {"needs", needed_label},
                               {"range", range},
                               {"frames", std::move(frames)}});
  }

  const SolvedProblem& solved_;
  const ProblemSettings& settings_;
  const MeshLevel& mesh_;
  const std::vector<int>& steps_;
  CoarseView view_;
};

}  // namespace

std::string make_scene(const SolvedProblem& solved, const Findings& findings,
                       const Courses& courses, const std::vector<NamedField>& fields,
                       const std::vector<int>& steps) {
  SceneMaker maker(solved, steps);
  maker.add_mesh();
  maker.add_fields(findings);
  if (findings.distortion) maker.add_shape(findings, fields);
  maker.add_marks(findings, courses);
  // It holds numbers and our own words alone, so it is safe inside a script element.
  return dump(maker.scene);
}

}  // namespace spoc
