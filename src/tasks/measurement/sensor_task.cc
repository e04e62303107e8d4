#include <fmt/format.h>

#include <cmath>

#include "spoc/base/escaping.h"
#include "spoc/base/timer.h"
#include "spoc/optimization/estimation/normal_matrix.h"
#include "spoc/optimization/estimation/sensor_search.h"
#include "spoc/tasks/measurement/measurement_tasks.h"
#include "spoc/tasks/measurement/sensitivity.h"

namespace spoc {
namespace {

using Eigen::Index;

/// The first reading of each
std::vector<const SensorReading*> candidates_of(const ProblemSettings& problem) {
  std::vector<const SensorReading*> candidates;
  for (const SensorReading& sensor : problem.sensors)
    if (sensor.candidate == static_cast<int>(candidates.size())) candidates.push_back(&sensor);
  return candidates;
}

void require_readings(const Settings& settings, const OperatingCases& cases,
                      std::size_t n_unknowns) {
  std::size_t count = 0;
  std::vector<std::size_t> by_candidate(candidates_of(settings.problem).size());
  for (const OperatingCase& one : cases)
    for (const SensorReading& sensor : one.settings->problem.sensors)
      ++(sensor.candidate < 0 ? count : by_candidate[sensor.candidate]);
  const auto wanted = static_cast<std::size_t>(settings.measurement.count);
  const Parameter& key = settings.parameters["Sensors/Count"];
  if (wanted > by_candidate.size())
    key.reject(fmt::format("there are only {} candidates", by_candidate.size()));
  count += wanted * *std::max_element(by_candidate.begin(), by_candidate.end());
  if (count < n_unknowns)
    key.reject(fmt::format("there are more unknowns than readings: {} and {}", n_unknowns, count));
}

Information information_of(const Trial& trial, std::vector<Unknown>& unknowns) {
  const auto n = static_cast<Index>(unknowns.size());
  std::vector<Deviations> columns;
  columns.reserve(unknowns.size());
  for (Unknown& unknown : unknowns) columns.push_back(sensitivity_to(unknown, trial).deviations);

  const DenseMatrix zero = DenseMatrix::Zero(n, n);
  Information information{zero, {candidates_of(trial.settings().problem).size(), zero}, {}};
  for (std::size_t c = 0; c < trial.simulation().cases().size(); ++c) {
    const OperatingCase& one = trial.simulation().cases()[c];
    for (Index row = 0; row < columns[0].readings[c].size(); ++row) {
      const SensorReading& sensor = one.settings->problem.sensors[row];
      DenseVector slopes(n);
      for (Index k = 0; k < n; ++k) slopes[k] = columns[k].readings[c][row] / sensor.sigma;
      (sensor.candidate < 0 ? information.installed : information.candidates[sensor.candidate]) +=
          one.weight * slopes.lazyProduct(slopes.transpose());
    }
  }
  if (!trial.settings().measurement.minimises_field_error) return information;
  DenseMatrix& field = information.field.emplace(n, n);
  for (Index k = 0; k < n; ++k)
    for (Index j = 0; j <= k; ++j)
      field(j, k) = field(k, j) = trial.field_product(columns[j], columns[k]);
  return information;
}

std::vector<std::string> undetermined(const DenseMatrix& information,
                                      const std::vector<Unknown>& unknowns) {
  const NormalMatrix normal(information);
  std::vector<std::string> names;
  for (Index k = 0; k < information.rows(); ++k)
    if (normal.is_undetermined(k)) names.push_back("'" + unknowns[k].name + "'");
  return names;
}

void require_information(const Settings& settings, const Information& information,
                         const std::vector<Unknown>& unknowns) {
  DenseMatrix all = information.installed;
  for (const DenseMatrix& one : information.candidates)
    all += one * settings.measurement.count / static_cast<double>(information.candidates.size());
  if (const std::vector<std::string> names = undetermined(all, unknowns); !names.empty())
    settings.parameters["Sensors/Candidates"].reject(
        names.size() == 1 ? "none of these places sees " + printable(names[0])
                          : "all these places together cannot tell " + first_few(names) + " apart");
}

/// Returns what has stopped it, if anything did.
StopCause search(const MeshRequest& request, const Criterion& criterion, SensorChoice& choice) {
  const MeasurementSettings& settings = request.settings.measurement;
  const std::vector<const SensorReading*> candidates = candidates_of(request.settings.problem);
  const Communicator& comm = request.discretization.comm();
  const ScopedTimer timer("search");
  const Stopwatch watch;
  StopCause cause = StopCause::none;
  double next_row = 0;
  const auto print = [&](const SensorChoice& now) {
    const double gap = (now.objective - now.lower_bound) / criterion.change_by(1, now.objective);
    if (request.observer.on_iteration)
      request.observer.on_iteration(
          {0, true, {1, now.n_nodes, 0}, now.objective, gap, 0, now.lower_bound}, {});
  };
  SensorRules rules{settings.count, {}, request.settings.solver.tolerance, {}};
  rules.report = [&](const SensorChoice& now) {
    const double seconds = comm.max(watch.seconds());
    if (seconds >= next_row) {
      print(now);
      next_row = seconds + 2;
    }
    if (seconds > settings.time_limit) cause = StopCause::time_limit;
    if (request.observer.wants_stop && request.observer.wants_stop()) cause = StopCause::request;
    return cause != StopCause::none;
  };
  if (settings.spacing > 0)
    rules.conflict = [&](int a, int b) {
      return length_of(from_to(candidates[a]->place, candidates[b]->place)) <
             (1 - 1e-9) * settings.spacing;
    };
  choice = choose_sensors(criterion, rules);
  print(choice);
  return cause;
}

Verdict verdict_on(const SensorChoice& choice, StopCause cause, const Criterion& criterion,
                   const std::vector<std::string>& undetermined) {
  Verdict verdict;
  verdict.status = Status::converged;
  verdict.counts = {1, choice.n_nodes, 0};
  verdict.stopped_by = cause == StopCause::none ? StopCause::residual : cause;
  verdict.figures.objective = choice.objective;
  if (!choice.chosen.empty()) verdict.figures.duality_gap = choice.objective - choice.lower_bound;
  if (choice.chosen.empty() || !undetermined.empty()) {
    verdict.status = choice.is_complete ? Status::infeasible : Status::not_converged;
    if (choice.is_complete) verdict.stopped_by = StopCause::certificate;
    verdict.figures.residual = 1;
    verdict.failure = fmt::format(
        "no choice of Sensors/Count places {}{}", choice.is_complete ? "" : "was found that ",
        choice.chosen.empty() ? "keeps Sensors/Spacing" : "determines " + first_few(undetermined));
  } else if (choice.is_complete) {
    verdict.figures.residual =
        *verdict.figures.duality_gap / criterion.change_by(1, choice.objective);
  }
  if (cause == StopCause::request) verdict.status = Status::stopped;
  return verdict;
}

/// The installed sensors and the chosen ones, with what the model reads there as their values. In
/// cases, each has its own rows.
std::string format_sensor_table(const Trial& trial, const std::vector<int>& chosen) {
  const bool has_fields = trial.settings().problem.structure.is_active;
  const OperatingCases& cases = trial.simulation().cases();
  const bool has_cases = !cases[0].name.empty();
  std::string text = fmt::format("name,x,y,z,t,sigma,value{}{}\n", has_fields ? ",field" : "",
                                 has_cases ? ",case" : "");
  for (std::size_t c = 0; c < cases.size(); ++c)
    for (Index row = 0; row < trial.deviations().readings[c].size(); ++row) {
      const SensorReading& one = cases[c].settings->problem.sensors[row];
      if (one.candidate >= 0 && !std::binary_search(chosen.begin(), chosen.end(), one.candidate))
        continue;
      text += fmt::format("{},{},{},{},{}{}{}\n", csv_escaped(one.name), fmt::join(one.place, ","),
                          one.time, one.sigma,
                          one.value.value_or(0) + trial.deviations().readings[c][row],
                          has_fields ? ',' + one.quantity.name() : "",
                          has_cases ? ',' + csv_escaped(cases[c].name) : "");
    }
  return text;
}

}  // namespace

TaskResult place_sensors(const MeshRequest& request) {
  const Settings& settings = request.settings;
  const std::vector<NamedConstant>& constants = settings.measurement.unknowns;
  require_readings(settings, request.discretization.cases(settings),
                   constants.empty() ? settings.actuators.candidates.size() : constants.size());
  std::optional<Trial> trial;
  std::vector<Unknown> unknowns;
  DenseMatrix of_choice;
  SensorChoice choice;
  TaskResult answer = answer_of(request, [&] {
    trial.emplace(request);
    unknowns = constants.empty() ? powers_of(trial->simulation()) : as_unknowns(constants);
    const Information information = information_of(*trial, unknowns);
    require_information(settings, information, unknowns);
    const Criterion criterion(information, settings.measurement.count);
    const StopCause cause = search(request, criterion, choice);
    of_choice = information.of_choice(choice.chosen);
    SolverResult result;
    static_cast<Verdict&>(result) =
        verdict_on(choice, cause, criterion, undetermined(of_choice, unknowns));
    return result;
  });
  answer.files.emplace_back("sensors.csv", format_sensor_table(*trial, choice.chosen));
  trial->hand_over(request, 0, answer);

  Findings& findings = answer.record.findings;
  if (!settings.parameters["Objective/Desired state"].is_set()) findings.field_misfit.reset();
  if (!findings.sensor_misfit) findings.chi_square.reset();
  const std::vector<const SensorReading*> candidates = candidates_of(settings.problem);
  SensorFindings& found = findings.sensors.emplace();
  for (const int k : choice.chosen)
    found.chosen.push_back({candidates[k]->name, candidates[k]->place, candidates[k]->sigma});
  const NormalMatrix normal(of_choice);
  for (std::size_t k = 0; k < unknowns.size(); ++k)
    found.unknowns.push_back(
        {unknowns[k].name, unknowns[k].value, normal.standard_error(static_cast<Index>(k))});
  Selection& selection = findings.selection.emplace();
  selection.lower_bound = choice.lower_bound;
  selection.is_proved = choice.is_complete && answer.record.status == Status::converged;
  selection.n_candidates = candidates.size();
  if (answer.record.status == Status::infeasible)
    selection.conflict = {"Sensors/Count",
                          choice.chosen.empty() ? "Sensors/Spacing" : "Sensors/Candidates"};
  if (!choice.is_complete)
    selection.obstacle = answer.record.status == Status::stopped
                             ? "the search was stopped"
                             : "Sensors/Time limit ended the search";
  if (!constants.empty() || !settings.problem.is_linear())
    answer.remarks.note("the choice rests on the derivatives at the given values of the unknowns");
  return answer;
}

}  // namespace spoc
