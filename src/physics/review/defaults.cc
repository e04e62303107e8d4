// Defaults that fill in for groups that may have been forgotten.
#include <fmt/format.h>

#include "spoc/base/text.h"
#include "spoc/physics/review/review.h"

namespace spoc {
namespace {

/// The groups of these tags, but for those that reach beyond them where others do not.
std::string name_groups(const Groups& groups, const std::vector<bool>& is_meant, const char* rest) {
  std::vector<std::string> names;
  std::vector<bool> is_left = is_meant;
  for (const Groups::Group& group : groups.groups) {
    if (group.tags.empty() || (group.id == 0 && group.name.empty()) ||
        !std::all_of(group.tags.begin(), group.tags.end(), [&](int tag) { return is_meant[tag]; }))
      continue;
    names.push_back("'" + group.label() + "'");
    for (const int tag : group.tags) is_left[tag] = false;
  }
  if (std::count(is_left.begin(), is_left.end(), true) > 0) names.insert(names.begin(), rest);
  return first_few(names, 12);
}

bool has_any(const std::vector<bool>& marks) {
  return std::count(marks.begin(), marks.end(), true) > 0;
}

void review_materials(const Reviewed& model, const std::string& key, Remarks& remarks) {
  const Groups& groups = model.labels.cells;
  std::vector<bool> is_left(groups.n_tags, true);
  bool is_set_anywhere = false;
  for (const auto& [name, material] : model.settings.equation.materials) {
    if (material.keys.count(key) == 0) continue;
    is_set_anywhere = true;
    for (const int tag : groups.find(name)->tags) is_left[tag] = false;
  }
  const Parameter& common = model.parameters["Equation/" + key];
  if (is_set_anywhere && !common.is_set() && has_any(is_left))
    remarks.warn(fmt::format(
        "no material gives a {} to {}, so the default of {} holds there; add a material, or set {}",
        key, name_groups(groups, is_left, "the remaining cells"), common.text, common.path));
}

/// A state of the model that looks like a temperature in kelvin, with the key that gives it.
std::optional<std::string> kelvin_value(const Reviewed& model) {
  const ProblemSettings& settings = model.settings;
  const auto is_kelvin = [](double low, double high) { return low >= 200 && high <= 4000; };
  std::vector<Reviewed::Datum> states;
  for (const Reviewed::Datum& datum : model.equation_data())
    if (datum.key == "Dirichlet" || datum.key == "Ambient")
      states.push_back({"Equation/" + datum.key, datum.field});
  if (!settings.time.is_steady() && settings.time.start == TimeSettings::Start::given)
    states.push_back({"Time/Initial state", &settings.time.initial_state});
  if (settings.tracks_field())
    states.push_back({"Objective/Desired state", &settings.desired_state});
  for (const Reviewed::Datum& state : states)
    if (const Enclosure values =
            state.field->over(Piece::between(model.extent.low, model.extent.high, 0));
        is_kelvin(values.low, values.high))
      return fmt::format("{} is {:.4g}", state.key, values.low);
  double low = HUGE_VAL;
  double high = -HUGE_VAL;
  for (const SensorReading& sensor : settings.sensors) {
    low = std::min(low, sensor.value.value_or(low));
    high = std::max(high, sensor.value.value_or(high));
  }
  if (low <= high && is_kelvin(low, high)) return fmt::format("a sensor reads {:.4g}", low);
  return std::nullopt;
}

void review_boundaries(const Reviewed& model, const std::optional<std::string>& kelvin,
                       Remarks& remarks) {
  const Groups& groups = model.labels.boundaries;
  std::vector<double> n_faces(groups.n_tags);
  for (const BoundaryFace& face : model.mesh.boundary) ++n_faces[face.tag];
  model.mesh.nodes->comm().sum_in_place(n_faces.data(), n_faces.size());
  const BoundarySettings& lists = model.settings.equation.boundary;
  std::vector<bool> is_held(groups.n_tags);
  std::vector<bool> lacks_ambient(groups.n_tags);
  for (int tag = 0; tag < groups.n_tags; ++tag) {
    const BoundaryCondition& condition = model.conditions[tag];
    is_held[tag] = n_faces[tag] > 0 && lists.dirichlet.is_default &&
                   condition.dirichlet != nullptr && condition.dirichlet->is_zero();
    const Terms::List& terms = condition.terms.list();
    lacks_ambient[tag] = n_faces[tag] > 0 && condition.terms.has(Term::reaction) &&
                         std::none_of(terms.begin(), terms.end(),
                                      [](const auto& term) { return term->source.has_value(); });
  }
  const std::string contrast = kelvin ? ", while " + *kelvin : "";
  if (has_any(is_held) && (kelvin || !lists.listed_terms().empty()))
    remarks.warn(
        fmt::format("the default of Equation/Dirichlet holds {} at 0{}; set that key, to none for "
                    "an insulated boundary",
                    name_groups(groups, is_held, "the unnamed boundary"), contrast));
  if (has_any(lacks_ambient) && (kelvin || !lists.ambient.entries.empty()))
    remarks.warn(fmt::format(
        "Equation/Ambient has no value for {}, so the surroundings are at the default of 0 there{}",
        name_groups(groups, lacks_ambient, "the unnamed boundary"), contrast));
}

}  // namespace

void review_defaults(const Reviewed& model, Remarks& remarks) {
  const ProblemSettings& settings = model.settings;
  review_materials(model, "Diffusion", remarks);
  if (!settings.time.is_steady()) review_materials(model, "Capacity", remarks);
  const std::optional<std::string> kelvin = kelvin_value(model);
  review_boundaries(model, kelvin, remarks);
  if (kelvin && settings.controls_coefficient && !model.parameters["Control/Ambient"].is_set())
    remarks.warn(fmt::format("Control/Ambient is at its default of 0, while {}", *kelvin));
  if (kelvin && !settings.time.is_steady() && !model.parameters["Time/Initial state"].is_set() &&
      !settings.exact.derives_data)
    remarks.warn(fmt::format("Time/Initial state is at its default of 0, while {}", *kelvin));
}

}  // namespace spoc
