#include "spoc/output/files/findings_json.h"

#include "spoc/output/files/measurement_json.h"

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

using Named = std::vector<std::pair<std::string, double>>;

Json to_json(const Named& values) {
  Json json = Json::object();
  for (const auto& [name, value] : values) json[name] = value;
  return json;
}

Named named_from_json(const Json& json) {
  Named values;
  for (const auto& entry : json.items()) values.emplace_back(entry.key(), number(entry.value()));
  return values;
}

Json to_json(const std::array<double, 2>& range) { return {{"min", range[0]}, {"max", range[1]}}; }

std::array<double, 2> range_from_json(const Json& json) {
  return {number(json.at("min")), number(json.at("max"))};
}

/// Its place, time and case, under names that start with `name`
void add_where(const std::string& name, const Observed::Extreme& extreme, int dimension,
               Json& json) {
  json[name + "_place"] = std::vector(extreme.place.begin(), extreme.place.begin() + dimension);
  json[name + "_time"] = extreme.time ? Json(*extreme.time) : Json();
  if (!extreme.in_case.empty()) json[name + "_case"] = extreme.in_case;
}

Observed::Extreme extreme_from_json(const std::string& name, const Json& json) {
  Observed::Extreme extreme{number(json.at(name))};
  const Json& place = json.at(name + "_place");
  for (std::size_t d = 0; d < place.size(); ++d) extreme.place.at(d) = number(place[d]);
  if (const Json& time = json.at(name + "_time"); !time.is_null()) extreme.time = number(time);
  extreme.in_case = json.value(name + "_case", "");
  return extreme;
}

void add_distortion(const Distortion& distortion, int dimension, Json& json) {
  json["displacement"] = {{"max", distortion.displacement.value},
                          {"unknowns", distortion.n_unknowns},
                          {"iterations", distortion.iterations}};
  json["stress"] = {{"max", distortion.stress.value}};
  add_where("max", distortion.displacement, dimension, json["displacement"]);
  add_where("max", distortion.stress, dimension, json["stress"]);
  if (!distortion.tracked.empty()) json["misfit_of"] = distortion.tracked;
  if (distortion.free_misfit) json["misfit_without_control"] = to_json(*distortion.free_misfit);
}

Distortion distortion_from_json(const Json& json) {
  const Json& displacement = json.at("displacement");
  Distortion distortion{extreme_from_json("max", displacement),
                        extreme_from_json("max", json.at("stress")), displacement.at("unknowns"),
                        displacement.at("iterations"), json.value("misfit_of", "")};
  if (json.contains("misfit_without_control"))
    distortion.free_misfit = misfit_from_json(json.at("misfit_without_control"));
  return distortion;
}

Json to_json(const Observed& observed, int dimension) {
  Json json{
      {"min", observed.least.value}, {"max", observed.greatest.value}, {"mean", observed.mean}};
  add_where("min", observed.least, dimension, json);
  add_where("max", observed.greatest, dimension, json);
  return json;
}

Observed observed_from_json(const Json& json) {
  return {extreme_from_json("min", json), extreme_from_json("max", json), number(json.at("mean"))};
}

Json to_json(const CaseFindings& one) {
  Json json{{"weight", one.weight}};
  if (one.objective) json["objective"] = *one.objective;
  if (one.misfit) json["misfit"] = to_json(*one.misfit);
  if (one.state_range) json["state"] = to_json(*one.state_range);
  if (one.powers) json["powers"] = to_json(*one.powers);
  if (one.value) json["value"] = *one.value;
  return json;
}

CaseFindings case_from_json(const std::string& name, const Json& json) {
  CaseFindings one{name, number(json.at("weight"))};
  if (json.contains("objective")) one.objective = number(json.at("objective"));
  if (json.contains("misfit")) one.misfit = misfit_from_json(json.at("misfit"));
  if (json.contains("state")) one.state_range = range_from_json(json.at("state"));
  if (json.contains("powers")) one.powers = named_from_json(json.at("powers"));
  if (json.contains("value")) one.value = number(json.at("value"));
  return one;
}

void add_cases(const Findings& findings, Json& json) {
  for (const CaseFindings& one : findings.cases) json["cases"][one.name] = to_json(one);
  if (!findings.shown_case.empty()) json["shown_case"] = findings.shown_case;
  if (findings.risk)
    json["risk"] = {{"value", findings.risk->value},
                    {"value_at_risk", findings.risk->value_at_risk}};
}

void read_cases(const Json& json, Findings& findings) {
  if (json.contains("cases"))
    for (const auto& entry : json.at("cases").items())
      findings.cases.push_back(case_from_json(entry.key(), entry.value()));
  findings.shown_case = json.value("shown_case", "");
  if (json.contains("risk"))
    findings.risk = {number(json.at("risk").at("value")),
                     number(json.at("risk").at("value_at_risk"))};
}

Json to_json(const Actuator& actuator) {
  Json json{{"name", actuator.name}};
  for (int k = 0; k < 4; ++k) json[estimate_names[k]] = k < 3 ? actuator.place[k] : actuator.power;
  for (int k = 0; k < 4 && actuator.standard_errors; ++k)
    json["standard_errors"][estimate_names[k]] = (*actuator.standard_errors)[k];
  if (actuator.zone > 0) json["zone"] = actuator.zone;
  if (actuator.surface_load) json["load_per_area"] = *actuator.surface_load;
  if (!actuator.members.empty()) json["shares"] = to_json(actuator.members);
  return json;
}

Actuator actuator_from_json(const Json& json) {
  Actuator actuator{json.at("name"),
                    {number(json.at("x")), number(json.at("y")), number(json.at("z"))},
                    number(json.at("power")),
                    std::nullopt};
  actuator.zone = json.value("zone", 0);
  if (json.contains("load_per_area")) actuator.surface_load = number(json.at("load_per_area"));
  actuator.members = named_from_json(json.value("shares", Json::object()));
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
  if (selection.is_best_for_tangent) json["best_for_linearisation"] = true;
  if (selection.floor) json["floor"] = *selection.floor;
  if (selection.ridge) json["ridge"] = *selection.ridge;
  if (!selection.left_out.empty()) json["left_out"] = selection.left_out;
  if (!selection.conflict.empty()) json["conflict"] = selection.conflict;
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
  selection.is_best_for_tangent = json.value("best_for_linearisation", false);
  if (json.contains("floor")) selection.floor = number(json.at("floor"));
  if (json.contains("ridge")) selection.ridge = number(json.at("ridge"));
  selection.left_out = json.value("left_out", std::vector<std::string>());
  selection.conflict = json.value("conflict", std::vector<std::string>());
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
  if (findings.state_range) json["state"] = to_json(*findings.state_range);
  if (findings.observed) json["observed"] = to_json(*findings.observed, findings.dimension);
  if (findings.distortion) add_distortion(*findings.distortion, findings.dimension, json);
  if (findings.peak) json["peak"] = *findings.peak;
  if (findings.misfit()) json["misfit"] = to_json(*findings.misfit());
  if (findings.sensor_misfit) json["sensor_misfit"] = to_json(*findings.sensor_misfit);
  if (findings.chi_square)
    json["chi_square"] = {{"value", findings.chi_square->value},
                          {"degrees_of_freedom", findings.chi_square->degrees_of_freedom}};
  if (findings.control_total) json["control_total"] = *findings.control_total;
  if (const auto& parts = findings.control_by_sign)
    json["control_by_sign"] = {{"negative", (*parts)[0]}, {"positive", (*parts)[1]}};
  if (!findings.balance.empty()) json["balance"] = to_json(findings.balance);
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
  add_cases(findings, json);
  add_measurement_json(findings, json);
  Json& error = json["discretization_error"];
  if (const auto& known = findings.discretization_error) {
    error = to_json(known->total());
    if (known->time)
      error.update({{"space", to_json(known->space)}, {"time", to_json(*known->time)}});
    if (known->misfit_with_short_steps)
      error["time"]["misfit"] = to_json(*known->misfit_with_short_steps);
  }
  json["optimum"] = findings.optimum
                        ? Json{{"lower", (*findings.optimum)[0]}, {"upper", (*findings.optimum)[1]}}
                        : Json();
  return json;
}

Findings findings_from_json(const Json& json) {
  Findings findings;
  findings.dimension = json.value("dimension", 0);
  if (json.contains("state")) findings.state_range = range_from_json(json.at("state"));
  if (json.contains("observed")) findings.observed = observed_from_json(json.at("observed"));
  if (json.contains("displacement")) findings.distortion = distortion_from_json(json);
  if (json.contains("peak")) findings.peak = number(json.at("peak"));
  read_cases(json, findings);
  read_measurement_json(json, findings);
  if (json.contains("sensor_misfit"))
    findings.sensor_misfit = misfit_from_json(json.at("sensor_misfit"));
  if (json.contains("misfit") && json.at("misfit") != json.value("sensor_misfit", Json()))
    findings.field_misfit = misfit_from_json(json.at("misfit"));
  if (json.contains("chi_square"))
    findings.chi_square = {number(json.at("chi_square").at("value")),
                           json.at("chi_square").at("degrees_of_freedom")};
  if (json.contains("control_total")) findings.control_total = number(json.at("control_total"));
  if (const Json parts = json.value("control_by_sign", Json()); !parts.is_null())
    findings.control_by_sign = {number(parts.at("negative")), number(parts.at("positive"))};
  if (json.contains("balance")) findings.balance = named_from_json(json.at("balance"));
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
    if (error.contains("time") && error.at("time").contains("misfit"))
      findings.discretization_error->misfit_with_short_steps =
          misfit_from_json(error.at("time").at("misfit"));
  }
  if (const Json optimum = json.value("optimum", Json()); !optimum.is_null())
    findings.optimum = {number(optimum.at("lower")), number(optimum.at("upper"))};
  if (json.contains("selection")) findings.selection = selection_from_json(json.at("selection"));
  return findings;
}

}  // namespace spoc
