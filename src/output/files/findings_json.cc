#include "spoc/output/files/findings_json.h"

#include <cmath>

namespace spoc {
namespace {

constexpr std::array<const char*, 4> estimate_names{"x", "y", "z", "power"};

Json to_json(const Misfit& misfit) { return {{"rms", misfit.rms}, {"max", misfit.max}}; }
Misfit misfit_from_json(const Json& json) {
  return {number(json.at("rms")), number(json.at("max"))};
}

Json to_json(const DiscretizationError::Part& part) {
  return {{"objective", part.objective}, {"control", part.control}};
}

DiscretizationError::Part part_from_json(const Json& json) {
  return {number(json.at("objective")), number(json.at("control"))};
}

Json to_json(const Actuator& actuator) {
  Json json{{"name", actuator.name}};
  for (int k = 0; k < 4; ++k) json[estimate_names[k]] = k < 3 ? actuator.place[k] : actuator.power;
  for (int k = 0; k < 4 && actuator.standard_errors; ++k)
    json["standard_errors"][estimate_names[k]] = (*actuator.standard_errors)[k];
  return json;
}

Actuator actuator_from_json(const Json& json) {
  Actuator actuator{json.at("name"),
                    {number(json.at("x")), number(json.at("y")), number(json.at("z"))},
                    number(json.at("power")),
                    std::nullopt};
  if (!json.contains("standard_errors")) return actuator;
  actuator.standard_errors.emplace();
  for (int k = 0; k < 4; ++k)
    (*actuator.standard_errors)[k] = number(json.at("standard_errors").at(estimate_names[k]));
  return actuator;
}

Json to_json(const Selection& selection) {
  Json json{{"lower_bound", selection.lower_bound},
            {"proved", selection.is_proved},
            {"candidates", selection.n_candidates}};
  if (!selection.obstacle.empty()) json["obstacle"] = selection.obstacle;
  if (selection.floor) json["floor"] = *selection.floor;
  if (selection.ridge) json["ridge"] = *selection.ridge;
  if (!selection.left_out.empty()) json["left_out"] = selection.left_out;
  for (const Alternative& other : selection.alternatives) {
    Json actuators = Json::array();
    for (const Actuator& actuator : other.actuators) actuators.push_back(to_json(actuator));
    json["alternatives"].push_back({{"objective", other.objective}, {"actuators", actuators}});
  }
  if (!selection.alternatives.empty())
    json["alternatives_proved"] = selection.are_alternatives_proved;
  return json;
}

Selection selection_from_json(const Json& json) {
  Selection selection;
  selection.lower_bound = number(json.at("lower_bound"));
  selection.is_proved = json.at("proved");
  selection.n_candidates = json.at("candidates");
  selection.obstacle = json.value("obstacle", "");
  if (json.contains("floor")) selection.floor = number(json.at("floor"));
  if (json.contains("ridge")) selection.ridge = number(json.at("ridge"));
  selection.left_out = json.value("left_out", std::vector<std::string>());
  for (const Json& other : json.value("alternatives", Json::array())) {
    selection.alternatives.push_back({number(other.at("objective")), {}});
    for (const Json& actuator : other.at("actuators"))
      selection.alternatives.back().actuators.push_back(actuator_from_json(actuator));
  }
  selection.are_alternatives_proved = json.value("alternatives_proved", false);
  return selection;
}

}  // namespace

Json to_json(const Findings& findings) {
  Json json = Json::object();
  if (findings.dimension > 0) json["dimension"] = findings.dimension;
  if (findings.state_range)
    json["state"] = {{"min", (*findings.state_range)[0]}, {"max", (*findings.state_range)[1]}};
  if (findings.misfit()) json["misfit"] = to_json(*findings.misfit());
  if (findings.sensor_misfit) json["sensor_misfit"] = to_json(*findings.sensor_misfit);
  if (findings.chi_square)
    json["chi_square"] = {{"value", findings.chi_square->value},
                          {"degrees_of_freedom", findings.chi_square->degrees_of_freedom}};
  if (findings.control_total) json["control_total"] = *findings.control_total;
  for (const auto& [name, amount] : findings.balance) json["balance"][name] = amount;
  if (findings.patches) {
    json["patch_count"] = findings.n_patches;
    json["patches"] = Json::array();
    for (const Patch& patch : *findings.patches)
      json["patches"].push_back(
          {{"centre", std::vector(patch.centre.begin(), patch.centre.begin() + findings.dimension)},
           {"size", patch.size},
           {"total", patch.total}});
  }
  if (findings.weight_scales)
    json["weight_scales"] = {{"l1", findings.weight_scales->l1},
                             {"l2", findings.weight_scales->l2}};
  if (findings.actuators) {
    json["actuators"] = Json::array();
    for (const Actuator& actuator : *findings.actuators)
      json["actuators"].push_back(to_json(actuator));
  }
  if (findings.selection) json["selection"] = to_json(*findings.selection);
  Json& error = json["discretization_error"];
  if (const auto& known = findings.discretization_error) {
    error = to_json(known->total());
    if (known->time)
      error.update({{"space", to_json(known->space)}, {"time", to_json(*known->time)}});
  }
  json["optimum"] = findings.optimum
                        ? Json{{"lower", (*findings.optimum)[0]}, {"upper", (*findings.optimum)[1]}}
                        : Json();
  return json;
}

Findings findings_from_json(const Json& json) {
  Findings findings;
  findings.dimension = json.value("dimension", 0);
  if (json.contains("state"))
    findings.state_range = {number(json.at("state").at("min")), number(json.at("state").at("max"))};
  if (json.contains("sensor_misfit"))
    findings.sensor_misfit = misfit_from_json(json.at("sensor_misfit"));
  if (json.contains("misfit") && json.at("misfit") != json.value("sensor_misfit", Json()))
    findings.field_misfit = misfit_from_json(json.at("misfit"));
  if (json.contains("chi_square"))
    findings.chi_square = {number(json.at("chi_square").at("value")),
                           json.at("chi_square").at("degrees_of_freedom")};
  if (json.contains("control_total")) findings.control_total = number(json.at("control_total"));
  if (json.contains("balance"))
    for (const auto& entry : json.at("balance").items())
      findings.balance.emplace_back(entry.key(), number(entry.value()));
  if (json.contains("patches")) {
    findings.n_patches = json.at("patch_count");
    findings.patches.emplace();
    for (const Json& entry : json.at("patches")) {
      Patch& patch = findings.patches->emplace_back(
          Patch{{}, number(entry.at("size")), number(entry.at("total"))});
      for (std::size_t d = 0; d < entry.at("centre").size(); ++d)
        patch.centre.at(d) = number(entry.at("centre")[d]);
    }
  }
  if (json.contains("weight_scales"))
    findings.weight_scales = {number(json.at("weight_scales").at("l1")),
                              number(json.at("weight_scales").at("l2"))};
  if (json.contains("actuators")) {
    findings.actuators.emplace();
    for (const Json& entry : json.at("actuators"))
      findings.actuators->push_back(actuator_from_json(entry));
  }
  if (const Json error = json.value("discretization_error", Json()); !error.is_null()) {
    findings.discretization_error = {part_from_json(error.value("space", error)), std::nullopt};
    if (error.contains("time"))
      findings.discretization_error->time = part_from_json(error.at("time"));
  }
  if (const Json optimum = json.value("optimum", Json()); !optimum.is_null())
    findings.optimum = {number(optimum.at("lower")), number(optimum.at("upper"))};
  if (json.contains("selection")) findings.selection = selection_from_json(json.at("selection"));
  return findings;
}

}  // namespace spoc
