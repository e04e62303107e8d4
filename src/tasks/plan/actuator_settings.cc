#include "spoc/tasks/plan/actuator_settings.h"

#include <set>
#include <utility>

#include <fmt/format.h>
#include <regex>

#include "spoc/base/error.h"
#include "spoc/base/memory.h"
#include "spoc/optimization/selection/power_problem.h"
#include "spoc/tasks/plan/candidate_table.h"

namespace spoc {

namespace {

/// Free positions need probes beside each actuator, and at least as many sites again.
constexpr double responses_per_free_actuator = 8;

/// Of a step: a change this close to its end is at its end.
constexpr double same_time = 1e-6;

std::vector<double> read_sizes(const Parameter& key, const Scope& scope) {
  if (key.text.empty() || (folded(key.text) == "none" && scope.constants.count(key.text) == 0))
    return {};
  const bool has_semicolons = key.text.find(';') != std::string::npos;
  if (std::regex_search(key.text, std::regex(R"(\d,\d)")) &&
      key.text.find(", ") != std::string::npos)
    key.reject("separate the sizes by a comma and a blank; decimals take a point");
  std::set<double> sizes;
  for (const std::string& item : split(key.text, has_semicolons ? ';' : ',')) {
    const double size = evaluate_number(item, scope, key.origin());
    if (!std::isfinite(size)) key.reject("each size must be a finite number");
    // To be off is always allowed.
    if (size != 0) sizes.insert(size);
  }
  if (sizes.empty()) key.reject("it needs a size that is not 0");
  return {sizes.begin(), sizes.end()};
}

}  // namespace

std::vector<const Candidate*> Candidate::bodies() const {
  std::vector<const Candidate*> all;
  for (const Candidate& member : members) all.push_back(&member);
  if (all.empty()) all.push_back(this);
  return all;
}

// A step belongs to the span in which its middle lies.
Intervals ActuatorSettings::intervals(const TimeSettings& time) const {
  Intervals held{{0}};
  const auto span_of = [&](int step) {
    return hold == 0 ? step
                     : std::floor((step + 0.5 - same_time) * time.end_time / time.steps / hold);
  };
  for (int step = 1; step < time.steps; ++step)
    if (span_of(step) != span_of(step - 1)) held.starts.push_back(step * time.vectors_per_step());
  held.starts.push_back(time.n_vectors());
  return held;
}

double ActuatorSettings::dense_bytes(const ProblemSettings& problem, std::size_t n_cases,
                                     double n_actuators, double together) const {
  const double steps = intervals(problem.time).count();
  const auto cases = static_cast<double>(n_cases);
  const bool has_weights = problem.l2_weight > 0 || !problem.l1_weight.is_zero();
  const double in_one =
      merges_cases(problem.tracks_worst_point(), has_weights) && !shares_powers ? cases : 1;
  return cases / in_one *
         PowerProblem::bytes_for(n_actuators * steps * in_one, together * steps * in_one);
}

Point Candidate::centre() const {
  Point middle = place;
  for (int d = 0; rod_end && d < 3; ++d) middle[d] = (place[d] + (*rod_end)[d]) / 2;
  return middle;
}

double ActuatorSettings::n_responses() const {
  return is_anywhere() ? responses_per_free_actuator * count.value_or(1)
                       : static_cast<double>(candidates.size());
}

double ActuatorSettings::n_together() const {
  return is_anywhere() || !count ? n_responses() : *count;
}

void ActuatorSettings::declare_hardware(Parameters& parameters) {
  parameters.add(
      "Actuators/Zones", "all", "a whole number >= 1, or all",
      "Those that are on take at most this many different powers, or histories of power. "
      "spoc chooses which go together.",
      [this](const Parameter& given, const Scope& scope) {
        if (folded(given.text) != "all" || scope.constants.count(given.text) > 0)
          zones = given.integer(scope, Range::at_least(1));
      });
  parameters.add(
      "Actuators/Sizes", "none", "a list of powers, or none",
      "One that is on has one of these powers, the same in all steps and cases.",
      [this](const Parameter& given, const Scope& scope) { sizes = read_sizes(given, scope); });
  parameters.add("Actuators/Total power", total_power, "inf",
                 "The most that the magnitudes of all powers may sum to, in each step and case. It "
                 "may depend on t.");
  parameters.add("Actuators/Rate limit", rate_limit, Range::limit(),
                 "A power changes by at most this times the length of a step, and starts from 0.");
  parameters.add("Actuators/Hold", hold, Range{0, true, HUGE_VAL},
                 "Powers change only at multiples of this time; inf makes them constant.");
  parameters.add("Actuators/Powers", shares_powers, {{"per case", false}, {"shared", true}},
                 "Whether each operating case has powers of its own.");
  parameters.add_hint({"Channels", "Circuits"}, "Actuators/Zones");
  parameters.add_hint({"Catalogue", "Catalog", "Ratings", "Wattages"}, "Actuators/Sizes");
  parameters.add_hint({"Supply", "Power budget", "Power limit"}, "Actuators/Total power");
}

void ActuatorSettings::declare(Parameters& parameters) {
  parameters.add(
      "Actuators/Candidates", "none",
      "a table with x, y[, z] and optionally name, radius, lower, upper, zone, share and x2, y2[, "
      "z2] for a rod; a list of cell or boundary groups; anywhere; or none",
      "Makes the control a list of total powers. With them, both weights default to 0. "
      "A simulation takes the column power, as in actuators.csv.",
      [this](const Parameter& given, const Scope&) { key = given; });
  parameters.allow_path();
  parameters.add("Actuators/Count", "all", "a whole number >= 1, or all",
                 "At most this many are on.", [this](const Parameter& given, const Scope& scope) {
                   count.reset();
                   if (folded(given.text) != "all")
                     count = given.integer(scope, Range::at_least(1));
                 });
  parameters.add("Actuators/Radius", radius, Range::at_least(0),
                 "Of the ball over which the power is spread; 0 for a point.");
  parameters.add("Actuators/Spacing", spacing, Range::at_least(0),
                 "The least distance between two that are on.");
  parameters.add("Actuators/Spacing between", spaces_footprints,
                 {{"centres", false}, {"footprints", true}},
                 "With footprints, that distance is the gap between their balls or rods.");
  parameters.add("Actuators/Overlap", excludes_overlaps, {{"allow", false}, {"exclude", true}},
                 "With exclude, two whose balls or rods run into each other are not both on.");
  declare_hardware(parameters);
  parameters.add("Actuators/Time limit", time_limit, Range::at_least(0),
                 "Seconds for finding and proving a choice, once the responses are solved.");
  parameters.add("Actuators/Alternatives", n_alternatives, Range::from_to(0, 1000),
                 "How many of the next best choices of candidates are listed.");
  parameters.add_hint({"Heaters", "Positions", "Locations"}, "Actuators/Candidates");
  parameters.add_hint({"Number", "Number of heaters", "Number of actuators"}, "Actuators/Count");
}

void ActuatorSettings::check_choice(const Communicator& comm, const Parameters& parameters,
                                    const ProblemSettings& problem, std::size_t n_cases) const {
  const std::size_t n = candidates.size();
  const int steps = intervals(problem.time).count();
  if (total_power.varies_in_space)
    parameters["Actuators/Total power"].reject("it cannot depend on the place");
  for (const Candidate& candidate : candidates)
    for (const Candidate* body : candidate.bodies())
      if (spaces_footprints && spacing > 0 && !body->group.empty())
        parameters["Actuators/Spacing between"].reject("it needs points, balls or rods, and '" +
                                                       printable(body->name) +
                                                       "' is a group of the mesh");
  if (is_anywhere() && !count && folded(parameters["Study/Type"].text) != "misfit" &&
      folded(parameters["Study/Parameter"].text).find("count") == std::string::npos)
    key.reject("it needs Actuators/Count");
  if (!is_anywhere() && count && static_cast<std::size_t>(*count) > n)
    parameters["Actuators/Count"].reject(fmt::format("there are only {} candidates", n));
  const double bytes = dense_bytes(problem, n_cases, n_responses(), n_together());
  if (const double available = available_bytes_per_rank(comm); bytes > available)
    key.reject(fmt::format(
        "{} {} times {} time step{}{} need {:.3g} GB on every rank for their dense problem, and "
        "{:.3g} GB are available; use fewer of either, or fewer ranks on a machine",
        is_anywhere() ? count.value_or(1) : n, is_anywhere() ? "free actuators" : "candidates",
        steps, steps > 1 ? "s" : "", n_cases > 1 ? fmt::format(" in {} cases", n_cases) : "",
        bytes / 1e9, available / 1e9));
}

Remarks ActuatorSettings::check_times(const Parameters& parameters,
                                      const TimeSettings& time) const {
  Remarks remarks;
  if (time.is_steady()) return remarks;
  const double length = time.end_time / time.steps;
  const double steps = hold / length;
  if (hold > 0 && hold < time.end_time && std::abs(steps - std::round(steps)) > same_time &&
      std::abs(1 / steps - std::round(1 / steps)) > same_time)
    remarks.warn(
        fmt::format("Actuators/Hold = {} is no multiple of the time step, so powers change at the "
                    "nearest end of a step",
                    printable(parameters["Actuators/Hold"].text)));
  if (time.is_periodic() && rate_limit < HUGE_VAL)
    remarks.warn(
        "Actuators/Rate limit starts from a power of 0 in a period too, and does not tie its last "
        "step to its first");
  return remarks;
}

Remarks ActuatorSettings::read(const Communicator& comm, const Parameters& parameters,
                               const ProblemSettings& problem, const CaseSettings& cases,
                               bool is_simulation) {
  Remarks remarks;
  if (!sizes.empty()) std::tie(hold, shares_powers) = std::pair(HUGE_VAL, true);
  if (problem.time.is_steady()) rate_limit = HUGE_VAL;
  if (key.is_input_path) {
    candidates = read_candidates(comm, *this, problem, cases, is_simulation, remarks);
  } else if (!is_anywhere()) {
    std::set<std::string> names;
    for (const std::string& name : split(key.text, ',')) {
      if (!names.insert(folded(name)).second)
        key.reject("two candidates have the name '" + printable(name) + "'");
      Candidate& candidate = candidates.emplace_back();
      candidate.name = candidate.group = name;
      candidate.origin = key.origin();
    }
  }
  if (is_simulation && is_anywhere())
    key.reject("a simulation needs the places: give it the actuators.csv of a run");
  if (is_simulation) return remarks;
  check_choice(comm, parameters, problem, cases.count());
  remarks.add(check_times(parameters, problem.time));

  return remarks;
}

}  // namespace spoc
