#include "spoc/tasks/plan/actuator_settings.h"

#include <set>
#include <utility>

#include <fmt/format.h>

#include "spoc/base/error.h"
#include "spoc/base/memory.h"
#include "spoc/optimization/selection/power_problem.h"
#include "spoc/tasks/plan/candidate_table.h"

namespace spoc {

namespace {

/// Free positions need probes beside each actuator, and at least as many sites again.
constexpr double responses_per_free_actuator = 8;

}  // namespace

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

void ActuatorSettings::declare(Parameters& parameters) {
  parameters.add("Actuators/Candidates", "none",
                 "a table with x, y[, z] and optionally name, radius, lower, upper and x2, y2[, "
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
                 "The least distance between the centres of two that are on.");
  parameters.add("Actuators/Overlap", excludes_overlaps, {{"allow", false}, {"exclude", true}},
                 "With exclude, two whose balls or rods run into each other are not both on.");
  parameters.add("Actuators/Time limit", time_limit, Range::at_least(0),
                 "Seconds for finding and proving a choice, once the responses are solved.");
  parameters.add("Actuators/Alternatives", n_alternatives, Range::from_to(0, 1000),
                 "How many of the next best choices of candidates are listed.");
  parameters.add_hint({"Heaters", "Positions", "Locations"}, "Actuators/Candidates");
  parameters.add_hint({"Number", "Number of heaters", "Number of actuators"}, "Actuators/Count");
}

void ActuatorSettings::check_choice(const Communicator& comm, const Parameters& parameters,
                                    int steps) const {
  const std::size_t n = candidates.size();
  if (is_anywhere() && !count && folded(parameters["Study/Type"].text) != "misfit" &&
      folded(parameters["Study/Parameter"].text).find("count") == std::string::npos)
    key.reject("it needs Actuators/Count");
  if (!is_anywhere() && count && static_cast<std::size_t>(*count) > n)
    parameters["Actuators/Count"].reject(fmt::format("there are only {} candidates", n));
  const double bytes = PowerProblem::bytes_for(n_responses() * steps, n_together() * steps);
  if (const double available = available_bytes_per_rank(comm); bytes > available)
    key.reject(fmt::format(
        "{} {} times {} time step{} need {:.3g} GB on every rank for their dense problem, and "
        "{:.3g} GB are available; use fewer of either, or fewer ranks on a machine",
        is_anywhere() ? count.value_or(1) : n, is_anywhere() ? "free actuators" : "candidates",
        steps, steps > 1 ? "s" : "", bytes / 1e9, available / 1e9));
}

Remarks ActuatorSettings::read(const Communicator& comm, const Parameters& parameters,
                               const ProblemSettings& problem, bool is_simulation) {
  Remarks remarks;
  if (key.is_input_path) {
    candidates = read_candidates(comm, *this, problem, is_simulation, remarks);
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
  if (!is_simulation) check_choice(comm, parameters, problem.time.n_vectors());

  return remarks;
}

}  // namespace spoc
