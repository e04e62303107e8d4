#include "spoc/output/report/scene.h"

#include <map>

#include "spoc/base/all_to_all.h"
#include "spoc/base/base64.h"
#include "spoc/mesh/region.h"
#include "spoc/output/report/coarse_view.h"

namespace spoc {
namespace {

/// A label's bits; the rest of a cell's label tells its materials.
enum Label : std::uint8_t { controlled = 64, observed = 128 };
constexpr double largest_code = 32767;

struct FieldLabel {
  /// By which the scripts know it
  std::string role;
  std::string name;
  UnitLabel unit;
  /// Of colours
  std::string scale;
  /// The label of the cells or faces on which it has a meaning; 0 for all
  int needs;
};

template <class Number>
std::string packed(const std::vector<Number>& values) {
  return base64({reinterpret_cast<const char*>(values.data()), values.size() * sizeof(Number)});
}

Json to_json(const CoarseView::Simplices& simplices) {
  return {{"corners", packed(simplices.corners)}, {"labels", packed(simplices.labels)}};
}

std::size_t most_nodes_shown(int dimension, std::size_t n_frames) {
  constexpr std::size_t values_per_field = 150000;
  return std::min<std::size_t>(dimension == 2 ? 45000 : 20000, values_per_field / n_frames);
}

class SceneMaker {
 public:
  explicit SceneMaker(const SceneSubject& subject)
      : solved_(subject.solved),
        settings_(solved_.settings),
        findings_(subject.findings),
        words_(subject.words),
        mesh_(solved_.mesh()),
        steps_(subject.steps),
        view_(mesh_, most_nodes_shown(mesh_.dimension(), steps_.size())) {}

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
    scene["lengthUnit"] = words_.length.text;
    scene["timeUnit"] = words_.time.text;
    scene["powerUnit"] = words_.power.text;
    scene["controlName"] = words_.names.control;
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

  void add_control() {
    const Vector& control = solved_.x.control;
    const double strongest = max_magnitude(control);
    const auto& actuators = findings_.actuators;
    const auto has_group = [](const Actuator& actuator) {
      return std::any_of(actuator.bodies.begin(), actuator.bodies.end(),
                         [](const Actuator::Body& body) { return !body.group.empty(); });
    };
    // The scripts draw balls and rods themselves, and the mesh would blur them.
    if (actuators && !settings_.has_density &&
        std::none_of(actuators->begin(), actuators->end(), has_group)) {
      if (!actuators->empty()) scene["powerName"] = words_.names.control;
    } else if (strongest > 0 || findings_.patches) {
      add_field({"control", words_.names.control, words_.control, "control", controlled},
                {-strongest, strongest}, control);
    }
  }

  void add_state() {
    const std::string& name = words_.names.state;
    std::array<double, 2> range = value_range(solved_.x.state);
    const bool has_target = settings_.tracks_field() && findings_.field_misfit;
    const std::array<double, 2> wanted = has_target ? observed_range(solved_.target()) : range;
    range = {std::min(range[0], wanted[0]), std::max(range[1], wanted[1])};
    add_field({"state", name, words_.state, "state", 0}, range, solved_.x.state);
    if (has_target && wanted[1] - wanted[0] <= 1e-12 * std::abs(wanted[1]))
      scene["target"] = wanted[0];
    else if (has_target)
      add_field({"target", "desired " + name, words_.state, "state", observed}, range,
                solved_.target());

    if (!findings_.misfit() || settings_.tracks_shape()) return;
    const double worst =
        std::max(findings_.misfit()->max, findings_.sensor_misfit.value_or(Misfit()).max);
    add_field({"misfit", "misfit", words_.misfit(has_target), "misfit", observed}, {-worst, worst},
              findings_.field_misfit ? field_error(solved_) : Vector());
  }

  /// The errors with and without control share one scale.
  void add_shape(const std::vector<NamedField>& fields) {
    const Distortion& distortion = *findings_.distortion;
    const double worst = std::max(findings_.field_misfit.value_or(Misfit()).max,
                                  distortion.free_misfit.value_or(Misfit()).max);
    Vector lengths = Vector::zeros_like(solved_.x.state);
    for (const auto& [name, values] : fields) {
      if (name == "shape_error")
        add_field({"misfit", "misfit", words_.length, "misfit", observed}, {-worst, worst},
                  *values);
      if (name == "shape_error_without_control")
        add_field(
            {"free", "misfit without " + words_.names.control, words_.length, "misfit", observed},
            {-worst, worst}, *values);
      if (name == "displacement")
        for_each_entry(lengths, [&, &component = *values](std::size_t k, std::size_t) {
          lengths[k] = std::hypot(lengths[k], component[k]);
        });
    }
    add_field({"displacement", "displacement", words_.length, "state", 0},
              {0, max_magnitude(lengths)}, lengths);
    for (const auto& [name, values] : fields)
      if (name == "stress")
        add_field({"stress", "stress", words_.stress, "state", 0}, {0, max_magnitude(*values)},
                  *values);
    scene["tracked"] = distortion.tracked;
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

  /// The least and the greatest value of a step, with their places; null if no node counts.
  Json extremes(const Vector& field, int step, bool is_observed_only) const {
    const Vector& sizes = solved_.operators().observed_weights;
    using Found = std::array<double, 4>;
    std::array<Found, 2> ends{Found{HUGE_VAL}, Found{HUGE_VAL}};
    for (LocalIndex i = 0; i < field.n_owned(); ++i) {
      if (is_observed_only && !(sizes[i] > 0)) continue;
      const Point& place = mesh_.points[i];
      for (const int end : {0, 1})
        if (const double value = end == 0 ? field.step(step)[i] : -field.step(step)[i];
            value <= ends.at(end)[0])
          ends.at(end) = std::min(ends.at(end), {value, place[0], place[1], place[2]});
    }
    for (const auto& other : all_gather(field.comm(), std::vector{ends}))
      ends = {std::min(ends[0], other[0]), std::min(ends[1], other[1])};
    Json json;
    for (int end = 0; end < 2 && ends[0][0] < HUGE_VAL; ++end) {
      const auto [value, x, y, z] = ends.at(end);
      json.push_back({{"value", end == 0 ? value : -value}, {"place", {x, y, z}}});
    }
    return json;
  }

  /// The codes run from -32767 to 32767 across the range. That of a control is 0 only where it is
  /// off.
  void add_field(const FieldLabel& label, const std::array<double, 2>& range, const Vector& field) {
    const bool is_control = label.scale == "control";
    const double middle = (range[0] + range[1]) / 2;
    const double factor = range[1] > range[0] ? 2 * largest_code / (range[1] - range[0]) : 0;
    const bool is_partly_observed =
        findings_.observed && (label.role == "state" || label.needs == observed);
    Json frames = Json::array();
    if (!field.empty()) field.update_ghosts();
    for (const int step : steps_) {
      if (field.empty() || (label.needs == observed && settings_.observed_share(step) == 0)) {
        frames.emplace_back();
        continue;
      }
      const auto code = [&](LocalIndex node) {
        const double position = factor * (field.step(step)[node] - middle);
        const double size =
            std::isnan(position)
                ? 0
                : std::min(std::abs(position) + (is_control ? 0.999999 : 0.5), largest_code);
        return static_cast<std::int16_t>(std::copysign(size, position));
      };
      frames.push_back({{"codes", packed(view_.values(code, is_control))},
                        {"whole", extremes(field, step, false)},
                        {"observed", is_partly_observed ? extremes(field, step, true) : Json()}});
    }
    scene["fields"].push_back({{"role", label.role},
                               {"name", label.name},
                               {"unit", label.unit.text},
                               {"scale", label.scale},
                               {"needs", label.needs},
                               {"range", range},
                               {"frames", std::move(frames)}});
  }

  const SolvedProblem& solved_;
  const ProblemSettings& settings_;
  const Findings& findings_;
  const Vocabulary& words_;
  const MeshLevel& mesh_;
  const std::vector<int>& steps_;
  CoarseView view_;
};

}  // namespace

std::string make_scene(const SceneSubject& subject, const std::vector<NamedField>& fields) {
  SceneMaker maker(subject);
  maker.add_mesh();
  maker.add_control();
  maker.add_state();
  if (subject.findings.distortion) maker.add_shape(fields);
  add_marks(subject, maker.scene);
  return dump(maker.scene);
}

}  // namespace spoc
