#include "spoc/output/files/measurement_json.h"

#include <cmath>

namespace spoc {
namespace {

Json estimates_json(const std::vector<FittedValue>& estimates) {
  Json json = Json::object();
  for (const FittedValue& one : estimates) {
    json[one.name] = {{"value", one.value}, {"standard_error", one.standard_error}};
    if (one.is_at_bound) json[one.name]["at_bound"] = true;
  }
  return json;
}

std::vector<FittedValue> estimates_from(const Json& json) {
  std::vector<FittedValue> estimates;
  for (const auto& entry : json.items()) {
    const Json& error = entry.value().at("standard_error");
    estimates.push_back({entry.key(), number(entry.value().at("value")),
                         error.is_null() ? HUGE_VAL : number(error),
                         entry.value().value("at_bound", false)});
  }
  return estimates;
}

}  // namespace

void add_measurement_json(const Findings& findings, Json& json) {
  if (const std::optional<FitFindings>& fit = findings.fit) {
    json["fit"] = estimates_json(fit->constants);
    json["fit_quality"] = {{"chi_square", fit->quality.value},
                           {"degrees_of_freedom", fit->quality.degrees_of_freedom},
                           {"correlations", fit->correlations}};
  }
  if (findings.sensors) {
    json["sensors"] = Json::array();
    for (const auto& [name, place, sigma] : findings.sensors->chosen)
      json["sensors"].push_back(
          {{"name", name}, {"x", place[0]}, {"y", place[1]}, {"z", place[2]}, {"sigma", sigma}});
    json["unknowns"] = estimates_json(findings.sensors->unknowns);
  }
  if (const std::optional<ReductionFindings>& model = findings.reduction)
    json["reduction"] = {{"states", model->n_states},
                         {"error", model->error},
                         {"projected_states", model->n_projected},
                         {"inputs", model->inputs},
                         {"outputs", model->outputs}};
}

void read_measurement_json(const Json& json, Findings& findings) {
  if (json.contains("fit")) {
    const Json& quality = json.at("fit_quality");
    findings.fit = {estimates_from(json.at("fit")),
                    quality.at("correlations").get<std::vector<std::vector<double>>>(),
                    {number(quality.at("chi_square")), quality.at("degrees_of_freedom")}};
  }
  if (json.contains("sensors")) {
    findings.sensors = {{}, estimates_from(json.at("unknowns"))};
    for (const Json& one : json.at("sensors"))
      findings.sensors->chosen.push_back(
          {one.at("name"),
           {number(one.at("x")), number(one.at("y")), number(one.at("z"))},
           number(one.at("sigma"))});
  }
  if (json.contains("reduction")) {
    const Json& model = json.at("reduction");
    findings.reduction = {model.at("states"), model.at("projected_states"),
                          number(model.at("error")),
                          model.at("inputs").get<std::vector<std::string>>(),
                          model.at("outputs").get<std::vector<std::string>>()};
  }
}

}  // namespace spoc
